"""The positions that tap changers can take."""

from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.grid.circuit import Changes
from flexcell_sims.grid.feeder import Feeder


class Taps(NamedTuple):
    """Of each two-winding transformer."""

    changes: Changes
    """What completes the network's tap data."""
    indices: list[int]
    lv_buses: Ints
    lowest: Floats
    highest: Floats
    first: Floats
    pu_per_tap: Floats
    is_tabled: Bools
    """Whether it has no other positions than the rows of a table."""
    column: str = "tap_pos"
    per_tap: float = 1.0
    """The column that moves them, and its change with each position."""


def assumed_taps(feeder: Feeder, step_pct: float, steps: int) -> Taps:
    """On each transformer's high side, counted from the ratio that it has."""
    trafos = feeder.of_kind("trafo")
    lv_buses = np.array([trafo.buses[1] for trafo in trafos], np.int64)
    acts = np.array([trafo.is_closed for trafo in trafos], np.float64)
    positions, indices = (-steps * acts, steps * acts, 0 * acts), list(range(len(trafos)))
    return Taps(
        {}, indices, lv_buses, *positions, -step_pct / 100 * acts, acts < 0, "tap_pct", step_pct
    )
