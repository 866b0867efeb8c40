"""Let the tree of cells run the devices of its leaves."""

from typing import Any

from flexcell.inputs import CellTree, Clock
from flexcell.inputs.cells.carriers import OUTLET
from flexcell.scenario import Scenario
from flexcell.wiring.blueprint import Blueprint, Part, Signal
from flexcell.wiring.homes import Fleet
from flexcell.wiring.series import Played
from flexcell.wiring.system import SystemWiring
from flexcell_sims.cells.metrics import READINGS, controller_names
from flexcell_sims.cells.tree import carriers, of_carrier
from flexcell_sims.devices import DEMANDS, ELECTRICITY, FIXED


class _Wiring(SystemWiring[CellTree]):
    def wire(self, tree: CellTree, blueprint: Blueprint, scenario: Scenario, clock: Clock) -> None:
        if tree.plant and tree.plant.sites:
            size = len(tree.plant.keys["converters"])
            blueprint.add_outlet(blueprint.add(OUTLET, "Outlet", size=size))
        if not blueprint.homes:
            no_battery = dict.fromkeys(("capacity_kwh", "charge_kw", "discharge_kw"), 0.0)
            system = blueprint.add("cells", "CellSystem", **no_battery, **_params(tree, scenario))
            _connect(system, tree, blueprint, scenario)

    def own_batteries(self, tree: CellTree) -> list[int]:
        return tree.members

    def wire_to_homes(self, tree: CellTree, fleet: Fleet) -> None:
        system = fleet.add_controller(
            "cells",
            "CellSystem",
            is_strategy=False,
            min_power_kw=tree.min_power_kw,
            **_params(tree, fleet.scenario),
        )
        is_strategy, steers = fleet.scenario.control.strategy == "cells", fleet.scenario.steers_cars
        fleet.measure(system, DEMANDS if is_strategy and not steers else FIXED)
        fleet.steer(system, "battery")
        for key in fleet.flexible if is_strategy and steers else ():
            system.params.setdefault("loads", {})[key] = {
                "homes": fleet.inputs.flexible[key].homes,
                "min_power_kw": fleet.rating(key, "min_power_kw"),
            }
            fleet.offer(key, system)
            fleet.steer(system, key)
        _connect(system, tree, fleet.blueprint, fleet.scenario)


def _params(tree: CellTree, scenario: Scenario) -> dict[str, Any]:
    return {
        "nodes": [dict(vars(node)) for node in tree.nodes],
        "plant": tree.plant and tree.plant.keys,
        "code": tree.code,
        "time_limit_s": scenario.control.solver_time_limit_s,
        "limits_effort": not scenario.cells or scenario.cells.limit_effort,
    }


def _connect(system: Part, tree: CellTree, blueprint: Blueprint, scenario: Scenario) -> None:
    blueprint.record(system, ["flow_kw"], [])
    blueprint.record(system, READINGS, controller_names(of_carrier(tree.nodes)))
    if not tree.plant:
        return
    if tree.plant.series.names:
        played = Played(blueprint, tree.plant.series, "cell", scenario.seed)
        blueprint.connect(played.part, system, ("value", "series_kw"))
    if tree.plant.sites:
        blueprint.connect(system, blueprint.outlets[OUTLET], "converted_kw")
    names, name = [ELECTRICITY, *carriers(tree.nodes)], "cells.carriers"
    blueprint.signals[name] = Signal(system, "carriers", names, None, measurement=name)


SYSTEM = _Wiring()
