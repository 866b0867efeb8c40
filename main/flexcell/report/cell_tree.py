"""A picture of a tree of energy cells, with the energy on each of its links."""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np

from flexcell.report.charts import GAP, GRAY, Chart
from flexcell.report.feeder import Point

Energies = Mapping[tuple[str, str], float]
"""In kWh, by source and target."""

MOST_CELLS = 600
"""A larger tree is drawn along the links that carry the most."""
_MOST_NAMED_ROWS, _MOST_NAMED_LEVELS, _LONGEST_NAME = 24, 5, 12
_WIDTHS = 5
_DOWN, _UP, _ACROSS, _IDLE = "mostly from the parent", "mostly to it", "between neighbours", "idle"
_LINK_COLORS = {_IDLE: "#c4c7cc", _DOWN: "#d55e00", _UP: "#0072b2", _ACROSS: "#009e73"}
_MARKERS = {
    "root": ("star", "#000000"),
    "hierarchical controller": ("square", "#202124"),
    "local controller": ("diamond", GRAY),
    "home": ("pentagon", "#56b4e9"),
    "consumer": ("triangle-down", "#8c510a"),
    "producer": ("triangle-up", "#f0c020"),
    "store": ("circle", "#cc79a7"),
    "converter": ("hexagram", "#e69f00"),
    "leaf": ("circle", "#5f6368"),
}


def tree_chart(title: str, tree: Any, roles: Mapping[str, str], energy_kwh: Energies) -> Chart:
    """`tree` is that table, and `roles` says what its leaves are."""
    cells = _busiest({row["cell"]: row for row in tree.to_dict("records")}, energy_kwh)
    places = _levels_and_rows(cells)
    levels, rows = (int(most) + 1 for most in np.max(list(places.values()), axis=0))
    is_named = rows <= _MOST_NAMED_ROWS and levels <= _MOST_NAMED_LEVELS
    note = "The wider a link, the more energy passes it. Point at a cell or a link for its figures."
    if len(cells) < len(tree):
        note += f" Of {len(tree):,} cells, the {len(cells):,} on the busiest links are drawn."
    chart = Chart(title, note, "")
    hidden = {"visible": False}
    chart.layout |= {"margin": {"l": 5, "r": 5, "t": 25, "b": 5}, "hovermode": "closest"}
    if is_named:
        chart.layout |= {
            "height": 70 + 52 * rows,
            "xaxis": hidden | {"range": [-0.5, levels - 0.4]},
            "yaxis": hidden | {"range": [rows - 0.6, -0.8]},
        }
    else:
        places = {
            name: (level * math.sin(angle), level * math.cos(angle))
            for name, (level, row) in places.items()
            for angle in [2 * math.pi * row / rows]
        }
        chart.kind = "map"
        chart.layout |= {"height": 760, "xaxis": hidden, "yaxis": hidden | {"scaleanchor": "x"}}
    _draw_links(chart, cells, places, energy_kwh, widest=9 if is_named else 6)
    _draw_cells(chart, cells, places, roles, energy_kwh, is_named=is_named)
    return chart


def _both_ways(energy_kwh: Energies, one: str, other: str) -> tuple[float, float]:
    return energy_kwh.get((one, other), 0), energy_kwh.get((other, one), 0)


def _busiest(cells: dict[str, Any], energy_kwh: Energies) -> dict[str, Any]:
    """At most MOST_CELLS that hang together, in their own order."""
    children = defaultdict(list)
    for name, cell in cells.items():
        children[cell["parent"]].append(name)
    waiting, kept = [(0.0, next(iter(cells)))], set[str]()
    while waiting and len(kept) < MOST_CELLS:
        kept.add(name := heapq.heappop(waiting)[1])
        for child in children[name]:
            heapq.heappush(waiting, (-sum(_both_ways(energy_kwh, name, child)), child))
    return {name: cell for name, cell in cells.items() if name in kept}


def _levels_and_rows(cells: Mapping[str, Any]) -> dict[str, Point]:
    """Each leaf has a row of its own, and a controller lies in the middle of its leaves."""
    leaves = dict.fromkeys(cells, 0)
    for name, cell in reversed(list(cells.items())):
        leaves[name] = leaves[name] or 1
        if cell["parent"] in cells:
            leaves[cell["parent"]] += leaves[name]
    places: dict[str, Point] = {}
    next_row: defaultdict[str, int] = defaultdict(int)
    for name, cell in cells.items():
        parent = cell["parent"]
        first = next_row[name] = next_row[parent]
        next_row[parent] += leaves[name]
        places[name] = (places.get(parent, (-1, 0))[0] + 1, first + (leaves[name] - 1) / 2)
    return places


