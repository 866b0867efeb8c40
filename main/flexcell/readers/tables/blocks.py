"""Find the runs of data in a file's rows, and the heading above each."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from flexcell.readers.tables.cells import filled, shape_of
from flexcell.readers.tables.foreign import TIME_NAME
from flexcell.readers.tables.forms import is_clock, is_dated, is_epoch
from flexcell.readers.tables.layout import (
    HEAD_ROWS,
    NEAR_COLUMNS,
    Row,
    date_key,
    find_layout,
    looks_like_a_time,
    trimmed,
)
from flexcell.readers.tables.numerals import is_missing, is_number
from flexcell.readers.tables.table import Table
from flexcell.units import units_in

_HEAD = 8
_ODD_TIME = re.compile(r":\d\d:(?!00)[\d.]+")
"""Two logs of one period share no stamps, so they are compared by the hour."""


@dataclass
class Block:
    above: list[Row]
    """The rows since the block before."""
    column: int
    """The first with a time."""
    first: int
    last: int = 0
    heading: tuple[int, int] = (0, 0)
    """The first and the last line of the text with its names."""
    head: list[Row] = field(default_factory=list)
    """Its first rows, and the first with a value."""
    has_value: bool = False
    stamps: list[int] = field(default_factory=list)
    """A hash of each row's times."""
    contents: list[int] = field(default_factory=list)
    """A hash of each whole row."""
    header: tuple[tuple[str, ...], ...] = ((),)
    """The names, and any rows of units."""
    titles: list[str] = field(default_factory=list)
    follows_summary: bool = False
    """Whether a row above its heading could pass for data."""

    @property
    def look(self) -> list[tuple[int, str]]:
        return _look(self.head[0].cells)


def may_be_stacked(table: Table) -> bool:
    """A quick look for text between rows of data, or for dates above or below them."""
    first = [table.cells(n, np.array([0]))[0].as_py() for n in table.near_columns]
    column = _time_column(first) or 0
    cells = table.columns[min(column, len(table.columns) - 1)]
    _, offsets, data = cells.buffers()
    starts = np.frombuffer(offsets, np.int32)[cells.offset :][: len(cells) + 1]
    sample = cells[0 if table.rows is None else int(table.rows[0])].as_py().encode()
    if (digit := next((n for n, c in enumerate(sample) if chr(c).isdigit()), None)) is None:
        return False
    at = starts[:-1] + digit
    is_other = (np.frombuffer(data, np.uint8).take(at, mode="clip") - 48 > 9) | (at >= starts[1:])
    others = np.flatnonzero(is_other if table.rows is None else is_other[table.rows])
    columns = [table.cells(n, others) for n in table.near_columns]
    is_footer = others + np.arange(len(others), 0, -1) == len(table)
    if any(filled(own)[~is_footer].any() for own in columns):
        return True
    footer = zip(*(own.filter(is_footer)[:HEAD_ROWS].to_pylist() for own in columns), strict=True)
    outside = [row for row in (*table.header.preamble, *footer) if any(map(is_dated, row))]
    like_data = [r for r in outside if any(map(is_number, r)) or _look(r) == _look(first)]
    return len(like_data) > 1


def find_blocks(rows: Iterable[Row]) -> Iterator[Block]:
    """Only a heading starts a block. A subtotal or a faulty row stays within its own."""
    block: Block | None = None
    above: list[Row] = []
    for run in _runs(rows):
        above += run.above
        if block:
            while above and _is_spoilt(above[0].cells, block.column):
                block.last = above.pop(0).line
        run.above = above[-HEAD_ROWS:]
        if block and _continues(block, run):
            block.last = run.last
            block.stamps += run.stamps
            block.contents += run.contents
        elif run.head and _read_heading(run, block):
            yield from [block] if block else []
            block = run
        else:
            above += run.head
            continue
        above = []
    yield from [block] if block else []


def _runs(rows: Iterable[Row]) -> Iterator[Block]:
    """Rows with a time in one column. The last run is empty, and holds the footer."""
    above: list[Row] = []
    run, shape, times = None, None, [0]
    for row in rows:
        line, cells = row
        if not (run and times[-1] < len(cells) and shape_of(cells[run.column]) == shape):
            plain = [trimmed(cell) for cell in cells[:NEAR_COLUMNS]]
            if not any(plain):
                continue
            if (column := _time_column(plain)) is None:
                above.append(row)
                shape = None
                continue
            if not run or above or column != run.column:
                yield from [run] if run else []
                run, above = Block(above, column, line), []
            shape, times = shape_of(cells[column]), _time_columns(plain, column)
        run.last = line
        run.stamps.append(hash(_ODD_TIME.sub("", " ".join([cells[n] for n in times]))))
        run.contents.append(hash(tuple(cells)))
        if not run.has_value or len(run.head) < _HEAD:
            has_value = _has_number(cells[: run.column] + cells[run.column + 1 :])
            run.head += [row] * (has_value or len(run.head) < _HEAD)
            run.has_value |= has_value
    yield from [run] if run else []
    yield Block(above, -1, 0)


