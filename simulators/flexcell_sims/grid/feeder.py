"""A network conductor by conductor: what the three-phase power flow is built from."""

import math
from typing import Any, NamedTuple

import numpy as np

from flexcell_sims.arrays import Complexes, Floats, Ints, record_dtype
from flexcell_sims.state import from_text, to_text

EARTH, NEUTRAL = 0, 4
"""Conductors of a bus. 1 to 3 are the phases a to c, and those from 5 are any others."""


class Element(NamedTuple):
    """Anything linear. The currents into it are `siemens @ (voltages - source_v)`."""

    kind: str
    """`line`, `trafo`, `ext_grid` for a source, `impedance` for the rest that joins buses, and
    `shunt`. A `switch` repeats another element, and only measures its current. An element's index
    is its position among those of its kind."""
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
    parallel: int = 1
    """How many alike its matrix and its rating stand for."""
    rated_kv: tuple[float, ...] = ()
    """Of a transformer's windings: between phases if there are several, or else across it."""
    tap_pos: int = 0
    """By how many taps a change has moved it."""


class OwnLoad(NamedTuple):
    """A power that is the same in every step. A generator's is negative."""

    bus: int
    """Its position."""
    phases: int
    """As in `phases.py`."""
    kva: complex
    current_kva: complex = 0j
    """What it draws more for each pu above the rated voltage, as under a constant current."""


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

    def text(self) -> str:
        """As the grid simulator's parameter `feeder` takes it. A few large arrays load fast."""
        elements = self.elements
        plain = [(*e[:3], len(e.conductors[0]), *e[5:]) for e in elements]
        conductors = np.concatenate([element.conductors for element in elements], axis=None)
        siemens = np.concatenate([element.siemens for element in elements], axis=None)
        loads = np.array(list(self.loads), record_dtype(OwnLoad))
        return to_text((self._replace(elements=[], loads=()), plain, conductors, siemens, loads))

    @staticmethod
    def of(text: str) -> "Feeder":
        feeder: Any
        feeder, plain, conductors, siemens, loads = from_text(text)
        first = entry = 0
        for kind, name, buses, wires, *rest in plain:
            size = wires * len(buses)
            matrix = siemens[entry : entry + size * size].reshape(size, size)
            own = conductors[first : first + size].reshape(-1, wires)
            feeder.elements.append(Element(kind, name, buses, own, matrix, *rest))
            first, entry = first + size, entry + size * size
        return Feeder(*feeder)._replace(loads=tuple(map(OwnLoad._make, loads.tolist())))


class UnfitError(ValueError):
    """Why the three-phase power flow cannot take a network."""


class NetworkError(ValueError):
    """What in a network no power flow can take, and the remedy."""
