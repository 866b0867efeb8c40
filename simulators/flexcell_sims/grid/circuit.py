"""A network, and what is built from it once: the arrays that a power flow needs.

Only building needs pandapower. So whoever is given the built arrays does not wait for its import.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from flexcell_sims.arrays import Complexes, Floats, Ints
from flexcell_sims.grid import feeder_changes
from flexcell_sims.grid.cache import cached
from flexcell_sims.grid.feeder import Feeder
from flexcell_sims.grid.flow import PowerFlow
from flexcell_sims.grid.phase_case import phase_case
from flexcell_sims.state import from_text, to_text

Changes = Mapping[tuple[str, str], Mapping[int, Any]]
"""New values by pandapower's table and column, and then by the element's index."""
NO_PLACES = np.zeros((0, 2), np.int64)

_TABLES = ("bus", "line", "trafo", "trafo3w", "load", "sgen")


class Built(NamedTuple):
    indices: dict[str, Ints]
    """Those of the network's tables of buses, branches, loads and static generators, and of its
    rated switches."""
    own_powers: dict[str, tuple[Ints, Complexes]]
    """Of the loads and the static generators, their buses' positions and their kVA."""
    rated_v: Floats
    """Of each bus, from a phase to the neutral."""
    case: Any
    """A `Case` or a `PhaseCase`, or None if only pandapower can solve the network."""

    def text(self) -> str:
        """As the parameter `built` takes it."""
        return to_text(self)

    @staticmethod
    @cached
    def of(text: str) -> "Built":
        built: Built = from_text(text)
        return built

    def positions(self, buses: Any) -> Ints:
        """Of the buses with these indices in their table, and -1 where there is none."""
        position = {bus: row for row, bus in enumerate(self.indices["bus"].tolist())}
        return np.array([position.get(bus, -1) for bus in np.ravel(buses).tolist()], np.int64)


class Circuit(NamedTuple):
    kind: str
    """Of its source: `network`, `json` or `elements` for pandapower, or `feeder`."""
    source: Any
    three_phase: bool = False
    changes: tuple[Changes, ...] = ()

    def changed(self, changes: Changes) -> Self:
        return self._replace(changes=(*self.changes, changes))

    def net(self) -> Any:
        """A new pandapower network, or a new `Feeder`."""
        builders: Any = {"feeder": Feeder.of}
        change: Any = feeder_changes.change
        if self.kind != "feeder":
            from flexcell_sims.grid.network import by_name, change, from_elements, from_json

            builders = {"network": by_name, "json": from_json, "elements": from_elements}
        net = builders[self.kind](self.source)
        for changes in self.changes:
            for (table, column), values in changes.items():
                change(net, table, column, values)
        return net

    @cached
    def build(self) -> Built:
        if isinstance(net := self.net(), Feeder):
            sizes = {table: len(net.of_kind(table)) for table in (*_TABLES, "switch")}
            rows = {table: np.arange(n) for table, n in (sizes | {"bus": len(net.names)}).items()}
            return Built(rows, {}, (case := phase_case(net)).rated_v, case)
        from flexcell_sims.grid.switches import rated_switches

        rated_v = net.bus.vn_kv.to_numpy(float) * (1000 / math.sqrt(3))
        indices = {table: net[table].index.to_numpy(np.int64) for table in _TABLES}
        indices["switch"] = rated_switches(net).index.to_numpy(np.int64)
        own_powers = {}
        for name, table in (("load", net.load), ("sgen", net.sgen)):
            kva = 1000 * (table.p_mw + 1j * table.q_mvar) * table.scaling * table.in_service
            own_powers[name] = net.bus.index.get_indexer(table.bus), kva.to_numpy(complex)
        if self.three_phase:
            from flexcell_sims.grid.sequences import Sequences

            return Built(indices, own_powers, rated_v, Sequences(net).case())
        from flexcell_sims.grid.case import fast_case

        return Built(indices, own_powers, rated_v, fast_case(net))

    @cached
    def by_conductors(self) -> tuple[str, Ints]:
        """Its `Feeder`'s text, and for each bus the one that stands for it there.

        If it is balanced, so is that feeder. Raises `UnfitError`.
        """
        if isinstance(net := self.net(), Feeder):
            return net.text(), np.arange(len(net.names))
        from flexcell_sims.grid.sequences import Sequences

        found = Sequences(net, is_stiff=not self.three_phase)
        loads = (own if self.three_phase else own._replace(phases=0) for own in found.feeder.loads)
        return found.feeder._replace(loads=tuple(loads)).text(), found.joined

    def solver(self, places: Ints = NO_PLACES, built: Built | None = None) -> PowerFlow:
        """A new one, since a solver has working arrays. Only one by phase needs the `places`."""
        case = (built or self.build()).case
        if case is None:
            from flexcell_sims.grid.reference import ReferenceFlow

            return ReferenceFlow(self.net())
        if self.three_phase:
            from flexcell_sims.grid.three_phase import ThreePhaseFlow

            return ThreePhaseFlow(case, places)
        from flexcell_sims.grid.fast import FastFlow

        return FastFlow(case)
