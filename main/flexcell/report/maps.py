"""A map of the feeder for each run that colours it differently, and the voltage along it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from flexcell.report.answer import joined
from flexcell.report.charts import GRAY, RED, Chart
from flexcell.report.feeder import Drawing, Feeder, Point
from flexcell.report.limits import element_text, limits_of
from flexcell.report.shown import Shown
from flexcell_sims.grid.limits import ROUNDING

_AMBER, _ORANGE = "#f0c020", "#ee7f1a"
_VOLTAGE_COLORS = ("#2a2a9c", "#56b4e9", "#5f6368", _AMBER, RED)
_LOADING_COLORS = (GRAY, _AMBER, _ORANGE, RED)
_WIDE = 900
"""The pixels that a map has on a wide page."""
_GAP = (np.nan, np.nan)


def feeder_charts(runs: list[Shown]) -> Iterator[Chart]:
    """None for a folder without the table `network`."""
    if not (runs := [run for run in runs if run.result.network is not None]):
        return
    network: Any = runs[0].result.network
    feeder = Feeder(network)
    if not feeder.parent:
        return
    drawing = Drawing(feeder)
    how = " The network has no coordinates, so it is drawn as a tree." * drawing.is_tree
    how += " North is to the left." * drawing.is_turned
    alike: dict[str, tuple[Chart, list[str]]] = {}
    for run in runs:
        chart = Chart("Map of the feeder", "", "", kind="map")
        _draw(chart, run, drawing)
        colors = repr([(trace["name"], trace["x"], trace["y"]) for trace in chart.data])
        alike.setdefault(colors, (chart, []))[1].append(run.label)
    for number, (chart, labels) in enumerate(alike.values()):
        chart.title += f", {joined(labels)}" * (len(alike) > 1)
        if not number:
            chart.note = (
                "Each bus at its worst voltage, and each line and transformer at its highest "
                f"loading. A square is a transformer, and a star the supply.{how} "
            )
        if len(labels) > 1:
            chart.note += (
                f"The colours are the same under {joined(labels)}. "
                f"The figures under the pointer are those of the first."
            )
        yield chart
    yield _profile(runs, feeder)


def _draw(chart: Chart, run: Shown, drawing: Drawing) -> None:
    network: Any = run.result.network
    places, is_tree = drawing.places, drawing.is_tree
    limits, rows = limits_of(run.result), network.to_dict("records")
    width, height = np.ptp(list(places.values()), axis=0)
    tall = float(np.clip(28 * height if is_tree else _WIDE * height / max(width, 1e-12), 130, 520))
    pixels = min(_WIDE / max(width, 1e-12), np.inf if is_tree else tall / max(height, 1e-12))
    gaps = [math.dist(places[child], places[parent]) for child, parent in drawing.parent.items()]
    size = float(np.clip(0.4 * pixels * np.median(gaps), 4, 11))  # The lines must stay visible.
    _draw_links(chart, list(filter(drawing.has_link, rows)), limits["loading_pct"], drawing, size)
    buses = [row for row in rows if row["element"] == "bus" and row["index"] in places]
    _draw_buses(chart, buses, limits["vm_min_pu"], limits["vm_max_pu"], places, size)
    chart.layout |= {
        "height": 90 + round(tall),
        "margin": {"l": 5, "r": 5, "t": 30, "b": 5},
        "hovermode": "closest",
        "xaxis": {"visible": False},
        "yaxis": {"visible": False} | ({} if is_tree else {"scaleanchor": "x"}),
    }


def _draw_links(
    chart: Chart,
    links: Sequence[Mapping[str, Any]],
    limit_pct: float,
    drawing: Drawing,
    size: float,
) -> None:
    half, most = 0.5 * limit_pct, 0.8 * limit_pct
    names = [f"up to {x:g} %" for x in (half, most, limit_pct)] + [f"over {limit_pct:g} %"]
    loadings_pct = np.nan_to_num([link["loading_max_pct"] for link in links])
    classes = np.searchsorted([half, most, limit_pct + ROUNDING], loadings_pct)
    for number in np.unique(classes).tolist():
        own = [link for link, found in zip(links, classes, strict=True) if found == number]
        points, middles = [], []
        for start, corner, end in map(drawing.way, own):
            points += [start, corner, end, _GAP]
            middles.append(((corner[0] + end[0]) / 2, (corner[1] + end[1]) / 2))
        color, name = _LOADING_COLORS[number], names[number]
        line = {"color": color, "width": size / 5 + 0.8 * number + 0.5}
        chart.points(name, points, mode="lines", line=line, hoverinfo="skip", legendgroup=name)
        texts = [
            element_text(link) + f": {pct:.0f} %" * bool(np.isfinite(pct))
            for link in own
            for pct in [link["loading_max_pct"]]
        ]
        is_trafo = np.array([link["element"].startswith("trafo") for link in own])
        marker = {
            "color": color,
            "symbol": "square",
            "size": 18,
            "opacity": (1 * is_trafo).tolist(),
        }
        chart.points(name, middles, texts, marker=marker, showlegend=False, legendgroup=name)


def _draw_buses(
    chart: Chart,
    buses: Sequence[Mapping[str, Any]],
    low_pu: float,
    high_pu: float,
    places: Mapping[int, Point],
    size: float,
) -> None:
    """A bus's worst voltage is the one that takes more of the way from nominal to its limit."""
    lowest, highest = (np.array([bus[key] for bus in buses]) for key in ("vm_min_pu", "vm_max_pu"))
    middle = 1.0 if low_pu < 1 < high_pu else (low_pu + high_pu) / 2
    is_low = (middle - lowest) / (middle - low_pu) > (highest - middle) / (high_pu - middle)
    worst = np.where(is_low, lowest, highest)
    edges = [low_pu - ROUNDING, (low_pu + middle) / 2, (middle + high_pu) / 2, high_pu + ROUNDING]
    names = [f"{a:.4g} to {b:.4g} pu" for a, b in pairwise(edges)]
    names = [f"below {low_pu:g} pu", *names, f"above {high_pu:g} pu"]
    classes = np.where(np.isnan(worst), -1, np.searchsorted(edges, worst))
    for number in (2, 1, 3, 0, 4):  # The broken ones lie on top.
        if own := [bus for bus, found in zip(buses, classes, strict=True) if found == number]:
            template = "{}: {vm_min_pu:.3f} to {vm_max_pu:.3f} pu"
            chart.points(
                names[number],
                [places[bus["index"]] for bus in own],
                [template.format(element_text(bus), **bus) for bus in own],
                marker={"color": _VOLTAGE_COLORS[number], "size": size},
                legendrank=1001 + number,
            )
    supplies = [places[bus["index"]] for bus in buses if bus["is_supply"]]
    star = {"color": "black", "symbol": "star", "size": 15}
    chart.points("supply", supplies, marker=star, hoverinfo="skip", showlegend=False)


