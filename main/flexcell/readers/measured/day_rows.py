"""Tables with a row for each day and a column for each interval."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from flexcell.errors import KeyProblemError, listed
from flexcell.readers.measured.columns import value_columns
from flexcell.readers.measured.invalid import valid_cells, without_placeholders
from flexcell.readers.measured.keys import SeriesKeys
from flexcell.readers.measured.left_out import left_out_rows
from flexcell.readers.measured.points import Notes, Points
from flexcell.readers.measured.rows import data_rows
from flexcell.readers.measured.slots import Slots
from flexcell.readers.measured.times import time_columns
from flexcell.readers.measured.zone_advice import long_day
from flexcell.readers.measured.zones import Zone
from flexcell.readers.tables import Table
from flexcell.readers.tables.cells import filled
from flexcell.readers.tables.layout import Header
from flexcell.readers.tables.numbers import read_numbers
from flexcell.readers.tables.stamps import read_stamps
from flexcell.times import DAY_S
from flexcell_sims.arrays import Bools, Floats


def day_points(table: Table, slots: Slots, source: SeriesKeys, zone: Zone, notes: Notes) -> Points:
    """`rows` and `table` of the result are those of the rows with a date."""
    column = _date_column(table, source)
    dates = read_stamps(table, column, source.date_order, len(slots.columns))
    if not dates or dates[0].days is None:
        raise table.fault(0, f"{table.quoted(column, 0)} is no date. Write it like 2025-01-15.")
    if dates[0].clock_s is not None and np.nanstd(dates[0].clock_s) > 3600:
        problem = f"could mean any numbered column of {table.path.name}. Add column, or columns."
        raise KeyProblemError((), problem)
    notes.warnings += filter(None, [dates[0].order and dates[0].order.warning])
    dated = ~np.isnan(dates[0].days)
    data = data_rows(table, dated, (column,), slots.columns[0])
    notes.warnings += left_out_rows(table, dated, [column], slots.columns[0])
    midnights_s = dates[0].days[dated] * DAY_S
    step_s = float(np.median(np.diff(slots.clock_s)))
    columns = [*slots.columns]
    while (spare := columns[-1] + 1) < data.width and not data.names[spare]:
        columns.append(spare)
    among = set(range(columns[0], columns[-1])) - set(columns)
    if among and (titles := [data.title(n) for n in value_columns(data, None) if n in among]):
        notes.warn(
            f"{data.path.name} has {listed(titles)} among the day's intervals, which is left out. "
            "If that is an interval too, name it like the others."
        )
    cells = pa.concat_arrays([valid_cells(data, n, notes) for n in columns])
    stacked = replace(data, columns=[cells], lines=np.tile(data.lines, len(columns)), rows=None)
    values, decimal = read_numbers(replace(stacked, header=Header([])), 0, source.decimal)
    values = without_placeholders(values, data, notes)
    written = np.column_stack([filled(data.cells(n)) for n in columns])
    clock_s = np.append(slots.clock_s, np.full(len(columns) - len(slots.columns), np.nan))
    wall_s = midnights_s[:, None] + clock_s
    _count_from_midnight(wall_s, written, midnights_s, step_s, zone)
    is_end = slots.stamp == "end"
    stray = np.isnan(wall_s) | (wall_s - is_end * step_s >= midnights_s[:, None] + DAY_S)
    by_day = values.reshape(len(columns), -1).T
    if (rows := np.flatnonzero((stray & (np.nan_to_num(by_day) != 0)).any(axis=1))).size:
        raise long_day(data, int(rows[0]), midnights_s[rows[0]])
    repeats = np.array([clock in clock_s[:n] for n, clock in enumerate(clock_s)])
    wanted = ~stray & (written | ~repeats)
    notes.facts["Time"] = f"a row for each day in {table.title(column)}, a column for each interval"
    mark = f", with a decimal {decimal}" if decimal else ""
    notes.facts["Values"] = f"{len(slots.columns)} columns{mark}"
    rows = np.nonzero(wanted)[0]
    return Points(data, rows, by_day[wanted], wall_s[wanted], None, None, slots.stamp, True)


def _date_column(table: Table, source: SeriesKeys) -> int:
    if source.time_column is not None:
        return table.find("time_column", source.time_column)
    if len(found := time_columns(table, None)) != 1:
        choices = listed(map(table.title, found or range(table.width)))
        problem = f"could take its days from {choices} in {table.path.name}."
        raise KeyProblemError((), f"{problem} Add time_column with one of them.")
    return found[0]


def _count_from_midnight(
    wall_s: Floats, written: Bools, midnights_s: Floats, step_s: float, zone: Zone
) -> None:
    """When the clocks change, a row may just hold the day's 23 or 25 hours one after the other."""
    starts_s = zone.to_utc(midnights_s)
    lengths_s = zone.to_utc(midnights_s + DAY_S) - starts_s
    for row in np.flatnonzero(lengths_s != DAY_S):
        count = round(lengths_s[row] / step_s)
        if written[row, :count].sum() == count and not written[row, count:].any():
            utc_s = starts_s[row] + wall_s[row, 0] - midnights_s[row] + np.arange(count) * step_s
            wall_s[row] = np.nan
            wall_s[row, :count] = utc_s + zone.offset_s(utc_s)
