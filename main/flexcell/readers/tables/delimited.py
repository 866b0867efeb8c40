"""CSV, TSV and their like."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from flexcell.errors import KeyProblemError
from flexcell.readers.faults import fault
from flexcell.readers.tables.blocks import may_be_stacked
from flexcell.readers.tables.cells import matching, texts
from flexcell.readers.tables.encoding import as_utf8
from flexcell.readers.tables.foreign import EMPTY, no_data
from flexcell.readers.tables.forms import is_dated
from flexcell.readers.tables.layout import HEAD_ROWS, Layout, Row, find_layout
from flexcell.readers.tables.stacked import NO_VALUES, choose_table
from flexcell.readers.tables.table import Table, check_size
from flexcell_sims.arrays import Ints

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_HEAD_BYTES = 1 << 20
_LONGEST_LINE = 1 << 24
_OPEN_QUOTE = "a quote is not closed. Close or remove it."
_TIMED_LINE = re.compile(rb"^\d\d?:\d\d", re.MULTILINE)
_STATED = re.compile(rb'\A"?sep=([^\n"\x80-\xff])"?[,;\t]*$', re.IGNORECASE | re.MULTILINE)


def read_delimited(path: Path, data: bytes, wanted: int | None = None) -> Table:
    """`wanted` counts the tables that stand below each other, from 1."""
    data, encoding = as_utf8(path, data)
    data, separators = _stated_separators(data)
    layouts = _layouts(path, data, separators)
    if not layouts and _TIMED_LINE.search(data, 0, _HEAD_BYTES):
        data = _with_days_in_each_row(data)
        layouts = _layouts(path, data, separators)
    if layouts:
        separator = max(layouts, key=lambda mark: layouts[mark].evidence)
        layout, parted_by = layouts[separator], _SEPARATORS.get(separator, f'"{separator}"')
    else:
        data, layout = _spaces_as_tabs(path, data)
        separator, parted_by = "\t", "spaces"
    if re.search(padded_quote := f'(?<={re.escape(separator)}) +(?=")', _head(data)):
        data = re.sub(padded_quote.encode(), b"", data)
    words = f"{encoding} text, parted by {parted_by}"
    table = _table(path, data, words, separator, layout)
    if wanted is None and not may_be_stacked(table):
        return table
    rows = _all_rows(path, data.decode(), separator)
    if not (choice := choose_table(path, rows, wanted)):
        return table
    lines = data.split(b"\n")
    data = b"\n".join(b"\n".join(lines[first - 1 : last]) for first, last in choice.spans)
    if not (own := _layouts(path, data, [separator])):
        raise fault(path, choice.spans[0][0], NO_VALUES)
    return choice.mark(_table(path, data, words, separator, own[separator]))


def delimited_rows(
    path: Path, data: bytes, evidence: Callable[[list[Row]], int]
) -> tuple[list[Row], str]:
    """All rows, and the separator under which they give the most `evidence`."""
    data, separators = _stated_separators(as_utf8(path, data)[0])
    text = data.decode()
    present = [mark for mark in separators if mark in text] or separators[-1:]
    separator = max(present, key=lambda mark: evidence(_rows(path, text, mark, None)))
    rows = list(_all_rows(path, text, separator))
    for (line, cells), following in zip_longest(rows, rows[1:]):
        if following and following.line == line + 1:
            continue
        inner = (part for cell in cells for part in cell.split("\n")[1:])
        if any(part.count(separator) >= max(len(cells) - 1, 2) for part in inner):
            raise fault(path, line, _OPEN_QUOTE)
    return rows, separator


def _stated_separators(data: bytes) -> tuple[bytes, list[str]]:
    """Excel's first line `sep=;` leaves only one, and is taken off."""
    if stated := _STATED.match(data):
        return data[stated.end() :], [stated[1].decode()]
    return data, list(_SEPARATORS)


def _table(path: Path, data: bytes, words: str, separator: str, layout: Layout) -> Table:
    start = 0
    for _ in range(layout.first_line - 1):
        start = data.index(b"\n", start) + 1
    count = data.count(b"\n", start, len(data) - 1) + 1
    check_size(path, count, layout.width)
    columns, short_rows = _columns(path, pa.py_buffer(data)[start:], separator, layout.width)
    lines = layout.first_line + np.arange(len(columns[0]))
    if count > len(lines):
        lines += _breaks_above(path, columns, separator, lines)
    table = Table(path, words, layout.header, columns, lines, separator, lines[short_rows])
    return table.without_comments() if b"#" in data else table


