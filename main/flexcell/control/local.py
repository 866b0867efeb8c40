"""Each home shaves its own peaks over a receding horizon."""

from flexcell.control import planners
from flexcell.control.strategy import Control, Fleet, Kernels
from flexcell_sims import precompile


def wire(fleet: Fleet) -> None:
    solver = planners.solver(fleet.scenario.control)
    planners.add_shaver(fleet, "LocalShaver", **solver, **planners.days(fleet))


def kernels(control: Control, has_loads: bool) -> Kernels:
    daily = precompile.DAILY_PEAKS if control.forecast == "adaptive" else ()
    found = [precompile.PLANS + daily]
    return [*found, precompile.SHIFTING] if has_loads else found


STRATEGY = planners.planning(wire, keys=lambda control: ("solver",), kernels=kernels)
