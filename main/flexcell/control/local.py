"""Each home shaves its own peaks over a receding horizon."""

from typing import Any

from flexcell.control import planners
from flexcell.control.strategy import Control, Fleet, Kernels
from flexcell_sims import precompile


def wire(fleet: Fleet) -> None:
    model, params = planner(fleet)
    planners.add_shaver(fleet, model, **params)


def planner(fleet: Fleet) -> tuple[str, dict[str, Any]]:
    return "LocalShaver", planners.solver(fleet.scenario.control) | planners.days(fleet)


def kernels(control: Control, has_loads: bool) -> Kernels:
    daily = precompile.DAILY_PEAKS if control.forecast == "adaptive" else ()
    found = [precompile.PLANS + daily]
    return [*found, precompile.SHIFTING] if has_loads else found


STRATEGY = planners.planning(wire, keys=lambda control: ("solver",), kernels=kernels)