def _head(data: bytes) -> str:
    """Whole lines, and several of them even if the table is very wide."""
    end = 0
    for line in range(HEAD_ROWS):
        found = data.find(b"\n", end, _LONGEST_LINE)
        if found < 0 and len(data) <= _LONGEST_LINE:
            return data.decode()
        if found < 0 or (found > _HEAD_BYTES and line > 20):
            break
        end = found + 1
    return data[:end].decode()


def _layouts(path: Path, data: bytes, separators: list[str]) -> dict[str, Layout]:
    head = _head(data)
    present = (mark for mark in separators if mark in head)
    return {mark: found for mark in present if (found := find_layout(_rows(path, head, mark)))}


def _with_days_in_each_row(data: bytes) -> bytes:
    """A day may have a line of its own, above rows that start with the time of day."""
    lines, day = data.split(b"\n"), b""
    for number, line in enumerate(lines):
        if day and _TIMED_LINE.match(line):
            lines[number] = day + b" " + line
        elif is_dated((cell := line.rstrip(b" ,;\t")).decode()):
            lines[number], day = b"", cell
    return b"\n".join(lines)


def _rows(path: Path, text: str, separator: str, most: int | None = HEAD_ROWS) -> list[Row]:
    rows = []
    with suppress(KeyProblemError):  # A cell is overlong under the wrong separator.
        for row in islice(_all_rows(path, text, separator), most):
            rows.append(row)
    return rows


def _all_rows(path: Path, text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise fault(path, line, "a cell has no end, or a quote is not closed. Mend it.") from None


def _spaces_as_tabs(path: Path, data: bytes) -> tuple[bytes, Layout]:
    """Names may hold spaces too, so the header has to come out just as wide as the data."""
    for spaces in (rb"(?<=\S)  +(?=\S)", rb"(?<=\S) +(?=\S)"):
        layout = find_layout(_rows(path, re.sub(spaces.decode(), "\t", _head(data)), "\t"))
        if layout and len(layout.header.names) in (0, layout.width):
            return re.sub(spaces, b"\t", data), layout
    lines = enumerate(_head(data).split("\n"), 1)
    line = next((number for number, text in lines if text.count('"') % 2), None)
    if line:
        raise fault(path, line, _OPEN_QUOTE)
    if not data.strip(b",;|\t \n"):
        raise fault(path, None, EMPTY)
    raise no_data(path, *(_rows(path, _head(data), mark) for mark in _SEPARATORS))


def _columns(path: Path, body: Any, separator: str, width: int) -> tuple[list[Any], Ints]:
    """The cells, and the rows that are too short. Arrow leaves out any row of another width."""
    odd: dict[int, str] = {}

    def keep(row: Any) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    names = list(map(str, range(width)))
    try:
        even = pyarrow.csv.read_csv(
            body,
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=_LONGEST_LINE
            ),
            pyarrow.csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=keep,
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
        rows = [next(csv.reader([text], delimiter=separator)) for text in odd.values()]
    except (pa.ArrowInvalid, csv.Error):
        raise fault(path, None, "a line has no end, or a quote is not closed. Mend it.") from None
    columns = [column.combine_chunks() for column in even.columns]
    positions = np.array(list(odd), dtype=np.int64)
    if not rows:
        return columns, positions
    short = positions[np.array([len(cells) < width for cells in rows])]
    most = min(2 * width, width + 24)  # A day of 25 hours has a few more cells than the others.
    rows = [[*cells[:most], "".join(cells[most:])] if cells[most:] else cells for cells in rows]
    order = np.insert(
        np.arange(len(even)), positions - np.arange(len(rows)), len(even) + np.arange(len(rows))
    )
    merged = []
    for column, added in zip_longest(columns, zip_longest(*rows, fillvalue="")):
        own = pa.repeat("", len(even)) if column is None else column
        merged.append(pa.concat_arrays([own, texts(added or [""] * len(rows))]).take(order))
    return merged, short


def _breaks_above(path: Path, columns: list[Any], separator: str, lines: Ints) -> Ints:
    """Quoted cells may span lines. One that spans rows of data lacks its closing quote."""
    breaks = sum(pc.count_substring(column, "\n").to_numpy() for column in columns)
    above: Ints = np.cumsum(breaks) - breaks
    mark = re.escape(separator)
    for column in columns:
        if (swallowing := matching(column, rf"\n(.*\d{{4}}.*{mark}|.*{mark}.*\d{{4}})")).any():
            line = int((lines + above)[swallowing.argmax()])
            raise fault(path, line, _OPEN_QUOTE)
    return above