def _time_column(cells: list[str]) -> int | None:
    """A row that starts with a number may have its date in several columns, or as a day number."""
    if key := date_key(cells):
        return key[0]
    return 0 if cells[0][:1].isdigit() and is_number(cells[0]) and any(cells[1:]) else None


def _time_columns(cells: list[str], column: int) -> list[int]:
    """With the time of day, or else the numbers that may be a month, a day or an hour."""
    if ":" in cells[column] or is_epoch(cells[column]):
        return [column]
    clocks = [n for n, cell in enumerate(cells) if is_clock(cell)]
    counts = [n for n, cell in enumerate(cells[:-1][: column + 5]) if cell.isdecimal()]
    return sorted({column, *(clocks or counts)})


def _is_spoilt(cells: list[str], column: int) -> bool:
    is_timed = column < len(cells) and looks_like_a_time(trimmed(cells[column]))
    return is_timed and _has_number(cells)


def _has_number(cells: list[str]) -> bool:
    return any(is_number(trimmed(cell)) for cell in cells)


def _continues(block: Block, run: Block) -> bool:
    """Whether the text between them is no heading, but a subtotal, a note or a faulty row."""
    if run.column != block.column or (len(run.stamps) == 1 and _is_unlike(run, block)):
        return False
    rows = [[trimmed(cell) for cell in row.cells] for row in run.above]
    names = block.header[0]
    for cells in rows:
        words = [cell for cell in cells if cell]
        if tuple(cells[: len(names)]) == names != ():
            return False
        if len(words) < 23 and any(is_number(cell) or is_missing(cell) for cell in words):
            continue
        is_names = any(TIME_NAME.search(cell) or units_in(cell) or cell in names for cell in words)
        if is_names and any(cells[: run.column] + cells[run.column + 1 :]):
            return False
    starts_again = len(run.stamps) > 1 and run.stamps[:2] == block.stamps[:2]
    return not (rows and (starts_again or len(run.head[0].cells) != len(block.head[0].cells)))


def _is_unlike(run: Block, block: Block) -> bool:
    """A lone row with a date is a title, unless it is written like the data."""
    return run.column != block.column or run.look != block.look


def _look(cells: Sequence[str]) -> list[tuple[int, str]]:
    """Where a row has times, and the marks between their numbers."""
    plain = enumerate(map(trimmed, cells[:NEAR_COLUMNS]))
    return [(n, re.sub(r"[\w+-]+$|\w", "", c)) for n, c in plain if is_dated(c) or is_clock(c)]


def _read_heading(run: Block, before: Block | None) -> bool:
    """Whether the run is data. Without names of its own, it has those of the block before."""
    if len(run.stamps) == 1 and (not before or _is_unlike(run, before)):
        return False
    # A title or a summary with a date and a number would pass for the first row of data.
    dated = {row.line for row in run.above if _is_summary(row.cells, run)}
    above = [Row(line, ["# " + " ".join(own)] if line in dated else own) for line, own in run.above]
    rows = [*above, *run.head]
    if not (layout := find_layout(rows)):  # A table without values still has its position.
        zeros = [cell if trimmed(cell) and not is_missing(cell) else "0" for cell in rows[-1].cells]
        layout = find_layout([*above, *(Row(row.line, zeros) for row in run.head)])
    if not layout or not (run.has_value or layout.header.names or before):
        return False
    header = layout.header
    labels = [row for row in header.labels if any(row[: run.column] + row[run.column + 1 :])]
    run.header = tuple(_without_padding(row) for row in (header.names, *labels))
    notes = [row for row in header.preamble if not before or not _is_total(row)]
    notes += [row for row in header.labels if row not in labels]
    texts = (" ".join(" ".join(row).strip("#-=*_ ").split()) for row in notes)
    run.titles = [text for text in texts if any(map(str.isalnum, text))]
    run.first = min(layout.first_line, run.first)
    last = max((n for n in dated if not header.names or n < header.line), default=0)
    run.heading = max(rows[0].line, last + 1), run.first - 1
    run.follows_summary = last > 0
    if not header.names and before and run.column == before.column:
        run.header, run.heading = before.header, before.heading
    return True


def _is_summary(cells: list[str], run: Block) -> bool:
    return _has_number(cells) and _look(cells) not in ([], run.look)


def _is_total(cells: list[str]) -> bool:
    return cells[0].lower().startswith(("total", "sum", "subtotal", "gesamt"))


def _without_padding(cells: list[str]) -> tuple[str, ...]:
    return tuple(cells[: max((n + 1 for n, cell in enumerate(cells) if cell), default=0)])