def _profile(runs: list[Shown], feeder: Feeder) -> Chart:
    """Several runs would hide each other, so each shows only the way to its worst buses."""
    which = "Of each bus" if len(runs) == 1 else "On the way to each run's worst buses"
    note = (
        f"{which}: the highest and the lowest voltage of the run. The dashed lines are the limits."
    )
    chart = Chart("Voltage along the feeder", note, "pu", kind="map")
    limits = limits_of(runs[0].result)
    chart.limits(limits["vm_min_pu"], limits["vm_max_pu"])
    unit, scale = ("m", 1000) if max(feeder.distance_km.values()) < 5 else ("km", 1)
    chart.layout |= {
        "hovermode": "closest",
        "xaxis": {"title": {"text": f"{unit} from the supply"}},
    }
    for run in runs:
        network: Any = run.result.network
        rows = network[(network.element == "bus") & network["index"].isin(feeder.distance_km)]
        buses = {row["index"]: row for row in rows.dropna(subset="vm_min_pu").to_dict("records")}
        for key, name, sign, dash in (
            ("vm_max_pu", "highest", 1, "dot"),
            ("vm_min_pu", "lowest", -1, "solid"),
        ):
            ends = [bus for bus in feeder.parent if {bus, feeder.parent[bus]} <= buses.keys()]
            if ends and len(runs) > 1:
                ends = feeder.path(max(ends, key=lambda bus: sign * buses[bus][key]))[:-1]
            order = [bus for end in ends for bus in (feeder.parent[end], end, None)]
            chart.points(
                f"{run.label}, {name}" if len(runs) > 1 else name,
                [
                    _GAP if b is None else (scale * feeder.distance_km[b], buses[b][key])
                    for b in order
                ],
                [
                    "" if b is None else f"{element_text(buses[b])}: {buses[b][key]:.3f} pu"
                    for b in order
                ],
                mode="lines+markers",
                line={"color": run.color, "dash": dash, "width": 1.2},
                marker={"size": 4 if len(ends) < 200 else 2},
            )
    return chart
