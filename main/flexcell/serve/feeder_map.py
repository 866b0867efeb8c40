"""The feeder as the report lays it out, for the page to colour at each step."""

from typing import Any

import numpy as np

from flexcell.inputs import Clock, PlacedNetwork
from flexcell.report.feeder import Feeder
from flexcell.report.limits import element_text
from flexcell.results.violations import Violations


def feeder_map(network: PlacedNetwork, clock: Clock) -> dict[str, Any] | None:
    """Each element has the position `at` of its value in a step. A switch has none."""
    layout = network.layout
    table = Violations(layout, network.limits, clock).tables()["network"].to_pandas()
    feeder = Feeder(table)
    if not feeder.parent:
        return None
    coordinates = feeder.coordinates()
    places = coordinates or feeder.tree()
    width, height = np.ptp(list(places.values()), axis=0)
    if coordinates and height > 2 * width:
        places = {bus: (-y, x) for bus, (x, y) in places.items()}
    positions = {
        (element.kind, element.number): position
        for elements in (layout.buses, layout.branches)
        for position, element in enumerate(elements)
    }
    buses, links = [], []
    for row in table.to_dict("records"):
        own = {"name": element_text(row), "at": positions.get((row["element"], row["index"]))}
        if row["element"] == "bus":
            if row["index"] in places:
                buses.append(own | {"place": places[row["index"]], "is_supply": row["is_supply"]})
        elif row["is_closed"] and {row["from_bus"], row["to_bus"]} <= places.keys():
            one, other = row["from_bus"], row["to_bus"]
            one, other = (other, one) if feeder.parent.get(one) == other else (one, other)
            start, end = places[one], places[other]
            is_bent = not coordinates and feeder.parent.get(other) == one
            way = [start, (start[0], end[1]) if is_bent else start, end]
            links.append(own | {"way": way, "is_trafo": row["element"].startswith("trafo")})
    limits = {
        key: getattr(network.limits, key) for key in ("vm_min_pu", "vm_max_pu", "loading_pct")
    }
    return {"buses": buses, "links": links, "limits": limits, "is_tree": not coordinates}
