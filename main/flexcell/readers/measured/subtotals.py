"""Rows among the data that sum up an hour, a day or a month, and must not count twice."""

import re

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.readers.measured.changes import usual_step_s
from flexcell.readers.measured.points import Notes, Points
from flexcell.readers.tables import Table
from flexcell.readers.tables.cells import Shapes, matching
from flexcell.readers.tables.layout import TOTAL
from flexcell.readers.tables.numbers import read_numbers
from flexcell.times import DAY_S, HOUR_S
from flexcell_sims.arrays import Bools, Floats, Ints

_FEWEST_PARTS = 4
"""A value may be the sum of fewer by chance."""
_NONE: Ints = np.zeros(0, np.int64)


def untimed_subtotals(table: Table, timed: Bools, rows: Ints, times: int, column: int) -> Bools:
    """Which of these rows, with a value but no time, are labelled as totals or add up as such.

    `times` is the column whose cell is no time.
    """
    found = _labelled(table, rows)
    if found.all():
        return found
    wanted = timed.copy()
    wanted[rows] = True
    values = np.zeros(len(table))
    try:
        values[wanted] = np.nan_to_num(read_numbers(table.only(wanted), column).values)
    except KeyProblemError:
        return found
    bounds = np.concatenate([[0], rows, [len(table) - 1]])
    sums, counts = (
        np.diff(np.append(0, np.cumsum(x)[bounds[1:]])) for x in (values * timed, timed)
    )
    own = values[rows]
    # In a flat series, any value is its neighbours' mean.
    stands_out = (own != values[rows - 1]) & (own != values.take(rows + 1, mode="clip"))
    is_sum, is_mean = np.zeros((2, len(rows)), np.bool_)
    for side in (slice(None, -1), slice(1, None)):
        is_sum |= (counts[side] >= _FEWEST_PARTS) & _agree(own, sums[side])
        is_mean |= (counts[side] >= _FEWEST_PARTS) & _agree(own * counts[side], sums[side])
    proven = stands_out & (own != 0) & (is_sum | (is_mean & (is_mean.sum() > 1)))
    if 2 * proven.sum() < np.count_nonzero(own[~found]):
        return found
    shapes = Shapes(table.cells(times, rows)).of_row
    return found | np.isin(shapes, shapes[proven])


def without_subtotals(points: Points, notes: Notes) -> Points:
    """For those that have a time: they span other rows, or stand at a day's start or end."""
    step_s = usual_step_s(points.wall_s)
    if not 0 < step_s <= DAY_S:
        return points
    totals = _spanning(points, step_s, notes) if points.length_s is not None else _NONE
    if not totals.size and step_s < DAY_S:
        totals = _at_midnight(points, step_s)
    if not totals.size:
        return points
    notes.facts["Subtotals"] = f"{len(totals):,} left out, from {points.place(int(totals.min()))}"
    return points.take(np.delete(np.arange(len(points)), totals))


def _agree(total: Floats, parts: Floats) -> Bools:
    """Each value may be rounded."""
    return np.isclose(total, parts, rtol=0.01, atol=1e-9)


def _labelled(table: Table, rows: Ints) -> Bools:
    """A word that most rows have, as in "Total consumption", marks none."""
    found = np.zeros(len(rows), np.bool_)
    for column in table.near_columns:
        if (marked := matching(table.cells(column, rows), TOTAL)).any():
            usual = table.cells(column, np.arange(min(len(table), 200))).to_pylist()
            if 3 * sum(bool(re.search(TOTAL, cell, re.I)) for cell in usual) <= len(usual):
                found |= marked
    return found


