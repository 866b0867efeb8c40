"""Plotly's figures as plain data, thinned so that no peak is lost."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.arrays import Floats, Ints

BUCKETS = 700
"""A longer line keeps the lowest and the highest point of so many stretches."""

LATTICE_SIDE = 200
MOST_BARS = 20

COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
GRAY, RED = "#9aa0a6", "#c62828"

_LEGEND = {"orientation": "h", "y": 1, "yanchor": "bottom"}


@dataclass
class Chart:
    title: str
    note: str
    unit: str
    data: list[dict[str, Any]] = field(default_factory=list)
    layout: dict[str, Any] = field(default_factory=dict)
    kind: str = "chart"
    """Its class on the page: `map` if it shows places on the feeder."""

    def line(self, name: str, x: ArrayLike, y: ArrayLike, color: str, dash: str = "solid") -> None:
        """Each value holds until the next `x`, of which there is one more."""
        edges = np.asarray(x)
        values = np.asarray(y, np.float64)[: len(edges) - 1]  # A killed run's tables may differ.
        if not len(values):
            return
        kept = extremes(values)
        shown = edges[np.append(kept, len(values))]
        self.data.append(
            {
                "name": escape(name, quote=False),
                "x": _numbers(shown) if shown.dtype.kind == "f" else shown.astype(str).tolist(),
                "y": _numbers(values[np.append(kept, kept[-1])]),
                "mode": "lines",
                "line": {"color": color, "dash": dash, "width": 1.5, "shape": "hv"},
            }
        )

    def area(self, name: str, x: ArrayLike, y: ArrayLike, color: str, stack: str) -> None:
        """A `line` of few values, filled down to the one before it in the same `stack`."""
        is_new = all(trace["name"] != name for trace in self.data)
        self.line(name, x, y, color)
        self.data[-1]["line"]["width"] = 0
        self.data[-1] |= {"stackgroup": stack, "fillcolor": color}
        self.data[-1] |= {"legendgroup": name, "showlegend": is_new}
        self.layout["legend"] = _LEGEND | {"traceorder": "normal"}

    def points(
        self,
        name: str,
        points: Sequence[tuple[float, float]],
        texts: Sequence[str] = (),
        **style: Any,
    ) -> None:
        """`texts` appear under the pointer. A point of NaN parts a line."""
        x, y = np.reshape(points, (-1, 2)).T
        self.data.append(
            {
                "name": escape(name, quote=False),
                "x": _numbers(x),
                "y": _numbers(y),
                "mode": "markers",
                "hovertext": [escape(text, quote=False) for text in texts],
                "hoverinfo": "text",
            }
            | style
        )

    def bars(self, name: str, labels: Sequence[str], values: ArrayLike, color: str) -> None:
        self.data.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": escape(name, quote=False),
                "x": _numbers(np.asarray(values, np.float64)),
                "y": [escape(label, quote=False) for label in labels],
                "marker": {"color": color},
            }
        )
        self.layout |= {
            "height": 110 + len(labels) * (8 + 9 * len(self.data)),
            "hovermode": "y unified",
            "xaxis": {"title": {"text": escape(self.unit, quote=False)}},
            "yaxis": {"type": "category", "autorange": "reversed", "automargin": True},
        }

    def dots(self, name: str, values: Floats, texts: Sequence[str], color: str) -> None:
        """A row with a dot for each value, and a bar at their median. Equal ones lie in a stack."""
        if not self.data:
            self.layout |= {
                "hovermode": "closest",
                "showlegend": False,
                "annotations": [],
                "margin": {"l": 10, "r": 10, "t": 10, "b": 45},
                "xaxis": {"title": {"text": self.unit}, "zeroline": False, "rangemode": "tozero"},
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
        self.points(name, points, texts, marker=marker, hoverinfo="x+text")
        if len(values):
            x, line = float(np.median(values)), {"color": color, "width": 2}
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
                "z": [_numbers(row) for row in shown],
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

    def figure(self) -> dict[str, Any]:
        layout = {
            "height": 320,
            "margin": {"l": 60, "r": 10, "t": 30, "b": 45},
            "font": {"family": "system-ui, sans-serif"},
            "hovermode": "x unified",
            "showlegend": True,
            "legend": _LEGEND,
            "yaxis": {"title": {"text": escape(self.unit, quote=False)}},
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


def _numbers(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else float(f"{value:.6g}") for value in values.tolist()]
