"""Hub sizing beside oemof.solph: the paper's hub, and a year with measured prices.

Each time is that of a whole process. oemof.solph solves with CBC, and makes no confirming run. Our
cost is that of the confirming run, which for the year has `forecast: perfect`. The devices' prices
are assumed.
"""

from collections.abc import Iterator
from typing import Any

import flexcell
from benchmarks import SCENARIOS, measure
from benchmarks.comparison import Comparison
from benchmarks.hub_oemof import least_yearly_cost
from flexcell.scenario import Document

PRICES = SCENARIOS.parents[1] / "shared" / "data" / "street" / "prices_de_lu_2024.csv"


def power(up_to: float, cost: float) -> dict[str, float]:
    return {"up_to": up_to, "cost_per_kw": cost}


def capacity(up_to: float, cost: float) -> dict[str, float]:
    return {"up_to": up_to, "cost_per_kwh": cost}


def papers_hub() -> dict[str, Any]:
    """With assumed prices for its devices."""
    study = Document.open(SCENARIOS / "hub.yaml").data
    hub = study["hubs"][0]
    for converter, cost in zip(hub["converters"], (4000, 600, 900, 1200), strict=True):
        converter["max_kw"] = power(300, cost)
    for store, (per_kwh, per_kw) in zip(hub["storages"], ((2000, 700), (100, 50)), strict=True):
        store |= {"capacity_kwh": capacity(1000, per_kwh), "power_kw": power(300, per_kw)}
        del store["initial_kwh"]
    return study


def measured_year(days: int = 365, min_kw: float = 0) -> dict[str, Any]:
    """A site at Germany's day-ahead prices of 2024, with assumed demands and devices."""
    prices = {"file": str(PRICES)}
    winter = {"11-01": 0.11, "04-01": 0.08}
    chp = {"electricity": 0.35, "heat": 0.5}
    hub = {
        "name": "site",
        "demand": {
            "electricity": {"profile": "g0", "annual_kwh": 400_000},
            "heat": {"profile": "h0_dyn", "annual_kwh": 600_000},
        },
        "pv": {"kwp": {"up_to": 500, "cost_per_kwp": 900, "life_years": 25}},
        "supply": {
            "electricity": {"buy": prices | {"add": 0.12}, "sell": prices, "max_kw": 300},
            "gas": {"buy": {"seasons": winter}},
        },
        "converters": [
            {"name": "chp", "from": "gas", "to": chp, "max_kw": power(200, 1500), "min_kw": min_kw},
            {"name": "boiler", "from": "gas", "to": {"heat": 0.9}, "max_kw": power(300, 100)},
            {"name": "pump", "from": "electricity", "to": {"heat": {"cop": "air"}}}
            | {"max_kw": power(300, 700)},
        ],
        "storages": [
            {"name": "battery", "carrier": "electricity"}
            | {"capacity_kwh": capacity(1000, 250), "power_kw": power(300, 150)},
            {"name": "tank", "carrier": "heat", "efficiency": 0.99, "power_kw": 200}
            | {"capacity_kwh": capacity(50_000, 5), "self_discharge_pct_per_day": 0.5},
        ],
    }
    return {
        "start": "2024-01-01",
        "timezone": "Europe/Berlin",
        "step": "1h",
        "duration": f"{days}d",
        "weather": {"reference": "potsdam"},
        "control": {"forecast": "perfect"},
        "hubs": [hub],
    }


def sized_cost(study: dict[str, Any]) -> float:
    """That of the confirming run."""
    found = flexcell.size(study).attrs
    if found["unmet_kwh"]:
        raise RuntimeError("The sizes leave demand unmet.")
    return float(found["yearly_cost"])


def compare() -> Iterator[Comparison]:
    cases = {"The paper's hub": papers_hub()}
    if PRICES.exists():
        cases["A year at measured prices"] = measured_year()
    for label, study in cases.items():
        ours, theirs = (measure.call(way, study) for way in (sized_cost, least_yearly_cost))
        yield Comparison(
            ours.whole(f"{label}, sized and run: {ours.answer:,.0f} a year"),
            theirs.whole(f"oemof.solph: {theirs.answer:,.0f}"),
            "s",
        )
