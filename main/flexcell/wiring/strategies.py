"""The control strategies. Each is a function that wires controllers to the homes."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from flexcell.inputs import Clock, Rates
from flexcell.inputs.community import sharing_fee
from flexcell.scenario.community import Community
from flexcell.scenario.control import Control, Strategy
from flexcell.wiring.blueprint import Part, Signal
from flexcell.wiring.homes import Fleet
from flexcell.wiring.series import add_predictor
from flexcell_sims.coordinator.model import CURVES
from flexcell_sims.devices import ALL_HOMES, DEMANDS, FIXED

WHOLE_PLANS_UP_TO = 100
"""Of more homes, only the last plan travels whole, unless a dashboard is to show each."""


def none(fleet: Fleet) -> None:
    """The batteries stay idle."""


def self_consumption(fleet: Fleet) -> None:
    _hems(fleet, "SetPointHEMS")


def min_max(fleet: Fleet) -> None:
    homes = fleet.inputs.homes
    _hems(
        fleet,
        "MinMaxHEMS",
        import_limit_kw=homes.import_limit_kw,
        export_limit_kw=homes.export_limit_kw,
    )


def local(fleet: Fleet) -> None:
    _peak_shaver(fleet, "LocalShaver", **_solver(fleet.scenario.control), **_days(fleet))


def coordinated(fleet: Fleet) -> None:
    blueprint, control = fleet.blueprint, fleet.scenario.control
    optimizer, coordinator = (_pooled if control.is_pooled else _per_device)(fleet)
    blueprint.connect(optimizer, coordinator, "pool")
    blueprint.connect(
        coordinator, optimizer, "request_kw", timing="next_step" if control.delay_steps else "reply"
    )
    _expect_sites(fleet, coordinator)
    blueprint.signals["outlook"] = Signal(
        coordinator, "outlook", [ALL_HOMES], None, lead_steps=control.delay_steps
    )


def cells(fleet: Fleet) -> None:
    """The homes are leaves of the tree, which is wired whenever there is one."""


def price(fleet: Fleet) -> None:
    _local_mpc(fleet, "BillSaver", **_for_bills(fleet))


def market(fleet: Fleet) -> None:
    members = fleet.inputs.other_systems["community"]
    params = _for_bills(fleet, members.keys)
    _planner(fleet, "market", "Market", members=members.homes, **params)


STRATEGIES: dict[Strategy, Callable[[Fleet], None]] = {
    "none": none,
    "self_consumption": self_consumption,
    "min_max": min_max,
    "local": local,
    "coordinated": coordinated,
    "cells": cells,
    "price": price,
    "market": market,
}


def _for_bills(fleet: Fleet, community: Community | None = None) -> dict[str, Any]:
    """The parameters of a planner that minds the prices."""
    rates, clock, control = fleet.inputs.rates, fleet.inputs.clock, fleet.scenario.control
    assert rates
    foresight = control.forecast == "perfect"
    tariffs = {own.entry: _tariff(own, clock, foresight, community) for own in rates.tariffs}
    pv, uses_profiles = fleet.inputs.homes.pv, control.forecast != "persistence"
    learns_pv = np.zeros(len(pv.names))
    for term in pv.terms():
        known = {name for name, kw in term.expected_kw.items() if uses_profiles or not kw.any()}
        learns_pv[[name not in known for name in term.column]] = 1
    params = {"tariff": tariffs.pop(""), "foresight": foresight, "learns_pv": learns_pv}
    return params | {"other_tariffs": tariffs, "tariff_of": rates.tariff_of} if tariffs else params


def _tariff(
    rates: Rates, clock: Clock, foresight: bool, community: Community | None
) -> dict[str, Any]:
    tariff = rates.tariff.model_dump(
        include={"demand_charge_per_kw", "peak_so_far_kw", "wear_per_kwh"}
    )
    tariff |= {"steps": clock.steps, "months": clock.months()}
    for side, prices in (("buy", rates.buy), ("sell", rates.sell)):
        tariff |= {side: prices.values, f"{side}_known": prices.known_by(foresight)}
    if rates.tariff.network_fee:
        tariff |= {"buy": rates.buy.values - rates.network_fee, "network_fee": rates.network_fee}
    return tariff | {"sharing_fee": sharing_fee(community, rates)} if community else tariff


def _pooled(fleet: Fleet) -> tuple[Part, Part]:
    control, battery = fleet.scenario.control, fleet.inputs.homes.battery
    is_open = control.forecast == "adaptive"
    optimizer = _peak_shaver(fleet, "PooledShaver", is_open=is_open, **_solver(control))
    efficiency = float(np.average(battery["efficiency"], weights=battery["capacity_kwh"] + 1e-12))
    coordinator = fleet.blueprint.add(
        "coordinator",
        "Coordinator",
        None,
        delay_steps=control.delay_steps,
        efficiency=efficiency,
        **_solver(control),
        **_days(fleet),
    )
    return optimizer, coordinator


def _per_device(fleet: Fleet) -> tuple[Part, Part]:
    delay = {"delay_steps": fleet.scenario.control.delay_steps}
    optimizer = _peak_shaver(fleet, "DeviceShaver", **delay)
    params: dict[str, Any] = {"days": fleet.inputs.clock.days(), **delay}
    if fleet.scenario.control.forecast == "perfect":
        params["foreseen_steps"] = fleet.blueprint.steps
    coordinator = fleet.blueprint.add("coordinator", "DeviceCoordinator", None, **params)
    fleet.blueprint.connect(optimizer, coordinator, "stores")
    if fleet.flexible:
        fleet.blueprint.connect(optimizer, coordinator, "load_stores")
    return optimizer, coordinator


def _hems(fleet: Fleet, model: str, measured: Iterable[str] = DEMANDS, **params: Any) -> Part:
    hems = fleet.add_controller("hems", model, **params)
    fleet.measure(hems, measured)
    fleet.blueprint.connect(hems, fleet.storage, "battery_setpoint_kw")
    return hems


def _expect_sites(fleet: Fleet, coordinator: Part) -> None:
    """Sites offer nothing, and are expected to draw as on their past days."""
    blueprint, clock = fleet.blueprint, fleet.inputs.clock
    for name in dict.fromkeys(site.simulator for site in fleet.inputs.sites):
        outlet, steps = blueprint.outlets[name], clock.horizon_steps
        # The usual predictor may feed a site, and mosaik allows no circle between simulators.
        params = {"simulator": "predictor-0", "size": outlet.params["size"]}
        predictor = add_predictor(blueprint, outlet, "net_kw", "average", steps, clock, **params)
        blueprint.connect(predictor, coordinator, ("forecast", "plan_kw"))


def _days(fleet: Fleet) -> dict[str, Any]:
    """Under the adaptive forecast, whoever has the last word minds each day's peaks."""
    is_adaptive = fleet.scenario.control.forecast == "adaptive"
    return {"days": fleet.inputs.clock.days()} if is_adaptive else {}


