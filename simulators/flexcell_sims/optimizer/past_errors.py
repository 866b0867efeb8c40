"""How wrong the forecasts of load and PV were on the last days."""

import numpy as np

from flexcell_sims.arrays import Floats, blocks
from flexcell_sims.solvers.prices import steps_per_day
from flexcell_sims.solvers.scenarios import Errors
from flexcell_sims.state import Record

DAYS = 7
LEAD_H = 8.0
"""An error is that of the forecast made so long before."""
GROWTH_H = 1.0
"""The present is measured. Ahead of it, errors grow to their full size with this time constant."""
_ANY_LOAD_KW = 1e9


class PastErrors(Record):
    """Each past day's errors make one scenario, in which they recur at the same time of day.

    The first day has none, and a forecast that learns its PV has not yet seen the sun. So in that
    day's one scenario, such a home has no load and `unseen_pv_kw` more PV.
    """

    def __init__(self, unseen_pv_kw: Floats, horizon: int, step_h: float) -> None:
        self._day = day = steps_per_day(step_h)
        self._lead = min(max(round(LEAD_H / step_h), 1), horizon - 1)
        self._ring = DAYS * day + self._lead + 1
        self._kw = np.empty((len(unseen_pv_kw), 2, self._ring))
        """Ahead of the present a forecast, and behind it an error."""
        for rows in blocks(len(self._kw)):
            self._kw[rows] = 0.0
        self._at = (np.arange(horizon) % day - day * np.arange(1, DAYS + 1)[:, None]) % self._ring
        self._weights = 1 - np.exp(-np.arange(horizon) * step_h / GROWTH_H)
        sunny_kw = np.column_stack([-_ANY_LOAD_KW * (unseen_pv_kw > 0), unseen_pv_kw])[:, :, None]
        self._first_day = Errors(
            sunny_kw.copy(), np.zeros((1, horizon), np.int64), 0, self._weights
        )
        self._noted = 0

    @property
    def days(self) -> int:
        """How many whole days lie before the step that was noted last, up to `DAYS`."""
        return min(max(self._noted - 1, 0) // self._day, DAYS)

    def note(self, load_kw: Floats, pv_kw: Floats) -> Errors:
        """Take the next step's forecasts, and give its scenarios."""
        tick, lead = self._noted, self._lead
        self._noted += 1
        now, then = tick % self._ring, (tick + lead) % self._ring
        for past_kw, forecast_kw in ((self._kw[:, 0], load_kw), (self._kw[:, 1], pv_kw)):
            past_kw[:, then] = forecast_kw[:, lead]
            past_kw[:, now] = forecast_kw[:, 0] - past_kw[:, now] if tick >= lead else 0.0
        if not self.days:
            return self._first_day
        return Errors(self._kw, self._at[: self.days], now, self._weights)
