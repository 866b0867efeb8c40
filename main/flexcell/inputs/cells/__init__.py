"""The scenario's cells as one checked tree, whose leaves are members of the homes' fleet."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.inputs.cells.carriers import PlantInputs, ports_of, read_plant
from flexcell.inputs.cells.feeders import derived
from flexcell.inputs.cells.flat import Flat
from flexcell.inputs.cells.generator import expanded
from flexcell.inputs.cells.neighbors import linked
from flexcell.inputs.cells.own import read_code
from flexcell.inputs.findings import Findings
from flexcell.inputs.groups import Group
from flexcell.inputs.network import Network
from flexcell.inputs.placement import PlacedNetwork
from flexcell.inputs.sources import Sources
from flexcell.inputs.system import SystemReader
from flexcell.scenario import Scenario
from flexcell.scenario.cells import Cells, Storage
from flexcell.scenario.schema import SYSTEMS
from flexcell_sims.arrays import Floats
from flexcell_sims.cells.tree import Node
from flexcell_sims.devices import ELECTRICITY

__all__ = ["CellReader", "CellTree"]


@dataclass(frozen=True)
class CellTree:
    nodes: list[Node]
    carrier: str
    """That of the fleet. Only a tree without a `plant` has another than electricity."""
    min_power_kw: Floats
    """For each member of the fleet."""
    code: dict[str, str]
    """The text of each file with a user's strategy."""
    plant: PlantInputs | None = None

    @property
    def members(self) -> list[int]:
        return [node.member for node in self.nodes if node.member is not None]


class CellReader:
    """A tree's own leaves are placed on the grid with the homes, and a derived tree needs the
    homes' places. So the reading has two stages."""

    def __init__(self, scenario: Scenario, homes: Sequence[Group], findings: Findings) -> None:
        self._scenario, self._findings = scenario, findings
        self._root = scenario.cells or Cells()
        self._has_homes = scenario.control.strategy == "cells" and bool(
            scenario.homes or scenario.cells
        )
        self._flat = Flat(homes, findings)
        self._carrier = self._root.carrier
        self.plant: PlantInputs | None = None

    def own_leaves(self, sources: Sources) -> list[Group]:
        """Its consumers, producers and stores, each as a home that has nothing else.

        Once a leaf names a carrier or converts one, only those of electricity are.
        """
        if not self._root.is_derived:
            root = self._root.model_copy(update={"name": self._root.name or "root"})
            self._flat.add(root, ("cells",), lambda cell: expanded(cell, self._scenario.seed))
        members, default = self._flat.devices, self._root.carrier
        if any(cell.carrier or cell.converter for cell in members):
            self._carrier = ELECTRICITY
            if others := [c for c in members if [*ports_of(c, default)] != [ELECTRICITY]]:
                self.plant = read_plant(others, default, self._flat, sources, self._findings)
                members = [cell for cell in members if cell.name not in self.plant.ports]
        return [self._flat.group(cell, sources) for cell in members]

    def tree(
        self, groups: Sequence[Group], network: Network | None, placed: PlacedNetwork | None
    ) -> CellTree | None:
        """None if the scenario runs no cells. `groups` are the homes and the own leaves."""
        flat, root, findings = self._flat, self._root, self._findings
        names = [name for group in groups for name in group.names]
        if not (names or self.plant or findings.problems):
            return None  # Every count is 0.
        if root.is_derived and self._has_homes and not findings.problems:
            buses = placed.home_buses if placed else None
            flat.add(derived(root, names, network.layout if network else None, buses), ("cells",))
        if not (self._has_homes or flat.devices):
            return None
        with findings.at():
            self._check_homes(names)
        nodes = linked(flat, root.use_neighbors, findings)
        member = {name: position for position, name in enumerate(names)}
        stores = [group.home.battery for group in groups for _ in group.names]
        ports = self.plant.ports if self.plant else {}
        return CellTree(
            [
                replace(n, member=member.get(n.name), ports=ports.get(n.name, {}))
                if n.kind == "leaf"
                else n
                for n in nodes
            ],
            self._carrier,
            np.array([s.min_power_kw if isinstance(s, Storage) else 0.0 for s in stores]),
            read_code(flat, findings),
            self.plant,
        )

    def _check_homes(self, names: list[str]) -> None:
        scenario, flat = self._scenario, self._flat
        electric = (system.key for system in SYSTEMS if system.has_electricity)
        others = (getattr(scenario, key) for key in ("homes", "grid", *electric) if key != "cells")
        if self._carrier != ELECTRICITY and any(others):
            problem = "cannot be added to the electricity of homes or a grid. Set it on each leaf."
            raise KeyProblemError(("cells", "carrier"), problem)
        if not self._has_homes and len(flat.devices) < sum(n.kind == "leaf" for n in flat.nodes):
            problem = f"is {scenario.control.strategy}, but the cells hold homes. Use cells."
            raise KeyProblemError(("control", "strategy"), problem)
        if not scenario.grid and (
            cell := next((c for c in flat.devices if c.bus is not None and not c.converter), None)
        ):
            problem = "names a bus, but the scenario has no grid. Add one, or remove bus."
            raise KeyProblemError((*flat.keys[str(cell.name)], "bus"), problem)
        left_out = [name for name in names if name not in flat.keys]
        if self._has_homes and left_out and not self._findings.problems:
            problem = f"leaves out the homes {listed(left_out)}. Add each as {{home: NAME}}."
            raise KeyProblemError(("cells",), problem)


class _Reader(SystemReader[CellTree]):
    def read(self, homes: Sequence[Group]) -> None:
        self._cells = CellReader(self.scenario, homes, self.findings)
        self.groups = self._cells.own_leaves(self.sources)
        self.sites = self._cells.plant.sites if self._cells.plant else []

    def on_grid(
        self,
        read: CellTree | None,
        groups: Sequence[Group],
        network: Network | None,
        placed: PlacedNetwork | None,
    ) -> CellTree | None:
        return self._cells.tree(groups, network, placed)


SYSTEM = _Reader