def _peak_shaver(fleet: Fleet, model: str, **params: Any) -> Part:
    blueprint = fleet.blueprint
    if not fleet.inputs.recorded.of(CURVES):
        params["whole_at"] = -1
    elif blueprint.homes > WHOLE_PLANS_UP_TO and not blueprint.is_live:
        params["whole_at"] = blueprint.steps - 1
    return _local_mpc(fleet, model, **params)


def _local_mpc(fleet: Fleet, model: str, **params: Any) -> Part:
    """A planner for each home, whose plans are recorded."""
    blueprint, inputs = fleet.blueprint, fleet.inputs
    if fleet.flexible:
        params["positions"] = np.arange(blueprint.homes)
    optimizer = _planner(fleet, "optimizer", model, **params)
    blueprint.signals |= {
        attr: Signal(optimizer, attr, inputs.homes.names, attr, 0 if attr in CURVES else None)
        for attr in inputs.recorded.of((*CURVES, "net_setpoint_kw"))
    }
    return optimizer


def _planner(fleet: Fleet, simulator: str, model: str, **params: Any) -> Part:
    """Forecasts, an optimizer, and a HEMS that carries out its set point."""
    blueprint, inputs, control = fleet.blueprint, fleet.inputs, fleet.scenario.control
    params |= {"target_kwh": inputs.homes.battery["target_kwh"]}
    optimizer = fleet.add_controller(
        simulator, model, grid_charging=control.grid_charging, **params
    )
    for series in (fleet.load, fleet.pv):
        series.forecast(optimizer, control.forecast, inputs.clock.horizon_steps, inputs.clock)
    hems = _hems(fleet, "SetPointHEMS", FIXED)
    blueprint.connect(optimizer, hems, "net_setpoint_kw")
    for key, loads in fleet.flexible.items():
        fleet.offer(key, optimizer)
        blueprint.connect(optimizer, loads, (f"{key}_setpoint_kw", "setpoint_kw"))
        # So a battery keeps to its plan, and never fills in from the grid for a load that does not.
        blueprint.connect(optimizer, hems, (f"{key}_setpoint_kw", f"{key}_kw"))
    return optimizer


def _solver(control: Control) -> dict[str, Any]:
    return {"solver": control.solver, "time_limit_s": control.solver_time_limit_s}
