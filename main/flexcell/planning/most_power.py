"""The most power that one home can add in one step, by the AC power flow."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from flexcell.planning.loads import Replay
from flexcell_sims.arrays import Floats

MARGIN = 0.003
"""The share by which an answer stays below what the flow allows."""
NO_EFFECT_PER_KW = (1e-6, 1e-4)
"""In pu and in percent. A limit that is broken anyway may get worse by so much."""
NOTHING_KW, ENDLESS_KW = 1e-3, 1e7
UNSOLVED = -1

_MOST_FLOWS = 80


class Most(NamedTuple):
    kw: float
    row: int
    """Of the value that limits it, or `UNSOLVED` where the voltage collapses first."""
    is_low: bool = False
    """Whether that is a voltage at its lower limit."""


class MostPower:
    """A limit that is broken without the added power must not get worse."""

    def __init__(self, replay: Replay) -> None:
        self._replay, self._before = replay, lru_cache(256)(replay.values)
        is_voltage = np.arange(len(replay.lowest)) < replay.voltages
        self._leeway = np.where(is_voltage, *NO_EFFECT_PER_KW)

    def keeps(self, step: int, home: int, added_kw: float) -> bool:
        found = self._tried(step, home, added_kw)
        return found is not None and not (np.fmin(*found[1:]) < 0).any()

    def _tried(self, step: int, home: int, added_kw: float) -> tuple[Floats, Floats, Floats] | None:
        """The values, and their room below and above."""
        (before, was_allowed), lowest = self._before(step), self._replay.lowest
        values, highest = self._replay.values(step, home, added_kw)
        if before is None or values is None:
            return None
        if added_kw > 0 and was_allowed is not self._replay.highest:  # A rise is export's doing.
            plain, is_broken = self._replay.highest, before > was_allowed
            highest, was_allowed = (np.where(is_broken, plain, n) for n in (highest, was_allowed))
        below, above = values - lowest, highest - values
        for room, had in ((below, before - lowest), (above, was_allowed - before)):
            if len(broken := np.flatnonzero(had < 0)):
                room[broken] += self._leeway[broken] * abs(added_kw) - had[broken]
        return values, below, above

    def find(self, step: int, home: int, sign: int, guess_kw: float) -> Most:
        """By the secant method on each value's room, kept within a bracket."""
        kept_kw, broken_kw, limit = 0.0, math.inf, Most(0.0, UNSOLVED)
        if not (last := self._tried(step, home, 0.0)):
            return limit
        last_kw, kw = 0.0, min(max(guess_kw, NOTHING_KW), ENDLESS_KW)
        for _ in range(_MOST_FLOWS):
            aim_kw = math.nan
            if found := self._tried(step, home, sign * kw):
                room, last_room = (np.concatenate(own[1:]) for own in (found, last))
                with np.errstate(all="ignore"):
                    slope = (last_room - room) / (kw - last_kw)
                    further_kw = np.where(slope > 0, room / slope, np.where(room < 0, -kw, np.inf))
                first = int(further_kw.argmin())
                aim_kw, last, last_kw = (kw + further_kw[first]) * (1 - MARGIN), found, kw
                nearest = Most(0.0, first % len(found[0]), first < len(found[0]))
                if room[first] < 0:
                    broken_kw, limit = kw, nearest
                elif further_kw[first] <= 2 * MARGIN * kw:
                    return nearest._replace(kw=min(kw, aim_kw))
                else:
                    kept_kw = kw
            else:
                broken_kw, limit = kw, Most(0.0, UNSOLVED)
            if broken_kw <= max(NOTHING_KW, kept_kw * (1 + MARGIN)) or kept_kw >= ENDLESS_KW:
                break
            middle_kw = (kept_kw + broken_kw) / 2 if broken_kw < math.inf else 4 * kw
            aim_kw = max(aim_kw, NOTHING_KW)
            kw = min(aim_kw if kept_kw < aim_kw < broken_kw else middle_kw, ENDLESS_KW)
        return limit._replace(kw=kept_kw * (1 - MARGIN) if kept_kw < ENDLESS_KW else math.inf)
