"""Plans against fixed rules and against every combination, and planning against single runs.

Each customer gets a household, and growing shares of PV and cars in four years from 2026 to 2040.
The plans are for a winter and a summer week, without control. The rules are those of
`fixed_rules.py`. Times are the processor's in a warm process, without reports.
"""

import math
from collections.abc import Iterator
from statistics import median
from time import process_time
from typing import Any

import flexcell
from benchmarks import SCENARIOS, fixed_rules, measure
from benchmarks.comparison import Comparison, Side
from benchmarks.every_combination import least_present_investment, small_feeder

MODELS = SCENARIOS.parents[1] / "shared" / "data" / "feeders"
VOLTS = {"voltage_min_v": 216.2, "voltage_max_v": 253}
BAND = {"vm_min_pu": 0.935, "vm_max_pu": 1.035}
"""The low-voltage grid's share of the voltage band, in German planning."""
RAISED = {"vm_min_pu": 0.985, "vm_max_pu": 1.085}
"""The same band about a supply of 1.05 pu."""
FEEDERS: dict[str, dict[str, Any]] = {
    "Kerber's village": {"network": "kerber_dorfnetz", "limits": BAND},
    "Kerber's rural cables": {"network": "kerber_landnetz_kabel_2", "limits": BAND},
    "Kerber's rural overhead lines": {"network": "kerber_landnetz_freileitung_1", "limits": BAND},
    "Kerber's suburb": {"network": "kerber_vorstadtnetz_kabel_1", "limits": BAND},
    "Kerber's extreme rural cables": {"network": "kb_extrem_landnetz_kabel", "limits": BAND},
    "IEEE's European feeder": {"network": "ieee_european_lv_asymmetric", "limits": RAISED},
    **{
        f"CSIRO's {name}": {"file": MODELS / "csiro" / name / "Master.dss", "limits": VOLTS}
        for name in "GJNV"
    },
    "Melbourne's 31": {"file": MODELS / "melbourne_31" / "LVcircuit-master.txt", "limits": VOLTS},
    "Melbourne's 114": {"file": MODELS / "melbourne_114" / "Master.txt", "limits": VOLTS},
}
PERIODS = [{"start": f"2025-{day} 00:00", "duration": "7d"} for day in ("01-06", "06-16")]
YEARS, INTEREST_PCT = [2026, 2030, 2035, 2040], 4
AS_THE_RULES = ["replace", "parallel", "split", "transformer"]
SMALL_FEEDERS = {3: range(100, 160), 4: range(160, 200)}
"""The seeds for each number of lines."""


def compare() -> Iterator[Comparison]:
    for name, grid in FEEDERS.items():
        if "file" in grid and not grid["file"].exists():
            continue
        found = measure.call(costs_and_times, name).answer
        rules = Side("By the fixed rules", found["rules"] / 1000)
        for key, label in (("same", "with the rules' actions"), ("all", "with all actions")):
            planned = Side(f"{name}: present investment {label}", found[key] / 1000)
            yield Comparison(planned, rules, "k€")
        connect = Side(f"{name}: `connect`, processor time", found["connect_s"])
        yield Comparison(connect, Side("Three runs", 3 * found["run_s"]), "s")
        plan = Side(f"{name}: `plan`, processor time", found["plan_s"])
        yield Comparison(plan, Side("Four runs for each year", 4 * found["years_s"]), "s")
    for lines, seeds in SMALL_FEEDERS.items():
        pairs = measure.call(planned_and_least, lines).answer
        planned_k, least_k = max(pairs, key=lambda pair: pair[0] / (pair[1] or 1))
        label = f"The worst plan for {len(pairs)} of {len(seeds)} feeders of {lines} lines"
        against = Side("The least of every combination", least_k / 1000)
        yield Comparison(Side(label, planned_k / 1000), against, "k€")


def scenario_of(name: str) -> dict[str, Any]:
    """A home for each customer. One on a single phase has smaller devices."""
    grid = FEEDERS[name]
    by_phase = grid["limits"] is not BAND
    home = {
        "name": "house",
        "from_grid": "all",
        "load": {"profile": "household", "annual_kwh": {"between": [2500, 6000]}},
        "pv": {"profile": "bell", "peak_kw": {"between": [2, 5] if by_phase else [6, 16]}},
        "car": {"power_kw": 3.7 if by_phase else 11},
    }
    shares = {"car": {2026: 0.1, 2030: 0.4, 2040: 0.9}, "pv": {2026: 0.2, 2040: 0.9}}
    plan = {"shares": shares, "years": YEARS, "periods": PERIODS, "interest_pct": INTEREST_PCT}
    grid = grid | {"three_phase": by_phase}
    return PERIODS[0] | {"timezone": "Europe/Berlin", "homes": [home], "grid": grid, "plan": plan}


def costs_and_times(name: str) -> dict[str, float]:
    """In one process that has loaded its libraries. Neither side writes a report."""
    scenario = scenario_of(name)
    try:
        same = flexcell.plan(scenario, draws=1, workers=1, overrides={"plan.actions": AS_THE_RULES})
        found = {"same": same.present_investment.sum()}
    except flexcell.InputError:  # The rules may lay more cables in parallel than a plan does.
        found = {"same": math.inf}
    started_at = process_time()
    table = flexcell.plan(scenario, draws=1, workers=1)
    found |= {"plan_s": process_time() - started_at, "all": table.present_investment.sum()}
    years = [[fixed_rules.keys_of(words) | own for own in PERIODS] for words in table.settings]
    rules = zip(YEARS, fixed_rules.investments(scenario, years), strict=True)
    found |= {
        "rules": sum(cost * (1 + INTEREST_PCT / 100) ** (YEARS[0] - year) for year, cost in rules),
        "years_s": sum(_run_s(scenario, keys) for periods in years for keys in periods),
        "run_s": median(_run_s(scenario, years[0][0]) for _ in range(3)),
    }
    started_at = process_time()
    flexcell.connect(scenario, overrides=years[0][0], workers=1)
    return found | {"connect_s": process_time() - started_at}


def planned_and_least(lines: int) -> list[tuple[float, float]]:
    """The present investment for each seed."""
    pairs = []
    for seed in SMALL_FEEDERS[lines]:
        try:
            table = flexcell.plan(scenario := small_feeder(seed, lines), draws=1, workers=1)
        except flexcell.InputError:  # No works keep its limits.
            continue
        least = least_present_investment(scenario, table.settings)
        pairs.append((table.present_investment.sum(), least))
    return pairs


def _run_s(scenario: dict[str, Any], keys: dict[str, Any]) -> float:
    started_at = process_time()
    with fixed_rules.run(scenario, keys):
        return process_time() - started_at
