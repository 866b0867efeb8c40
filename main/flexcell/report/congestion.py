"""The prices that `opf` has put on the grid's limits, and the homes that bear their cost."""

from collections.abc import Iterator, Mapping
from typing import Any

from flexcell.report.answer import Cell
from flexcell.report.by_home import by_home_chart
from flexcell.report.charts import Chart
from flexcell.report.shown import Shown

CONGESTION = {
    "Lost sales": ("lost_sales", "Its curtailed PV at its selling price."),
    "Congestion rent": (
        "congestion_rent",
        "What its use of the grid is worth at the congestion prices. It is in no bill.",
    ),
}
"""By their titles, the KPIs and what each means for a home."""


def congestion_cells(kpis: Mapping[str, Any]) -> dict[str, Cell]:
    """Each sum, with the home that has the most of it."""
    cells = {}
    for title, (kpi, _) in CONGESTION.items() if "congestion_h" in kpis else ():
        by_home = kpis[f"{kpi}_by_home"]
        name = max(by_home, key=by_home.get, default="")
        note = name and f"up to {by_home[name]:z,.2f} at {name}"
        cells[title] = Cell(f"{kpis[kpi]:z,.2f} {kpis['currency']}", note=note)
    return cells


def congestion_charts(runs: list[Shown]) -> Iterator[Chart]:
    if not (runs := [run for run in runs if run.result.kpis.get("congestion_h")]):
        return
    currency = runs[0].result.kpis["currency"]
    note = "For a further kWh drawn, at the home where it is largest. Below 0, export binds."
    chart = Chart("Congestion price", note, f"{currency} per kWh")
    for run in (recorded := [run for run in runs if "congestion" in run.result.summary["tables"]]):
        prices = []
        for part in run.result.parts("congestion"):
            low, high = part.groupby("time").congestion_price.agg(["min", "max"]).to_numpy().T
            prices += (high * (high >= -low) + low * (high < -low)).tolist()
        chart.line(run.label, run.times, prices, run.color)
    if recorded:
        yield chart
    for title, (kpi, meaning) in CONGESTION.items():
        if sets := [(run, own) for run in runs if (own := run.result.kpis[f"{kpi}_by_home"])]:
            yield by_home_chart(Chart(f"{title}, by home", meaning, currency), currency, sets, 0.0)