def _spanning(points: Points, step_s: float, notes: Notes) -> Ints:
    assert points.length_s is not None
    starts_s, lengths_s = points.wall_s, points.length_s
    is_long = lengths_s > 1.5 * step_s
    if not is_long.any() or is_long.all():
        return _NONE
    long, short = np.flatnonzero(is_long), np.flatnonzero(~is_long)
    short = short[np.argsort(starts_s[short], kind="stable")]
    spans_s, values = (lengths_s[long] / step_s).round() * step_s, points.values[long]
    first, last = np.searchsorted(starts_s[short], [starts_s[long], starts_s[long] + spans_s])
    running = np.append(0, np.cumsum(np.nan_to_num(points.values[short])))
    sums, counts = running[last] - running[first], last - first
    adds_up = _agree(values, sums) | _agree(values * counts, sums)
    # Where the clocks change, one interval seems to last an hour more, or nearly a day.
    is_day = (spans_s >= DAY_S - HOUR_S) & (
        (spans_s != DAY_S - HOUR_S + step_s) | (step_s >= HOUR_S)
    )
    is_total = np.where(
        is_day, counts > 0, adds_up & (counts > 1) & (starts_s[long] % spans_s == 0)
    )
    if not is_total.any():
        return _NONE
    has_value = np.abs(values) > 0
    if (odd := long[is_total & has_value & ~adds_up]).size and 2 * adds_up.sum() >= len(long):
        notes.warnings.append(
            f"{points.place(int(odd[0]))}: this subtotal differs from the rows that it spans"
            f"{_more(odd)}. Only those rows count."
        )
    if (alone := long[is_day & ~is_total & has_value]).size:
        notes.warnings.append(
            f"{points.place(int(alone[0]))}: this total has no rows of its own{_more(alone)}. "
            "Its value is spread evenly."
        )
    totals: Ints = long[is_total | (is_day & ~has_value)]
    return totals


def _more(found: Ints) -> str:
    return f", like {len(found) - 1:,} more" * (len(found) > 1)


def _at_midnight(points: Points, step_s: float) -> Ints:
    """A day's total has the stamp of its first or last moment, which breaks the run of stamps."""
    wall_s = points.wall_s
    breaks = np.flatnonzero(np.abs(np.diff(wall_s)) != step_s)
    if not _is_midnight(wall_s[np.append(breaks, breaks + 1)], step_s).any():
        return _NONE
    is_edge = _is_midnight(wall_s, step_s)
    edges = np.flatnonzero(is_edge)
    labelled = edges[_labelled(points.table, points.rows[edges])]
    if labelled.size or len(edges) > 3 * len(np.unique(wall_s[edges])):
        return labelled
    values = np.nan_to_num(points.values)
    days, day_of = np.unique((wall_s[~is_edge] // DAY_S).astype(np.int64), return_inverse=True)
    sums = np.bincount(day_of, values[~is_edge]) * (np.bincount(day_of) >= _FEWEST_PARTS)
    inner = dict(zip(days.tolist(), sums.tolist(), strict=True))
    at: dict[float, list[int]] = {}
    for point in edges.tolist():
        at.setdefault(round(wall_s[point] / DAY_S), []).append(point)
    proven: set[int] = set()
    for day, total in inner.items():
        near = [*at.get(day, []), *at.get(day + 1, [])]
        # The day's own midnight is among these too, unless it is missing.
        fits = [
            (abs(values[point] - total - rest), point)
            for point in near
            for rest in (0, *(values[other] for other in near if other != point))
            if total and point not in proven and _agree(values[point], total + rest)
        ]
        proven |= {point for _, point in sorted(fits)[:1]}
    if not proven or 2 * len(proven) < np.count_nonzero(list(inner.values())):
        return _NONE
    # A day with a gap, or without any energy, has its total too. So may a month.
    largest = np.abs(values[~is_edge]).max()
    for shared in at.values():
        if len(shared) > 1 and proven.isdisjoint(shared):
            proven.add(max(shared, key=lambda point: (wall_s[point] % step_s, abs(values[point]))))
        proven |= {point for point in shared if abs(values[point]) > 2 * largest}
    return np.array(sorted(proven), np.int64)


def _is_midnight(wall_s: Floats, step_s: float) -> Bools:
    """Or 23:59, unless that is a step of its own."""
    clock_s = wall_s % DAY_S
    found: Bools = (clock_s == 0) | ((clock_s >= DAY_S - 60) & (step_s > 60))
    return found
