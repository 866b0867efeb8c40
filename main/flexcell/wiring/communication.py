"""Put the channel between the homes and whoever steers them.

A steering party is wired as if it sat in the homes. Its inputs from them then pass through
`Reports`, and its set points through `SetPoints` or `Plans`, so it needs to know of no channel.
The operator has mailboxes of its own, since its simulator also holds the homes' end.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from flexcell.wiring.blueprint import Blueprint, Link, Part
from flexcell.wiring.homes import Fleet
from flexcell_sims.channel import COUNTS, OF_HOMES
from flexcell_sims.channel.reports import REPORTED
from flexcell_sims.devices import ALL_HOMES, FIXED, POWERS

CHANNEL = "channel"
"""The simulator, and the measurement in InfluxDB. mosaik allows no circle between simulators, so
each further end of the channel is in one with a number."""

_SAME_AT_HOME = ("target_kwh", "grid_charging", "whole_at")


def wire_channel(fleet: Fleet, controller: Part | None) -> None:
    """Call this when all who steer are wired. `controller` is the user's."""
    if not fleet.channel:
        return
    blueprint, inputs = fleet.blueprint, fleet.inputs
    fleet.claim(CHANNEL, "communication uses itself")
    traffic = fleet.add(CHANNEL, "Traffic", channel=inputs.channel)
    blueprint.record(traffic, COUNTS, [ALL_HOMES])
    blueprint.record(traffic, OF_HOMES, inputs.homes.names)
    if controller:
        reports = _around_controller(fleet, controller, CHANNEL, f"{CHANNEL}-0")
        blueprint.connect(reports, controller, "age_h")
        if "buses" in controller.params:
            reports.params["buses"] = controller.params["buses"]
            controller.params["buses"] = np.arange(blueprint.homes)
    elif fleet.scenario.homes and (fallback := fleet.scenario.control.declared.fallback):
        _around_planner(fleet, *fallback(fleet))
    for cells in [part for part in blueprint.parts if part.model == "CellSystem"]:
        _around_controller(fleet, cells, f"{CHANNEL}-1", f"{CHANNEL}-2")
        actual = fleet.add("cells-0", "ActualFlows", nodes=cells.params["nodes"])
        fleet.measure(actual, POWERS)
        blueprint.connect(cells, actual, ("flow_kw", "planned_kw"))
        for name, signal in blueprint.signals.items():
            if signal.part is cells and signal.attr != "carriers":
                blueprint.signals[name] = replace(signal, part=actual, measurement=cells.simulator)


def _around_controller(fleet: Fleet, controller: Part, up: str, down: str) -> Part:
    """Without a set point, a battery follows self-consumption and a load runs uncontrolled."""
    blueprint, channel = fleet.blueprint, fleet.inputs.channel
    reports = fleet.add(up, "Reports", channel=channel)
    _through(blueprint, reports, controller)
    steps = controller.params.get("horizon_steps", 0)
    orders = fleet.add(down, "SetPoints", channel=channel, horizon_steps=steps)
    for link in _cut(blueprint, lambda link: link.source is controller and _is_set_point(link)):
        blueprint.connect(controller, orders, link.output)
        if link.output != "battery_setpoint_kw":
            blueprint.links.append(replace(link, source=orders))
    is_cells = controller.model == "CellSystem"
    hems = fleet.add_hems("FallbackHEMS", is_strategy=not is_cells)
    blueprint.connect(orders, hems, ("battery_setpoint_kw", "ordered_kw"))
    if is_cells:
        members = [n["member"] for n in controller.params["nodes"] if n["member"] is not None]
        for key in ("charge_kw", "discharge_kw"):
            hems.params[key] *= np.isin(np.arange(blueprint.homes), members)
    return reports


def _around_planner(fleet: Fleet, model: str, params: dict[str, Any]) -> None:
    """The homes plan for themselves too, with this `model` of the optimizer."""
    blueprint, channel = fleet.blueprint, fleet.inputs.channel
    planner = next(link.source for link in blueprint.links if link.input == "net_setpoint_kw")
    params |= {key: planner.params[key] for key in _SAME_AT_HOME if key in planner.params}
    planner.params.pop("whole_at", None)
    if fleet.flexible:
        params["positions"] = np.arange(blueprint.homes)
    own = fleet.add_controller("optimizer-0", model, **params)
    if fleet.scenario.control.declared.minds_prices:
        fleet.show_limits(own)
    given = {link.input for link in blueprint.links if link.target is own}
    lacking = [n for n in blueprint.links if _reports(n, planner) and n.input not in given]
    blueprint.links += [replace(link, target=own) for link in lacking]

    ahead = max(part.params.get("ahead_steps", 0) for part in blueprint.parts)
    steps = {"channel": channel, "ahead_steps": ahead}
    horizon_steps = fleet.inputs.clock.horizon_steps
    estimates = fleet.add_controller(CHANNEL, "Estimates", horizon_steps=horizon_steps, **steps)
    _cut(blueprint, lambda link: link.target is estimates)
    _through(blueprint, estimates, planner)

    for coordinator in (part for part in blueprint.parts if part.simulator == "coordinator"):
        blueprint.connect(estimates, coordinator, ("headroom_kw", "plan_kw"))

    from_grid = planner.params["grid_charging"]
    orders = fleet.add_controller(f"{CHANNEL}-0", "Plans", grid_charging=from_grid, **steps)
    fleet.measure(orders, FIXED)
    blueprint.connect(estimates, orders, "demand_kw")
    for key in fleet.flexible:
        fleet.offer(key, orders)
    for link in _cut(blueprint, lambda link: link.source is planner and _is_set_point(link)):
        blueprint.links.append(replace(link, source=orders))
    planner.params["sends_plans"] = True
    for kind in ("net", *fleet.flexible):
        blueprint.connect(planner, orders, f"{kind}_plan_kw")
        blueprint.connect(own, orders, (f"{kind}_setpoint_kw", f"own_{kind}_kw"))
    for kind in ("battery", *fleet.flexible):
        blueprint.connect_delayed(
            orders, estimates, f"ordered_{kind}_kw", np.zeros(blueprint.homes)
        )
    for name, signal in blueprint.signals.items():
        if signal.part is planner and signal.entities is fleet.inputs.homes.names:
            part = orders if name == "net_setpoint_kw" else own
            blueprint.signals[name] = replace(signal, part=part, measurement=planner.simulator)


def _through(blueprint: Blueprint, reports: Part, party: Part) -> None:
    """Let the party get from `reports` what it got from the homes."""
    links = _cut(blueprint, lambda link: _reports(link, party))
    blueprint.links += [replace(link, target=reports) for link in links]
    blueprint.connect(reports, party, *dict.fromkeys(link.input for link in links))


def _reports(link: Link, party: Part) -> bool:
    return link.target is party and link.input in REPORTED


def _is_set_point(link: Link) -> bool:
    return link.output.endswith("_setpoint_kw")


def _cut(blueprint: Blueprint, is_meant: Callable[[Link], bool]) -> list[Link]:
    links = blueprint.links
    blueprint.links = [link for link in links if not is_meant(link)]
    return [link for link in links if is_meant(link)]
