"""The scenario's hubs as the hub simulator takes them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from flexcell.errors import KeyPath, KeyProblemError, listed
from flexcell.inputs.battery_ratings import battery_values
from flexcell.inputs.findings import Findings
from flexcell.inputs.forecasts import Forecasts
from flexcell.inputs.groups import Group
from flexcell.inputs.ports import converter_ports
from flexcell.inputs.prices import read_prices
from flexcell.inputs.series import FleetSeries, Members
from flexcell.inputs.sites import Site
from flexcell.inputs.sources import NO_WEATHER, Sources
from flexcell.inputs.system import SystemReader
from flexcell.scenario import Scenario
from flexcell.scenario.hubs import Hub, HubConverter, HubStorage, Supply
from flexcell_sims.devices import ELECTRICITY
from flexcell_sims.heat_pump.cop import CURVES, cop, curves_of
from flexcell_sims.hub.plant import Plant
from flexcell_sims.solvers.loops import gaining_loop

_LONGEST_DAY = timedelta(hours=26)


@dataclass(frozen=True)
class Hubs:
    keys: dict[str, dict[str, Any]]
    """By each hub's name."""
    load: FleetSeries
    """The demands of all carriers."""
    pv: FleetSeries
    currency: str
    sites: list[Site]

    def plants(self) -> dict[str, Plant]:
        return {name: Plant(**keys) for name, keys in self.keys.items()}


def steps_ahead(hub: Hub, scenario: Scenario) -> tuple[int, int]:
    """The longest that it plans for, and how much further its response times make it look."""
    horizon = scenario.control.horizon if hub.dispatch == "rolling" else _LONGEST_DAY
    lead = max(hub.response.values(), default=timedelta(0))
    return math.ceil(horizon / scenario.step), math.ceil(lead / scenario.step)


def read_hubs(scenario: Scenario, sources: Sources, findings: Findings) -> Hubs:
    load, pv, found, sites = Members(), Members(), {}, []
    is_foreseen = scenario.control.forecast == "perfect"
    for position, hub in enumerate(scenario.hubs):
        at = ("hubs", position)
        ahead = 0 if is_foreseen else sum(steps_ahead(hub, scenario))
        forecasts = Forecasts(sources, findings, ahead, cut_off=True)
        keys: dict[str, Any] = {
            "demand": {},
            "supply": {
                carrier: _supply(supply, (*at, "supply", carrier), is_foreseen, sources, findings)
                for carrier, supply in hub.supply.items()
            },
            "converters": [
                _converter(converter, (*at, "converters", n), scenario, sources, findings)
                for n, converter in enumerate(hub.converters)
            ],
            "storages": [
                {"name": store.name, "carrier": store.carrier, **ratings} | _schedule(store)
                for store, ratings in zip(hub.storages, battery_values(*hub.storages), strict=True)
            ],
            "response_s": {carrier: time.total_seconds() for carrier, time in hub.response.items()},
        }
        for carrier, source in hub.demand.items():
            with findings.at(*(key := (*at, "demand", carrier))):
                series = forecasts.added(sources.single(source), source)
                keys["demand"][carrier] = load.add([f"{hub.name}/{carrier}"], series, key)
        if hub.pv:
            with findings.at(*at, "pv"):
                series = forecasts.added(sources.single(hub.pv), hub.pv)
                keys["pv"] = pv.add([f"{hub.name}/"], series, (*at, "pv"))
        if loop := gaining_loop({own["name"]: _ports(own) for own in keys["converters"]}):
            problem = (
                f"make energy from nothing, in a loop of {listed(loop)}. "
                "Lower an efficiency, or give heat of another temperature a carrier of its own."
            )
            findings.problems.append(KeyProblemError((*at, "converters"), problem))
        found[hub.name] = keys
        if ELECTRICITY in hub.supply:
            sites.append(Site(hub.name, at, hub.bus, "hub", position, is_billed=False))
    load_series, pv_series = (members.series(sources.clock, findings) for members in (load, pv))
    return Hubs(found, load_series, pv_series, _currency(scenario, findings), sites)


def _converter(
    converter: HubConverter, at: KeyPath, scenario: Scenario, sources: Sources, findings: Findings
) -> dict[str, Any]:
    """A heat pump has its `cop` for each step, and the mean of that in `to`."""
    keys = converter.model_dump(by_alias=True)
    if not (pump := converter.cop):
        return keys
    (output,), steps = converter.to, sources.clock.steps
    if not (air := sources.air()):
        if not scenario.weather:
            findings.problems.append(KeyProblemError((*at, "to", output), NO_WEATHER))
        return keys | {"to": {output: 1.0}}
    values = cop(CURVES[curves_of(pump.cop, pump.sink)], air[0][:steps])
    is_foreseen = scenario.control.forecast == "perfect"
    known = np.full(steps, steps) if is_foreseen else np.arange(steps) + 1
    by_step = {"values": values.tolist(), "known": known.tolist()}  # No array travels in a list.
    return keys | {"to": {output: float(values.mean())}, "cop": by_step}


def _schedule(store: HubStorage) -> dict[str, Any]:
    """Days count from 1970."""
    if not store.schedule_kwh:
        return {}
    dates, charges_kwh = zip(*sorted(store.schedule_kwh.items()), strict=True)
    days = np.array(dates, "datetime64[D]").astype(np.int64)
    above_kwh = [max(kwh - store.reserve_kwh, 0.0) for kwh in charges_kwh]
    return {"schedule": {"days": days.tolist(), "kwh": above_kwh}}


def _ports(converter: dict[str, Any]) -> dict[str, float]:
    """A heat pump counts with its best COP."""
    best = (
        dict.fromkeys(converter["to"], max(pump["values"]))
        if (pump := converter.get("cop"))
        else {}
    )
    return converter_ports(converter["from"], converter["to"] | best)


def _supply(
    supply: Supply, at: KeyPath, is_foreseen: bool, sources: Sources, findings: Findings
) -> dict[str, Any]:
    keys = supply.model_dump(include={"max_kw", "max_sell_kw"}, exclude_none=True)
    for side in ("buy", "sell"):
        if (price := getattr(supply, side)) is not None:
            with findings.at(*at, side):
                prices = read_prices(price, sources, findings)
                keys[side] = {"values": prices.values, "known": prices.known_by(is_foreseen)}
    return keys


def _currency(scenario: Scenario, findings: Findings) -> str:
    """Costs are added up, so all must have the same."""
    currency = scenario.tariff.currency if scenario.tariff else None
    for position, hub in enumerate(scenario.hubs):
        currency = currency or hub.currency
        if hub.currency not in (None, currency):
            problem = f'is "{hub.currency}", but other costs are in "{currency}". Use one currency.'
            findings.problems.append(KeyProblemError(("hubs", position, "currency"), problem))
    return currency or "EUR"


class _Reader(SystemReader[Hubs]):
    def read(self, homes: Sequence[Group]) -> Hubs | None:
        if not self.scenario.hubs:
            return None
        hubs = read_hubs(self.scenario, self.sources, self.findings)
        self.sites, self.runs_solver = hubs.sites, True
        return hubs


SYSTEM = _Reader
