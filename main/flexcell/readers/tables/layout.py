"""Find where the data starts, and what stands above it, from a file's first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flexcell.readers.tables.forms import is_dated, is_digit_time
from flexcell.readers.tables.numerals import is_missing, is_number
from flexcell.readers.tables.numeric_dates import (
    could_be_times,
    first_of_stay,
    is_day_number,
    is_year,
    named_parts,
)
from flexcell.units import parse_unit

HEAD_ROWS = 1000
NEAR_COLUMNS = 30
"""So many are searched for times and labels. A wide file's columns of values need no look."""
NO_DATA = (
    "no row has both a date and a number. Give a table with a date such as 2025-01-15 13:00 or "
    f"15.01.2025 in each row, starting within the first {HEAD_ROWS:,} lines. Times that are plain "
    "numbers need names: Year, Month, Day and Hour, or Date for Excel's day numbers."
)

TOTAL = (
    r"total|totaal|summe|gesamt|yhteensä|razem|celkem|összesen|durchschnitt|mittelwert|moyenne"
    r"|gemiddeld|\b(sum|som|somme|suma|summa|somma|average|avg|mean|min|max|minimum|maximum)\b"
)
"""Words that mark a row which sums up others."""

_MOST_TITLES = 100
"""Times that are plain numbers are looked for in so many rows."""
_Key = tuple[int, bool]
"""A row's first column with a date, and whether that is more than a run of digits."""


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
    comments: tuple[list[str], ...] = ()
    """Those between the names and the data."""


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
    if all(len(row.cells) < 2 for row in head):
        return None
    rows = [Row(line, [trimmed(cell) for cell in cells]) for line, cells in head]
    rows = [row for row in rows if any(row.cells)]
    keys = [date_key(row.cells) for row in rows]
    counts = _counts(rows, keys)
    if 2 * max((n for key, n in counts.items() if key[1]), default=0) < len(rows):
        for others in (_split_keys(rows), _day_number_keys(rows)):
            if max(_counts(rows, others).values(), default=0) > max(counts.values(), default=0):
                keys, counts = others, _counts(rows, others)
    if len(head) >= HEAD_ROWS and (late := _without_values(rows, keys, counts)):
        return late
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


def _without_values(
    rows: list[Row], keys: list[_Key | None], counts: Counter[_Key]
) -> Layout | None:
    """A series may have its stamps long before its first value."""
    for key, count in Counter(keys).most_common(1):
        if key and 2 * count > HEAD_ROWS and not counts[key]:
            first = keys.index(key)
            width = max(len(row.cells) for row in rows[max(first - 1, 0) :])
            return Layout(_header(rows[:first], key[0], width), rows[first].line, width, (False, 0))
    return None


def trimmed(cell: str) -> str:
    return cell.strip().strip('="').strip()  # Excel keeps ="0042" as text.


def is_comment(cell: str) -> bool:
    return cell.startswith("#") and not is_missing(cell)


def is_commented_data(cells: Sequence[str]) -> bool:
    return any(map(is_dated, [cells[0].lstrip("# "), *cells])) and any(map(is_number, cells))


def looks_like_a_time(cell: str) -> bool:
    """What was meant as one, unlike the "Total" of a footer."""
    return cell[:1].isdigit() and sum(map(str.isdigit, cell)) >= 4


def _counts(rows: list[Row], keys: list[_Key | None]) -> Counter[_Key]:
    pairs = zip(keys, rows, strict=False)
    return Counter(key for key, row in pairs if key and _has_value(row.cells, key[0]))


def _split_keys(rows: list[Row]) -> list[_Key | None]:
    """Below a row that names a year, a month and a day, the year stands for the date."""
    for position, row in enumerate(rows[:_MOST_TITLES]):
        parts = named_parts(row.cells[:NEAR_COLUMNS]) if len(row.cells) > 3 else {}
        if {"year", "month", "day"} <= parts.keys():
            year = parts["year"]
            return [
                (year, True) if n > position and is_year("".join(cells[year : year + 1])) else None
                for n, (_, cells) in enumerate(rows)
            ]
    return []


def _day_number_keys(rows: list[Row]) -> list[_Key | None]:
    """Under a name that speaks of time, or under any names as the starts and ends of stays."""
    stays = [first_of_stay(row.cells[:NEAR_COLUMNS]) for row in rows]
    if 2 * sum(column is not None for column in stays) >= len(rows) > 1:
        return [None if column is None else (column, False) for column in stays]
    columns = [
        next((n for n, c in enumerate(row.cells[:NEAR_COLUMNS]) if is_day_number(c)), None)
        for row in rows[:_MOST_TITLES]
    ]
    for column, _ in Counter(n for n in columns if n is not None).most_common(1):
        cells = ["".join(row.cells[column : column + 1]) for row in rows]
        first = columns.index(column)
        name = " ".join(cells[max(first - 2, 0) : first]).strip()
        if could_be_times(name, column, [cell for cell in cells[first:] if cell]):
            return [(column, False) if is_day_number(cell) else None for cell in cells]
    return []


def date_key(cells: list[str]) -> _Key | None:
    for test in () if is_comment(cells[0]) else (is_dated, is_digit_time):
        for column, cell in enumerate(cells):
            if test(cell):
                return column, test is is_dated
    return None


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
        words = {c for c in named if not parse_unit(c.strip("[]()")) and c not in ("-", "[-]")}
        return (
            not is_comment(cells[0]),
            len(words),
            any(cell.strip("[-]") for cell in cells[time_column : time_column + 1]),
            position,
        )

    candidates: list[int] = []
    for position, (_, cells) in reversed(list(enumerate(above))):
        if candidates and above[position + 1].line > above[position].line + 1:
            break  # An empty line parts the titles from the header.
        if any(map(is_dated, cells)):
            if candidates:
                break
        elif _could_name(cells, time_column, width) and not (
            position and _lacks_its_time(cells, above[position - 1].cells, time_column)
        ):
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
        tuple(row.cells for row in above[position + 1 :] if is_comment(row.cells[0])),
    )


def _lacks_its_time(cells: list[str], above: list[str], time_column: int) -> bool:
    """A few numbers below a full row of names are data, and no names themselves."""
    others = cells[:time_column] + cells[time_column + 1 :]
    is_below_names = len(cells) == len(above) < 23 and all(above) and not any(map(is_number, above))
    is_untimed = not any(cells[time_column : time_column + 1])
    return is_below_names and is_untimed and all(map(is_number, others))


def _could_name(cells: list[str], time_column: int, width: int) -> bool:
    if is_comment(cells[0]) and len(cells) != width:
        return False
    others = [cell for column, cell in enumerate(cells[:width]) if column != time_column]
    label = "".join(cells[: time_column + 1])
    return any(others) and not (any(map(is_number, others)) and re.search(TOTAL, label, re.I))
