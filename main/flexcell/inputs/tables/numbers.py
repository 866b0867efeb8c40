"""A column's numbers, with a decimal point or a decimal comma."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flexcell.errors import KeyProblemError
from flexcell.inputs.tables.cells import Shapes, Texts, matching, shape_of
from flexcell.inputs.tables.numerals import MINUS, SPACERS, decimal_marks, is_missing, is_number
from flexcell.inputs.tables.table import Table
from flexcell_sims.arrays import Floats

_MARKS = {"point": ".", "comma": ","}
_LARGEST = 1e15


class Numbers(NamedTuple):
    values: Floats
    """NaN where a value is missing."""
    decimal: str | None
    """None if no number has a point or a comma."""


def read_numbers(table: Table, column: int, decimal: str | None = None) -> Numbers:
    cells = table.cells(column)
    shapes = Shapes(cells)
    possible = {decimal} if decimal else set(_MARKS)
    missing, characters = [], set()
    for number, shape in enumerate(shapes):
        missing.append(is_missing(shape))
        if not missing[-1]:
            if not possible & decimal_marks(shape):
                raise _no_number(table, column, shapes.first_row(number), possible)
            possible &= decimal_marks(shape)
            characters |= set(shape)
    if not characters & {".", ","}:
        decimal = None
    else:
        decimal = possible.pop() if len(possible) == 1 else _settle(table, column, characters)
    mark = _MARKS[decimal or "point"]
    for character in characters & set(f"+.,{SPACERS}") - {mark}:
        cells = pc.replace_substring(cells, character, "")
    for character, plain in ((",", "."), (MINUS, "-")):
        if character in characters:
            cells = pc.replace_substring(cells, character, plain)
    if any(missing):
        cells = pc.if_else(np.array(missing)[shapes.of_row], "nan", cells)
    values: Floats = cells.cast(pa.float64()).to_numpy() + 0.0  # which also turns -0 into 0
    if (huge := np.flatnonzero(np.abs(values) > _LARGEST)).size:
        row = int(huge[0])
        raise table.fault(row, f"{table.quoted(column, row)} is too large. Correct or clear it.")
    return Numbers(values, decimal)


def _settle(table: Table, column: int, characters: set[str]) -> str:
    """Every number with a mark looks like 1.234 or 1,234, so the mark may part thousands."""
    cells = table.cells(column)
    name = "point" if "." in characters else "comma"
    if not table.separator or matching(cells, r"^\D?0\d*[.,]").any():
        return name
    others = {
        frozenset(found)
        for other in range(table.width)
        for cell in table.sample(other)
        if len(found := decimal_marks(shape_of(cell))) == 1
    }
    if len(others) == 1:
        return min(others.pop())
    # A comma that parts cells is no decimal mark, and a semicolon is used because it is one.
    usual = {",": "point", "\t": "point", ";": "comma"}.get(table.separator)
    if name == usual and (table.separator == "," or not _has_whole_numbers(cells)):
        return name
    row = int(matching(cells, "[.,]").argmax())
    cell = cells[row].as_py()
    raise KeyProblemError(
        (),
        f'could read "{cell}" at {table.place(row)} as {re.sub("[.,]", "", cell)} or as '
        f"{cell.replace(',', '.')}. Add decimal: point or comma, for the file's decimal mark.",
    )


def _has_whole_numbers(cells: Texts) -> bool:
    return bool(matching(cells, r"^\D?[1-9]\d*$").any())


def _no_number(table: Table, column: int, row: int, possible: set[str]) -> KeyProblemError:
    problem = "is not a number. Correct or clear it."
    if is_number(table.cells(column)[row].as_py()):
        problem = f"is no number with a decimal {min(possible)}. Write all numbers in one way."
    return table.fault(row, f"{table.quoted(column, row)} {problem}")
