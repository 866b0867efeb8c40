"""How a home or a device is connected to its bus. A connection is a position in `PHASES`."""

from itertools import combinations

import numpy as np

from flexcell_sims.arrays import Ints
from flexcell_sims.grid.feeder import EARTH, NEUTRAL

PHASES = ("abc", "a", "b", "c", "ab", "bc", "ac", "a-b", "b-c", "a-c", "a-b-c")
"""The power is shared equally. Without a dash it flows from each phase to the bus's neutral, and
with one between the phases. `abc` stands for all phases that the bus has."""

TO_EARTH = 16
"""Added where the current returns through the earth, although the bus has a neutral wire."""


def name_of(connection: int, at_bus: str = "abc") -> str:
    """`at_bus` has the letters of the bus's phases."""
    return PHASES[connection % TO_EARTH] if connection % TO_EARTH else at_bus


def letters_of(connection: int, at_bus: str = "abc") -> str:
    """Of the phases that it draws from."""
    return name_of(connection, at_bus).replace("-", "")


def loops(connection: int, at_bus: str) -> list[tuple[int, int]]:
    """The pairs of conductors that it draws between, without those that the bus lacks."""
    name = name_of(connection, at_bus)
    phases = ["abc".index(letter) + 1 for letter in name if letter in at_bus]
    if "-" in name:
        return list(combinations(phases, 2))
    return [(phase, EARTH if connection >= TO_EARTH else NEUTRAL) for phase in phases]


def at_all_buses(buses: int) -> Ints:
    """A row for each bus, with its position and the connection to all its phases."""
    return np.column_stack([np.arange(buses), np.zeros(buses, np.int64)])
