"""Bring points into the order of time, each time once."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from flexcell.readers.advice import Advice, AdvisedError, Remedy
from flexcell.readers.measured.changes import find_signs
from flexcell.readers.measured.local_time import localized
from flexcell.readers.measured.mixing import telling_apart
from flexcell.readers.measured.points import Notes, Points
from flexcell.readers.measured.zone_advice import other_zones
from flexcell.readers.measured.zones import Zone
from flexcell.times import DAY_S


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
    points = points.take(np.lexsort((np.isnan(points.values), points.utc_s)))
    return _without_repeats(points, zone, notes)


def _with_late_midnights(points: Points) -> Points:
    """Some files end each day with 00:00 under that day's date, and mean 24:00."""
    wall_s = points.wall_s
    days = wall_s / DAY_S
    midnights = np.flatnonzero(days == np.floor(days))
    if not midnights.size or midnights[0] < 2 or points.length_s is not None:
        return points
    next_s = 2 * wall_s[midnights - 1] - wall_s[midnights - 2]
    is_late = next_s == wall_s[midnights] + DAY_S
    if is_late.mean() <= 0.5:
        return points
    wall_s = wall_s.copy()
    wall_s[midnights] += DAY_S
    return replace(points, wall_s=wall_s, stamp=points.stamp or "end")


def _without_repeats(points: Points, zone: Zone, notes: Notes) -> Points:
    values = points.values
    repeats = np.flatnonzero(np.diff(points.utc_s) == 0) + 1
    if not repeats.size:
        return points
    differ = (values[repeats] != values[repeats - 1]) & ~np.isnan(values[repeats])
    if differ.any():
        point = int(repeats[differ.argmax()])
        line = points.table.lines[points.rows[point - 1]]
        problem = points.fault(point, f"{points.text(point)} has another value on line {line}.")
        raise AdvisedError(problem, Advice(lambda: _remedies(points, point, zone), "Remove one."))
    notes.warnings.append(
        f"{points.place(repeats[0])}: this row is a repeat, of {len(repeats):,}. None counts twice."
    )
    return points.take(np.delete(np.arange(len(points)), repeats))


def _remedies(points: Points, point: int, zone: Zone) -> Iterator[Remedy]:
    """A condition may part the two rounds of a repeated hour too, but would lose one of them."""
    signs = find_signs(points, zone.name)
    if not any(
        s.kind == "repeats" and s.first_s <= points.wall_s[point] <= s.last_s for s in signs
    ):
        yield from telling_apart(points, point - 1, point, "To pick one series, add {} to where.")
    yield other_zones(signs, zone.name)
