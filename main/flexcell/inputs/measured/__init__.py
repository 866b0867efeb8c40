"""From a table to a series: power in kW, or prices in the file's own unit."""

from dataclasses import dataclass, replace

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.inputs.measured import doubts
from flexcell.inputs.measured.columns import select_rows, value_column
from flexcell.inputs.measured.counters import counter_series
from flexcell.inputs.measured.day_rows import day_points, find_slots
from flexcell.inputs.measured.intervals import to_series
from flexcell.inputs.measured.on_clock import on_clock
from flexcell.inputs.measured.order import in_order
from flexcell.inputs.measured.points import Notes, Points
from flexcell.inputs.measured.rows import column_points
from flexcell.inputs.measured.series import Series
from flexcell.inputs.measured.stated import stated_zone
from flexcell.inputs.measured.times import read_times, time_columns
from flexcell.inputs.measured.unit import find_unit
from flexcell.inputs.measured.zones import Zone
from flexcell.inputs.tables import Table
from flexcell.scenario.sources import FileSource
from flexcell.units import Unit

__all__ = ["Reading", "Series", "on_clock", "read_series"]


@dataclass(frozen=True)
class Reading:
    series: Series
    unit: Unit
    notes: Notes
    column: str | int | None
    """As the key of that name would give it."""
    zone: str | None
    """None if the file's stamps need none."""
    counts: dict[str, int]
    """Of a counter's readings."""


def read_series(table: Table, source: FileSource, timezone: str) -> Reading:
    """`timezone` applies if neither the source nor the file states one."""
    notes = Notes({"Format": table.format})
    table = select_rows(table, source.where)
    stated = table.remember("zone", lambda: stated_zone(table, time_columns(table, None)))
    zone = Zone.named(source.timezone or stated or timezone)
    slots = find_slots(table) if source.column is None else None
    column = None
    if slots:
        points = day_points(table, slots, source, zone, notes)
    else:
        column = value_column(table, source.column, source.time_column)
        times = read_times(table, column, source.time_column, source.date_order, zone)
        notes.warnings += filter(None, [times.order and times.order.warning])
        if source.timezone and times.may_be_local:
            times = replace(times, offset_s=None)
        points = column_points(table, times, column, source.decimal, notes)
    unit, factor = find_unit(points.table, column, source.unit, notes)
    factor = factor if isinstance(factor, float) else factor[points.rows]
    points = replace(points, values=points.values * factor * (-1 if source.negative else 1))
    if source.stamp and points.length_s is None:
        points = replace(points, stamp=source.stamp)
    is_local = points.offset_s is None
    _check_enough(points)
    points = in_order(points, zone, bool(source.counter), notes)
    _check_enough(points)
    series, counts = _series(points, unit, source.counter, notes)
    if source.clip:
        series = replace(series, values=series.values.clip(0))
    if is_local and not source.timezone:
        notes.warnings += doubts.of_zone(series, table, zone)
    if series.step_s is None and not source.where:
        notes.warnings += doubts.of_mixing(points)
    if column is not None and source.column is not None:
        series = replace(series, name=f"The column {table.title(column)} of {table.path.name}")
    key = None if column is None else table.key(column)
    return Reading(series, unit, notes, key, zone.name if is_local else None, counts)


def _check_enough(points: Points) -> None:
    if len(points) < 2 or np.isnan(points.values).all():
        problem = "there is too little data. Give at least two times, and a column with values."
        raise points.table.fault(0, problem)


def _series(
    points: Points, unit: Unit, counter: bool | None, notes: Notes
) -> tuple[Series, dict[str, int]]:
    if counter:
        if unit.kind != "energy":
            problem = f"needs readings of energy, not of {unit.name}. Remove it, or set unit."
            raise KeyProblemError(("counter",), problem)
        notes.facts["Unit"] = f"{unit.name}, as a counter's readings"
        return counter_series(points, notes)
    notes.facts["Unit"] = unit.name + " per interval" * (unit.kind == "energy")
    notes.facts["Stamps"] = (
        f"mark each interval's {points.stamp or 'start'}"
        if points.length_s is None
        else "give each interval's start and end"
    )
    if counter is None and unit.kind == "energy":
        notes.warnings += doubts.of_rising(points)
    return to_series(points, unit.kind == "energy", notes), {}
