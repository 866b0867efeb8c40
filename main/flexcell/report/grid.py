"""The grid's tables and charts."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from flexcell.report.answer import Answer, Cell
from flexcell.report.assets import Assets, assets_of, limits_of
from flexcell.report.charts import Chart, Daily
from flexcell.report.limits import breaches, broken_h, hours_text, phase_text, value_text
from flexcell.report.shown import Shown
from flexcell.report.verdict import unchecked_text
from flexcell.report.words import counted
from flexcell.results.stored import StoredRun
from flexcell.scenario.limits import IN_VOLTS

_FIGURES = {
    "Voltage": ("{:.3f} to {:.3f} pu", "vm_min_pu", "vm_max_pu"),
    "Rise": ("{:.2f} %", "voltage_rise_max_pct"),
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
    ranked = sorted(runs, key=lambda run: broken_h(run.result))
    rows = {run.label: grid_cells(run.result) for run in ranked}
    return Answer.of(rows, ["Limits broken", *_FIGURES, "EN 50160"])


def grid_cells(run: StoredRun) -> dict[str, Cell]:
    kpis, hours, assets = run.kpis, broken_h(run), assets_of(run)
    cells = {
        title: Cell(template.format(*(kpis[key] for key in keys)))
        for title, (template, *keys) in _FIGURES.items()
        if all(kpis.get(key) is not None for key in keys)
    }
    if assets and assets.is_in_volts and kpis.get("voltage_min_v") is not None:
        volts = "{voltage_min_v:.1f} to {voltage_max_v:.1f} V".format(**kpis)
        cells["Voltage"] = Cell(volts, note="at the homes")
    if unchecked := kpis.get("lines_unchecked"):
        lines = counted(unchecked, "line")
        rest = cells.get("Line", Cell("")).text
        cells["Line"] = Cell(rest, note=f"with {lines} unchecked") if rest else Cell("unchecked")
    never = Cell("never", note="where checked" * bool(unchecked))
    cells = {title: cells[title] for title in _FIGURES if title in cells}
    cells["Limits broken"] = Cell(hours_text(hours)) if hours else never
    return cells | ({"EN 50160": test} if (test := weekly_test(kpis)) else {})


def weekly_test(kpis: Mapping[str, Any]) -> Cell | None:
    if (failed := kpis.get("en50160_failed_buses")) is None:
        return None
    return Cell("fails", note=f"at {counted(failed, 'bus', 'buses')}") if failed else Cell("passes")


def breach_table(runs: list[Shown], *, with_first: bool = True) -> Answer:
    """A row for each run and limit that it broke."""
    rows = {}
    for run in sorted(runs, key=lambda run: broken_h(run.result)):
        for breach in breaches(run.result):
            first = run.times[min(breach.first_step, len(run.times) - 1)].item()
            cells = {
                "For": Cell(hours_text(breach.hours)),
                "Where": Cell(
                    breach.where, note=f"and {breach.others:,} more" * bool(breach.others)
                ),
                "First": Cell(f"{first:%Y-%m-%d %H:%M}"),
            }
            if breach.limit != "converged":
                value = value_text(breach.worst).removesuffix(" of its rating")
                worst = Cell(value.removeprefix("a rise of "), note=phase_text(breach.worst))
                cells |= {"Worst": worst, "Limit": Cell(breach.bound)}
            if breach.customers is not None and run.has_homes:
                cells["Customers"] = Cell(f"{len(breach.customers):,}")
            rows[f"{run.label}: " * (len(runs) > 1) + breach.noun] = cells
    return Answer.of(rows, ["Worst", "Limit", "For", "Where", "Customers", *["First"] * with_first])


def grid_charts(runs: list[Shown]) -> Iterator[Chart]:
    """Buses get a chart beside that of the homes if only they show a broken limit."""
    first, limits = runs[0].result, limits_of(runs[0].result)
    assets, has_homes = assets_of(first), first.kpis.get("voltage_min_v") is not None
    homes = None
    if assets and assets.is_in_volts and has_homes:
        note = "The highest and the lowest that any home gets, from its own phases to the neutral."
        homes = Chart("Voltage", note, "V")
        mark_band(homes, assets)
    note = "The highest and the lowest of all buses and phases. The dashed lines are the limits."
    voltage = Chart("Voltage of all buses" if homes else "Voltage", note, "pu")
    if assets:
        voltage.limits(*np.unique(assets.buses[["low_pu", "high_pu"]].round(6)).tolist())
    else:
        voltage.limits(limits["vm_min_pu"], limits["vm_max_pu"])
    note = "From feeding in, at the worst bus and phase. The dashed line is the limit."
    rise = Chart("Voltage rise", note, "%")
    rise.limits(limits.get("voltage_rise_pct", 0))
    note = "Of the most loaded transformer and line. The dashed line is the limit."
    if unchecked := first.kpis.get("lines_unchecked"):
        note += f" {unchecked_text(unchecked)}."
    loading = Chart("Loading", note, "% of the rating")
    loading.limits(limits["loading_pct"])
    note = "The negative sequence's voltage over the positive's, at the worst bus."
    unbalance = Chart("Unbalance", f"{note} The dashed line is the mark of EN 50160.", "%")
    unbalance.limits(2)
    for run in runs:
        grid = run.result.grid
        assert grid is not None
        for chart, column, name, dash in (
            (homes, "voltage_max_v", "highest", "dot"),
            (homes, "voltage_min_v", "lowest", "solid"),
            (voltage, "vm_max_pu", "highest", "dot"),
            (voltage, "vm_min_pu", "lowest", "solid"),
            (loading, "trafo_loading_max_pct", "transformer", "solid"),
            (loading, "line_loading_max_pct", "line", "dot"),
            (loading, "switch_loading_max_pct", "switch", "dashdot"),
        ):
            if not chart or column not in grid or (chart is loading and grid[column].isna().all()):
                continue
            label = f"{run.label}, {name}" if len(runs) > 1 else name
            daily: Daily = "lowest" if name == "lowest" else "highest"
            chart.line(label, run.times, grid[column], run.color, dash, daily=daily)
        for chart, column in ((rise, "voltage_rise_max_pct"), (unbalance, "unbalance_max_pct")):
            if column in grid:
                chart.line(run.label, run.times, grid[column], run.color, daily="highest")
    found = (breach for run in runs for breach in breaches(run.result))
    is_hidden = any(breach.limit in IN_VOLTS and not breach.customers for breach in found)
    shown = (homes, voltage if is_hidden or not homes else None, rise, loading, unbalance)
    yield from (chart for chart in shown if chart and chart.data)


def mark_band(chart: Chart, assets: Assets) -> None:
    """The limits at the homes, and the declared voltage if the chart is in volts."""
    chart.limits(*sorted({edge for band in assets.bands for edge in (band.low, band.high)}))
    chart.note += " The dashed lines are the limits"
    if assets.is_in_volts and assets.buses.is_declared[assets.customers.bus].all():
        chart.level(assets.declared_v)
        chart.note += f", and the grey one is the declared {assets.declared_v:g} V"
    chart.note += "."
