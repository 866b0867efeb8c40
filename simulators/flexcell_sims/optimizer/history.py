"""What a planner of bills remembers: the month's peak and its forecasts' errors."""

from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.optimizer.past_errors import PastErrors
from flexcell_sims.solvers.scenarios import Errors


class Doubts(NamedTuple):
    """About forecasts that may err."""

    unseen_pv_kw: Floats
    """That of `PastErrors`."""
    trusted_steps: int = 0
    """They count as true in so many first steps."""

    def select(self, homes: slice | Ints) -> "Doubts":
        return Doubts(self.unseen_pv_kw[homes], self.trusted_steps)


class History:
    """`peak_kw` is each home's so far in the first `month`, and in the first that is billed, whose
    number is 0. Without `doubts`, the forecasts are true."""

    changing = ("peak_kw", "has_foresight", "_month", "_errors")

    def __init__(self, month: int, peak_kw: Floats, doubts: Doubts | None, step_h: float) -> None:
        self._month, self.peak_kw, self._so_far_kw = month, peak_kw, peak_kw
        self._doubts, self._step_h = doubts, step_h
        self.has_foresight = doubts is None
        """Whether the forecasts that `errors` has just taken count as true."""
        self._errors: PastErrors | None = None

    @property
    def days(self) -> int:
        """How many past days serve as scenarios."""
        return self._errors.days if self._errors and not self.has_foresight else 0

    def enter(self, month: int) -> None:
        """Before a step in this month."""
        if month != self._month:
            self._month, self.peak_kw = month, self._so_far_kw * (month == 0)

    def note(self, net_kw: Floats) -> None:
        """What flows in the step."""
        self.peak_kw = np.maximum(self.peak_kw, net_kw)

    def errors(self, tick: int, load_kw: Floats, pv_kw: Floats) -> Errors:
        """Take the step's forecasts, and give its scenarios."""
        if self._doubts is None:
            return Errors.none()
        unseen_pv_kw, trusted_steps = self._doubts
        self._errors = self._errors or PastErrors(unseen_pv_kw, pv_kw.shape[1], self._step_h)
        errors, self.has_foresight = self._errors.note(load_kw, pv_kw), tick < trusted_steps
        return Errors.none() if self.has_foresight else errors
