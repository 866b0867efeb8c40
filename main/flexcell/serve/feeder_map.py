"""The feeder as the report lays it out, for the page to colour at each step."""

from typing import Any

from flexcell.inputs import Clock, PlacedNetwork
from flexcell.report.feeder import Drawing, Feeder
from flexcell.report.limits import element_text
from flexcell.results.violations import Violations


def feeder_map(network: PlacedNetwork, homes: list[str], clock: Clock) -> dict[str, Any] | None:
    """Each element has the position `at` of its value in a step. A switch has none."""
    layout = network.layout
    table = Violations(network, homes, clock).tables()["network"].to_pandas()
    feeder = Feeder(table)
    if not feeder.parent:
        return None
    drawing = Drawing(feeder)
    positions = {
        (element.kind, element.number): position
        for elements in (layout.buses, layout.branches)
        for position, element in enumerate(elements)
    }
    buses, links = [], []
    for row in table.to_dict("records"):
        own = {"name": element_text(row), "at": positions.get((row["element"], row["index"]))}
        if row["element"] == "bus" and row["index"] in drawing.places:
            place = drawing.places[row["index"]]
            buses.append(own | {"place": place, "is_supply": row["is_supply"]})
        elif drawing.has_link(row):
            is_trafo = row["element"].startswith("trafo")
            links.append(own | {"way": drawing.way(row), "is_trafo": is_trafo})
    limits = dict(network.limits)
    return {"buses": buses, "links": links, "limits": limits, "is_tree": drawing.is_tree}
