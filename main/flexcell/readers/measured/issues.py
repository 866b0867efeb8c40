"""Forecasts in which each value has the time for which it holds, and that of its issue."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.readers.measured.columns import chosen_columns, select_rows, value_columns
from flexcell.readers.measured.intervals import commonest
from flexcell.readers.measured.points import Notes, Points
from flexcell.readers.measured.rows import column_points
from flexcell.readers.measured.stated import spaced, stated_zone
from flexcell.readers.measured.times import Times, not_a_time, time_columns, times_in
from flexcell.readers.measured.unit import find_unit
from flexcell.readers.measured.zones import Zone
from flexcell.readers.tables import Table
from flexcell.readers.tables.numbers import read_numbers
from flexcell.times import HOUR_S
from flexcell.units import Unit
from flexcell_sims.arrays import Floats

_LEAD_UNITS = {"h": r"h|hrs?|hours?|stunden?", "min": r"mins?|minutes?|minuten", "s": r"s|sec\w*"}
_SECONDS = {"h": HOUR_S, "min": 60, "s": 1}


class Issued(NamedTuple):
    """A row for each value, in the order of their issue and then of their start. Times are UTC."""

    issued_s: Floats
    starts_s: Floats
    length_s: float
    kw: Floats
    unit: Unit
    notes: Notes


def read_issues(whole: Table, keys: Any, timezone: str) -> Issued:
    """`keys` are those of a forecast's file. Any two of time, issue and lead give the third."""
    table, notes = select_rows(whole, keys.where), Notes()
    issue, lead = (
        None if (name := getattr(keys, key)) is None else table.find(key, name)
        for key in ("issue_column", "lead_column")
    )
    if issue is not None and issue not in time_columns(table, None):
        problem = f"is the column {table.title(issue)}, which holds no times."
        raise KeyProblemError(("issue_column",), f"{problem} Write them like 2025-01-15 13:00.")
    zone = Zone.named(keys.timezone or stated_zone(table, time_columns(table, None)) or timezone)
    if issue is not None and lead is not None:
        times = _issue_times(table, issue, keys)
    else:
        found = [n for n in time_columns(table, keys.time_column) if n not in (issue, lead)]
        if not found:
            problem = "no other column holds the times that are forecast. Add one, or lead_column."
            raise table.fault(0, problem)
        wanted = None if keys.time_column is None else table.find("time_column", keys.time_column)
        times = _times(table, found, wanted, keys)
    points, unit = _values(table, times, lead, keys, notes)
    data = points.table
    lead_s = None if lead is None else _lead_s(data, lead, keys)
    own_s = _utc_s(points, zone)
    if issue is None:
        assert lead_s is not None
        own_s = _second_rounds_later(points, lead_s, own_s, zone)
        issued_s, stamps_s = own_s - lead_s, own_s
    else:
        stamped = _issue_times(data, issue, keys)
        for row in np.flatnonzero(np.isnan(stamped.wall_s))[:1].tolist():
            raise data.fault(row, not_a_time(data, issue, row))
        issued_s = _utc_s(stamped, zone)
        if lead_s is None:
            stamps_s = _second_rounds_later(points, issued_s, own_s, zone)
        else:
            stamps_s = issued_s + lead_s
    order = np.lexsort((stamps_s, issued_s))
    issued_s, stamps_s, points = issued_s[order], stamps_s[order], points.take(order)
    length_s = _length_s(points, issued_s, stamps_s)
    for row in np.flatnonzero(points.values < 0)[:1].tolist():
        raise points.fault(row, "the forecast is negative. Set clip to read it as 0, or negative.")
    is_end = points.length_s is None and (keys.stamp or points.stamp) == "end"
    kw = points.values * (HOUR_S / length_s if unit.kind == "energy" else 1)
    has = ~np.isnan(kw)
    return Issued(issued_s[has], stamps_s[has] - length_s * is_end, length_s, kw[has], unit, notes)


def _issue_times(table: Table, column: int, keys: Any) -> Times:
    return replace(_times(table, [column], column, keys), stamp=None)


def _times(table: Table, columns: list[int], wanted: int | None, keys: Any) -> Times:
    """The key `timezone` goes before a header's offset."""
    times = times_in(table, columns, wanted, keys.date_order)
    return replace(times, offset_s=None) if keys.timezone and times.header_s else times


def _values(
    table: Table, times: Times, lead: int | None, keys: Any, notes: Notes
) -> tuple[Points, Unit]:
    if keys.column is not None:
        columns = chosen_columns(table, keys.column, keys.time_column)
    else:
        columns = [n for n in value_columns(table, keys.time_column) if n != lead]
    if not columns:
        raise table.fault(0, "there are no numbers beside the times. Add a column of values.")
    if columns[1:]:
        choices = listed(map(table.title, columns))
        raise KeyProblemError((), f"could mean {choices} in {table.path.name}. Name one in column.")
    points = column_points(table, times, columns[0], keys.decimal, notes)
    unit, factor = find_unit(points.table, columns[0], keys.unit, notes)
    values = points.values * factor * (-1 if keys.negative else 1)
    return replace(points, values=values.clip(0) if keys.clip else values), unit


def _lead_s(table: Table, column: int, keys: Any) -> Floats:
    words = re.findall(r"[^\W\d_]+", spaced(" ".join(table.labels(column))).lower())
    stated = [u for u, said in _LEAD_UNITS.items() if any(re.fullmatch(said, w) for w in words)]
    if not keys.lead_unit and len(stated) != 1:
        problem = f"is {table.title(column)}, which states no unit. Add lead_unit: h, min or s."
        raise KeyProblemError(("lead_column",), problem)
    lead = read_numbers(table, column, keys.decimal).values
    problem = "is no lead time. Write a number, such as 6."
    table.refuse_cells(column, np.flatnonzero(np.isnan(lead)), problem)
    return np.asarray(np.round(lead * _SECONDS[keys.lead_unit or stated[0]]))


def _utc_s(times: Times | Points, zone: Zone) -> Floats:
    if times.offset_s is None:
        return zone.to_utc(times.wall_s)
    return np.where(
        np.isnan(times.offset_s), zone.to_utc(times.wall_s), times.wall_s - times.offset_s
    )


def _second_rounds_later(points: Points, series: Floats, utc_s: Floats, zone: Zone) -> Floats:
    """Where the clocks go back, each of the `series` has an hour's stamps twice."""
    later_s = zone.to_utc(points.wall_s + HOUR_S) - HOUR_S
    if points.offset_s is not None or not (twice := np.flatnonzero(later_s > utc_s)).size:
        return utc_s
    _, first = np.unique(np.column_stack([series[twice], utc_s[twice]]), axis=0, return_index=True)
    second, utc_s = np.delete(twice, first), utc_s.copy()
    utc_s[second] = later_s[second]
    return utc_s


def _length_s(points: Points, issued_s: Floats, stamps_s: Floats) -> float:
    """Of each value's interval: the usual distance within an issue, or else between all stamps."""
    distances_s, is_same = np.diff(stamps_s), np.diff(issued_s) == 0
    for row in np.flatnonzero(is_same & (distances_s == 0))[:1].tolist():
        line = points.table.lines[points.rows[row]]
        raise points.fault(
            row + 1,
            f"line {line} has the same time and the same issue. Remove one, pick a series with "
            "where, or if the clocks go back here, write the times with their offsets.",
        )
    distances_s = distances_s[is_same] if is_same.any() else np.diff(np.unique(stamps_s))
    if not distances_s.size:
        raise points.fault(0, "there is too little data. Give at least two times.")
    return commonest(distances_s)
