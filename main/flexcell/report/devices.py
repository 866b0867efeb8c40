"""The charts of a street with cars or heat pumps."""

from collections.abc import Iterator

import numpy as np

from flexcell.report.charts import BUCKETS, GRAY, Chart
from flexcell.report.shown import Shown


def device_charts(runs: list[Shown]) -> Iterator[Chart]:
    for run in runs:
        yield _parts(run, f", {run.label}" * (len(runs) > 1))
    if "heat_pump_kw" in runs[0].result.total:
        yield _temperatures(runs)


def _parts(run: Shown, suffix: str) -> Chart:
    total = run.result.total
    chart = Chart(f"What the power is made of{suffix}", "What is drawn lies above 0.", "kW")
    size = -(-len(total) // (2 * BUCKETS))
    chart.note += f" Each value is the mean of {size:,} steps." * (size > 1)
    starts = np.arange(0, len(total), size)
    edges = np.append(starts, len(total))
    battery_kw = total.battery_kw
    for name, power_kw, side, color in (
        ("load", total.load_kw, 1, GRAY),
        ("heat pumps", total.get("heat_pump_kw"), 1, "#d55e00"),
        ("cars", total.get("car_kw"), 1, "#0072b2"),
        ("batteries", battery_kw, 1, "#009e73"),
        ("PV", -total.pv_kw, -1, "#f0c020"),
        ("cars", total.get("car_kw"), -1, "#0072b2"),
        ("batteries", battery_kw, -1, "#009e73"),
        ("curtailed", -total.get("curtailed_kw", 0 * battery_kw), -1, "#f8e9b0"),
    ):
        if power_kw is not None and (own_kw := np.maximum(side * power_kw.to_numpy(), 0)).any():
            means_kw = side * np.add.reduceat(own_kw, starts) / np.diff(edges)
            chart.area(name, run.times[edges], means_kw, color, stack=str(side))
    return chart


def _temperatures(runs: list[Shown]) -> Chart:
    import pandas as pd

    chart = Chart("Temperatures", "Indoors, of the homes with a heat pump.", "°C")
    for run in runs:
        if "indoor_c" not in run.settings.record.get("quantities", ["indoor_c"]):
            continue
        steps = [
            part.groupby("time").indoor_c.agg(["mean", "min", "max"])
            for part in run.result.parts("homes", ["time", "indoor_c"])
        ]
        lines = [("mean", "mean", "solid"), ("min", "coldest", "dot"), ("max", "warmest", "dash")]
        for column, name, dash in lines[: 3 if len(runs) == 1 else 2] if steps else ():
            label = f"{run.label}, {name}" if len(runs) > 1 else name
            chart.line(label, run.times, pd.concat(steps)[column], run.color, dash)
    air_c = [value for part in runs[0].result.parts("weather") for value in part.air_c.tolist()]
    chart.line("outside air", runs[0].times, air_c, GRAY)
    return chart
