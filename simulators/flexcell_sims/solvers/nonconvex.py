"""A store's cost to go where a step's cost is not convex, as when selling pays more than buying.

Curves are those of `cost_to_go`, but their savings may also rise from piece to piece. A step's
cost is a *path*: rows of a change in energy and the cost at it, with straight lines between them.
"""

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.compiling import helper

MOST_BENDS = 8
WORK_ROWS = 16
"""The points of a curve before it is thinned, for each of its rows."""
_TINY_KWH = 1e-10


def new_work(curve_rows: int) -> Floats:
    """Room for `go_back_exactly`: the points after the step, those before it, and its lines."""
    return np.empty((3, WORK_ROWS * curve_rows, 2))


@helper
def _points_of(curve: Floats, points: Floats) -> int:
    """Fill in its corners as energy and cost, and give their number."""
    points[0, 0], points[0, 1], count = curve[0, 0], curve[0, 1], 1
    while curve[count, 0] > 0:
        points[count, 0] = points[count - 1, 0] + curve[count, 0]
        points[count, 1] = points[count - 1, 1] - curve[count, 0] * curve[count, 1]
        count += 1
    return count


@helper
def _slope(points: Floats, row: int) -> float:
    return float((points[row + 1, 1] - points[row, 1]) / (points[row + 1, 0] - points[row, 0]))


@helper
def _next_edge_kwh(path: Floats, after: Floats, at_kwh: float, beyond: Floats) -> float:
    """The next energy from which a bend of the path leads to a corner. Moves `beyond` on to it."""
    edge_kwh = np.inf
    for bend in range(len(path)):
        for corner in range(int(beyond[bend, 0]), len(after)):
            if after[corner, 0] - path[bend, 0] > at_kwh + _TINY_KWH:
                edge_kwh = min(edge_kwh, after[corner, 0] - path[bend, 0])
                break
            beyond[bend, 0] += 1
    return edge_kwh


@helper
def _lines(path: Floats, curve: Floats, after: Floats, at_kwh: float, work: Floats) -> int:
    """The choices from this energy upwards, as their cost here and slope. Gives their number.

    The best change in energy is at a bend of the path, or ends at a corner of the curve. The rows
    of `work` after the lines hold, for each bend, the first corner that lies beyond it.
    """
    beyond, count = work[2 * MOST_BENDS :], 0
    for bend in range(len(path)):
        corner = int(beyond[bend, 0])
        if 0 < corner < len(after):
            slope, rest_kwh = -curve[corner, 1], at_kwh + path[bend, 0] - after[corner - 1, 0]
            work[count, 0] = path[bend, 1] + after[corner - 1, 1] + slope * rest_kwh
            work[count, 1] = slope
            count += 1
        if bend + 1 < len(path) and corner < beyond[bend + 1, 0]:
            slope, least = _slope(path, bend), np.inf
            for own in range(corner, int(beyond[bend + 1, 0])):
                least = min(least, after[own, 1] + slope * after[own, 0])
            work[count, 0] = path[bend, 1] + least - slope * (at_kwh + path[bend, 0])
            work[count, 1] = -slope
            count += 1
    if not count:  # Only the least power is left, and it ends at the last corner.
        work[0, 0], work[0, 1] = path[0, 1] + after[-1, 1], 0.0
    return max(count, 1)


@helper
def _add_point(points: Floats, count: int, level_kwh: float, cost: float) -> int:
    if count == len(points) or (count and level_kwh - points[count - 1, 0] < _TINY_KWH):
        count -= 1
    points[count, 0], points[count, 1] = level_kwh, cost
    return count + 1


@helper
def _next_line(lines: Floats, best: int, end_kwh: float) -> tuple[float, int]:
    """Where the first line falls below `best`, and which. Or else the end, and `best`."""
    found = best
    for line in range(len(lines)):
        fall, gap = lines[best, 1] - lines[line, 1], lines[line, 0] - lines[best, 0]
        if fall > 0 and gap < fall * end_kwh:
            end_kwh, found = gap / fall, line
    return end_kwh, found


@helper
def _add_lowest(lines: Floats, start_kwh: float, end_kwh: float, points: Floats, count: int) -> int:
    """Append the corners of the lowest of these lines, which start at `start_kwh`."""
    best = len(lines) - 1
    for line in range(len(lines)):
        if lines[line, 0] < lines[best, 0]:
            best = line
    count, passed_kwh = _add_point(points, count, start_kwh, lines[best, 0]), 0.0
    while passed_kwh < end_kwh - start_kwh:
        next_kwh, flatter = _next_line(lines, best, end_kwh - start_kwh)
        passed_kwh = max(next_kwh, passed_kwh)
        cost = lines[best, 0] + lines[best, 1] * passed_kwh
        count, best = _add_point(points, count, start_kwh + passed_kwh, cost), flatter
    return count


@helper
def _thin(points: Floats, tolerance: float, curve: Floats) -> bool:
    """Write a curve that misses no point by more than `tolerance`. Says whether it had room."""
    curve[0, 0], curve[0, 1], row, first = points[0, 0], points[0, 1], 1, 0
    while first < len(points) - 1:
        if row == len(curve) - 1:
            return False
        low, high, last = -np.inf, np.inf, first + 1
        for point in range(first + 1, len(points)):
            length_kwh = points[point, 0] - points[first, 0]
            rise = points[point, 1] - points[first, 1]
            if not low * length_kwh <= rise <= high * length_kwh:
                break
            low = max(low, (rise - tolerance) / length_kwh)
            high, last = min(high, (rise + tolerance) / length_kwh), point
        curve[row, 0] = points[last, 0] - points[first, 0]
        curve[row, 1] = (points[first, 1] - points[last, 1]) / curve[row, 0]
        row, first = row + 1, last
    curve[row, 0] = 0.0
    return True


@helper
def go_back_exactly(
    path: Floats, after: Floats, range_kwh: tuple[float, float], tolerance: float,
    before: Floats, work: Floats,
) -> float:  # fmt: skip
    """The curve before a step, within `range_kwh`, from that after it.

    Gives the most that it errs by. That is `tolerance`, unless `before` has too few rows for it.
    """
    corners = work[0, : _points_of(after, work[0])]
    points, lines, beyond = work[1], work[2], work[2, 2 * MOST_BENDS :]
    top_kwh = min(range_kwh[1], corners[-1, 0] - path[0, 0])
    level_kwh = min(max(range_kwh[0], corners[0, 0] - path[-1, 0]), top_kwh)
    for bend in range(len(path)):
        beyond[bend, 0] = 0
    count = 0
    for _ in range(len(path) * len(corners) + 1):
        end_kwh = min(_next_edge_kwh(path, corners, level_kwh, beyond), top_kwh)
        found = _lines(path, after, corners, level_kwh, lines)
        count = _add_lowest(lines[:found], level_kwh, end_kwh, points, count)
        level_kwh = end_kwh
        if level_kwh >= top_kwh - _TINY_KWH:
            break
    while not _thin(points[:count], tolerance, before):
        tolerance *= 4
    return tolerance if count < len(points) else np.inf
