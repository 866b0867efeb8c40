"""Split a large grid's limits into zones, each with the few homes that decide them."""

from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.operator.sharing import STRONG_BEARING

MOST_PLACES = 120
"""A grid with no more is one zone. A limit on which more bear strongly is in the last zone."""


class Zone(NamedTuple):
    rows: Ints
    """Its voltages and loadings."""
    members: Ints | slice


def whole(rows: int) -> Zone:
    return Zone(np.arange(rows), slice(None))


def split(per_kw: Floats, places: Ints) -> list[Zone]:
    """Places that bear strongly on one limit are in one zone. The last has all the members.

    `per_kw` has a row for each limit and a column for each place.
    """
    count, width = per_kw.shape
    if width <= MOST_PLACES:
        return [whole(count)]
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    strong = [np.flatnonzero(row > STRONG_BEARING * row.max()) for row in map(np.abs, per_kw)]
    local = [row for row, own in enumerate(strong) if 0 < len(own) <= MOST_PLACES]
    if not local:
        return [whole(count)]
    ends = np.hstack([[strong[row][0] + 0 * strong[row], strong[row]] for row in local])
    _, part_of = connected_components(coo_array((np.ones(ends.shape[1]), ends), (width, width)))
    sizes = np.bincount(part_of)
    zone_of = ((sizes.cumsum() - sizes) // MOST_PLACES)[part_of]  # Small parts go together.
    of_row = np.full(count, -1)
    of_row[local] = zone_of[[strong[row][0] for row in local]]
    zones = [
        Zone(np.flatnonzero(of_row == zone), np.flatnonzero(zone_of[places] == zone))
        for zone in np.unique(of_row[local])
    ]
    return [*zones, Zone(np.flatnonzero(of_row < 0), slice(None))]
