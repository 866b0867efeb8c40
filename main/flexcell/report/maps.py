"""A map of the feeder with its homes, for each run that colours it differently."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from flexcell.report import colors
from flexcell.report.assets import DEVICES, Assets, Row, assets_of, devices_of
from flexcell.report.charts import GAP, RED, Chart
from flexcell.report.feeder import Drawing
from flexcell.report.limits import amperes
from flexcell.report.shown import Shown
from flexcell.report.words import counted, joined

TITLE = "Map of the feeder"

_WIDE, _TALLEST = 900, 700
"""The pixels that a map has on a wide page."""
MOST_HOMES_NAMED = 6
_RIGHT = 270
_MARKS = {
    "pv": ("diamond", "#009e73", 180),
    "battery": ("square", "#6a3d9a", _RIGHT),
    "car": ("triangle-up", "#0072b2", 0),
    "heat_pump": ("cross", "#8c564b", 90),
}
"""Each device's symbol, its colour, and the angle by which Plotly turns it and moves it.
Plotly distorts some symbols that way, such as `x` and `hexagram`."""


def feeder_maps(runs: list[Shown]) -> Iterator[Chart]:
    """None for a folder without the table `network`."""
    alike: dict[str, tuple[Chart, list[str]]] = {}
    for run in runs:
        if (assets := assets_of(run.result)) and assets.feeder.parent:
            chart = feeder_map(assets)
            looks = repr([(trace["name"], trace["x"], trace["y"]) for trace in chart.data])
            alike.setdefault(looks, (chart, []))[1].append(run.label)
    for number, (chart, labels) in enumerate(alike.values()):
        chart.title += f", {joined(labels)}" * (len(alike) > 1)
        chart.note *= not number
        if len(labels) > 1:
            chart.note += (
                f" The colours are the same under {joined(labels)}. "
                f"The figures under the pointer are those of the first."
            )
        yield chart


class Map:
    """An empty chart that fits the feeder, and the size of a bus on it."""

    def __init__(self, assets: Assets, title: str, note: str) -> None:
        self.drawing = drawing = Drawing(assets.feeder)
        self._supplies, places, is_tree = assets.feeder.roots, drawing.places, drawing.is_tree
        note += " A large square is a transformer, and a star the supply."
        note += " The network has no coordinates, so it is drawn as a tree." * is_tree
        note += " North is to the left." * drawing.is_turned
        self.chart = Chart(title, note, "", kind="map")
        width, height = np.ptp(list(places.values()), axis=0)
        tall = 34 * height if is_tree else _WIDE * height / max(width, 1e-12)
        tall = float(np.clip(tall, 130, _TALLEST))
        scales = np.array([_WIDE / max(width, 1e-12), tall / max(height, 1e-12)])
        scales = scales if is_tree else np.full(2, scales.min())
        pixels = {bus: scales * own for bus, own in places.items()}
        gaps = [math.dist(pixels[bus], pixels[parent]) for bus, parent in drawing.parent.items()]
        self.size = float(np.clip(0.4 * np.median(gaps), 4, 10))  # The lines must stay visible.
        self.is_in_row = bool(is_tree and scales[1] < 30 and scales[0] > 20)
        self.chart.layout |= {
            "height": 90 + round(tall),
            "margin": {"l": 5, "r": 5, "t": 30, "b": 5},
            "hovermode": "closest",
            "hoverlabel": {"align": "left"},
            "xaxis": {"visible": False},
            "yaxis": {"visible": False} | ({} if is_tree else {"scaleanchor": "x"}),
        }

    def links(self, name: str, links: Sequence[Row], texts: Sequence[str], **line: Any) -> None:
        """One entry of the legend. `line` has its `color`."""
        if not links:
            return
        chart, ways = self.chart, map(self.drawing.way, links)
        points = [point for way in ways for point in (*way, GAP)]
        chart.points(name, points, mode="lines", line=line, hoverinfo="skip", legendgroup=name)
        is_trafo = [int(link["element"].startswith("trafo")) for link in links]
        marker = {"color": line["color"], "symbol": "square", "size": 18, "opacity": is_trafo}
        middles = list(map(self.drawing.middle, links))
        style = {"marker": marker, "showlegend": False, "legendgroup": name}
        chart.points(f"{name}, figures", middles, texts, **style)

    def finished(self) -> Chart:
        star = {"color": "black", "symbol": "star", "size": 15}
        supplies = [self.drawing.places[bus] for bus in self._supplies]
        self.chart.points("supply", supplies, marker=star, hoverinfo="skip", showlegend=False)
        return self.chart


def feeder_map(assets: Assets) -> Chart:
    note = (
        f"Each bus at its worst {'phase' if assets.is_by_phase else 'voltage'} against its own "
        "limits, and each line and transformer at its highest loading."
    )
    drawn = Map(assets, TITLE, note)
    chart, drawing, size, is_in_row = drawn.chart, drawn.drawing, drawn.size, drawn.is_in_row
    _draw_links(drawn, assets)
    _draw_homes(chart, assets, drawing, size, is_in_row)
    if assets.customers.filter(like="has_").any(axis=None):
        around = "PV is above its home, a battery right, a car below, and a heat pump left"
        chart.note += f" {'Devices are to the right of their home' if is_in_row else around}."
    _draw_buses(chart, assets, drawing, size)
    return drawn.finished()


def _draw_links(drawn: Map, assets: Assets) -> None:
    classes = colors.link_classes(assets, assets.links.loading_max_pct.to_numpy()).tolist()
    for number, (name, color) in enumerate(colors.link_legend(assets)):
        pairs = zip(assets.link_rows, classes, strict=True)
        own = [row for row, found in pairs if found == number and drawn.drawing.has_link(row)]
        line = {"color": color, "width": drawn.size / 5 + 0.8 * (number % colors.UNCHECKED) + 0.5}
        line |= {"dash": "dot"} if number == colors.UNCHECKED else {}
        drawn.links(name, own, [_link_text(assets, link) for link in own], **line)


def _draw_buses(chart: Chart, assets: Assets, drawing: Drawing, size: float) -> None:
    lowest, highest, rise_pct = assets.buses[
        ["vm_min_pu", "vm_max_pu", "rise_max_pct"]
    ].T.to_numpy()
    classes = colors.bus_classes(assets, colors.worst_pu(assets, lowest, highest), rise_pct)
    legend, places = colors.bus_legend(assets), drawing.places
    for number in (2, 1, 3, colors.RISEN, 0, 4):  # The broken ones lie on top.
        if own := [bus for bus in assets.buses.index[classes == number] if bus in places]:
            name, color = legend[number]
            texts = [_bus_text(assets, assets.bus_rows[bus]) for bus in own]
            style = {"marker": {"color": color, "size": size}, "legendrank": 1001 + number}
            chart.points(name, [places[bus] for bus in own], texts, **style)


def _draw_homes(
    chart: Chart, assets: Assets, drawing: Drawing, size: float, is_in_row: bool
) -> None:
    """A pentagon around their bus, and a mark for each kind of device there.

    The marks are around it, or in a row where a tree's rows leave no room for that.
    """
    homes = {
        drawing.places[bus]: own for bus, own in assets.homes_at.items() if bus in drawing.places
    }
    style: dict[str, Any] = {"hoverinfo": "skip", "legendrank": 1010}
    for name, is_several, width in (("a home", False, 1), ("several homes", True, 2.5)):
        if own := [place for place, there in homes.items() if (len(there) > 1) == is_several]:
            marker = {"symbol": "pentagon-open", "size": 1.5 * size + 3, "line": {"width": width}}
            marker["color"] = "black" if is_several else "#80868b"
            chart.points(name, own, marker=marker, **style)
    if own := [at for at, there in homes.items() if any(map(_sides_beyond, there))]:
        marker = {"symbol": "pentagon-open", "color": RED, "size": 1.5 * size + 6}
        chart.points("a home beyond a voltage limit", own, marker=marker, **style)
    for number, (device, (symbol, color, angle)) in enumerate(_MARKS.items()):
        column = f"has_{device}"
        if own := [at for at, there in homes.items() if any(home.get(column) for home in there)]:
            marker = {"symbol": symbol, "color": color, "size": 0.5 * size + 2.5}
            marker |= {"angle": angle, "standoff": size + 3.5}
            if is_in_row:
                marker |= {"angle": _RIGHT, "standoff": (size + 3.5) * (1 + 0.7 * number)}
            chart.points(DEVICES[device], own, marker=marker, **style)


def _sides_beyond(home: Row) -> list[str]:
    return [f"too {side}" for side in ("low", "high") if home.get(f"too_{side}_h")]


def _link_text(assets: Assets, link: Row) -> str:
    lines = [link["label"] + (f", {link['type']}" if isinstance(link["type"], str) else "")]
    if link["is_unchecked"]:
        lines.append("unchecked: it has no rating")
    elif np.isfinite(pct := link["loading_max_pct"]):
        lines.append(f"{pct:.0f} %" + f" of {amperes(link['rated_a'])}" * (link["rated_a"] > 0))
    for phase in [*assets.phases(link), "n"] if assets.is_by_phase else [""]:
        if (current_a := link[f"current_{phase}_max_a".replace("__", "_")]) >= 0:
            lines.append(f"{phase}: " * bool(phase) + f"up to {amperes(current_a)}")
    if link["customers"] > 0:
        lines.append(f"feeds {counted(link['customers'], 'customer')}")
    return "\n".join(lines)


def _bus_text(assets: Assets, bus: Row) -> str:
    lines = [bus["label"]]
    for phase in assets.phases(bus):
        ends_pu = (bus[f"voltage_{phase}_{end}_v"] / bus["rated_v"] for end in ("min", "max"))
        lines.append(f"{phase}: {assets.voltage(bus, *ends_pu)}")
    if not assets.is_by_phase:
        lines.append(assets.voltage(bus, bus["vm_min_pu"], bus["vm_max_pu"]))
    if np.isfinite(bus["rise_max_pct"]):
        lines.append(f"a rise of up to {bus['rise_max_pct']:z.2f} %")
    homes = assets.homes_at.get(bus["index"], [])
    for home in homes[:MOST_HOMES_NAMED]:
        facts = [f"on {home['phase']}"] if "phase" in home else []
        facts += devices_of(home)
        facts += _sides_beyond(home)
        lines.append(home["home"] + f": {', '.join(facts)}" * bool(facts))
    if more := len(homes[MOST_HOMES_NAMED:]):
        lines.append(f"and {counted(more, 'more home')}")
    return "\n".join(lines)
