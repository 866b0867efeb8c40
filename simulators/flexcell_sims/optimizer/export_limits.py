"""The export limits that a planner expects, from those that its home has had."""

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.optimizer.past_errors import DAYS
from flexcell_sims.solvers.prices import steps_per_day
from flexcell_sims.state import Record


class ExportLimits(Record):
    """At each time of day, the lowest of the last days.

    The lowest, since an envelope is only set while it is needed, and so vanishes on a day on which
    the plans have kept the grid's limits by themselves.
    """

    def __init__(self, first_kw: Floats, step_h: float) -> None:
        """`first_kw` is known before the first step, like a feed-in cap, or else infinite."""
        self._day = steps_per_day(step_h)
        self._lowest_kw = np.repeat(first_kw[:, None], self._day, axis=1)
        self._past_kw = np.tile(first_kw, (self._day, DAYS, 1))

    def note(self, tick: int, limit_kw: Floats) -> None:
        day, slot = divmod(tick, self._day)
        self._past_kw[slot, day % DAYS] = limit_kw
        self._lowest_kw[:, slot] = self._past_kw[slot].min(axis=0)

    def expected_kw(self, tick: int, steps: int) -> Floats:
        """A row for each home, from this step on."""
        return self._lowest_kw.take(np.arange(tick, tick + steps) % self._day, axis=1)
