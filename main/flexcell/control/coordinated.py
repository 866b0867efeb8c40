"""A coordinator flattens the power of all homes together."""

from typing import Any

import numpy as np

from flexcell.control import local, planners
from flexcell.control.strategy import Control, Fleet, Kernels, Part
from flexcell_sims import precompile
from flexcell_sims.devices import ALL_HOMES


def wire(fleet: Fleet) -> None:
    blueprint, control = fleet.blueprint, fleet.scenario.control
    lead_steps = control.delay_steps
    optimizer, coordinator = (_pooled if control.is_pooled else _per_device)(fleet)
    blueprint.connect(optimizer, coordinator, "pool")
    blueprint.connect(
        coordinator, optimizer, "request_kw", timing="next_step" if lead_steps else "reply"
    )
    fleet.expect_sites(coordinator)
    if channel := fleet.channel:  # It plans for the first step that its orders can reach.
        lead_steps = min(channel.least_delay, fleet.inputs.clock.horizon_steps - 1)
        coordinator.params["ahead_steps"] = lead_steps
    blueprint.record(coordinator, ["outlook"], [ALL_HOMES], field=None, lead_steps=lead_steps)


def _pooled(fleet: Fleet) -> tuple[Part, Part]:
    control, battery = fleet.scenario.control, fleet.inputs.homes.battery
    is_open = control.forecast == "adaptive"
    params = {"is_open": is_open, "trusted_steps": fleet.trusted_steps} | planners.solver(control)
    optimizer = planners.add_shaver(fleet, "PooledShaver", **params)
    efficiency = float(np.average(battery["efficiency"], weights=battery["capacity_kwh"] + 1e-12))
    coordinator = fleet.blueprint.add(
        "coordinator",
        "Coordinator",
        delay_steps=control.delay_steps,
        efficiency=efficiency,
        **planners.solver(control),
        **planners.days(fleet),
    )
    return optimizer, coordinator


def _per_device(fleet: Fleet) -> tuple[Part, Part]:
    delay = {"delay_steps": fleet.scenario.control.delay_steps}
    optimizer = planners.add_shaver(fleet, "DeviceShaver", **delay)
    params: dict[str, Any] = {"days": fleet.inputs.clock.days(), **delay}
    if fleet.scenario.control.forecast == "perfect":
        params["foreseen_steps"] = fleet.blueprint.steps
    coordinator = fleet.blueprint.add("coordinator", "DeviceCoordinator", **params)
    fleet.blueprint.connect(optimizer, coordinator, "stores")
    if fleet.flexible:
        fleet.blueprint.connect(optimizer, coordinator, "load_stores")
    return optimizer, coordinator


def keys(control: Control) -> tuple[str, ...]:
    return ("coordinator", "delay_steps", *(["solver"] if control.is_pooled else []))


def defaults(control: Control, has_loads: bool) -> dict[str, Any]:
    """Only `per_device` plans for cars and heat pumps. They carry energy over several days."""
    if not has_loads:
        return {}
    coordinator = {"coordinator": "per_device"} if control.is_pooled else {}
    return coordinator | planners.foreseeing(control)


def kernels(control: Control, has_loads: bool) -> Kernels:
    if control.is_pooled:
        return local.kernels(control, has_loads)
    return [precompile.PLANS + precompile.DAILY_PEAKS + precompile.FLATTENING + precompile.SHIFTING]


STRATEGY = planners.planning(
    wire,
    keys=keys,
    defaults=defaults,
    kernels=kernels,
    talks=True,
    fallback=local.planner,
    is_per_home=False,
    needs_own_load=False,
)
