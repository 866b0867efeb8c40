"""The scenario's hubs as the hub simulator takes them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from flexcell.errors import KeyPath, KeyProblemError
from flexcell.inputs.battery_ratings import battery_values
from flexcell.inputs.findings import Findings
from flexcell.inputs.forecasts import Forecasts
from flexcell.inputs.groups import Group
from flexcell.inputs.prices import read_prices
from flexcell.inputs.series import FleetSeries, Members
from flexcell.inputs.sites import Site
from flexcell.inputs.sources import Sources
from flexcell.inputs.system import SystemReader
from flexcell.scenario import Scenario
from flexcell.scenario.hubs import Hub, Supply
from flexcell_sims.hub.plant import ELECTRICITY, Plant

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
            "converters": [converter.model_dump(by_alias=True) for converter in hub.converters],
            "storages": [
                {"name": store.name, "carrier": store.carrier, **ratings}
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
        found[hub.name] = keys
        if ELECTRICITY in hub.supply:
            sites.append(Site(hub.name, at, hub.bus, "hub", position, is_billed=False))
    load_series, pv_series = (members.series(sources.clock, findings) for members in (load, pv))
    return Hubs(found, load_series, pv_series, _currency(scenario, findings), sites)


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
