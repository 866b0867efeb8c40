"""The homes plan for the least sum of bills that keeps the grid's limits."""

from flexcell.control import planners, price
from flexcell.control.strategy import Control, Fleet, Kernels
from flexcell_sims import precompile

OPF = "opf"
"""The simulator, and the measurement of its prices in InfluxDB."""


def wire(fleet: Fleet) -> None:
    blueprint, inputs = fleet.blueprint, fleet.inputs
    fleet.claim(OPF, "control.strategy uses here")
    params = planners.for_bills(fleet) | {"horizon_steps": inputs.clock.horizon_steps}
    if fleet.scenario.horizons > 1:
        params["home_steps"] = inputs.clock.horizon_steps // fleet.scenario.horizons
    params |= {"channel": inputs.channel} if inputs.channel else {}
    planner = planners.add_local(fleet, "GridSaver", simulator=OPF, **params)
    fleet.show_limits(planner)
    planner.params["cap_kw"] = blueprint.signals["export_limit_kw"].part.params["cap_kw"]
    fleet.grid_readers.append(planner)
    blueprint.record(planner, ["congestion_price"], inputs.homes.names)


def kernels(control: Control, has_loads: bool) -> Kernels:
    return [*price.kernels(control, True), precompile.OPF]


STRATEGY = planners.planning(
    wire,
    simulators=("hems",),
    kernels=kernels,
    reach=2,  # to see what the limits will make a stored kWh worth
    minds_prices=True,
    minds_grid=True,
    talks=True,
    is_per_home=False,
    needs_own_load=False,
)
