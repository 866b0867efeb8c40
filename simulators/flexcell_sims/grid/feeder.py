"""A network conductor by conductor: what the three-phase power flow is built from."""

import math
from typing import NamedTuple

from flexcell_sims.arrays import Complexes, Floats, Ints

EARTH, NEUTRAL = 0, 4
"""Conductors of a bus. 1 to 3 are the phases a to c, and those from 5 are any others."""


class Element(NamedTuple):
    """Anything linear. The currents into it are `siemens @ (voltages - source_v)`."""

    kind: str
    """`line`, `trafo`, `ext_grid` for a source, `impedance` for the rest that joins buses, and
    `shunt`. An element's index is its position among those of its kind."""
    name: str
    buses: tuple[int, ...]
    """Each terminal's position among the buses. A transformer's highest voltage comes first."""
    conductors: Ints
    """With a row for each terminal."""
    siemens: Complexes
    """Its admittance matrix, with a row for each entry of `conductors`."""
    rated_a: tuple[float, ...] = ()
    """Of a phase, at each terminal. Empty without a rating."""
    source_v: Complexes | None = None
    """A source's open-circuit voltage, for each entry of `conductors`."""
    type: str = ""
    """The name of its cable type, or of its standard type."""
    length_km: float = math.nan
    is_closed: bool = True
    """False if it is out of service, or open on all phases at an end. It then has no effect."""


class OwnLoad(NamedTuple):
    """A power that is the same in every step. A generator's is negative."""

    bus: int
    """Its position."""
    phases: int
    """As in `phases.py`."""
    kva: complex
    current_kva: complex = 0j
    """The part of it that has a constant current."""


class Feeder(NamedTuple):
    """A bus's index is its position."""

    names: list[str]
    vn_kv: Floats
    """Each bus's rated voltage between phases, or √3 times that from a phase to the neutral."""
    xy: Floats
    """A row for each bus, with NaN where its place is not known."""
    elements: list[Element]
    f_hz: float
    loads: tuple[OwnLoad, ...] = ()

    def of_kind(self, kind: str) -> list[Element]:
        return [element for element in self.elements if element.kind == kind]
