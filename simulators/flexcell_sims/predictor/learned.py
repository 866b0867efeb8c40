"""The adaptive forecast of a series without a profile: its usual day, and how today departs.

docs/validation.md says how the constants were chosen.
"""

from typing import Annotated, NamedTuple

import numpy as np

from flexcell_sims.arrays import Bools, Cube, Floats, Ints, Out, Strided, Table
from flexcell_sims.compiling import helper, kernel
from flexcell_sims.threads import over_rows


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


class _Rules(NamedTuple):
    slots: Ints
    weekends: Ints
    """Each step's time of day, and 1 on a weekend. Both repeat after their end."""
    kept: Floats
    shares: Floats
    fading: Table
    """For the slow and the fast departure. The last is by step ahead."""
    is_pv: bool
    step_h: float


class Learned:
    """Load departs from its usual day by a sum. PV does so by a factor, below a clear sky's."""

    changing = ("_days", "_usual", "_sums")

    def __init__(
        self, size: int, steps: int, step_h: float, slots: Ints, weekends: Bools, is_pv: bool
    ) -> None:
        departures, self._steps = _PV if is_pv else _LOAD, steps
        self._rules = _Rules(
            np.array(slots, np.int64, ndmin=1),
            np.array(weekends, np.int64, ndmin=1),
            np.exp([-step_h / d.memory_h for d in departures]),
            np.array([departure.share for departure in departures]),
            np.exp([-np.arange(steps) * step_h / d.fading_h for d in departures]),
            is_pv,
            step_h,
        )
        self._days = np.zeros(slots.max() + 1)
        """How often each time of day has been seen."""
        self._usual = np.zeros((size, 3, len(self._days)))
        """The usual day. For a load, what weekdays and weekends add. For PV, its envelope."""
        self._sums = np.zeros((size, 2, 2))
        """Of what was measured and what was expected, the slowly and the quickly fading sum."""

    def predict(self, tick: int, measured: Floats) -> Floats:
        forecast, slots = np.empty((len(self._usual), self._steps)), self._rules.slots
        given = self._rules, tick, measured, self._days, self._usual, self._sums, forecast
        over_rows(_predict_rows, len(forecast), lambda: np.empty((2, self._steps), int), *given)
        self._days[slots.item(tick % len(slots))] += 1
        return forecast


@helper
def _repeat(values: Ints, first: int, found: Ints) -> None:
    at = first % len(values)
    for t in range(len(found)):
        found[t], at = values[at], at + 1 if at + 1 < len(values) else 0


@kernel
def _predict_rows(
    first: int, end: int, scratch: Out[Annotated[Ints, 2]], rules: _Rules, tick: int,
    measured: Strided[Floats], days: Floats, usual_days: Out[Cube], fading_sums: Out[Cube],
    forecast: Out[Table],
) -> None:  # fmt: skip
    all_slots, weekends, kept, shares, fading, is_pv, step_h = rules
    slots, kinds = scratch[0], scratch[1]
    _repeat(all_slots, tick, slots)
    _repeat(weekends, tick, kinds)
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
