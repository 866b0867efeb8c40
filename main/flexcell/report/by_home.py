"""A chart with a value for each home."""

import numpy as np

from flexcell.report.charts import MOST_BARS, Chart
from flexcell.report.shown import Shown


def by_home_chart(
    chart: Chart, unit: str, sets: list[tuple[Shown, dict[str, float]]], least: float
) -> Chart:
    """Fill it with each run's values. A home needs a size of `least` in one of them."""
    most: dict[str, float] = {}
    for _, by_home in sets:
        most |= {name: abs(x) for name, x in by_home.items() if abs(x) >= most.get(name, least)}
    if len(most) * len(sets) <= 2 * MOST_BARS:
        names = sorted(most, key=lambda name: -most[name])
        for run, by_home in sets:
            chart.bars(run.label, names, [by_home.get(name, 0) for name in names], run.color)
    else:
        chart.note += " From the highest down. summary.json has them by name."
        chart.layout["xaxis"] = {"title": {"text": "homes"}}
        chart.layout["yaxis"] = {"title": {"text": unit}, "rangemode": "tozero"}
        for run, by_home in sets:
            values = sorted(by_home.values(), reverse=True)
            chart.line(run.label, np.arange(len(by_home) + 1.0), values, run.color)
    return chart
