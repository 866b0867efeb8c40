"""The plan of one strategy and one draw."""

from datetime import timedelta
from typing import Any

import numpy as np

from flexcell.errors import KeyProblemError, dotted
from flexcell.planning.choices import Work
from flexcell.planning.periods import Periods, Weighted, of_a_year, of_scenario
from flexcell.planning.reinforcement import Drawn, reinforce
from flexcell.planning.runs import Ran, Runs
from flexcell.planning.tables import places, work_row
from flexcell.scenario.plan import Plan, Prices

AMOUNTS = {
    "curtailed_kwh": ("curtailed_per_kwh", ["curtailed_kwh"]),
    "unmet_kwh": ("unmet_per_kwh", ["car_unmet_kwh", "hot_water_unmet_kwh"]),
    "discomfort_kh": ("discomfort_per_kh", ["discomfort_kh"]),
    "loss_kwh": ("loss_per_kwh", ["loss_kwh"]),
    "controlled_homes": ("fee_per_home", []),
}
"""What flexibility costs in a year, with its key of `plan.prices` and the KPIs that it sums."""

_UNCONTROLLED = ("none", "self_consumption")


class Planner:
    """Raises `InputError` unless this scenario can be planned."""

    def __init__(self, runs: Runs) -> None:
        self.runs = runs
        self.plan = plan = runs.scenario.plan or Plan()
        self.years = plan.all_years(runs.scenario.start.year)
        self._share_keys: dict[str, list[str]] = {
            device: [
                dotted(("homes", position, *path, "share"))
                for position, home in enumerate(runs.scenario.homes)
                for path in home.devices(device)
            ]
            for device in plan.shares
        }
        problems = [
            KeyProblemError(
                ("plan", "shares", device),
                f"has no home with the key {device} to raise its share in. Add that key to an "
                "entry of homes, with the device's size.",
            )
            for device, keys in self._share_keys.items()
            if not keys
        ]
        step = runs.scenario.step
        problems += [
            KeyProblemError(
                ("plan", "periods", number, "duration"), "is no whole number of steps. Change it."
            )
            for number, period in enumerate(plan.periods or ())
            if period.duration % step
        ]
        if problems:
            raise runs.document.refusal(problems)
        runs.options()
        self.warnings: list[str] = []

    def periods(self) -> Periods:
        """Those of the scenario, or else the hardest weeks under the last year's shares."""
        if self.plan.periods:
            return of_scenario(self.plan.periods)
        return of_a_year(self.runs, self.keys(self.years[-1]))

    def check(self, periods: list[Weighted]) -> None:
        """Reads the data of each period, with all the devices that the years bring."""
        for period in periods:
            prepared = self.runs.prepared(self.keys(self.years[-1]) | period.keys)
            self.warnings += prepared.inputs.warnings

    def keys(self, year: int, draw: int = 0) -> dict[str, Any]:
        """The scenario's dotted keys in that year."""
        shares = self.plan.shares_in(year).items()
        keys = {key: share for device, share in shares for key in self._share_keys[device]}
        return keys | {"seed": self.runs.scenario.seed + draw}

    def answer(self, draw: int, periods: list[Weighted]) -> dict[str, Any]:
        """The rows of `plan` and of `works`, the last year's grid without them, and warnings."""
        runs, years = self.runs, self.years
        keys = [[self.keys(year, draw) | own.keys for own in periods] for year in years]
        first = [[runs.run(own) for own in of_year] for of_year in keys]
        last = list(first)

        def confirm(number: int, works: list[Work]) -> list[Drawn]:
            changes = [work.change for work in works]
            last[number] = (
                [runs.run(own, changes) for own in keys[number]] if works else first[number]
            )
            _refuse_switches(last[number], years[number])
            return [(ran.loads, ran.follows) for ran in last[number] if ran.is_broken.any()]

        interest = 1 + self.plan.interest_pct / 100
        discounts = interest ** -np.subtract(years, years[0], dtype=float)
        works: list[list[Work]] = [[] for _ in years]
        if any(ran.is_broken.any() for own in first for ran in own):
            drawn = [[(ran.loads, ran.follows) for ran in own] for own in first]
            options = runs.options(first[-1][0])
            with runs.document.locating():
                works = reinforce(
                    options, drawn, discounts, confirm, [f"in {own}" for own in years]
                )
        rows = []
        for number, (year, end) in enumerate(zip(years, [*years[1:], years[-1] + 1], strict=True)):
            row = {"year": year, **_violations(first[number], last[number], periods)}
            row |= _costs(last[number], periods, self.plan.prices)
            row["investment"] = sum(work.cost for work in works[number])
            lasts = (interest ** -np.arange(end - year, dtype=float)).sum()
            row["present_investment"] = built = discounts[number] * row["investment"]
            row["present_cost"] = built + discounts[number] * lasts * row["flexibility_cost"]
            row["settings"] = " ".join(f"--set {k}={v}" for k, v in self.keys(year, draw).items())
            rows.append(
                row | {f"{name}_share": own for name, own in self.plan.shares_in(year).items()}
            )
        return {
            **places(max(first[-1], key=lambda ran: ran.is_broken.sum())),
            "plan": rows,
            "works": [
                work_row(own) | {"year": y}
                for y, some in zip(years, works, strict=True)
                for own in some
            ],
            "warnings": [text for own in last for ran in own for text in ran.warnings],
        }


