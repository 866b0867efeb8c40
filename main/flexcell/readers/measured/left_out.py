"""Warnings for rows that look like data, but pass for a title or a footer."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from flexcell.errors import KeyProblemError
from flexcell.readers.tables import Table
from flexcell.readers.tables.cells import matching, shape_of, texts
from flexcell.readers.tables.forms import is_dated
from flexcell.readers.tables.layout import TOTAL, Header, is_comment
from flexcell.readers.tables.numbers import read_numbers
from flexcell.readers.tables.numerals import is_number
from flexcell_sims.arrays import Bools

_MOST_ROWS = 200


def left_out_rows(table: Table, timed: Bools, times: Sequence[int], column: int) -> list[str]:
    """A warning for the first, if there is one. `column` has the values.

    Such a row has a value but no time, or has its time in another column or with another separator.
    """
    header, near = table.header, sorted({*table.near_columns, *times, column})
    rows, last = np.flatnonzero(~timed), len(timed) - int(timed[::-1].argmax())
    if not (rows.size or header.labels or header.preamble):
        return []
    has_value = matching(table.cells(column, rows), r"^\W?\d")  # `data_rows` judges those inside.
    has_digits = np.any([matching(table.cells(n, rows), r"\d") for n in near], axis=0)
    rows = rows[has_digits & ((rows >= last) | ~has_value)][:_MOST_ROWS]
    usual = [table.cells(n, np.array([timed.argmax()]))[0].as_py() for n in near]
    shapes = {shape_of(usual[near.index(n)]) for n in times} - {""}
    above = [
        ["".join(row[n : n + 1]) for n in near] + row[table.width :]
        for row in (*header.preamble, *header.labels)
    ]
    below = zip(*(table.cells(n, rows).to_pylist() for n in near), strict=True)
    places = ["above the data"] * len(above) + [f"on line {line}" for line in table.lines[rows]]
    for position, (place, cells) in enumerate(zip(places, [*above, *below], strict=True)):
        parts = re.split("[,;\t|]", ",".join(cells))
        is_labelled = sum(map(_has_words, parts)) > sum(map(_has_words, usual))
        if (
            is_labelled
            or is_comment(cells[0])
            or re.search(TOTAL, " ".join({*cells} - {*usual}), re.I)
        ):
            continue
        value = cells[near.index(column)] * (position >= len(header.preamble))
        if is_number(value):
            is_data = not _sums_up(table, timed, column, value)
        else:
            is_data = shapes <= set(map(shape_of, parts)) and any(map(is_number, parts))
        if is_data:
            return [
                f'{table.path.name} has the row "{" ".join(filter(None, cells))[:60]}" {place}. It '
                "lacks a time where the other rows have theirs, and is left out, like any such "
                "row. Write it like the others, or remove it."
            ]
    return []


def _has_words(cell: str) -> bool:
    return any(map(str.isalpha, cell)) and not is_number(cell) and not is_dated(cell)


def _sums_up(table: Table, timed: Bools, column: int, value: str) -> bool:
    """Whether it is the sum of the first rows, of the last, or of none."""
    cells = pa.concat_arrays([table.cells(column, np.flatnonzero(timed)), texts([value])])
    try:
        own = Table(table.path, "", Header([]), [cells], np.arange(len(cells)))
        values = np.nan_to_num(read_numbers(own, 0).values)
    except KeyProblemError:
        return False
    total, values = values[-1], values[:-1]
    fewest = max(min(len(values), 4), 2)
    sums = [np.cumsum(part)[fewest - 1 :] for part in (values, values[::-1])]
    return bool(total == 0 or np.isclose(total, sums, rtol=0.002).any())
