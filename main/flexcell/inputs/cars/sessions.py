"""Charging sessions, whether measured or drawn."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints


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


def joined(parts: Sequence[Sessions]) -> Sessions:
    none = Sessions(np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty(0))
    return Sessions(*map(np.concatenate, zip(none, *parts, strict=True)))
