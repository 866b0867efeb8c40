"""The adaptive forecast of a series without a profile: its usual day, and how today departs.

docs/models.md says how the constants were chosen.
"""

from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints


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

    def __init__(
        self, size: int, steps: int, step_h: float, slots: Ints, weekends: Bools, is_pv: bool
    ) -> None:
        self._slots, self._weekends, self._is_pv = slots, weekends.astype(np.int64), is_pv
        self._leads, self._step_h = np.arange(steps), step_h
        departures = _PV if is_pv else _LOAD
        self._kept = np.exp([[-step_h / d.memory_h] for d in departures])
        self._fading = np.exp([-self._leads * step_h / d.fading_h for d in departures])
        self._shares = [departure.share for departure in departures]
        self._days = np.zeros(slots.max() + 1)
        self._usual, self._envelope = np.zeros((2, size, len(self._days)))
        self._by_kind = np.zeros((size, 2, len(self._days)))
        """What weekdays and weekends add to the usual day."""
        self._measured, self._expected = np.zeros((2, 2, size))
        """Fading sums, the slow and the fast one."""

    def predict(self, tick: int, measured: Floats) -> Floats:
        slots = self._slots.take(tick + self._leads, mode="wrap")
        kinds = self._weekends.take(tick + self._leads, mode="wrap")
        usual = self._usual[:, slots]
        if not self._is_pv:
            usual += self._by_kind[:, kinds, slots]
        usual[:, self._days[slots] == 0] = measured[:, None]
        self._measured = self._kept * self._measured + measured
        self._expected = self._kept * self._expected + usual[:, 0]
        errors, (slow_share, fast_share) = self._measured - self._expected, self._shares
        if self._is_pv:
            dusk = _DUSK * self._usual.max(axis=1) / self._step_h + 1e-9
            slow, fast = errors / (self._expected + dusk)
            factor = 1 + self._ahead(slow_share * slow, fast_share * fast)
            forecast = np.minimum(usual * factor, np.maximum(self._envelope[:, slots], usual))
        else:
            slow, fast = errors * (1 - self._kept)
            forecast = usual + self._ahead(
                slow_share * slow, fast_share * (fast - slow_share * slow)
            )
        self._learn(slots[0], kinds[0], measured)
        return np.asarray(forecast.clip(0))

    def _ahead(self, slow: Floats, fast: Floats) -> Floats:
        return np.asarray(np.outer(slow, self._fading[0]) + np.outer(fast, self._fading[1]))

    def _learn(self, slot: int, kind: int, measured: Floats) -> None:
        error = measured - self._usual[:, slot]
        if self._days[slot]:
            self._by_kind[:, kind, slot] += _NEW_DAY * (error - self._by_kind[:, kind, slot])
        self._days[slot] += 1
        self._usual[:, slot] += max(_NEW_DAY, 1 / self._days[slot]) * error
        self._envelope[:, slot] = np.maximum(_ENVELOPE_KEPT * self._envelope[:, slot], measured)
