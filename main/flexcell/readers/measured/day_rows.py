"""Tables with a row for each day and a column for each interval."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from flexcell.errors import KeyProblemError, listed
from flexcell.readers.measured.keys import SeriesKeys
from flexcell.readers.measured.periods import PER_DAY
from flexcell.readers.measured.points import Notes, Points
from flexcell.readers.measured.rows import data_rows
from flexcell.readers.measured.times import time_columns
from flexcell.readers.measured.zone_advice import long_day
from flexcell.readers.measured.zones import Zone
from flexcell.readers.tables import Table
from flexcell.readers.tables.cells import filled, texts
from flexcell.readers.tables.forms import is_clock
from flexcell.readers.tables.layout import Header
from flexcell.readers.tables.numbers import read_numbers
from flexcell.readers.tables.stamps import read_stamps
from flexcell.times import DAY_S
from flexcell_sims.arrays import Bools, Floats

_NUMBERED = re.compile(
    r"(?:h|hr|he|hh|sp|q|hour|h?ora|stunde|period|interval)?[ _]?(\d{1,3})", re.IGNORECASE
)


@dataclass(frozen=True)
class Slots:
    columns: list[int]
    clock_s: Floats
    """The stamp of each, from midnight."""
    stamp: str | None


def find_slots(table: Table) -> Slots | None:
    """Columns named by times of day, or numbered from 1 to 24, 48 or 96."""
    columns = [n for n, name in enumerate(table.names) if is_clock(name)]
    if len(columns) >= 4:
        names = texts(table.names[n] for n in columns)
        lines = np.full(len(columns), table.header.line)
        start, *end = read_stamps(Table(table.path, "", Header([]), [names], lines), 0, None)
        assert start.clock_s is not None
        clock_s = start.clock_s
        if end or not (clock_s[0] > 0 and clock_s[-1] % DAY_S == 0):
            return Slots(columns, clock_s, "start" if end or clock_s[0] == 0 else None)
        return Slots(columns, np.append(clock_s[:-1], DAY_S), "end")
    found = {n: int(m[1]) for n, name in enumerate(table.names) if (m := _NUMBERED.fullmatch(name))}
    numbers = list(found.values())
    if len(found) in PER_DAY and numbers[0] < 2 and set(np.diff(numbers)) == {1}:
        return Slots(list(found), np.arange(len(found)) * DAY_S / PER_DAY[len(found)], "start")
    return None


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
    midnights_s = dates[0].days[dated] * DAY_S
    step_s = float(np.median(np.diff(slots.clock_s)))
    columns = [*slots.columns]
    while (spare := columns[-1] + 1) < data.width and not data.names[spare]:
        columns.append(spare)
    cells = pa.concat_arrays([data.cells(n) for n in columns])
    stacked = replace(data, columns=[cells], lines=np.tile(data.lines, len(columns)), rows=None)
    values, decimal = read_numbers(replace(stacked, header=Header([])), 0, source.decimal)
    written = filled(cells).reshape(len(columns), -1).T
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
