"""The members of a community bid for its energy in a local market."""

from flexcell.control import planners
from flexcell.control.strategy import Fleet
from flexcell_sims import precompile


def wire(fleet: Fleet) -> None:
    members = fleet.inputs.other_systems["community"]
    params = planners.for_bills(fleet, members)
    if not members.terms.is_step_by_step:
        params["terms"] = members.terms.plain()
    market = planners.add_planner(fleet, "market", "Market", members=members.homes, **params)
    fleet.show_limits(market)


STRATEGY = planners.planning(
    wire,
    simulators=("hems",),
    defaults=lambda control, has_loads: planners.foreseeing(control),  # to see scarce PV coming
    kernels=lambda control, has_loads: [precompile.BIDS],
    minds_prices=True,
    trades=True,
    talks=True,
    fallback=lambda fleet: ("BillSaver", planners.for_bills(fleet)),
    is_per_home=False,
    needs_own_load=False,
    charges_from="community",
)
