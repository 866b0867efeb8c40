"""A network's elements as mosaik entities, for scripts that connect to them one by one."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Protocol

from flexcell_sims.adapter import Entity, Inputs
from flexcell_sims.grid.circuit import Built
from flexcell_sims.grid.flow import Flow


class Parent(Protocol):
    full_id: str
    step_s: float
    flow: Flow
    added_kva: defaultdict[int, complex]
    """What the children draw at each bus in the coming power flow."""


class _Element(Entity):
    """One row of a table. Its outputs are looked up in the grid's flow when they are asked for."""

    table: ClassVar[str]
    results: ClassVar[dict[str, str]] = {}
    """For each output, the field of `Flow` that holds it."""
    description: ClassVar = {"public": False}

    def __init__(self, grid: Parent, built: Built, row: int) -> None:
        index = built.indices[self.table][row]
        super().__init__(f"{grid.full_id}-{self.table}-{index}", 1, grid.step_s)
        self._grid, self._row = grid, row
        self.outputs = _Results(grid, self.results, row)

    def step(self, tick: int, inputs: Inputs) -> Mapping[str, Any]:
        return self.outputs


class _Results(Mapping[str, float]):
    def __init__(self, grid: Parent, fields: dict[str, str], row: int) -> None:
        self._grid, self._fields, self._row = grid, fields, row

    def __getitem__(self, attr: str) -> float:
        return float(getattr(self._grid.flow, self._fields[attr])[self._row])

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)


class Line(_Element):
    table = "line"
    results: ClassVar = {"loading_pct": "line_loading_pct"}
    attrs = tuple(results)


class Trafo(_Element):
    table = "trafo"
    results: ClassVar = {"loading_pct": "trafo_loading_pct"}
    attrs = tuple(results)


class Bus(_Element):
    """Its inputs are drawn on top of what the network's own elements draw there."""

    table = "bus"
    results: ClassVar = {"vm_pu": "vm_pu", "va_degree": "va_degree"}
    attrs = ("p_kw", "q_kvar", *results)

    def step(self, tick: int, inputs: Inputs) -> Mapping[str, Any]:
        drawn_kva = inputs.values("p_kw", 0.0) + 1j * inputs.values("q_kvar", 0.0)
        self._grid.added_kva[self._row] += drawn_kva.item()
        return self.outputs


class Load(_Element):
    """Its inputs replace its power in the network."""

    table = "load"
    attrs = ("p_kw", "q_kvar")
    sign: ClassVar[int] = 1

    def __init__(self, grid: Parent, built: Built, row: int) -> None:
        super().__init__(grid, built, row)
        self._bus, self._own_kva = (column[row].item() for column in built.own_powers[self.table])

    def step(self, tick: int, inputs: Inputs) -> Mapping[str, Any]:
        own = self._own_kva
        new_kva = inputs.values("p_kw", own.real) + 1j * inputs.values("q_kvar", own.imag)
        self._grid.added_kva[self._bus] += self.sign * (new_kva.item() - own)
        return self.outputs


class Sgen(Load):
    """A static generator: its power is positive when it feeds in."""

    table = "sgen"
    sign = -1


ELEMENTS = (Bus, Line, Trafo, Load, Sgen)
