"""Let the tree of cells run the stores of its leaves."""

from flexcell.inputs import CellTree
from flexcell.wiring.blueprint import Signal
from flexcell.wiring.homes import Fleet
from flexcell_sims.cells.metrics import READINGS, controller_names


def wire_cells(fleet: Fleet, tree: CellTree) -> None:
    system = fleet.add_controller(
        "cells",
        "CellSystem",
        nodes=[dict(vars(node)) for node in tree.nodes],
        min_power_kw=tree.min_power_kw,
        code=tree.code,
        time_limit_s=fleet.scenario.control.solver_time_limit_s,
    )
    fleet.measure(system)
    fleet.blueprint.connect(system, fleet.storage, "battery_setpoint_kw")
    names = controller_names(tree.nodes)
    fleet.blueprint.signals |= {
        "flow_kw": Signal(system, "flow_kw", [], "flow_kw"),
        **{attr: Signal(system, attr, names, attr) for attr in READINGS},
    }
