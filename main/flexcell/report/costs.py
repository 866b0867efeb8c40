"""What a strategy or a measure costs the homes, and which of them bear it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from flexcell.report.answer import Answer, Cell
from flexcell.report.by_home import by_home_chart
from flexcell.report.charts import Chart
from flexcell.report.congestion import CONGESTION, congestion_cells
from flexcell.report.limits import broken_h
from flexcell.report.shown import Shown
from flexcell.results.settings import Settings
from flexcell.results.stored import StoredRun


class Cost(NamedTuple):
    title: str
    unit: str
    noun: str
    meaning: str
    is_rare: bool = False
    """Whether it is shown only if it is more than nothing."""

    def amount(self, value: float) -> str:
        return f"{value:z,.1f} {self.unit}"


COSTS = {
    "curtailed_kwh": Cost("Curtailed", "kWh", "curtailed PV", "What its PV could have added."),
    "car_unmet_kwh": Cost(
        "Unmet charge", "kWh", "unmet charge", "What its car lacked when it left."
    ),
    "discomfort_kh": Cost("Discomfort", "Kh", "discomfort", "Kelvin hours below its comfort band."),
    "hot_water_unmet_kwh": Cost("Unmet hot water", "kWh", "unmet hot water", "", is_rare=True),
}
"""By their KPIs. KPI_by_home has each home's part, where a run knows that."""

OF_DEVICES = {
    "Battery losses": ("{:,.1f} kWh", "battery_loss_kwh"),
    "Clipped PV": ("{:,.1f} kWh", "clipped_kwh"),
    "Cars": ("{:,.1f} kWh", "car_kwh"),
    "Charge put off": ("{:z,.1f} kWh", "car_deferred_kwh"),
    "Heat pumps": ("{:,.1f} kWh", "heat_pump_kwh"),
    "Heat": ("{:,.1f} kWh", "heat_kwh"),
    "Indoors": ("{:.1f} °C", "indoor_mean_c"),
}

NOTHING = 0.05
"""A cost below this is shown as 0."""


def shown_costs(figures: Iterable[Mapping[Any, Any]]) -> dict[str, Cost]:
    """Those worth a place in a table of these runs' KPIs."""
    values = [(kpi, kpis.get(kpi)) for kpis in figures for kpi in COSTS]
    found = {k for k, x in values if x is not None and x >= (NOTHING if COSTS[k].is_rare else 0)}
    return {kpi: cost for kpi, cost in COSTS.items() if kpi in found}


def bearers(kpis: Mapping[str, Any], kpi: str) -> str:
    """How many homes bear it, and which bears the most."""
    by_home = {n: x for n, x in kpis.get(f"{kpi}_by_home", {}).items() if (x or 0) >= NOTHING}
    if not by_home:
        return ""
    name = max(by_home, key=lambda name: by_home[name])
    if len(by_home) == 1:
        return f"all at {name}"
    return f"in {len(by_home):,} homes, up to {by_home[name]:,.1f} at {name}"


def beyond_bound(runs: Iterable[StoredRun]) -> str:
    """A note for the best possible figures, if a run has had a cost that they may not have."""
    runs = list(runs)
    if not any(run.bound and run.kpis.get(kpi, 0) >= NOTHING for run in runs for kpi in COSTS):
        return ""
    if any(Settings(run.path).control.get("curtail") for run in runs):
        return "The best possible curtails PV only for its cost, so a run may beat its peaks."
    if any("feed_in_limit_kw" in run.ratings for run in runs):
        return "The best possible curtails only what exceeds a home's own feed-in limit."
    return "The best possible curtails no PV and withholds nothing, so a run that does may beat it."


def cost_table(runs: list[Shown]) -> Answer:
    """It has no titles if no run has a car, a heat pump, `losses`, or clipped or curtailed PV."""
    rows, costs = {}, shown_costs(run.result.kpis for run in runs)
    for run in sorted(runs, key=lambda run: broken_h(run.result)):
        kpis = run.result.kpis
        rows[run.label] = {
            cost.title: Cell(cost.amount(kpis.get(kpi, 0)), note=bearers(kpis, kpi))
            for kpi, cost in costs.items()
        } | {
            title: Cell(template.format(kpis[kpi]))
            for title, (template, kpi) in OF_DEVICES.items()
            if kpis.get(kpi) is not None
        }
        rows[run.label] |= congestion_cells(kpis)
    return Answer.of(rows, [*(cost.title for cost in COSTS.values()), *CONGESTION, *OF_DEVICES])


def cost_charts(runs: list[Shown]) -> Iterator[Chart]:
    for kpi, cost in COSTS.items():
        found = ((run, run.result.kpis.get(f"{kpi}_by_home", {})) for run in runs)
        if not (sets := [pair for pair in found if max(pair[1].values(), default=0) >= NOTHING]):
            continue
        chart = Chart(f"{cost.title}, by home", cost.meaning, cost.unit)
        yield by_home_chart(chart, cost.unit, sets, NOTHING)
