"""A column's numbers, with a decimal point or a decimal comma."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flexcell.errors import KeyProblemError
from flexcell.readers.tables.cells import Shapes, Texts, matching, shape_of
from flexcell.readers.tables.numerals import (
    MINUS,
    SPACERS,
    decimal_marks,
    is_missing,
    is_number,
    unit_in,
    without_currency,
)
from flexcell.readers.tables.table import Table
from flexcell.units import Unit
from flexcell_sims.arrays import Floats

_MARKS = {"point": ".", "comma": ","}
_LARGEST = 1e15
_AROUND_NUMBER = rf"^([-+{MINUS}]?)[^\d.,+{MINUS}-]*((?:.*\d)?)\D*$"


class Numbers(NamedTuple):
    values: Floats
    """NaN where a value is missing. In kW or kWh if the cells state such units."""
    decimal: str | None
    """None if no number has a point or a comma."""


class UnclearMarkError(KeyProblemError):
    """A number whose point or comma may part thousands or decimals."""

    def __init__(self, table: Table, row: int, cell: str) -> None:
        self.row, self.cell = row, cell
        self.readings = f"{re.sub('[.,]', '', cell)} or as {cell.replace(',', '.')}"
        remedy = "Add decimal: point or comma, for the file's decimal mark."
        problem = f'could read "{cell}" at {table.place(row)} as {self.readings}.'
        super().__init__((), f"{problem} {remedy}")


def read_numbers(table: Table, column: int, decimal: str | None = None) -> Numbers:
    table.check_one_channel()
    cells = table.cells(column)
    shapes = Shapes(cells)
    units: list[Unit | None] = []
    possible = {decimal} if decimal else set(_MARKS)
    missing, characters, has_words = [], set(), False
    for number, shape in enumerate(shapes):
        missing.append(is_missing(shape))
        units.append(None)
        if not missing[-1]:
            if not (marks := decimal_marks(shape)):
                shape, units[-1] = unit_in(shape) or (without_currency(shape), None)
                marks, has_words = decimal_marks(shape), True
            if not possible & marks:
                raise _no_number(table, column, shapes.first_row(number), possible)
            possible &= marks
            characters |= set(shape)
    table.remember(("cell units", column), lambda: set(filter(None, units)))
    if has_words:
        cells = pc.replace_substring_regex(cells, _AROUND_NUMBER, r"\1\2")
    if not characters & {".", ","}:
        decimal = None
    else:
        decimal = possible.pop() if len(possible) == 1 else _settle(table, cells, characters)
    mark = _MARKS[decimal or "point"]
    for character in characters & set(f"+.,{SPACERS}") - {mark}:
        cells = pc.replace_substring(cells, character, "")
    for character, plain in ((",", "."), (MINUS, "-")):
        if character in characters:
            cells = pc.replace_substring(cells, character, plain)
    if any(missing):
        cells = pc.if_else(np.array(missing)[shapes.of_row], "nan", cells)
    values: Floats = cells.cast(pa.float64()).to_numpy() + 0.0  # which also turns -0 into 0
    huge = np.flatnonzero(np.abs(values) > _LARGEST)
    table.refuse_cells(column, huge, "is too large. Correct or clear it.")
    if any(units):
        values *= _factors(table, column, shapes, units, values)
    return Numbers(values, decimal)


def cell_units(table: Table, column: int) -> set[Unit]:
    """Those that stand beside the numbers, as in "748 W"."""

    def find() -> set[Unit]:
        cells = table.cells(column)
        worded = cells.filter(matching(cells, r"\d.*[a-z]$"))
        return {found[1] for shape in Shapes(worded) if (found := unit_in(shape))}

    return table.remember(("cell units", column), find)


def _factors(
    table: Table, column: int, shapes: Shapes, units: list[Unit | None], values: Floats
) -> Floats:
    """`units` has one for each shape. A bare number has the column's unit, if that is only one."""
    first = next(filter(None, units))
    for number, unit in enumerate(units):
        if unit and unit != first and (unit.kind != first.kind or unit.kind == "price"):
            row = shapes.first_row(number)
            problem = f"follows values in {first.name}. Write all in one unit, or add where."
            raise table.fault(row, f"{table.quoted(column, row)} {problem}")
    default = first.factor if len(set(filter(None, units))) == 1 else np.nan
    factors = np.array([unit.factor if unit else default for unit in units])[shapes.of_row]
    bare = np.flatnonzero(np.isnan(factors) & (np.nan_to_num(values) != 0))
    problem = "has no unit, and the other cells differ in theirs. Add its unit."
    table.refuse_cells(column, bare, problem)
    return np.where(np.isnan(factors), 0.0, factors)


def _settle(table: Table, cells: Texts, characters: set[str]) -> str:
    """Every number with a mark looks like 1.234 or 1,234, so the mark may part thousands."""
    name = "point" if "." in characters else "comma"
    if not table.separator or matching(cells, r"^\D?0\d*[.,]").any():
        return name
    others = {
        found
        for other in range(table.width)
        for cell in table.sample(other)
        if len(found := decimal_marks(_bare(shape_of(cell)))) == 1
    }
    if len(others) == 1:
        return min(others.pop())
    # A comma that parts cells is no decimal mark, and a semicolon is used because it is one.
    usual = {",": "point", "\t": "point", ";": "comma"}.get(table.separator)
    if name == usual and (table.separator == "," or not _has_whole_numbers(cells)):
        return name
    row = int(matching(cells, "[.,]").argmax())
    cell = cells[row].as_py()
    raise UnclearMarkError(table, row, cell)


def _bare(shape: str) -> str:
    return found[0] if (found := unit_in(shape)) else shape


def _has_whole_numbers(cells: Texts) -> bool:
    return bool(matching(cells, r"^\D?[1-9]\d*$").any())


def _no_number(table: Table, column: int, row: int, possible: set[str]) -> KeyProblemError:
    problem = "is not a number. Correct or clear it."
    if is_number(table.cells(column)[row].as_py()):
        problem = f"is no number with a decimal {min(possible)}. Write all numbers in one way."
    return table.fault(row, f"{table.quoted(column, row)} {problem}")
