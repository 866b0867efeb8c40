"""Bring points into the order of time, each time once."""

from dataclasses import replace

import numpy as np

from flexcell.inputs.clock import DAY_S
from flexcell.inputs.measured.points import Notes, Points
from flexcell.inputs.measured.times import time_columns
from flexcell.inputs.measured.zones import Zone, localized
from flexcell.inputs.tables.cells import distinct
from flexcell.inputs.tables.numerals import is_number


def in_order(points: Points, zone: Zone, is_counter: bool, notes: Notes) -> Points:
    distances_s = np.diff(points.wall_s)
    if np.count_nonzero(distances_s < 0) > np.count_nonzero(distances_s > 0):
        points = points.take(slice(None, None, -1))
    points = _with_late_midnights(points)
    if points.offset_s is None:
        points = localized(points, zone, is_counter, notes)
        notes.facts["Clock"] = zone.name
    else:
        notes.facts["Clock"] = "as the file states it"
        if (bare := np.isnan(points.offset_s)).any():
            problem = "only some stamps have an offset. Give one to all or to none."
            raise points.fault(int(np.argmax(bare != bare[0])), problem)
    if np.all(np.diff(points.utc_s) > 0):
        return points
    # Of two points at one time, one with a value comes first.
    return _without_repeats(points.take(np.lexsort((np.isnan(points.values), points.utc_s))), notes)


def _with_late_midnights(points: Points) -> Points:
    """Some files end each day with 00:00 under that day's date, and mean 24:00."""
    wall_s = points.wall_s
    midnights = np.flatnonzero(wall_s % DAY_S == 0)
    if not midnights.size or midnights[0] < 2 or points.length_s is not None:
        return points
    next_s = 2 * wall_s[midnights - 1] - wall_s[midnights - 2]
    is_late = next_s == wall_s[midnights] + DAY_S
    if is_late.mean() <= 0.5:
        return points
    wall_s = wall_s.copy()
    wall_s[midnights] += DAY_S
    return replace(points, wall_s=wall_s, stamp=points.stamp or "end")


def _without_repeats(points: Points, notes: Notes) -> Points:
    values = points.values
    repeats = np.flatnonzero(np.diff(points.utc_s) == 0) + 1
    if not repeats.size:
        return points
    differ = (values[repeats] != values[repeats - 1]) & ~np.isnan(values[repeats])
    if differ.any():
        point = int(repeats[differ.argmax()])
        line = points.table.lines[points.rows[point - 1]]
        remedy = "Remove one. If the clocks change then, set timezone to the file's own."
        if condition := telling_apart(points, point - 1, point):
            remedy = f'Add where to pick one series, such as "{condition}".'
        raise points.fault(
            point, f"{points.text(point)} has another value on line {line}. {remedy}"
        )
    notes.warnings.append(
        f"{points.place(repeats[0])}: this row is a repeat, of {len(repeats):,}. None counts twice."
    )
    return points.take(np.delete(np.arange(len(points)), repeats))


def telling_apart(points: Points, one: int, other: int) -> str | None:
    """A condition for `where` that holds for the one point and not for the other."""
    table, found = points.table, {}
    rows = points.rows[[one, other]]
    for column in set(range(min(table.width, 50))) - set(time_columns(table, None)):
        first, second = table.cells(column, rows).to_pylist()
        if first and first != second and not (is_number(first) and not first.isdecimal()):
            rank = is_number(first), len(distinct(table.cells(column), 1000))
            if rank[1] <= len(table) / 2 and first != f"{points.values[one]:g}":
                found[f"{table.names[column] or column + 1}={first}"] = rank
    return min(found, key=found.__getitem__, default=None)
