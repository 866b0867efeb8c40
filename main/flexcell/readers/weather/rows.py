"""A weather file's rows. In EPW and NSRDB files, year, month, day and hour have a column each."""

import csv
import io
from collections.abc import Iterator, Mapping
from itertools import islice
from operator import itemgetter
from pathlib import Path

import numpy as np
import pyarrow as pa

from flexcell.readers.faults import fault
from flexcell.readers.measured.rows import data_rows
from flexcell.readers.measured.times import read_times
from flexcell.readers.measured.zones import Zone
from flexcell.readers.tables import Table
from flexcell.readers.tables.cells import texts
from flexcell.readers.tables.layout import Header
from flexcell.readers.tables.numbers import read_numbers
from flexcell.readers.weather.records import NO_ROWS
from flexcell.times import DAY_S, FIRST_YEAR, LAST_YEAR
from flexcell_sims.arrays import Floats, Ints

MOST_ROWS = 6_000_000

Row = tuple[int, list[str]]
"""A line's number, and its cells."""

_ROWS_AT_ONCE = 10_000
_LIMITS = {
    "year": (FIRST_YEAR, LAST_YEAR),
    "month": (1, 12),
    "day": (1, 31),
    "hour": (0, 24),
    "minute": (0, 60),
}


def filled_rows(path: Path, text: str, separator: str) -> Iterator[Row]:
    """Without empty rows and comments. An open quote ends with its line."""
    if max(text.count("\n"), text.count("\r")) > MOST_ROWS:
        problem = f"there are more than {MOST_ROWS:,} rows. Download a shorter period."
        raise fault(path, None, problem)
    for number, line in enumerate(io.StringIO(text, newline=None), 1):
        if not line.strip(f'{separator} "\n') or line.startswith("#"):
            continue
        try:
            has_quotes = '"' in line
            cells = next(csv.reader([line], delimiter=separator)) if has_quotes else None
        except csv.Error:
            raise fault(path, number, "this line is damaged. Download the file again.") from None
        yield number, cells or line.rstrip("\n").split(separator)


def number(cell: str) -> float:
    """A value in a header, or NaN."""
    try:
        return float(cell.strip().replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return np.nan


def read_columns(
    path: Path, rows: Iterator[Row], columns: Mapping[str, int], separator: str
) -> tuple[dict[str, Floats], Ints]:
    """The numbers in these columns by their names, and the line of each row."""
    pick, needed = itemgetter(*columns.values()), max(columns.values()) + 1
    parts, lines, width = [], [], 0
    while block := list(islice(rows, _ROWS_AT_ONCE)):
        for line, cells in block:
            width = width or len(cells)
            if len(cells) < needed or any(map(str.strip, cells[width:])):
                problem = f"this row has {len(cells)} cells, and not {max(width, needed)}."
                raise fault(path, line, f"{problem} Correct it, or download the file again.")
        lines.append(np.array([line for line, _ in block]))
        parts.append(list(map(texts, zip(*(pick(cells) for _, cells in block), strict=True))))
    if not lines:
        raise fault(path, None, NO_ROWS)
    arrays = [pa.concat_arrays(column) for column in zip(*parts, strict=True)]
    table = Table(path, "text", Header(list(columns)), arrays, np.concatenate(lines))
    decimal = "point" if separator == "," else None
    found = {name: read_numbers(table, n, decimal).values for n, name in enumerate(columns)}
    return found, table.lines


def midnights_s(path: Path, columns: Mapping[str, Floats], lines: Ints) -> Floats:
    """The start of each row's day. Each part of its time is checked."""
    for name in (name for name in _LIMITS if name in columns):
        (low, high), values = _LIMITS[name], columns[name]
        if (wrong := ~((values >= low) & (values <= high) & (values % 1 == 0))).any():
            value = values[wrong.argmax()]
            problem = f"the {name} is {'missing' if np.isnan(value) else f'{value:g}'}."
            remedy = f"Give a whole number from {low} to {high}."
            raise fault(path, int(lines[wrong.argmax()]), f"{problem} {remedy}")
    year, month, day = (columns[name].astype(np.int64) for name in ("year", "month", "day"))
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    if (beyond := days.astype("datetime64[M]") != months).any():
        row = int(beyond.argmax())
        problem = f"{months[row]} has no day {day[row]}. Correct the date, or remove the row."
        raise fault(path, int(lines[row]), problem)
    return np.asarray(days.astype(np.int64) * float(DAY_S))


def dated_rows(table: Table, names: Mapping[str, str]) -> tuple[Floats, Ints, dict[str, Floats]]:
    """Of a table with a date in each row: the stamps, the lines, and the quantities in `names`."""
    present = {name.lower(): column for column, name in enumerate(table.names)}
    columns = {key: present[name.lower()] for key, name in names.items() if name.lower() in present}
    if not columns:
        problem = f"there is none of the columns {', '.join(names.values())}. Keep their names."
        raise fault(table.path, table.header.line, problem)
    first = next(iter(columns.values()))
    times = read_times(table, first, None, None, Zone.named("UTC"))
    timed = ~np.isnan(times.wall_s)
    rows = data_rows(table, timed, times.columns, first)
    values = {key: read_numbers(rows, column).values for key, column in columns.items()}
    return times.wall_s[timed], rows.lines, values
