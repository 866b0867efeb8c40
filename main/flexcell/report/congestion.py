"""The prices that `opf` has put on the grid's limits, and the homes on which they fall."""

from collections.abc import Iterator, Mapping
from typing import Any

from flexcell.report.answer import Cell
from flexcell.report.by_home import by_home_chart
from flexcell.report.charts import Chart
from flexcell.report.shown import Shown

CONGESTION = "Congestion"
_MEANING = "Its net energy at the congestion prices, which is in no bill. Below 0, it gave relief."


def congestion_cell(kpis: Mapping[str, Any]) -> Cell | None:
    """What the homes' energy comes to at those prices, and who bears the most."""
    if "congestion_cost" not in kpis:
        return None
    by_home, note = kpis["congestion_cost_by_home"], "no limit binds"
    if by_home:
        name = max(by_home, key=by_home.get)
        note = f"in {kpis['congestion_h']:,.4g} h, up to {by_home[name]:z,.2f} at {name}"
    return Cell(f"{kpis['congestion_cost']:z,.2f} {kpis['currency']}", note=note)


def congestion_charts(runs: list[Shown]) -> Iterator[Chart]:
    if not (runs := [run for run in runs if run.result.kpis.get("congestion_cost_by_home")]):
        return
    currency = runs[0].result.kpis["currency"]
    note = (
        "For a further kWh drawn, at the home where it is furthest from 0. Below 0, export binds."
    )
    chart = Chart("Congestion price", note, f"{currency} per kWh")
    for run in (recorded := [run for run in runs if "congestion" in run.result.summary["tables"]]):
        prices = []
        for part in run.result.parts("congestion"):
            low, high = part.groupby("time").congestion_price.agg(["min", "max"]).to_numpy().T
            prices += (high * (high >= -low) + low * (high < -low)).tolist()
        chart.line(run.label, run.times, prices, run.color)
    if recorded:
        yield chart
    sets = [(run, run.result.kpis["congestion_cost_by_home"]) for run in runs]
    yield by_home_chart(Chart("Congestion cost, by home", _MEANING, currency), currency, sets, 0.0)
