"""The page's charts, in their order."""

from collections.abc import Iterator

import numpy as np

from flexcell.report.answer import baseline, has_flexible, is_idle
from flexcell.report.carbon import carbon_charts
from flexcell.report.charts import COLORS, GRAY, MOST_BARS, Chart
from flexcell.report.congestion import congestion_charts
from flexcell.report.costs import cost_charts
from flexcell.report.devices import device_charts
from flexcell.report.grid import grid_charts
from flexcell.report.local_time import is_long
from flexcell.report.long_run import NetPower, long_run_charts
from flexcell.report.maps import feeder_maps
from flexcell.report.profile import voltage_profile
from flexcell.report.shown import Shown
from flexcell.report.signals import signal_charts


def charts(runs: list[Shown]) -> Iterator[Chart]:
    """The grid's are first, and the maps lead them."""
    if runs[0].result.grid is not None:
        yield from feeder_maps(runs)
        yield from voltage_profile(runs)
        yield from grid_charts(runs)
    if runs[0].has_homes or runs[0].result.sites is not None:
        yield from _power(runs)
    if has_flexible(runs[0].result):
        yield from device_charts(runs)
    yield from cost_charts(runs)
    yield from congestion_charts(runs)
    if runs[0].result.kpis.get("bills"):
        yield from _bills(runs)
    yield from carbon_charts(runs)
    yield from _messages(runs)
    yield from signal_charts(runs)


def _messages(runs: list[Shown]) -> Iterator[Chart]:
    chart = Chart("Lost messages", "The share of each step's, in both directions.", "%")
    for run in runs:
        if (table := run.result.messages) is not None:
            lost_pct = 100 * table.messages_lost / table.messages_sent
            chart.line(run.label, run.times, lost_pct, run.color, daily="mean")
    if chart.data:
        yield chart


def _power(runs: list[Shown]) -> Iterator[Chart]:
    first = runs[0]
    is_homes = first.result.sites is None and first.settings.has_homes
    whose = "all homes" if is_homes else "all that is connected"
    net = Chart("Net power", f"Of {whose}, together. Import is positive.", "kW")
    duration = Chart(
        "Duration curve", "The same, from the largest import to the largest export.", "kW"
    )
    duration.layout["xaxis"] = {"title": {"text": "hours"}, "zeroline": False}
    charge = Chart("Stored energy", "In all batteries, at the end of each step.", "kWh")
    without = baseline(run.result for run in runs)
    shows_baseline = first.has_homes and not is_idle(run.result for run in runs)
    lines = [NetPower(first, without, first.result.uncontrolled_kw, GRAY, True)] * shows_baseline
    lines += [
        NetPower(r, r.label, r.result.total.net_kw.to_numpy() + r.result.sites_kw, r.color)
        for r in runs
    ]
    for run, label, power_kw, color, _ in lines:
        net.line(label, run.times, power_kw, color)
        hours = np.arange(len(power_kw) + 1) * run.settings.step_s / 3600
        duration.line(label, hours, np.sort(power_kw)[::-1], color)
    if is_long(first.times):
        yield from long_run_charts(lines)
    yield from (net, duration)
    if capacity_kwh := float(first.result.ratings.capacity_kwh.sum()):
        for run in runs:
            charge.line(run.label, run.times, run.result.total.soc_kwh, run.color)
        charge.limits(capacity_kwh)
        charge.note += " The dashed line is their capacity."
        yield charge


def _bills(runs: list[Shown]) -> Iterator[Chart]:
    first = runs[0]
    prices, currency = first.result.prices, first.result.kpis["currency"]
    assert prices is not None
    chart = Chart("Prices", "What a home pays, and what it gets.", f"{currency} per kWh")
    if "home_prices" in first.result.summary["tables"]:
        chart.note += " Homes with a tariff of their own are not shown."
    chart.line("buy", first.times, prices.buy, COLORS[0])
    chart.line("sell", first.times, prices.sell, COLORS[1])
    yield chart
    without = baseline(run.result for run in runs)
    sets = [(run.label, run.result.kpis["bills"], run.color) for run in runs]
    if not is_idle(run.result for run in runs):
        sets.insert(0, (without, first.result.kpis["bills_without_battery"], GRAY))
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
