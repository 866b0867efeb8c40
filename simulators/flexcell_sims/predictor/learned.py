"""The adaptive forecast of a series without a profile: its usual day, and how today departs.

docs/models.md says how the constants were chosen.
"""

from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.compiling import BOOL, FLOAT, INT, given, kernel, written
from flexcell_sims.threads import on_all_cores


class Departure(NamedTuple):
    """It is measured over `memory_h`. This `share` of it lasts, and fades over `fading_h`."""

    memory_h: float
    share: float
    fading_h: float


_LOAD = (Departure(12, 0.75, 45), Departure(0.4, 0.7, 3))
_PV = (Departure(8, 0.45, 45), Departure(0.67, 1.0, 9))
_NEW_DAY = 0.1
"""The weight of each day in the usual one."""
_ENVELOPE_KEPT = 0.99
_DUSK = 0.1
"""Light below this share of the usual peak says little about the sky."""


class Learned:
    """Load departs from its usual day by a sum. PV does so by a factor, below a clear sky's."""

    changing = ("_days", "_usual", "_sums")

    def __init__(
        self, size: int, steps: int, step_h: float, slots: Ints, weekends: Bools, is_pv: bool
    ) -> None:
        self._slots, self._weekends, self._is_pv = slots, weekends.astype(np.int64), is_pv
        self._leads, self._step_h = np.arange(steps), step_h
        departures = _PV if is_pv else _LOAD
        self._kept = np.exp([-step_h / d.memory_h for d in departures])
        self._shares = np.array([departure.share for departure in departures])
        self._fading = np.exp([-self._leads * step_h / d.fading_h for d in departures])
        self._days = np.zeros(slots.max() + 1)
        """How often each time of day has been seen."""
        self._usual = np.zeros((size, 3, len(self._days)))
        """The usual day. For a load, what weekdays and weekends add. For PV, its envelope."""
        self._sums = np.zeros((size, 2, 2))
        """Of what was measured and what was expected, the slowly and the quickly fading sum."""

    def predict(self, tick: int, measured: Floats) -> Floats:
        ticks = tick + self._leads
        slots, kinds = self._slots.take(ticks, mode="wrap"), self._weekends.take(ticks, mode="wrap")
        forecast = np.empty((len(self._usual), len(ticks)))

        def work(first: int, end: int) -> None:
            _predict_rows(
                first, end, measured, slots, kinds, self._days, self._kept, self._shares,
                self._fading, self._is_pv, self._step_h, self._usual, self._sums, forecast,
            )  # fmt: skip

        on_all_cores(work, len(forecast))
        self._days[slots[0]] += 1
        return forecast


@kernel(
    INT, INT, given(float, 1, "A"), *[given(int)] * 2, *[given(float)] * 3, given(float, 2),
    BOOL, FLOAT, written(float, 3), written(float, 3), written(float, 2),
)  # fmt: skip
def _predict_rows(
    first: int, end: int, measured: Floats, slots: Ints, kinds: Ints, days: Floats,
    kept: Floats, shares: Floats, fading: Floats, is_pv: bool, step_h: float,
    usual_days: Floats, fading_sums: Floats, forecast: Floats,
) -> None:  # fmt: skip
    for member in range(first, end):
        now, ahead, sums = measured[member], forecast[member], fading_sums[member]
        usual, more = usual_days[member, 0], usual_days[member, 1:]
        for t in range(len(ahead)):
            known = usual[slots[t]] if is_pv else usual[slots[t]] + more[kinds[t], slots[t]]
            ahead[t] = known if days[slots[t]] else now
        for speed in range(2):
            sums[0, speed] = kept[speed] * sums[0, speed] + now
            sums[1, speed] = kept[speed] * sums[1, speed] + ahead[0]
        slow, fast = sums[0, 0] - sums[1, 0], sums[0, 1] - sums[1, 1]

        slot, error = slots[0], now - usual[slots[0]]
        if is_pv:
            peak = usual[0]
            for time_of_day in range(len(usual)):
                peak = max(peak, usual[time_of_day])
            dusk = _DUSK * peak / step_h + 1e-9
            slow = shares[0] * (slow / (sums[1, 0] + dusk))
            fast = shares[1] * (fast / (sums[1, 1] + dusk))
            for t in range(len(ahead)):
                factor = 1 + (slow * fading[0, t] + fast * fading[1, t])
                ahead[t] = max(min(ahead[t] * factor, max(more[0, slots[t]], ahead[t])), 0.0)
            more[0, slot] = max(_ENVELOPE_KEPT * more[0, slot], now)
        else:
            slow = shares[0] * (slow * (1 - kept[0]))
            fast = shares[1] * (fast * (1 - kept[1]) - slow)
            for t in range(len(ahead)):
                ahead[t] = max(ahead[t] + (slow * fading[0, t] + fast * fading[1, t]), 0.0)
            if days[slot]:
                more[kinds[0], slot] += _NEW_DAY * (error - more[kinds[0], slot])
        usual[slot] += max(_NEW_DAY, 1 / (days[slot] + 1)) * error
