"""The ledgers that a run needs, and their KPIs together."""

from collections.abc import Callable, Sequence
from typing import Any

from flexcell.inputs import Inputs
from flexcell.results.bills import BillsLedger
from flexcell.results.carbon import CarbonLedger
from flexcell.results.cars import CarsLedger
from flexcell.results.congestion import PRICE, CongestionLedger
from flexcell.results.forecasts import ForecastsLedger
from flexcell.results.grid import GridLedger
from flexcell.results.heat_pumps import HeatPumpsLedger
from flexcell.results.homes import HomesLedger
from flexcell.results.ledger import Ledger
from flexcell.results.measures import MEASURED, MeasuresLedger
from flexcell.results.messages import MessagesLedger
from flexcell.results.plans import PLANNED, CoordinationLedger, PlansLedger
from flexcell.results.signals import SignalsLedger
from flexcell.results.sites import SitesLedger
from flexcell.scenario import Scenario
from flexcell.wiring import Blueprint
from flexcell.wiring.controller import SIGNALS
from flexcell_sims.devices import recorded_columns

_OF_FLEXIBLE: dict[str, Callable[[Inputs], Ledger]] = {
    "car": CarsLedger,
    "heat_pump": HeatPumpsLedger,
}


def open_ledgers(scenario: Scenario, inputs: Inputs, blueprint: Blueprint) -> list[Ledger]:
    signals, homes, clock = blueprint.signals, inputs.homes, inputs.clock
    columns = recorded_columns(signals)
    systems = inputs.systems(scenario, "flexcell.results")
    of_systems = [system.ledger(own, blueprint, clock) for system, own in systems]
    ledgers: list[Ledger] = [HomesLedger(inputs, columns, of_systems)]
    ledgers += [_OF_FLEXIBLE[key](inputs) for key in inputs.flexible]
    if inputs.network:
        ledgers.append(GridLedger(inputs.network, homes, clock))
    if signals.keys() & MEASURED:
        ledgers.append(MeasuresLedger(inputs, signals))
    if PRICE in signals:
        ledgers.append(CongestionLedger(inputs, columns))
    if inputs.channel:
        ledgers.append(MessagesLedger(inputs, signals))
    if inputs.rates:
        ledgers.append(BillsLedger(inputs.rates, inputs, columns))
        for own in of_systems:
            own.follow(ledgers[-1])
    if blueprint.scored:
        ledgers.append(ForecastsLedger(blueprint, clock))
    if inputs.carbon:
        ledgers.append(CarbonLedger(inputs, columns))
    if inputs.sites:
        ledgers.append(SitesLedger(inputs))
    ledgers += of_systems
    if signals.keys() & PLANNED:
        ledgers.append(PlansLedger(homes, inputs.recorded))
    if outlook := signals.get("outlook"):
        ledgers.append(CoordinationLedger((outlook.lead_steps or 0) * clock.step_s))
    if of_users := {
        name: signal for name, signal in signals.items() if signal.key or name == SIGNALS
    }:
        ledgers.append(SignalsLedger(of_users))
    return ledgers


def without_grid(scenario: Scenario, inputs: Inputs, blueprint: Blueprint) -> list[Ledger]:
    """For a study that needs the homes' KPIs only."""
    ledgers = open_ledgers(scenario, inputs, blueprint)
    return [own for own in ledgers if not own.curves and not isinstance(own, GridLedger)]


def all_kpis(ledgers: Sequence[Ledger]) -> dict[str, Any]:
    kpis = {name: value for ledger in ledgers for name, value in ledger.kpis().items()}
    for cost in (cost for ledger in ledgers if (cost := ledger.cost()) is not None):
        kpis["cost"] = kpis.get("cost", 0.0) + cost
        for name in ("cost_without_battery", "cost_alone", "cost_alone_without_battery"):
            if name in kpis:
                kpis[name] += cost
    return kpis
