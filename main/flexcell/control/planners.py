"""What the strategies that plan share."""

from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np

from flexcell.control.strategy import ALL_DEVICES, Control, Fleet, Part, Strategy
from flexcell_sims.coordinator.model import CURVES
from flexcell_sims.devices import FIXED
from flexcell_sims.ess.model import above_reserve

WHOLE_PLANS_UP_TO = 100
"""Of more homes, only the last plan travels whole, unless a dashboard is to show each."""

planning = partial(Strategy, plans=True, steers=ALL_DEVICES, simulators=("optimizer", "hems"))


def foreseeing(control: Control) -> dict[str, Any]:
    """The default horizon where foresight is of little use for one day alone."""
    return {"horizon": timedelta(days=3)} if control.forecast == "perfect" else {}


def for_bills(fleet: Fleet, community: Any = None) -> dict[str, Any]:
    """The parameters of a planner that minds the prices."""
    rates, clock, control = fleet.inputs.rates, fleet.inputs.clock, fleet.scenario.control
    assert rates
    foresight = control.forecast == "perfect"
    tariffs = {own.entry: _tariff(own, clock, foresight, community) for own in rates.tariffs}
    for tariff in tariffs.values() if control.curtail else ():
        tariff["sell"] = tariff["sell"].clip(0)  # Curtailing is free.
    if carbon := fleet.inputs.carbon_price(fleet.scenario):
        for tariff in tariffs.values():
            tariff |= {"carbon": carbon.values, "carbon_known": carbon.known_by(foresight)}
    pv = fleet.inputs.homes.pv.select(with_own=False)
    uses_profiles = control.forecast != "persistence"
    learns_pv = np.zeros(len(pv.names))
    for term in pv.terms():
        known = {name for name, kw in term.expected_kw.items() if uses_profiles or not kw.any()}
        learns_pv[[name not in known for name in term.column]] = 1
    params = {"tariff": tariffs.pop(""), "foresight": foresight, "learns_pv": learns_pv}
    params["trusted_steps"] = fleet.trusted_steps
    return params | {"other_tariffs": tariffs, "tariff_of": rates.tariff_of} if tariffs else params


def _tariff(rates: Any, clock: Any, foresight: bool, community: Any) -> dict[str, Any]:
    tariff: dict[str, Any] = rates.tariff.model_dump(
        include={"demand_charge_per_kw", "peak_so_far_kw", "wear_per_kwh"}
    )
    tariff |= {"steps": clock.steps, "months": clock.months()}
    for side, prices in (("buy", rates.buy), ("sell", rates.sell)):
        tariff |= {side: prices.values, f"{side}_known": prices.known_by(foresight)}
    if rates.tariff.network_fee:
        tariff |= {"buy": rates.buy.values - rates.network_fee, "network_fee": rates.network_fee}
    return tariff | community.fee(rates, clock, foresight) if community else tariff


def days(fleet: Fleet) -> dict[str, Any]:
    """Under the adaptive forecast, whoever has the last word minds each day's peaks."""
    if fleet.scenario.control.forecast != "adaptive":
        return {}
    return {"days": fleet.inputs.clock.days(), "trusted_steps": fleet.trusted_steps}


def add_shaver(fleet: Fleet, model: str, **params: Any) -> Part:
    blueprint = fleet.blueprint
    if not fleet.inputs.recorded.of(CURVES):
        params["whole_at"] = -1
    elif blueprint.homes > WHOLE_PLANS_UP_TO and not blueprint.is_live:
        params["whole_at"] = blueprint.steps - 1
    return add_local(fleet, model, **params)


def add_local(fleet: Fleet, model: str, simulator: str = "optimizer", **params: Any) -> Part:
    """A planner for each home, whose plans are recorded."""
    blueprint, inputs = fleet.blueprint, fleet.inputs
    if fleet.flexible:
        params["positions"] = np.arange(blueprint.homes)
    optimizer = add_planner(fleet, simulator, model, **params)
    for attr in inputs.recorded.of((*CURVES, "net_setpoint_kw")):
        lead_steps = 0 if attr in CURVES else None
        blueprint.record(
            optimizer, [attr], inputs.homes.names, lead_steps=lead_steps, measurement="optimizer"
        )
    return optimizer


def add_planner(fleet: Fleet, simulator: str, model: str, **params: Any) -> Part:
    """Forecasts, an optimizer, and a HEMS that carries out its set point."""
    blueprint, inputs, control = fleet.blueprint, fleet.inputs, fleet.scenario.control
    params |= {"target_kwh": above_reserve(inputs.homes.battery)["target_kwh"]}
    optimizer = fleet.add_controller(
        simulator, model, grid_charging=control.grid_charging, **params
    )
    # Where forecasts are trusted, the profiles of the other sources are exact.
    method = "profile" if fleet.trusted_steps else control.forecast
    for series in (fleet.load, fleet.pv):
        series.forecast(optimizer, method, inputs.clock.horizon_steps, inputs.clock)
    hems = fleet.add_hems("SetPointHEMS", FIXED)
    blueprint.connect(optimizer, hems, "net_setpoint_kw")
    for key in fleet.flexible:
        fleet.offer(key, optimizer)
        fleet.steer(optimizer, key)
        # So a battery keeps to its plan, and never fills in from the grid for a load that does not.
        blueprint.connect(optimizer, hems, (f"{key}_setpoint_kw", f"{key}_kw"))
    return optimizer


def solver(control: Control) -> dict[str, Any]:
    return {"solver": control.solver, "time_limit_s": control.solver_time_limit_s}
