"""From a table to a series: power in kW, or prices in the file's own unit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.readers.advice import AdvisedError, Changes, Trials
from flexcell.readers.measured import doubts
from flexcell.readers.measured.columns import conditions, select_rows
from flexcell.readers.measured.counters import counter_series
from flexcell.readers.measured.intervals import to_series
from flexcell.readers.measured.keys import SeriesKeys
from flexcell.readers.measured.numeric_times import with_plain_times
from flexcell.readers.measured.order import in_order
from flexcell.readers.measured.points import Notes, Points
from flexcell.readers.measured.series import Series
from flexcell.readers.measured.stated import stated_zone
from flexcell.readers.measured.sums import summed_counters
from flexcell.readers.measured.times import time_columns
from flexcell.readers.measured.values import Values, read_values, warn_of_partial_rows
from flexcell.readers.measured.zones import Zone
from flexcell.readers.tables import Table
from flexcell.readers.tables.channels import with_channels_as_columns
from flexcell.readers.tables.layout import HEAD_ROWS
from flexcell.units import Unit

__all__ = ["Reading", "Series", "SeriesKeys", "read_series"]


@dataclass(frozen=True)
class Reading:
    series: Series
    unit: Unit
    notes: Notes
    column: str | int | list[str | int] | None
    """As the key of that name would give it."""
    zone: str | None
    """None if the file's stamps need none."""
    counts: dict[str, int]
    """Of a counter's readings."""


def read_series(table: Table, source: object, timezone: str) -> Reading:
    """`source` has the attributes of `SeriesKeys`, or some of them.

    `timezone` applies if neither the source nor the file states one.
    """
    keys = SeriesKeys(
        **{key: getattr(source, key) for key in SeriesKeys._fields if hasattr(source, key)}
    )
    trials = Trials(lambda changes: _read(table, _changed(keys, changes), timezone).notes.doubts)
    try:
        reading = _read(table, keys, timezone)
    except AdvisedError as error:
        raise trials.refusal(error) from None
    reading.notes.warnings += trials.warnings(reading.notes.doubts)
    return reading


def _changed(source: SeriesKeys, changes: Changes) -> SeriesKeys:
    for key, value in changes:
        change: Any = {key: (*conditions(source.where), value) if key == "where" else value}
        source = source._replace(**change)
    return source


def _read(table: Table, source: SeriesKeys, timezone: str) -> Reading:
    notes = Notes({"Format": table.format})
    rows = with_channels_as_columns(select_rows(table, source.where), source.column)
    named = source.time_column
    table, rewritten = rows.remember(("plain", named), lambda: with_plain_times(rows, named))
    stated = table.remember("zone", lambda: stated_zone(table, time_columns(table, None)))
    zone = Zone.named(source.timezone or stated or timezone)
    values = read_values(table, source, zone, notes)
    notes.facts["Time"] += f", with {rewritten}" * bool(rewritten)
    points, columns = values.points, values.columns
    if source.stamp and points.length_s is None:
        points = replace(points, stamp=source.stamp)
    is_local = points.offset_s is None
    _check_enough(points)
    points = in_order(points, zone, bool(source.counter), notes)
    if (late := int(np.isnan(points.values).argmin())) > HEAD_ROWS:
        notes.facts["Start"] = f"at {points.place(late)}, after {late:,} rows without a value"
        points = points.take(slice(late, None))
    _check_enough(points)
    try:
        series, counts = _series(points, values, source.counter, notes)
    except AdvisedError as error:
        raise error.in_view_of(notes.doubts) from None
    if source.clip:
        series = replace(series, values=series.values.clip(0))
    if is_local:
        notes.doubts += doubts.of_zone(points, zone, source.timezone, stated, values.header_s)
    elif values.header_s:
        notes.doubts += doubts.of_header_offset(points, values.header_s)
    elif source.timezone:
        notes.facts["Clock"] += ", which goes before timezone"
    if series.step_s is None and not source.where:
        notes.doubts += doubts.of_mixing(points)
    if source.column is not None:
        titles = " and ".join(map(table.title, columns))
        kind = "sum of" if columns[1:] else "column"
        series = replace(series, name=f"The {kind} {titles} of {table.path.name}")
    keys = list(map(table.key, columns))
    key = keys if keys[1:] else next(iter(keys), None)
    return Reading(series, values.unit, notes, key, zone.name if is_local else None, counts)


def _check_enough(points: Points) -> None:
    if len(points) < 2 or np.isnan(points.values).all():
        problem = "there is too little data. Give at least two times, and a column with values."
        raise points.table.fault(0, problem)


def _series(
    points: Points, values: Values, counter: bool | None, notes: Notes
) -> tuple[Series, dict[str, int]]:
    unit = values.unit
    if counter:
        if unit.kind != "energy":
            problem = f"needs readings of energy, not of {unit.name}. Remove it, or set unit."
            raise KeyProblemError(("counter",), problem)
        notes.facts["Unit"] = f"{unit.name}, as a counter's readings"
        if values.parts is None:
            return counter_series(points, notes)
        titles = list(map(points.table.title, values.columns))
        return summed_counters(points, values.parts, titles, notes)
    notes.facts["Unit"] = unit.name + " per interval" * (unit.kind == "energy")
    notes.facts["Stamps"] = (
        f"mark each interval's {points.stamp or 'start'}"
        if points.length_s is None
        else "give each interval's start and end"
    )
    if values.parts is not None:
        warn_of_partial_rows(points, values, notes)
    if counter is None and unit.kind == "energy":
        notes.doubts += doubts.of_rising(points, values.parts)
    return to_series(points, unit.kind == "energy", notes), {}
