"""Find where the data starts, and what stands above it, from a file's first rows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flexcell.inputs.tables.forms import is_compact, is_dated, is_epoch
from flexcell.inputs.tables.numerals import is_missing, is_number
from flexcell.units import parse_unit

HEAD_ROWS = 1000
NO_DATA = (
    "no row has both a date and a number. Give a table with a date such as 2025-01-15 13:00 or "
    f"15.01.2025 in each row, starting within the first {HEAD_ROWS:,} lines."
)


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Header:
    names: list[str]
    """Empty if the file has none."""
    labels: tuple[list[str], ...] = ()
    """The rows between the names and the data, such as one of units."""
    preamble: tuple[list[str], ...] = ()
    line: int = 1


@dataclass(frozen=True)
class Layout:
    header: Header
    first_line: int
    width: int
    """How many cells most rows of data have."""
    evidence: tuple[bool, int]
    """The larger, the surer that the cells were parted rightly."""


def find_layout(head: Sequence[Row]) -> Layout | None:
    """Data has a date in the same column of row after row. A title has one now and then."""
    rows = [Row(line, [trimmed(cell) for cell in cells]) for line, cells in head]
    rows = [row for row in rows if any(row.cells)]
    keys = [_date_key(row.cells) for row in rows]
    counts = Counter(
        key for key, row in zip(keys, rows, strict=True) if key and _has_value(row.cells, key[0])
    )
    if not counts:
        return None
    key = max(reversed(counts), key=counts.__getitem__)
    column, in_words = key
    data = [n for n, row in enumerate(rows) if keys[n] == key and _has_value(row.cells, column)]
    first = data[0]
    while first and (keys[first - 1] == key or _is_spoilt(rows[first - 1].cells, column)):
        first -= 1
    width = Counter(len(rows[n].cells) for n in data).most_common(1)[0][0]
    header = _header(rows[:first], column, width)
    return Layout(header, rows[first].line, width, (in_words, len(data)))


def trimmed(cell: str) -> str:
    return cell.strip().strip('="').strip()  # Excel keeps ="0042" as text.


def is_comment(cell: str) -> bool:
    return cell.startswith("#") and not is_missing(cell)


def looks_like_a_time(cell: str) -> bool:
    """What was meant as one, unlike the "Total" of a footer."""
    return cell[:1].isdigit() and sum(map(str.isdigit, cell)) >= 4


def _date_key(cells: list[str]) -> tuple[int, bool] | None:
    """The first column with a date, and whether that is more than a run of digits."""
    if is_comment(cells[0]):
        return None
    for column, cell in enumerate(cells):
        if is_dated(cell):
            return column, True
    found = (n for n, cell in enumerate(cells) if is_epoch(cell) or is_compact(cell))
    return next(((column, False) for column in found), None)


def _has_value(cells: list[str], time_column: int) -> bool:
    return any(is_number(cell) for column, cell in enumerate(cells) if column != time_column)


def _is_spoilt(cells: list[str], column: int) -> bool:
    """Data with a faulty time must not pass for a title."""
    time = cells[column] if column < len(cells) else ""
    return looks_like_a_time(time) and _has_value(cells, column) and not is_comment(cells[0])


def _header(above: list[Row], time_column: int, width: int) -> Header:
    """The names are the row that tells the most columns apart, or else names the time too."""

    def rank(position: int) -> tuple[bool, int, bool, int]:
        cells = above[position].cells
        named = [cell for n, cell in enumerate(cells[:width]) if cell and n != time_column]
        words = {cell for cell in named if not parse_unit(cell.strip("[]()"))}
        return (
            not is_comment(cells[0]),
            len(words),
            any(cells[time_column : time_column + 1]),
            position,
        )

    candidates: list[int] = []
    for position, (_, cells) in reversed(list(enumerate(above))):
        if candidates and above[position + 1].line > above[position].line + 1:
            break  # An empty line parts the titles from the header.
        if any(map(is_dated, cells)):
            if candidates:
                break
        elif _could_name(cells, time_column, width):
            candidates.append(position)
    if not candidates:
        return Header([], preamble=tuple(row.cells for row in above))
    position = max(candidates, key=rank)
    line, (first, *others) = above[position]
    return Header(
        [first.lstrip("# ") if len(first) > 1 else first, *others],
        tuple(row.cells for row in above[position + 1 :] if not is_comment(row.cells[0])),
        tuple(row.cells for row in above[:position]),
        line,
    )


def _could_name(cells: list[str], time_column: int, width: int) -> bool:
    if is_comment(cells[0]) and len(cells) != width:
        return False
    return any(cell for column, cell in enumerate(cells[:width]) if column != time_column)
