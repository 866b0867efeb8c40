"""The charts of a street with cars or heat pumps."""

from collections.abc import Iterator

from flexcell.report.charts import GRAY, Chart, Daily
from flexcell.report.shown import Shown

_INDOORS: list[tuple[str, str, str, Daily]] = [
    ("mean", "mean", "solid", "mean"),
    ("min", "coldest", "dot", "lowest"),
    ("max", "warmest", "dash", "highest"),
]


def device_charts(runs: list[Shown]) -> Iterator[Chart]:
    for run in runs:
        yield _parts(run, f", {run.label}" * (len(runs) > 1))
    if "heat_pump_kw" in runs[0].result.total:
        yield _temperatures(runs)


def _parts(run: Shown, suffix: str) -> Chart:
    total = run.result.total
    chart = Chart(f"What the power is made of{suffix}", "What is drawn lies above 0.", "kW")
    for name, power_kw, color in (
        ("load", total.load_kw, GRAY),
        ("PV", -total.pv_kw, "#f0c020"),
        ("heat pumps", total.get("heat_pump_kw"), "#d55e00"),
        ("cars", total.get("car_kw"), "#0072b2"),
        ("batteries", total.battery_kw, "#009e73"),
        ("curtailed", -total.curtailed_kw if "curtailed_kw" in total else None, "#f8e9b0"),
    ):
        if power_kw is not None:
            chart.area(name, run.times, power_kw, color)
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
        for column, name, dash, daily in _INDOORS[: 3 if len(runs) == 1 else 2] if steps else ():
            label = f"{run.label}, {name}" if len(runs) > 1 else name
            chart.line(label, run.times, pd.concat(steps)[column], run.color, dash, daily=daily)
    air_c = [value for part in runs[0].result.parts("weather") for value in part.air_c.tolist()]
    chart.line("outside air", runs[0].times, air_c, GRAY, daily="mean")
    return chart
