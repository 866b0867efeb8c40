"""The market's step at ten times the homes, and what settling adds to a year's run.

The step is the processor time under `market` for the village's homes without their grid, on the
third day of a run in April. A year is all of `flexcell run` in quarter hours with the statements,
for unlike households of which two in five have PV.

`python -m benchmarks.communities FILE` prints the communities' scores for docs/validation.md, from
the file of `measured_homes`, over six weeks of each season in hours. Without FILE, it prints what
network fees by time of day do to the village. With `--keys FILE`, it prints what each key shares,
from the London homes of 2013 in kW.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import numpy as np
import pandas as pd

import flexcell
from benchmarks import SCENARIOS, measure
from benchmarks.comparison import Comparison, Side
from benchmarks.measured_homes import UNLIKE
from benchmarks.measured_tariffs import DAYS, SEASONS, TIME_OF_USE
from flexcell.inputs import read_inputs
from flexcell.launch import Stepper
from flexcell.results.cost_bound import least_cost
from flexcell.scenario import load_scenario
from flexcell.wiring import wire

TARIFFS = ("flat", "time of use", "time of use, grid charging", "time of use, fee")
MODULE_3 = {"01:00": 0.0345, "04:00": 0.0862, "17:00": 0.1084, "19:00": 0.0862}
"""The network fees of EW Wanfried in 2025, for the first and the last quarter."""
CONTROLS = [{"strategy": name} for name in ("self_consumption", "price", "market")]
CONTROLS.append({"strategy": "market", "forecast": "perfect"})
RULES: dict[str, dict[str, Any]] = {
    "dynamic": {"price": 0.15},
    "static, equal shares": {"price": 0.15, "allocation": "static", "shares": "equal"},
    **{country: {"country": country, "price": 0.15} for country in ("at", "de", "fr")},
    **{country: {"country": country} for country in ("es", "it")},
}
PLACES = ("at the plant", "apart", "at homes too")
_SEASONS = ("winter", "spring", "summer")


def compare() -> Iterator[Comparison]:
    for homes in (57, 200):
        few, many = (measure.call(step_ms, count) for count in (homes, 10 * homes))
        label = "A market's step, CPU time, {:,} homes"
        yield Comparison(
            Side(label.format(homes), few.answer, few.peak_mb),
            Side(label.format(10 * homes), many.answer, many.peak_mb),
        )
    yield from settling()


def settling() -> Iterator[Comparison]:
    """All of `flexcell run`, with the report and the statements."""
    static = {"price": 0.12, "allocation": "static"}
    alone = {homes: year(homes, None, "no community") for homes in (500, 50)}
    for homes, rule, label in (
        (500, {"price": 0.12}, "dynamic key"),
        (500, static | {"shares": "equal", "interval": "1h"}, "static shares at 1 h"),
        (50, static | {"shares": "best"}, "`shares: best`"),
    ):
        yield Comparison(alone[homes], year(homes, rule, label), "s")


def year(homes: int, rule: dict[str, Any] | None, label: str) -> Side:
    """Unlike households in quarter hours, of which two in five have PV."""
    home = {
        "name": "home",
        "count": homes,
        "load": {"profile": "household", "annual_kwh": {"between": [1500, 5500]}},
        "pv": {"kwp": {"between": [4, 12]}, "share": 0.4},
    }
    keys: dict[str, Any] = {"start": "2025-01-01", "duration": "365d", "step": "15min"}
    keys |= {"homes": [home], "control.strategy": "self_consumption"}
    measured = measure.run("community", keys | {"community": rule})
    return measured.side(f"A year of {homes} homes, CPU time, {label}", measured.cpu_s)


def step_ms(homes: int) -> float:
    """Of the village without its grid, in April, on the day after two of history."""
    keys: dict[str, Any] = {"start": "2025-04-07", "duration": "3d", "homes.0.count": homes}
    keys |= {
        "grid": None,
        "control.strategy": "market",
        "tariff": {"buy": TIME_OF_USE, "sell": 0.08},
    }
    study, document = load_scenario(SCENARIOS / "village.yaml", keys)
    stepper = Stepper(wire(study, document, read_inputs(study, document)))
    for _ in range(2 * 96):
        stepper.step()
    before_s = process_time()
    while not stepper.is_done:
        stepper.step()
    return 1000 * (process_time() - before_s) / 96


def measured(file: Path, season: str, tariff: str, days: int = DAYS) -> dict[str, Any]:
    """The five homes with unlike batteries. The first two have no PV."""
    homes = []
    for number, (capacity_kwh, power_kw) in enumerate(UNLIKE, 1):
        keys = ("load", "pv") if number > 2 else ("load",)
        sources = {key: {"file": file, "column": f"{key}_{number}", "unit": "kW"} for key in keys}
        battery = {"capacity_kwh": capacity_kwh, "power_kw": power_kw}
        homes.append({"name": f"home-{number}", "battery": battery, **sources})
    return {
        "start": f"{pd.Timestamp('2016-08-01') + pd.Timedelta(days=SEASONS[season]):%Y-%m-%d}",
        "duration": f"{days}d",
        "step": "1h",
        "homes": homes,
        "tariff": {"buy": 0.33 if tariff == "flat" else TIME_OF_USE, "sell": 0.08},
        "community": {"fee_per_kwh": 0.05 * ("fee" in tariff)},
        "control": {"grid_charging": "grid charging" in tariff},
    }


def shares(study: dict[str, Any]) -> list[float]:
    """Of the bound's saving: `self_consumption`, `price`, `market`, and that with foresight."""
    *savings, best = savings_of(study, CONTROLS)
    return [saving / best for saving in savings]


