"""Let the tree of cells run the stores of its leaves."""

from flexcell.inputs import CellTree
from flexcell.wiring.homes import Fleet
from flexcell.wiring.system import SystemWiring
from flexcell_sims.cells.metrics import READINGS, controller_names


class _Wiring(SystemWiring[CellTree]):
    def own_batteries(self, tree: CellTree) -> list[int]:
        return tree.members

    def wire_to_homes(self, tree: CellTree, fleet: Fleet) -> None:
        system = fleet.add_controller(
            "cells",
            "CellSystem",
            is_strategy=False,
            nodes=[dict(vars(node)) for node in tree.nodes],
            min_power_kw=tree.min_power_kw,
            code=tree.code,
            time_limit_s=fleet.scenario.control.solver_time_limit_s,
        )
        fleet.measure(system)
        fleet.steer(system, "battery")
        fleet.blueprint.record(system, ["flow_kw"], [])
        fleet.blueprint.record(system, READINGS, controller_names(tree.nodes))


SYSTEM = _Wiring()
