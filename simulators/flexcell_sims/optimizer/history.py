"""What a planner of bills remembers: the month's peak, its forecasts' errors and export limits."""

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.optimizer.past_errors import DAYS, PastErrors
from flexcell_sims.solvers.prices import steps_per_day
from flexcell_sims.solvers.scenarios import Errors


class History:
    """`peak_kw` is each home's so far in the first `month`, and in the first that is billed, whose
    number is 0. `unseen_pv_kw` is that of `PastErrors`, or None if the forecasts are true."""

    changing = ("peak_kw", "_month", "_errors", "_limits_kw", "_lowest_kw")

    def __init__(
        self, month: int, peak_kw: Floats, unseen_pv_kw: Floats | None, step_h: float
    ) -> None:
        self._month, self.peak_kw, self._so_far_kw = month, peak_kw, peak_kw
        self._unseen_pv_kw, self._step_h, self._day = unseen_pv_kw, step_h, steps_per_day(step_h)
        self.has_foresight = unseen_pv_kw is None
        self._errors: PastErrors | None = None
        self._lowest_kw: Floats | None = None

    @property
    def days(self) -> int:
        """How many past days serve as scenarios."""
        return self._errors.days if self._errors else 0

    def enter(self, month: int) -> None:
        """Before a step in this month."""
        if month != self._month:
            self._month, self.peak_kw = month, self._so_far_kw * (month == 0)

    def note(self, net_kw: Floats) -> None:
        """What flows in the step."""
        self.peak_kw = np.maximum(self.peak_kw, net_kw)

    def errors(self, load_kw: Floats, pv_kw: Floats) -> Errors:
        """Take the step's forecasts, and give its scenarios."""
        if self._unseen_pv_kw is None:
            return Errors.none()
        self._errors = self._errors or PastErrors(self._unseen_pv_kw, pv_kw.shape[1], self._step_h)
        return self._errors.note(load_kw, pv_kw)

    def export_limits_kw(self, tick: int, limit_kw: Floats | None, steps: int) -> Floats | None:
        """Take the limits of the step before, and give those to expect from this step on.

        At each time of day, that is the lowest of the last days. An envelope is only set while it
        is needed, and so vanishes on a day on which the plans keep the grid's limits by themselves.
        """
        if limit_kw is not None and self._lowest_kw is None:  # a feed-in cap, or else infinite
            self._lowest_kw = np.repeat(limit_kw[:, None], self._day, axis=1)
            self._limits_kw = np.tile(limit_kw, (self._day, DAYS, 1))
        elif self._lowest_kw is None:
            return None
        elif limit_kw is not None:
            day, slot = divmod(tick - 1, self._day)
            self._limits_kw[slot, day % DAYS] = limit_kw
            self._lowest_kw[:, slot] = self._limits_kw[slot].min(axis=0)
        return self._lowest_kw.take(np.arange(tick, tick + steps) % self._day, axis=1)
