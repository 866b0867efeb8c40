"""Charging sessions, whether measured or drawn."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flexcell.inputs.clock import Clock
from flexcell_sims.arrays import Bools, Floats, Ints

ROUNDING_KWH = 1e-6
"""A lack of energy this small is worth no warning."""


class Sessions(NamedTuple):
    """Car by car, and each car's in the order of time, which is in UTC seconds."""

    cars: Ints
    plug_in_s: Floats
    plug_out_s: Floats
    energy_kwh: Floats

    def take(self, rows: Ints | Bools) -> "Sessions":
        return Sessions(self.cars[rows], *(column[rows] for column in self[1:]))

    def touching(self, start_s: float, end_s: float) -> Bools:
        return (self.plug_out_s > start_s) & (self.plug_in_s < end_s)

    def reach_kwh(self, power_kw: Floats) -> Floats:
        """The most that each can draw. `power_kw` has a value for each car."""
        return power_kw[self.cars] * (self.plug_out_s - self.plug_in_s) / 3600


def span_s(clock: Clock, *, with_horizon: bool = False) -> tuple[float, float]:
    """From the run's start to its end, or to as far as its last plan looks."""
    steps = clock.steps + clock.horizon_steps * with_horizon
    return clock.start_s, clock.start_s + steps * clock.step_s


def joined(parts: Sequence[Sessions]) -> Sessions:
    none = Sessions(np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty(0))
    return Sessions(*map(np.concatenate, zip(none, *parts, strict=True)))


def in_order(sessions: Sessions) -> Ints:
    """The rows, sorted."""
    return np.lexsort(sessions[::-1])


def overlapping(sessions: Sessions) -> Bools:
    """Whether each starts before an earlier one of its car has ended."""
    # With each car in a time of its own, one running maximum serves them all.
    span_s = sessions.plug_out_s.max(initial=0) - sessions.plug_in_s.min(initial=0)
    lead_s = sessions.cars * span_s
    busy_s = np.maximum.accumulate(sessions.plug_out_s + lead_s)
    return np.asarray(sessions.plug_in_s + lead_s < np.append(-np.inf, busy_s)[:-1])


def merged(sessions: Sessions) -> Sessions:
    """Those that overlap as one, with the energy of all."""
    firsts = np.flatnonzero(~overlapping(sessions))
    return sessions.take(firsts)._replace(
        plug_out_s=np.maximum.reduceat(sessions.plug_out_s, firsts),
        energy_kwh=np.add.reduceat(sessions.energy_kwh, firsts),
    )
