"""Plotly's figures as plain data, thinned so that no peak is lost."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from flexcell.report.local_time import day_starts, is_long
from flexcell_sims.arrays import Floats, Ints

BUCKETS = 700
"""A longer line keeps the lowest and the highest point of so many stretches."""

LATTICE_SIDE = 200
MOST_BARS = 20

COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
GAP = (np.nan, np.nan)
"""Among `points`, it parts a line."""
GRAY, RED = "#9aa0a6", "#c62828"

_LEGEND = {"orientation": "h", "y": 1, "yanchor": "bottom", "traceorder": "normal"}
_PLAIN_NUMBERS = {"exponentformat": "none", "separatethousands": True, "automargin": True}

Daily = Literal["range", "highest", "lowest", "mean"]
"""What a line of months shows of each day."""


@dataclass
class Chart:
    title: str
    note: str
    unit: str
    data: list[dict[str, Any]] = field(default_factory=list)
    layout: dict[str, Any] = field(default_factory=dict)
    kind: str = "chart"
    """Its class on the page: `map` if it shows places on the feeder."""

    def line(
        self,
        name: str,
        x: ArrayLike,
        y: ArrayLike,
        color: str,
        dash: str = "solid",
        *,
        daily: Daily = "range",
    ) -> None:
        """Each value holds until the next `x`, of which there is one more."""
        edges = np.asarray(x)
        values = np.asarray(y, np.float64)[: len(edges) - 1]  # A killed run's tables may differ.
        if not len(values) or not is_long(edges):
            self._steps(name, edges, values, color, dash)
            return
        starts = day_starts(edges[: len(values)])
        days = edges[np.append(starts, len(values))]
        by_day = {
            "lowest": np.fmin.reduceat(values, starts),
            "highest": np.fmax.reduceat(values, starts),
            "mean": _means(values, starts),
        }
        if daily != "range":
            self._steps(name, days, by_day[daily], color, dash)
            self._add_note("Each line has one value a day.")
            return
        self._add_note("A line shows each day's mean, and its band the day's range.")
        for end, fill in (("lowest", "none"), ("highest", "tonexty")):
            self._steps(f"{name}, {end}", days, by_day[end], color, dash)
            self.data[-1]["line"]["width"] = 0.4
            self.data[-1] |= {"fill": fill, "fillcolor": _faint(color), "connectgaps": True}
            self.data[-1] |= {"legendgroup": name, "showlegend": False}
        self._steps(name, days, by_day["mean"], color, dash)
        self.data[-1]["legendgroup"] = name

    def _add_trace(self, name: str, **trace: Any) -> None:
        self.data.append({"name": escape(name, quote=False), **trace})

    def _add_note(self, text: str) -> None:
        if text not in self.note:
            self.note = f"{self.note} {text}".strip()

    def _steps(self, name: str, edges: Any, values: Floats, color: str, dash: str) -> None:
        if not len(values):
            return
        kept = extremes(values)
        shown = edges[np.append(kept, len(values))]
        self._add_trace(
            name,
            x=numbers(shown) if shown.dtype.kind == "f" else shown.astype(str).tolist(),
            y=numbers(values[np.append(kept, kept[-1])]),
            mode="lines",
            line={"color": color, "dash": dash, "width": 1.5, "shape": "hv"},
        )

    def area(self, name: str, x: ArrayLike, y: ArrayLike, color: str) -> None:
        """Stacked on the areas before it: upwards where it is positive, and downwards elsewhere."""
        edges, values = np.asarray(x), np.zeros(np.size(x) - 1)
        known = np.nan_to_num(np.asarray(y, np.float64))[: len(values)]
        values[: len(known)] = known
        size = -(-len(values) // BUCKETS)
        starts = np.arange(0, len(values), size)
        if is_long(edges):
            starts = day_starts(edges[:-1])
            size = -(-len(starts) // BUCKETS)
            starts = starts[::size]
            self._add_note(f"Each value is the mean of {f'{size} days' if size > 1 else 'a day'}.")
        elif size > 1:
            self._add_note(f"Each value is the mean of {size:,} steps.")
        edges, is_new = edges[np.append(starts, len(values))], True
        for side in (1, -1):
            if (own := np.maximum(side * values, 0)).max() > 1e-9:
                self._steps(name, edges, side * _means(own, starts), color, "solid")
                self.data[-1]["line"]["width"] = 0
                self.data[-1] |= {"stackgroup": str(side), "fillcolor": color}
                self.data[-1] |= {"legendgroup": name, "showlegend": is_new}
                is_new = False

    def columns(self, name: str, months: Any, values: Floats, color: str, part: str) -> None:
        """Upright bars. The parts of one name share a place in each month, and a legend entry."""
        is_new = all(trace["legendgroup"] != name for trace in self.data)
        self._add_trace(
            name,
            type="bar",
            x=[f"{month}-01" for month in months],
            y=numbers(values),
            marker={"color": color},
            hovertemplate=f"%{{y:,.0f}} {part}",
            offsetgroup=name,
            legendgroup=name,
            showlegend=is_new,
        )
        ticks = {"tickformat": "%b<br>%Y", "hoverformat": "%B %Y", "tickangle": 0}
        self.layout["xaxis"] = ticks | {"dtick": f"M{-(-len(months) // 7)}"}

    def points(
        self,
        name: str,
        points: Sequence[tuple[float, float]],
        texts: Sequence[str] = (),
        **style: Any,
    ) -> None:
        """`texts` appear under the pointer."""
        x, y = np.reshape(points, (-1, 2)).T
        style = {"mode": "markers", "hoverinfo": "text"} | style
        hovertext = [escape(text, quote=False).replace("\n", "<br>") for text in texts]
        self._add_trace(name, x=numbers(x), y=numbers(y), hovertext=hovertext, **style)

    def bars(self, name: str, labels: Sequence[str], values: ArrayLike, color: str) -> None:
        x = numbers(np.asarray(values, np.float64))
        y = [escape(label, quote=False) for label in labels]
        self._add_trace(name, type="bar", orientation="h", x=x, y=y, marker={"color": color})
        self.layout |= {
            "height": 110 + len(labels) * (8 + 9 * len(self.data)),
            "hovermode": "y unified",
            "xaxis": {"title": {"text": escape(self.unit, quote=False)}},
            "yaxis": {"type": "category", "autorange": "reversed", "automargin": True},
        }

    def dots(
        self, name: str, values: Floats, texts: Sequence[str], color: str, middle: Any = np.median
    ) -> None:
        """A row with a dot for each value, and a bar at their middle. Equal ones lie in a stack."""
        if not self.data:
            title = {"text": escape(self.unit, quote=False)}
            self.layout |= {
                "hovermode": "closest",
                "showlegend": False,
                "annotations": [],
                "margin": {"l": 10, "r": 10, "t": 10, "b": 45},
                "xaxis": {"title": title, "zeroline": False, "rangemode": "tozero"},
            }
        row, text = len(self.layout["annotations"]), f"<b>{escape(name, quote=False)}</b>"
        label = {"xref": "paper", "x": 0, "xanchor": "left", "showarrow": False, "bgcolor": "white"}
        self.layout["annotations"].append(label | {"y": row - 0.42, "text": text})
        self.layout["height"] = 55 + 85 * (row + 1)
        self.layout["yaxis"] = {"visible": False, "range": [row + 0.4, -0.6]}
        heights = np.full(len(values), float(row))
        for value, count in zip(*np.unique(values, return_counts=True), strict=True):
            heights[values == value] += np.linspace(-1, 1, count) * min(0.05 * (count - 1), 0.25)
        marker = {"color": color, "size": 9, "opacity": 0.7}
        points = list(zip(values, heights, strict=True))
        self.points(name, points, texts, marker=marker, hoverinfo="x+text", cliponaxis=False)
        if len(values):
            x, line = float(middle(values)), {"color": color, "width": 2}
            bar = {"type": "line", "x0": x, "x1": x, "y0": row - 0.3, "y1": row + 0.3, "line": line}
            self.layout.setdefault("shapes", []).append(bar)

    def lattice(self, values: Floats) -> None:
        """A large one shows evenly spaced rows and columns."""
        rows, columns = (np.arange(0, size, -(-size // LATTICE_SIDE)) for size in values.shape)
        shown = values[np.ix_(rows, columns)]
        self.data.append(
            {
                "type": "heatmap",
                "x": (columns + 1).tolist(),
                "y": (rows + 1).tolist(),
                "z": [numbers(row) for row in shown],
                "colorscale": "Viridis",
                "texttemplate": "%{z:.4~g}" if max(shown.shape) <= 12 else "",
                "hovertemplate": "row %{y}, column %{x}: %{z}<extra></extra>",
            }
        )
        self.note += " Only some rows and columns are drawn." * (shown.size < values.size)
        self.layout |= {
            "height": 420,
            "hovermode": "closest",
            "showlegend": False,
            "xaxis": {"title": {"text": "column"}, "type": "category"},
            "yaxis": {"title": {"text": "row"}, "type": "category", "autorange": "reversed"},
        }

    def limits(self, *values: float) -> None:
        style = {"color": RED, "dash": "dash", "width": 1}
        whole = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "line": style}
        self.layout["shapes"] = [whole | {"y0": value, "y1": value} for value in values]

    def level(self, value: float) -> None:
        """A grey line beside the `limits`."""
        (first, *_), style = self.layout["shapes"], {"color": GRAY, "width": 1}
        self.layout["shapes"].append(first | {"y0": value, "y1": value, "line": style})

    def figure(self) -> dict[str, Any]:
        layout: dict[str, Any] = {
            "height": 320,
            "margin": {"l": 60, "r": 10, "t": 30, "b": 45},
            "font": {"family": "system-ui, sans-serif"},
            "hovermode": "x unified",
            "showlegend": True,
            "legend": _LEGEND,
            "yaxis": {"title": {"text": escape(self.unit, quote=False)}} | _PLAIN_NUMBERS,
        }
        if levels := [shape["y0"] for shape in self.layout.get("shapes", ()) if "xref" in shape]:
            # A limit on the plot's edge would be taken for an axis.
            room = 0.05 * (max(levels) - min(levels))
            layout["yaxis"]["autorangeoptions"] = {
                "include": [min(levels) - room, max(levels) + room]
            }
        return {"data": self.data, "layout": layout | self.layout}


def extremes(values: Floats) -> Ints:
    """The positions to draw. A stretch with a gap keeps that too."""
    if len(values) <= 2 * BUCKETS:
        return np.arange(len(values))
    size = -(-len(values) // BUCKETS)
    rows = np.pad(values, (0, -len(values) % size), mode="edge").reshape(-1, size)
    gaps = np.isnan(rows)
    picks = (np.where(gaps, np.inf, side * rows).argmin(axis=1) for side in (1, -1))
    found = np.array([*picks, gaps.argmax(axis=1) * gaps.any(axis=1)]) + size * np.arange(len(rows))
    kept = np.concatenate([[0], *found[:2], found[2][gaps.any(axis=1)], [len(values) - 1]])
    return np.unique(kept.clip(max=len(values) - 1))


def numbers(values: Floats, digits: int = 6) -> list[float | None]:
    return [None if np.isnan(value) else float(f"{value:.{digits}g}") for value in values.tolist()]


def _faint(color: str) -> str:
    """From #rrggbb."""
    red, green, blue = bytes.fromhex(color[1:])
    return f"rgba({red},{green},{blue},0.12)"


def _means(values: Floats, starts: Ints) -> Floats:
    """Of the known values from each start to the next."""
    counts = np.add.reduceat(np.isfinite(values), starts, dtype=float)
    return np.add.reduceat(np.nan_to_num(values), starts) / np.where(counts, counts, np.nan)
