"""A sweep's page: each goal against one varied key, with a line for each value of the others."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from html import escape
from importlib.metadata import version
from itertools import cycle, product
from typing import Any, Self

import numpy as np

from flexcell.report.answer import Answer, Cell
from flexcell.report.charts import COLORS, Chart, numbers
from flexcell.report.seeds import GOALS, UNITS, interval
from flexcell.times import parse_duration

_MOST_LINES, _MOST_COLUMNS = 21, 12
_Runs = dict[tuple[str, float], dict[Any, Mapping[str, Any]]]
"""The KPIs by line and place on the axis, and then by seed."""


class Curves:
    def __init__(self, axis: str, places: Mapping[float, str], runs: _Runs) -> None:
        self._axis, self._places, self._runs = axis, dict(sorted(places.items())), runs
        self._lines = list(dict.fromkeys(line for line, _ in runs))
        self._seeds = max(map(len, runs.values()))
        kpis = [own for seeds in runs.values() for own in seeds.values()]
        self._goals = [kpi for kpi in GOALS if any(own.get(kpi) for own in kpis)]
        self._units = dict(UNITS)
        self._units["cost"] = next((own["currency"] for own in kpis if "currency" in own), "")

    @classmethod
    def of(cls, variants: Sequence[tuple[Mapping[str, str], Mapping[str, Any]]]) -> Self | None:
        """From each finished variant's values, as text, and its KPIs. None if nothing can be drawn.

        The axis is the last key, other than `seed`, whose values are all numbers or durations.
        """
        texts = {key: {own[key] for own, _ in variants} for key in variants[0][0] if key != "seed"}
        keys = [key for key, values in texts.items() if len(values) > 1]
        if not (axes := [key for key in keys if np.isfinite([*map(_number, texts[key])]).all()]):
            return None
        axis, runs = axes[-1], _Runs()
        for values, kpis in variants:
            parts = (
                f"{k}={values[k]}".removeprefix("control.strategy=") for k in keys if k != axis
            )
            place = ", ".join(parts) or "all", _number(values[axis])
            runs.setdefault(place, {})[values.get("seed")] = kpis
        curves = cls(axis, {_number(text): text for text in sorted(texts[axis])}, runs)
        return curves if curves._goals and len(curves._lines) <= _MOST_LINES else None

    def page(self, name: str, warnings: list[str], unfinished: int) -> dict[str, Any]:
        """All that the page's template shows."""
        note = f"Means over {self._seeds:,} seeds, with Student's 95 % intervals."
        return {
            "name": name,
            "about": f"A sweep of {sum(map(len, self._runs.values())):,} runs.",
            "sentences": [self.sentence(), f"The table has it for each {self._axis}."],
            "alerts": [f"{unfinished:,} variants did not finish, and no figure counts them."]
            * bool(unfinished),
            "table": self._figures(self._leading),
            "note": note if self._seeds > 1 else "For intervals, vary the seed too.",
            "charts": [chart for kpi in self._goals for chart in self._charts(kpi)],
            "warnings": warnings,
            "version": version("flexcell"),
        }

    @property
    def _leading(self) -> str:
        return "peak_import_kw" if "peak_import_kw" in self._goals else self._goals[0]

    def sentence(self) -> str:
        kpi = self._leading
        means = {
            f"{self._axis}={place}" + (f" and {line}" if self._lines[1:] else ""): mean
            for line in self._lines
            for place, (mean, _, _) in zip(
                self._places.values(), self._curve(kpi, line), strict=True
            )
            if not np.isnan(mean)
        }
        ends = min(means, key=means.__getitem__), max(means, key=means.__getitem__)
        low, high = (f"{means[end]:z,.1f} {self._units[kpi]}" for end in ends)
        goal = GOALS[kpi].lower().replace("emissions", "emission")
        if low == high:
            return f"The {goal} is {low} in every variant."
        return f"The {goal} is between {low}, with {ends[0]}, and {high}, with {ends[1]}."

    def _figures(self, kpi: str) -> Answer:
        def cell(mean: float, low: float, high: float) -> Cell:
            note = "" if np.isnan(low) else f"{low:z,.1f} to {high:z,.1f}"
            return Cell("" if np.isnan(mean) else f"{mean:z,.1f} {self._units[kpi]}", note=note)

        titles = list(self._places.values())[:_MOST_COLUMNS]
        curves = {line: self._curve(kpi, line)[:_MOST_COLUMNS] for line in self._lines}
        return Answer(titles, {line: [cell(*p) for p in curve] for line, curve in curves.items()})

    def _charts(self, kpi: str) -> Iterator[Chart]:
        has_intervals, first = self._seeds > 1, self._lines[0]
        note = "The mean over the seeds, with its 95 % interval." * has_intervals
        yield self._drawn(Chart(GOALS[kpi], note, self._units[kpi]), kpi)
        if has_intervals and self._lines[1:]:
            note = "Under the same seed, so that what the homes draw cancels out."
            chart = Chart(f"{GOALS[kpi]}, less that of {first}", note, self._units[kpi])
            yield self._drawn(chart, kpi, against=first)

    def _drawn(self, chart: Chart, kpi: str, against: str | None = None) -> Chart:
        styles = cycle(product(("solid", "dash", "dot"), COLORS))
        for line, (dash, color) in zip(self._lines, styles, strict=False):
            mean, _, high = np.transpose(self._curve(kpi, line, against))
            bars = {"array": numbers(high - mean), "color": color, "thickness": 1}
            style: dict[str, Any] = {
                "mode": "lines+markers",
                "line": {"color": color, "dash": dash},
            }
            points = list(zip(self._places, mean, strict=True))
            chart.points(line, points, error_y=bars, hoverinfo="y+name", **style)
        axis: dict[str, Any] = {
            "title": {"text": escape(self._axis, quote=False)},
            "zeroline": False,
        }
        if len(self._places) <= _MOST_COLUMNS or self._places[max(self._places)][-1].isalpha():
            axis |= {"tickvals": list(self._places), "ticktext": list(self._places.values())}
        chart.layout["xaxis"] = axis
        return chart

    def _curve(self, kpi: str, line: str, against: str | None = None) -> list[tuple[float, ...]]:
        """For each place on the axis, the mean and the ends of its interval."""

        def value(line: str, place: float, seed: Any) -> float:
            found = self._runs.get((line, place), {}).get(seed, {}).get(kpi)
            return np.nan if found is None else float(found)

        curve: list[tuple[float, ...]] = []
        for place in self._places:
            seeds = self._runs.get((line, place), {})
            values = np.array([value(line, place, seed) for seed in seeds])
            if against:
                values -= [value(against, place, seed) for seed in seeds]
            curve.append(interval(values))
        return curve


def _number(text: str) -> float:
    """A duration counts in hours. NaN for what is neither."""
    try:
        return float(text)
    except ValueError:
        try:
            return parse_duration(text) / timedelta(hours=1)
        except ValueError:
            return np.nan
