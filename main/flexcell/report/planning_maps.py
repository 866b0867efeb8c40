"""The feeder's map with each home's headroom, or with works."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import cycle, pairwise

import numpy as np

from flexcell.report.assets import Assets, Row
from flexcell.report.charts import COLORS, GAP, GRAY, RED, Chart
from flexcell.report.maps import MOST_HOMES_NAMED, Map
from flexcell.report.words import counted
from flexcell.report.works import Work

LEAST_KW = 0.1
"""A headroom below this is shown as none."""

_EDGES_KW = (LEAST_KW, 4.6, 11, 22, 50, 100)
_CLASSES = {
    "none": RED,
    f"under {_EDGES_KW[1]} kW": "#ee7f1a",
    **{
        f"{low} to {high} kW": color
        for (low, high), color in zip(
            pairwise(_EDGES_KW[1:]), ("#f0c020", "#7fcdbb", "#56b4e9", "#0072b2"), strict=True
        )
    },
    f"{_EDGES_KW[-1]} kW or more": "#2a2a9c",
}


def headroom_map(assets: Assets, side: str, homes: Sequence[Row], texts: Sequence[str]) -> Chart:
    """`homes` are rows of headroom.parquet with the tightest first, and each has a text."""
    note = "A bus has the colour of its tightest home. Point at it to see its homes."
    drawn = _plain(assets, f"Headroom for {side}", note)
    places, at_bus = drawn.drawing.places, defaultdict(list)
    for home, text in zip(homes, texts, strict=True):
        if home["bus"] in places:
            at_bus[home["bus"]].append((home[f"{side}_kw"], text))
    classes = {bus: np.searchsorted(_EDGES_KW, own[0][0], "right") for bus, own in at_bus.items()}
    for number, (name, color) in reversed(list(enumerate(_CLASSES.items()))):
        if buses := [bus for bus in at_bus if classes[bus] == number]:
            hints = [_hint(assets.label_of["bus", bus], at_bus[bus]) for bus in buses]
            style = {"marker": {"color": color, "size": 1.4 * drawn.size}, "legendrank": number}
            drawn.chart.points(name, [places[bus] for bus in buses], hints, **style)
    limited = (home for home in homes if home[f"{side}_kw"] < np.inf)
    counts = Counter((home[f"{side}_element"], home[f"{side}_index"]) for home in limited)
    limiting = {key for key, count in counts.items() if count > 1}
    links = (link for link in assets.link_rows if (link["element"], link["index"]) in limiting)
    points = [drawn.drawing.middle(link) for link in links if drawn.drawing.has_link(link)]
    points += [place for bus, place in places.items() if ("bus", bus) in limiting]
    if points:
        marker = {"symbol": "circle-open", "color": "black", "size": 2 * drawn.size + 2}
        drawn.chart.points("limits several homes", points, marker=marker, hoverinfo="skip")
    return drawn.finished()


def _hint(label: str, homes: list[tuple[float, str]]) -> str:
    more = len(homes[MOST_HOMES_NAMED:])
    rest = [f"and {counted(more, 'more home')}"] * bool(more)
    return "\n".join([label, *(text for _, text in homes[:MOST_HOMES_NAMED]), *rest])


def works_map(assets: Assets, title: str, works: Sequence[Work], applicant: Row | None) -> Chart:
    """Each year has a colour. The numbers are those of the budget."""
    note = (
        "The numbers are those of the list. A thick line is reinforced, a dashed one is a new "
        "cable drawn straight, a cross opens a line, and a diamond is a change of phase."
    )
    drawn = _plain(assets, title, note)
    chart, drawing = drawn.chart, drawn.drawing
    links = {(k["element"], k["index"]): k for k in assets.link_rows if drawing.has_link(k)}
    years = sorted({work.row.get("year", "works") for work in works})
    colors, numbers = dict(zip(years, cycle(COLORS))), defaultdict(list)
    for number, work in enumerate(works, 1):
        year, key = work.row.get("year", "works"), (work.row["element"], work.row["index"])
        first, color, text = len(chart.data), colors[year], f"{number}. {work.text}"
        marker = {"color": color, "size": drawn.size + 4}
        if work.row["action"] == "split":
            new, opened = work.changes
            start, place = (drawing.places[new[side]] for side in ("from_bus", "to_bus"))
            line = {"color": color, "width": 3, "dash": "dash"}
            chart.points("", [start, place], [text] * 2, mode="lines", line=line)
            cut = drawing.middle(links["line", opened["line"]])
            chart.points("", [cut], [text], marker=marker | {"symbol": "x"})
        elif work.row["action"] == "rephase":
            place = drawing.places[key[1]]
            chart.points("", [place], marker=marker | {"symbol": "diamond"}, hoverinfo="skip")
        else:
            drawn.links("", [links[key]], [text], color=color, width=drawn.size / 2 + 2)
            place = drawing.middle(links[key])
        numbers[place].append((str(number), text))
        for trace in chart.data[first:]:
            trace |= {"legendgroup": str(year), "showlegend": False}
    for year, color in colors.items():
        chart.points(str(year), [GAP], mode="lines", line={"color": color}, legendgroup=str(year))
    style = {"showarrow": False, "xshift": 10, "yshift": 14, "xanchor": "left", "bgcolor": "white"}
    chart.layout["annotations"] = [
        style | {"x": x, "y": y, "text": ", ".join(number for number, _ in own)}
        for (x, y), own in numbers.items()
    ]
    hints = ["\n".join(text for _, text in own) for own in numbers.values()]
    chart.points("works", list(numbers), hints, marker={"opacity": 0, "size": 9}, showlegend=False)
    if applicant and applicant["bus"] in drawing.places:
        marker = {"symbol": "pentagon-open", "color": "black", "size": 2 * drawn.size + 6}
        chart.points(applicant["home"], [drawing.places[applicant["bus"]]], marker=marker)
    return drawn.finished()


def _plain(assets: Assets, title: str, note: str) -> Map:
    drawn = Map(assets, title, note)
    links = list(filter(drawn.drawing.has_link, assets.link_rows))
    drawn.links("grid", links, [link["label"] for link in links], color=GRAY, width=1.5)
    drawn.chart.data[0]["showlegend"] = False
    return drawn