def _refuse_switches(runs: list[Ran], year: int) -> None:
    for row in (row for ran in runs for row in ran.tables["violations"].to_pylist()):
        if row["element"] == "switch":
            raise KeyProblemError(
                ("plan", "actions"),
                f"cannot relieve switch {row['name'] or row['index']}, which reaches "
                f"{row['worst']:,.0f} % in {year}. Give it its successor's rating in the grid.",
            )


def _in_a_year(runs: list[Ran], periods: list[Weighted], kpis: list[str]) -> float:
    total = 0.0
    for ran, period in zip(runs, periods, strict=True):
        times = period.days / (ran.scenario.duration / timedelta(days=1))
        total += times * sum(ran.kpis.get(name) or 0 for name in kpis)
    return total


def _violations(first: list[Ran], last: list[Ran], periods: list[Weighted]) -> dict[str, Any]:
    """The hours are those of the periods. The limit that is broken longest stands for all."""
    rows = [row for ran in first for row in ran.tables["violations"].to_pylist()]
    longest: dict[str, Any] = max(rows, key=lambda row: row["hours"], default={})
    facts = (
        "element",
        "index",
        "name",
        "limit",
        "worst",
        "phase",
        "voltage_v",
        "current_a",
        "rated_a",
    )
    return {
        "violation_h_unreinforced": sum(ran.kpis["violation_h"] for ran in first),
        "violation_h": sum(ran.kpis["violation_h"] for ran in last),
        **{name: longest.get(name) for name in facts},
    }


def _costs(runs: list[Ran], periods: list[Weighted], prices: Prices) -> dict[str, Any]:
    amounts = {name: _in_a_year(runs, periods, kpis) for name, (_, kpis) in AMOUNTS.items()}
    amounts["controlled_homes"] = _controlled(runs[0])
    cost = sum(amounts[name] * getattr(prices, key) for name, (key, _) in AMOUNTS.items())
    return amounts | {"flexibility_cost": cost}


def _controlled(ran: Ran) -> int:
    """The homes with a device that a strategy steers beyond its own rule, or an operator limits."""
    network, grid = ran.inputs.network, ran.scenario.grid
    assert network
    assert grid
    control, steered = ran.scenario.control, set[str]()
    if control.strategy not in _UNCONTROLLED:
        steered |= {"battery", *["car", "heat_pump"] * (control.plans or control.is_own)}
    if grid.measures.dimming or grid.measures.envelopes:
        steered |= {"battery", "car", "heat_pump", *["pv"] * bool(grid.measures.envelopes)}
    return int(np.any([network.devices[name] for name in steered], axis=0).sum())
