"""Share out what a linear grid can carry.

`slopes` has a row for each watched limit and a column for each home: how much a kW more of net
power adds to the limit's `excess`. A limit is kept if its excess is 0 or less.
"""

import math

from flexcell_sims.arrays import Bools, Floats, Out, Table
from flexcell_sims.compiling import helper, kernel
from flexcell_sims.hems.limit_enforcer import EXPORT, IMPORT

NO_BEARING, SLIGHT_BEARING, STRONG_BEARING = 1e-3, 0.05, 0.25
"""Shares of a row's steepest slope. A home beside an overloaded line, and not behind it, has a
slight bearing on it through the voltage."""
WORTHWHILE = 0.1
"""A limit that cannot be kept is still eased, if that removes this share of its excess."""
NOTHING = 1e-9

_HALVINGS = 30


@helper
def _within_kw(net_kw: float, floor_kw: float, import_kw: float, export_kw: float) -> float:
    return max(min(net_kw, max(import_kw, floor_kw)), -export_kw)


@helper
def _relief(slopes: Floats, least: float, net_kw: Floats, floor_kw: Floats, kw: float) -> float:
    """How far the excess falls if each home with a slope above `least` is limited to `kw`."""
    relief = 0.0
    for home, slope in enumerate(slopes):
        if slope > least:
            relief += slope * max(net_kw[home] - max(kw, floor_kw[home]), 0.0)
        elif slope < -least:
            relief += slope * min(net_kw[home] + kw, 0.0)
    return relief


@helper
def _limit(
    slopes: Floats, excess: Floats, row: int, least: float, kw: float, floor_kw: Floats,
    limits_kw: Floats, net_kw: Floats,
) -> None:  # fmt: skip
    """Do what `_relief` foresees."""
    for home in range(len(net_kw)):
        if abs(slopes[row, home]) > least:
            side = IMPORT if slopes[row, home] > 0 else EXPORT
            limits_kw[side, home] = min(limits_kw[side, home], kw)
            import_kw, export_kw = limits_kw[IMPORT, home], limits_kw[EXPORT, home]
            new_kw = _within_kw(net_kw[home], floor_kw[home], import_kw, export_kw)
            change_kw = new_kw - net_kw[home]
            if change_kw:
                for other in range(len(excess)):
                    excess[other] += slopes[other, home] * change_kw
                net_kw[home] = new_kw


@helper
def steepest(slopes: Floats) -> float:
    found = 0.0
    for slope in slopes:
        found = max(found, abs(slope))
    return found


@kernel
def prepare(
    slopes: Out[Table],
    excess: Out[Floats],
    first_branch: int,
    margin: float,
    tried_kw: Floats,
    floor_kw: Floats,
    limits_kw: Out[Table],
    net_kw: Out[Floats],
) -> bool:
    """Make the problem that `equally` or `most` solves. Says if `tried_kw` kept all that can be.

    `excess` is given at `tried_kw` and moves to `net_kw`, the homes' wishes. It gains `margin`
    times the homes' part in it. Each row is scaled to a steepest slope of 1, and loses the homes
    that have no bearing. A limit that cannot be kept is eased here, and then drops out.
    """
    is_kept = True
    for row in range(len(excess)):
        own, is_broken = slopes[row], excess[row] > 0
        scale = steepest(own)
        if not scale:
            excess[row] = -math.inf
            continue
        wished, part = excess[row] / scale, 0.0
        for home in range(len(net_kw)):
            own[home] /= scale
            wished += own[home] * (net_kw[home] - tried_kw[home])
            part += max(own[home] * tried_kw[home], 0.0)
        least = SLIGHT_BEARING if row >= first_branch else NO_BEARING
        relief = _relief(own, least, net_kw, floor_kw, 0.0)
        if relief < wished:
            least = NO_BEARING
            relief = _relief(own, least, net_kw, floor_kw, 0.0)
        if relief < wished:
            eased = _relief(own, STRONG_BEARING, net_kw, floor_kw, 0.0)
            excess[row] = math.inf if eased >= WORTHWHILE * wished else -math.inf
            continue
        is_kept &= not is_broken
        excess[row] = min(wished + margin * part, relief)
        for home in range(len(net_kw)):
            if abs(own[home]) <= least:
                own[home] = 0.0
    for row in range(len(excess)):
        if excess[row] == math.inf:
            excess[row] = -math.inf
            _limit(slopes, excess, row, STRONG_BEARING, 0.0, floor_kw, limits_kw, net_kw)
    return is_kept


@helper
def _level_kw(
    slopes: Floats, excess: float, net_kw: Floats, floor_kw: Floats, high_kw: float
) -> float:
    """The highest limit below `high_kw` that removes the excess, or else 0."""
    low_kw = 0.0
    for _ in range(_HALVINGS):
        middle_kw = (low_kw + high_kw) / 2
        if _relief(slopes, 0.0, net_kw, floor_kw, middle_kw) < excess:
            high_kw = middle_kw
        else:
            low_kw = middle_kw
    return low_kw


@kernel
def equally(
    slopes: Out[Table],
    excess: Out[Floats],
    floor_kw: Floats,
    limits_kw: Out[Table],
    net_kw: Out[Floats],
) -> None:
    """Lower `limits_kw` and `net_kw` to the max-min fair ones.

    The grid's limit that asks for the lowest equal limit goes first, and gives that to all homes
    that bear on it. The others then share what is left.
    """
    for _ in range(4 * len(excess)):  # A cut on one side of the meter can ask for one on the other.
        tightest = 0
        for row in range(len(excess)):
            if excess[row] > excess[tightest]:
                tightest = row
        if excess[tightest] <= NOTHING:
            return
        kw = _level_kw(slopes[tightest], excess[tightest], net_kw, floor_kw, steepest(net_kw))
        for row in range(len(excess)):
            short = excess[row] - NOTHING
            if kw > 0 and short > 0 and _relief(slopes[row], 0.0, net_kw, floor_kw, kw) < short:
                kw, tightest = _level_kw(slopes[row], excess[row], net_kw, floor_kw, kw), row
        _limit(slopes, excess, tightest, 0.0, kw, floor_kw, limits_kw, net_kw)
        excess[tightest] = min(excess[tightest], 0.0)


@kernel
def mark_importers(
    slopes: Table, excess: Floats, first_branch: int, net_kw: Floats, is_marked: Out[Bools]
) -> None:
    """Mark the homes that bear on a broken limit, if import has a worthwhile part in that."""
    for row, own in enumerate(slopes):
        least = steepest(own) * (SLIGHT_BEARING if row >= first_branch else NO_BEARING)
        part = 0.0
        for home, kw in enumerate(net_kw):
            part += max(own[home], 0.0) * max(kw, 0.0)
        if excess[row] > 0 and part >= WORTHWHILE * excess[row]:
            for home in range(len(is_marked)):
                is_marked[home] |= own[home] > least
