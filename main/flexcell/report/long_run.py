"""The net power of a run of months: by day and hour, by month, and on its worst days."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from flexcell.report.charts import Chart, numbers
from flexcell.report.limits import broken_steps, hours_text
from flexcell.report.local_time import HourlyMeans, day_starts
from flexcell.report.shown import Shown
from flexcell.report.words import joined
from flexcell_sims.arrays import Floats

_EXPORT, _NONE, _IMPORT = "#0b5394", "#f7f7f7", "#b33000"
_NEXT_DAYS = 3
_MOST_HEAT_MAPS = 6


class NetPower(NamedTuple):
    run: Shown
    label: str
    power_kw: Floats
    color: str
    is_baseline: bool = False


def long_run_charts(lines: Sequence[NetPower]) -> Iterator[Chart]:
    yield from _heat_maps(lines)
    yield _months(lines)
    yield from _worst_days(lines)


def _heat_maps(lines: Sequence[NetPower]) -> Iterator[Chart]:
    """One for each run, all on one scale."""
    own = [line for line in lines if not line.is_baseline]
    means = [line.run.calendar.hourly_means(line.power_kw) for line in own[:_MOST_HEAT_MAPS]]
    lowest_kw = min(0.0, *(float(np.nanmin(found.values)) for found in means))
    highest_kw = max(1e-3, *(float(np.nanmax(found.values)) for found in means))
    for line, found in zip(own, means, strict=False):
        chart = Chart("Net power by day and hour" + f", {line.label}" * (len(own) > 1), "", "kW")
        if line is own[0]:
            days = found.days_per_column
            chart.note = (
                f"The mean of each hour on the local clock{f', over {days} days' * (days > 1)}. "
                "Import is red, and export blue."
            ) + f" Only the first {len(means)} runs have such a chart." * (len(means) < len(own))
        _draw_hours(chart, found, lowest_kw, highest_kw)
        yield chart


def _draw_hours(chart: Chart, means: HourlyMeans, lowest_kw: float, highest_kw: float) -> None:
    zero = lowest_kw / (lowest_kw - highest_kw)
    bar = {"orientation": "h", "thickness": 10, "y": 1, "yanchor": "bottom", "outlinewidth": 0}
    chart.data.append(
        {
            "type": "heatmap",
            "name": "net power",
            "x": means.days.astype(str).tolist(),
            "y": (np.arange(24) + 0.5).tolist(),
            "z": [numbers(row, digits=4) for row in means.values],
            "zmin": lowest_kw,
            "zmax": highest_kw,
            "colorscale": [[0, _EXPORT]] * (zero > 0) + [[abs(zero), _NONE], [1, _IMPORT]],
            "colorbar": bar | {"ticksuffix": " kW", "nticks": 6, "tickangle": 0},
            "hoverongaps": False,
            "hovertemplate": "%{x|%a %Y-%m-%d}: %{z} kW<extra></extra>",
        }
    )
    hours = list(range(0, 25, 6))
    chart.layout |= {
        "height": 360,
        "hovermode": "closest",
        "showlegend": False,
        "yaxis": {"tickvals": hours, "ticktext": [f"{h:02}:00" for h in hours], "range": [0, 24]},
    }


def _months(lines: Sequence[NetPower]) -> Chart:
    note = "Import lies above 0, and export below. A month holds only what the run covers."
    chart = Chart("Energy by month", note, "kWh")
    for line in lines:
        for side, sign in (("import", 1), ("export", -1)):
            months, energy_kwh = line.run.calendar.monthly_kwh((sign * line.power_kw).clip(0))
            chart.columns(line.label, months, sign * energy_kwh, line.color, part=side)
    return chart


def _worst_days(lines: Sequence[NetPower]) -> Iterator[Chart]:
    """A day is as bad as in the run that does worst on it."""
    own = [line for line in lines if not line.is_baseline]
    times = max((line.run.times for line in own), key=len)
    starts = day_starts(times[:-1])
    edges, dates = np.append(starts, len(times) - 1), times[starts].astype("datetime64[D]")

    def daily(reduce: np.ufunc, series: list[Any]) -> Floats:
        whole = (np.pad(values, (0, edges[-1]))[: edges[-1]] for values in series)
        return np.asarray(np.max([reduce.reduceat(values, starts) for values in whole], axis=0))

    step_h = own[0].run.settings.step_s / 3600
    broken_h = daily(np.add, [step_h * broken_steps(line.run.result) for line in own])
    import_kw, export_kw = (daily(np.maximum, [s * x.power_kw for x in own]) for s in (1, -1))
    for what, by_day, text in (
        ("the longest violation", broken_h, hours_text),
        ("the highest import", import_kw, "{:,.1f} kW".format),
        ("the highest export", export_kw, "{:,.1f} kW".format),
    ):
        order = np.argsort(-by_day, kind="stable")[: 1 + _NEXT_DAYS]
        if not (days := [day for day in order if by_day[day] > 1e-6]):
            continue
        worst, others = days[0], [f"{dates[day]} ({text(by_day[day])})" for day in days[1:]]
        note = f"The net power on {dates[worst].item():%A}, {dates[worst]} ({text(by_day[worst])})."
        note += f" Next come{'s' * (len(others) == 1)} {joined(others)}." * bool(others)
        chart = Chart(f"The day of {what}", note, "kW")
        first, end = edges[worst : worst + 2]
        for line in lines:
            chart.line(line.label, times[first : end + 1], line.power_kw[first:end], line.color)
        yield chart
