"""The page's charts, in their order."""

from collections.abc import Iterator

import numpy as np

from flexcell.report.charts import COLORS, GRAY, MOST_BARS, Chart
from flexcell.report.shown import Shown
from flexcell_sims import devices

VOLTAGE_LIMITS_PU = (0.9, 1.1)

_WITHOUT = "without batteries"


def charts(runs: list[Shown]) -> Iterator[Chart]:
    if runs[0].has_homes or runs[0].result.sites is not None:
        yield from _power(runs)
    if runs[0].result.grid is not None:
        yield from _grid(runs)
    if runs[0].result.kpis.get("bills"):
        yield from _bills(runs)


def _power(runs: list[Shown]) -> Iterator[Chart]:
    first = runs[0]
    whose = "all homes" if first.result.sites is None else "all that is connected"
    net = Chart("Net power", f"Of {whose}, together. Import is positive.", "kW")
    duration = Chart(
        "Duration curve", "The same, from the largest import to the largest export.", "kW"
    )
    duration.layout["xaxis"] = {"title": {"text": "hours"}}
    charge = Chart("Stored energy", "In all batteries, at the end of each step.", "kWh")
    without_kw = devices.demand_kw(first.result.total) + first.result.sites_kw
    lines = [(first, _WITHOUT, without_kw, GRAY)] * first.has_homes
    lines += [
        (r, r.label, r.result.total.net_kw.to_numpy() + r.result.sites_kw, r.color) for r in runs
    ]
    for run, label, power_kw, color in lines:
        net.line(label, run.times, power_kw, color)
        hours = np.arange(len(power_kw) + 1) * run.settings.step_s / 3600
        duration.line(label, hours, np.sort(power_kw)[::-1], color)
    yield from (net, duration)
    if capacity_kwh := float(first.result.ratings.capacity_kwh.sum()):
        for run in runs:
            charge.line(run.label, run.times, run.result.total.soc_kwh, run.color)
        charge.limits(capacity_kwh)
        charge.note += " The dashed line is their capacity."
        yield charge


def _grid(runs: list[Shown]) -> Iterator[Chart]:
    note = "The highest and the lowest of all buses. The dashed lines are 10 % from nominal."
    voltage = Chart("Voltage", note, "pu")
    voltage.limits(*VOLTAGE_LIMITS_PU)
    loading = Chart("Loading", "Of the most loaded transformer and line.", "% of the rating")
    loading.limits(100)
    for run in runs:
        grid = run.result.grid
        assert grid is not None
        for chart, column, name, dash in (
            (voltage, "vm_max_pu", "highest", "dot"),
            (voltage, "vm_min_pu", "lowest", "solid"),
            (loading, "trafo_loading_max_pct", "transformer", "solid"),
            (loading, "line_loading_max_pct", "line", "dot"),
        ):
            label = f"{run.label}, {name}" if len(runs) > 1 else name
            chart.line(label, run.times, grid[column], run.color, dash)
    yield from (voltage, loading)


def _bills(runs: list[Shown]) -> Iterator[Chart]:
    first = runs[0]
    prices, currency = first.result.prices, first.result.kpis["currency"]
    assert prices is not None
    chart = Chart("Prices", "What a home pays, and what it gets.", f"{currency} per kWh")
    chart.line("buy", first.times, prices.buy, COLORS[0])
    chart.line("sell", first.times, prices.sell, COLORS[1])
    yield chart
    sets = [(_WITHOUT, first.result.kpis["bills_without_battery"], GRAY)]
    sets += [(run.label, run.result.kpis["bills"], run.color) for run in runs]
    if len(names := list(sets[0][1])) * len(sets) <= 3 * MOST_BARS:
        chart = Chart("Bills", "Of each home, for the whole run.", currency)
        for label, bills, color in sets:
            chart.bars(label, names, list(bills.values()), color)
    else:
        chart = Chart("Bills", "From the highest down. summary.json has them by name.", currency)
        chart.layout["xaxis"] = {"title": {"text": "homes"}}
        for label, bills, color in sets:
            chart.line(label, np.arange(len(names) + 1.0), sorted(bills.values())[::-1], color)
    yield chart
