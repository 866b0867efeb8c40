"""The values that a source means, with their stamps as they are written."""

from dataclasses import dataclass, replace

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.readers.measured.columns import chosen_columns
from flexcell.readers.measured.day_rows import day_points
from flexcell.readers.measured.keys import SeriesKeys
from flexcell.readers.measured.points import Notes, Points
from flexcell.readers.measured.rows import column_points
from flexcell.readers.measured.slots import find_slots
from flexcell.readers.measured.subtotals import without_subtotals
from flexcell.readers.measured.sums import summed, total_among
from flexcell.readers.measured.times import Times, read_times
from flexcell.readers.measured.unit import find_unit
from flexcell.readers.measured.zones import Zone
from flexcell.readers.tables import Table
from flexcell.times import DAY_S
from flexcell.units import Unit
from flexcell_sims.arrays import Floats


@dataclass(frozen=True)
class Values:
    points: Points
    """In kW or kWh, unless they are prices."""
    unit: Unit
    columns: list[int]
    """None for a table with a row for each day."""
    parts: Floats | None = None
    """If several columns are summed, the value of each in each row of the points' table."""
    header_s: float | None = None
    """The lead on UTC that the header gives, unless that is UTC itself."""


def read_values(table: Table, source: SeriesKeys, zone: Zone, notes: Notes) -> Values:
    if source.column is None and (slots := find_slots(table)):
        points = day_points(table, slots, source, zone, notes)
        return Values(*_converted(points, None, source, notes), [])
    columns = chosen_columns(table, source.column, source.time_column)
    times = _times(table, columns, source, zone)
    notes.warnings += filter(None, [times.order and times.order.warning])
    if source.timezone and times.header_s:
        times = replace(times, offset_s=None)
    slots = find_slots(table)
    if slots and columns[0] in slots.columns and not np.nansum(times.wall_s % DAY_S):
        notes.warn(
            f"{table.path.name} seems to have a column for each interval of the day, so column "
            "picks a part of each day. Remove it to read all intervals."
        )
    found = [
        _converted(column_points(table, times, n, source.decimal, notes), n, source, notes)
        for n in columns
    ]
    (points, unit), parts = found[0], None
    if columns[1:]:
        _check_units(table, columns, [unit for _, unit in found])
        parts = np.array([own.values for own, _ in found])
        points = _sum(points, parts, columns, bool(source.counter), notes)
    return Values(without_subtotals(points, notes), unit, columns, parts, times.header_s)


def _times(table: Table, columns: list[int], source: SeriesKeys, zone: Zone) -> Times:
    times, *others = (
        read_times(table, column, source.time_column, source.date_order, zone) for column in columns
    )
    for column, other in zip(columns[1:], others, strict=True):
        if other.columns != times.columns and not np.array_equal(other.wall_s, times.wall_s, True):
            titles = f"{table.title(columns[0])} and {table.title(column)}"
            problem = f"names {titles}, which have different times in {table.path.name}."
            raise KeyProblemError(("column",), f"{problem} Name columns of one table.")
    return times


def _converted(
    points: Points, column: int | None, source: SeriesKeys, notes: Notes
) -> tuple[Points, Unit]:
    unit, factor = find_unit(points.table, column, source.unit, notes)
    factor = factor if isinstance(factor, float) else factor[points.rows]
    return replace(points, values=points.values * (-factor if source.negative else factor)), unit


def _check_units(table: Table, columns: list[int], units: list[Unit]) -> None:
    for column, unit in zip(columns, units, strict=True):
        if unit.kind != units[0].kind or (unit.kind == "price" and unit != units[0]):
            problem = (
                f"names {table.title(columns[0])} in {units[0].name} and {table.title(column)} in "
                f"{unit.name}, which cannot be summed. Name columns of {table.path.name} that "
                "hold the same quantity."
            )
            raise KeyProblemError(("column",), problem)


def _sum(
    points: Points, parts: Floats, columns: list[int], is_counter: bool, notes: Notes
) -> Points:
    titles = list(map(points.table.title, columns))
    notes.facts["Values"] = f"the sum of {' and '.join(titles)}"
    notes.warnings = list(dict.fromkeys(notes.warnings))
    if (total := total_among(parts)) is not None:
        notes.warn(
            f"{titles[total]} of {points.table.path.name} is the sum of the other columns, so all "
            "counts twice. Name it alone in column."
        )
    if is_counter:  # This sum only serves to sort the rows.
        is_empty = np.isnan(parts).all(axis=0)
        return replace(points, values=np.where(is_empty, np.nan, np.nansum(parts, axis=0)))
    return replace(points, values=summed(parts)[0])


def warn_of_partial_rows(points: Points, values: Values, notes: Notes) -> None:
    """The points are those of a sum that count."""
    assert values.parts is not None
    lacking = summed(values.parts)[1][:, points.rows]
    if (found := np.flatnonzero(lacking.any(axis=0))).size:
        title = points.table.title(values.columns[lacking[:, found[0]].argmax()])
        often = f", and in {len(found) - 1:,} more rows" * (len(found) > 1)
        notes.warnings.append(
            f"{points.place(int(found[0]))}: {title} has no value, so the sum has a gap "
            f"here{often}. Write 0 where a value is 0."
        )