def savings_of(study: dict[str, Any], controls: list[dict[str, str]]) -> list[float]:
    """Under each of these, and then that of the bound."""
    with TemporaryDirectory() as folder:
        runs = [
            flexcell.run(study | {"control": study["control"] | own}, f"{folder}/{n}", report=False)
            for n, own in enumerate(controls)
        ]
        one_month = np.zeros(len(runs[0].total), np.int64)
        best, _ = least_cost(runs[0], [], study["control"]["grid_charging"], one_month)
    without = runs[0].kpis["cost_without_battery"]
    return [without - cost for cost in (*(run.kpis["cost"] for run in runs), best)]


def with_shared_battery(file: Path, season: str, rule: str, place: str) -> dict[str, Any]:
    """The five homes' loads and a plant with three of their PV systems, and 20 kWh to share."""
    study = measured(file, season, "time of use")
    battery = {"battery": {"capacity_kwh": 20, "power_kw": 8}}
    plant = {"name": "plant", "pv": [study["homes"][n]["pv"] for n in (2, 3, 4)]}
    for home in study["homes"] if place != "at homes too" else ():
        home |= {"pv": None, "battery": None}
    study["homes"] += (
        [plant, {"name": "store", **battery}] if place == "apart" else [plant | battery]
    )
    study["tariff"] |= {"network_fee": {"per_kwh": 0.04}}
    return study | {"community": RULES[rule]}


def print_shared_battery(file: Path) -> None:
    """Of the bound's saving, over winter, spring and summer together."""
    print(f"| rule | {' | '.join(PLACES)} |\n|---|{'--:|' * len(PLACES)}")
    for rule in RULES:
        cells = []
        for place in PLACES:
            studies = (with_shared_battery(file, season, rule, place) for season in _SEASONS)
            *savings, best = np.sum([savings_of(own, CONTROLS[::2]) for own in studies], axis=0)
            cells.append(" / ".join(f"{own / best:z.2f}" for own in savings) if best > 0.01 else "")
        print(f"| {rule} | {' | '.join(cells)} |", flush=True)


def print_fees() -> None:
    print(
        "| network fee | peak import | at | transformer | lowest voltage | limits broken | cost |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|")
    for label, fee in (("the same all day", 0.0862), ("by time of day", MODULE_3)):
        tariff = {"buy": 0.24, "sell": 0.08, "network_fee": {"per_kwh": fee}}
        keys = {"control.strategy": "price", "tariff": tariff}
        with TemporaryDirectory() as folder:
            run = flexcell.run(SCENARIOS / "village.yaml", folder, overrides=keys, report=False)
            grid = run.grid
            assert grid is not None
            time = run.total.set_index("time").net_kw.tz_convert("Europe/Berlin").idxmax()
            print(
                f"| {label} | {run.kpis['peak_import_kw']:.0f} kW | {time:%H:%M} "
                f"| {grid.trafo_loading_max_pct.max():.0f} % | {grid.vm_min_pu.min():.3f} pu "
                f"| {run.kpis['violation_h']:.2f} h | {run.kpis['cost']:,.0f} EUR |"
            )


def print_shares(file: Path) -> None:
    print("| tariff | season | `self_consumption` | `price` | `market` | with foresight |")
    print("|---|---|--:|--:|--:|--:|")
    for tariff in TARIFFS:
        for season in _SEASONS:
            cells = (f"{share:.3f}" for share in shares(measured(file, season, tariff)))
            print(f"| {tariff} | {season} | {' | '.join(cells)} |", flush=True)


def print_keys(file: Path) -> None:
    """The file's first twelve homes, and a plant."""
    names = list(pd.read_csv(file, nrows=1).columns[1:13])
    homes: list[Any] = [
        {"name": n, "load": {"file": file, "column": n, "unit": "kW"}} for n in names
    ]
    study: dict[str, Any] = {"start": "2013-01-01", "duration": "364d", "step": "30min"}
    study |= {"homes": [*homes, {"name": "plant", "pv": {"kwp": 40}}]}
    study |= {"weather": {"reference": "potsdam"}, "tariff": {"buy": 0.3, "sell": 0.08}}
    print("| key | shared | less than `dynamic` | a member's under `dynamic` |\n|---|--:|--:|--:|")
    found = []
    for kind in (None, "best", "annual_use", "equal"):
        rule = {"price": 0.15, "allocation": "static" if kind else "dynamic", "shares": kind}
        with flexcell.Simulation(study | {"community": rule}) as simulation:
            simulation.run()
            kwh = simulation.tables()["statements"].groupby("member").shared_in_kwh.sum()[names]
        found.append(kwh)
        less, more = 1 - kwh.sum() / found[0].sum(), found[0] / kwh - 1
        print(
            f"| {kind or 'dynamic'} | {kwh.sum():,.0f} kWh | {less:.0%} "
            f"| {more.min():+.0%} to {more.max():+.0%} |"
        )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--keys"]:
        print_keys(Path(sys.argv[2]).resolve())
    elif len(sys.argv) > 1:
        print_shares(Path(sys.argv[1]).resolve())
        print_shared_battery(Path(sys.argv[1]).resolve())
    else:
        print_fees()
