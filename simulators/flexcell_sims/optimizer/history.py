"""What a planner of bills remembers: the month's peak and its forecasts' errors."""

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.optimizer.past_errors import PastErrors
from flexcell_sims.solvers.scenarios import Errors


class History:
    """`peak_kw` is each home's so far in the first `month`, and in the first that is billed, whose
    number is 0. `unseen_pv_kw` is that of `PastErrors`, or None if the forecasts are true."""

    changing = ("peak_kw", "_month", "_errors")

    def __init__(
        self, month: int, peak_kw: Floats, unseen_pv_kw: Floats | None, step_h: float
    ) -> None:
        self._month, self.peak_kw, self._so_far_kw = month, peak_kw, peak_kw
        self._unseen_pv_kw, self._step_h = unseen_pv_kw, step_h
        self.has_foresight = unseen_pv_kw is None
        self._errors: PastErrors | None = None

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