def _draw_links(
    chart: Chart,
    cells: Mapping[str, Any],
    places: Mapping[str, Point],
    energy_kwh: Energies,
    widest: float,
) -> None:
    links = [(cell["parent"], name, False) for name, cell in cells.items()]
    links += [(a, b, True) for a, cell in cells.items() for b in cell["neighbors"] if a < b]
    links = [link for link in links if link[0] in cells and link[1] in cells]
    most_kwh = max((sum(_both_ways(energy_kwh, a, b)) for a, b, _ in links), default=0)
    paths: defaultdict[tuple[str, int], list[Point]] = defaultdict(list)
    middles, texts = [], []
    for one, other, is_across in links:
        there_kwh, back_kwh = _both_ways(energy_kwh, one, other)
        way, width = _IDLE, 0
        if there_kwh + back_kwh > 1e-6 * most_kwh:
            way = _ACROSS if is_across else _DOWN if there_kwh >= back_kwh else _UP
            width = math.ceil(_WIDTHS * math.sqrt((there_kwh + back_kwh) / most_kwh))
        path = _path(places[one], places[other], is_bent=is_across)
        paths[way, width] += [*(path if is_across else path[::2]), GAP]
        middles.append(path[len(path) // 2])
        texts.append(f"{one} → {other}: {there_kwh:,.1f} kWh, and back {back_kwh:,.1f} kWh")
    for way, color in _LINK_COLORS.items():
        opacity = 0.5 if way == _ACROSS else 0.9  # The tree must show through.
        for count, width in enumerate(sorted(width for own, width in paths if own == way)):
            line = {"color": color, "width": 1 + (widest - 1) * (width / _WIDTHS) ** 2}
            style: dict[str, Any] = {
                "legendgroup": way,
                "showlegend": not count,
                "hoverinfo": "skip",
            }
            chart.points(way, paths[way, width], mode="lines", line=line, opacity=opacity, **style)
    chart.points("links", middles, texts, marker={"size": 12, "opacity": 0}, showlegend=False)


def _path(start: Point, end: Point, *, is_bent: bool) -> list[Point]:
    """With a point in its middle. Bent, it passes by the cells that lie between its ends."""
    along = np.linspace(0, 1, 9 if is_bent else 3)
    way = np.subtract(end, start)
    aside = np.array([way[1], -way[0]]) * is_bent * min(0.8, 1.6 / max(math.hypot(*way), 1e-9))
    points = np.add(start, np.outer(along, way)) + np.outer(along * (1 - along), aside)
    return [(x, y) for x, y in points.round(3).tolist()]


def _draw_cells(
    chart: Chart,
    cells: Mapping[str, Any],
    places: Mapping[str, Point],
    roles: Mapping[str, str],
    energy_kwh: Energies,
    *,
    is_named: bool,
) -> None:
    in_kwh, out_kwh = defaultdict[str, float](float), defaultdict[str, float](float)
    for (source, target), kwh in energy_kwh.items():
        out_kwh[source] += kwh
        in_kwh[target] += kwh
    by_role = defaultdict(list)
    for name, cell in cells.items():
        role = roles.get(name, "leaf") if cell["kind"] == "leaf" else f"{cell['kind']} controller"
        by_role[role if cell["parent"] in cells else "root"].append(name)
    for role, (symbol, color) in _MARKERS.items():
        if names := by_role[role]:
            texts = [f"{n}: {in_kwh[n]:,.1f} kWh in, {out_kwh[n]:,.1f} kWh out" for n in names]
            size = 20 if role == "root" else 14 if is_named else 8
            marker = {"symbol": symbol, "color": color, "size": size}
            chart.points(role, [places[name] for name in names], texts, marker=marker)
    if is_named:
        # A local controller that is named after its child needs no label of its own.
        namesakes = {c["parent"] for name, c in cells.items() if c["parent"].endswith(f" {name}")}
        label = {"showarrow": False, "yshift": 19, "bgcolor": "rgba(255,255,255,0.8)"}
        chart.layout["annotations"] = [
            label | {"x": x, "y": y, "text": escape(_shortened(name), quote=False)}
            for name, (x, y) in places.items()
            if name not in namesakes
        ]


def _shortened(name: str) -> str:
    """Names that count differ at their ends."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"
