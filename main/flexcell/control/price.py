"""Each home plans for its lowest bill."""

from flexcell.control import planners
from flexcell.control.strategy import Control, Fleet, Kernels
from flexcell_sims import precompile


def wire(fleet: Fleet) -> None:
    planner = planners.add_local(fleet, "BillSaver", **planners.for_bills(fleet))
    fleet.show_limits(planner)


def kernels(control: Control, has_loads: bool) -> Kernels:
    return [precompile.PLANS, precompile.BILLS, *([precompile.SHIFTING] if has_loads else [])]


STRATEGY = planners.planning(wire, kernels=kernels, minds_prices=True, needs_own_load=False)
