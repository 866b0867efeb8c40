"""The grid's tables and charts."""

from collections.abc import Iterator, Mapping
from typing import Any

from flexcell.report.answer import Answer, Cell
from flexcell.report.charts import Chart, Daily
from flexcell.report.limits import LIMITS, breaches, broken_h, hours_text, limits_of
from flexcell.report.shown import Shown

OF_GRID = {
    "Voltage": ("{:.3f} to {:.3f} pu", "vm_min_pu", "vm_max_pu"),
    "Line": ("{:.1f} %", "line_loading_max_pct"),
    "Transformer": ("{:.1f} %", "trafo_loading_max_pct"),
    "Switch": ("{:.1f} %", "switch_loading_max_pct"),
    "Unbalance": ("{:.2f} %", "unbalance_max_pct"),
    "Tap changes": ("{:,}", "tap_changes"),
    "Dimmed": ("{:,.4g} h", "dimming_h"),
    "Losses": ("{:,.1f} kWh", "loss_kwh"),
}


def grid_table(runs: list[Shown]) -> Answer:
    """A row for each run, from the shortest violation to the longest."""
    rows = {}
    for run in sorted(runs, key=lambda run: broken_h(run.result)):
        kpis, hours = run.result.kpis, broken_h(run.result)
        cells = {"Limits broken": Cell(hours_text(hours) if hours else "never")}
        for title, (template, *keys) in OF_GRID.items():
            if all(kpis.get(key) is not None for key in keys):
                cells[title] = Cell(template.format(*(kpis[key] for key in keys)))
        rows[run.label] = cells | ({"EN 50160": test} if (test := weekly_test(kpis)) else {})
    return Answer.of(rows, ["Limits broken", *OF_GRID, "EN 50160"])


def weekly_test(kpis: Mapping[str, Any]) -> Cell | None:
    if (failed := kpis.get("en50160_failed_buses")) is None:
        return None
    return (
        Cell("fails", note=f"at {failed:,} bus{'es' * (failed > 1)}") if failed else Cell("passes")
    )


def breach_table(runs: list[Shown], *, with_first: bool = True) -> Answer:
    """A row for each run and limit that it broke."""
    rows = {}
    for run in sorted(runs, key=lambda run: broken_h(run.result)):
        for breach in breaches(run.result):
            limit = LIMITS[breach.limit]
            first = run.times[min(breach.first_step, len(run.times) - 1)].item()
            rows[f"{run.label}: " * (len(runs) > 1) + breach.noun] = [
                Cell(
                    ""
                    if breach.limit == "converged"
                    else limit.reading(breach.worst).removesuffix(" of its rating")
                ),
                Cell(hours_text(breach.hours)),
                Cell(breach.where, note=f"and {breach.others:,} more" * bool(breach.others)),
                *[Cell(f"{first:%Y-%m-%d %H:%M}")] * with_first,
            ]
    return Answer(["Worst", "For", "Where", *["First"] * with_first], rows)


def grid_charts(runs: list[Shown]) -> Iterator[Chart]:
    limits = limits_of(runs[0].result)
    note = "The highest and the lowest of all buses. The dashed lines are the limits."
    voltage = Chart("Voltage", note, "pu")
    voltage.limits(limits["vm_min_pu"], limits["vm_max_pu"])
    note = "Of the most loaded transformer and line. The dashed line is the limit."
    loading = Chart("Loading", note, "% of the rating")
    loading.limits(limits["loading_pct"])
    note = "The negative sequence's voltage over the positive's, at the worst bus."
    unbalance = Chart("Unbalance", f"{note} The dashed line is the mark of EN 50160.", "%")
    unbalance.limits(2)
    for run in runs:
        grid = run.result.grid
        assert grid is not None
        for chart, column, name, dash in (
            (voltage, "vm_max_pu", "highest", "dot"),
            (voltage, "vm_min_pu", "lowest", "solid"),
            (loading, "trafo_loading_max_pct", "transformer", "solid"),
            (loading, "line_loading_max_pct", "line", "dot"),
            (loading, "switch_loading_max_pct", "switch", "dashdot"),
        ):
            if column not in grid:
                continue
            label = f"{run.label}, {name}" if len(runs) > 1 else name
            daily: Daily = "lowest" if name == "lowest" else "highest"
            chart.line(label, run.times, grid[column], run.color, dash, daily=daily)
        if "unbalance_max_pct" in grid:
            unbalance.line(run.label, run.times, grid.unbalance_max_pct, run.color, daily="highest")
    yield from (voltage, loading, *[unbalance] * bool(unbalance.data))
