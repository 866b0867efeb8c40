"""The rows below one header, with their cells by role, and their numbers in the usual units."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.readers.faults import fault
from flexcell.readers.grids.cables.headers import NUMERIC, QUANTITIES, Column, plain
from flexcell.readers.tables.cells import texts
from flexcell.readers.tables.layout import Header, Row
from flexcell.readers.tables.numbers import UnclearMarkError, read_numbers
from flexcell.readers.tables.sheets import Sheet
from flexcell.readers.tables.table import Table

_WITH_UNIT = re.compile(r"(.*\d[.,]?)\s*(\D*)", re.DOTALL)
_YES = {"1", "10", "true", "yes", "y", "x", "wahr", "ja", "j"}
_NO = {"0", "00", "false", "no", "n", "falsch", "nein"}


def sheet_fault(sheet: Sheet, line: int | None, text: str) -> KeyProblemError:
    text = "".join(sign if sign.isprintable() else " " for sign in text)  # It quotes cells.
    return fault(sheet.path, line, f'in sheet "{sheet.name}", {text}' if sheet.name else text)


def place(sheet: Sheet, line: int) -> str:
    return f"{sheet.path.name}:{line}" + f' (sheet "{sheet.name}")' * bool(sheet.name)


@dataclass(eq=False)
class Listing:
    """It notes which columns are read, so that the others can be named."""

    sheet: Sheet
    header: Row
    columns: dict[str, tuple[int, Column]]
    """By role, with the position."""
    rows: list[Row]
    """Each as wide as the header."""
    first_column: int = 0
    """Where it starts in the sheet, from 0."""
    used: set[str] = field(default_factory=set)
    unitless: set[str] = field(default_factory=set)
    """The roles of the columns whose unit had to be assumed."""
    _numbers: dict[str, list[float]] = field(default_factory=dict)

    def __iter__(self) -> Iterator["Record"]:
        return (Record(self, row) for row in range(len(self.rows)))

    def title(self, role: str) -> str:
        return f'"{" ".join(self.header.cells[self.columns[role][0]].split())}"'

    def unused(self) -> list[str]:
        """The columns that hold something which was never read."""
        read = {self.columns[role][0] for role in self.used if role in self.columns}
        return [
            f'"{" ".join(name.split())}"' if name else f"column {self.first_column + n + 1}"
            for n, name in enumerate(self.header.cells)
            if n not in read and any(row.cells[n] for row in self.rows)
        ]

    def numbers(self, role: str) -> list[float]:
        if role not in self._numbers:
            self._numbers[role] = self._read(role)
        return self._numbers[role]

    def _read(self, role: str) -> list[float]:
        """The other columns of numbers help to tell the decimal mark."""
        roles = [role, *(other for other in self.columns if other in NUMERIC and other != role)]
        bare = [texts([_parted(record.peek(own))[0] for record in self]) for own in roles]
        lines = np.array([row.line for row in self.rows], np.int64)
        where = f'in sheet "{self.sheet.name}", ' * bool(self.sheet.name) + self.title(role)
        separator = self.sheet.separator or ","  # A workbook's numbers come with a point.
        table = Table(
            self.sheet.path, "", Header([]), bare, lines, separator, entry=lambda _: where
        )
        try:
            values = read_numbers(table, 0).values
        except UnclearMarkError as error:
            remedy = "Write it without a mark for thousands, or with a fourth decimal."
            problem = f'"{error.cell}" could be read as {error.readings}. {remedy}'
            raise table.fault(error.row, problem) from None
        return [value * self._factor(own, role) for value, own in zip(values, self, strict=True)]

    def _factor(self, record: "Record", role: str) -> float:
        number, unit = _parted(record.peek(role))
        if not re.search(r"\d", number) or not (role in QUANTITIES or plain(unit)):
            return 1.0
        factors = QUANTITIES[role].factors if role in QUANTITIES else {}
        if not (found := record.unit(role)):
            self.unitless.add(role)
            return 1.0
        if found not in factors:
            usual = f"in {QUANTITIES[role].usual}" if factors else "as a plain number"
            raise record.cell_fault(
                role, f'has the unknown unit "{unit or found}". Give it {usual}.'
            )
        stated = self.columns[role][1].unit
        if stated and factors[stated] != factors[found]:
            raise record.cell_fault(role, "has another unit than its column. Keep only one.")
        return factors[found]


class Record(NamedTuple):
    """One row."""

    listing: Listing
    row: int

    @property
    def place(self) -> str:
        return place(self.listing.sheet, self.listing.rows[self.row].line)

    def has(self, role: str) -> bool:
        """Whether there is such a column."""
        return role in self.listing.columns

    def peek(self, role: str) -> str:
        """The cell, which does not count as used by that. Empty without such a column."""
        found = self.listing.columns.get(role)
        return self.listing.rows[self.row].cells[found[0]] if found else ""

    def text(self, role: str) -> str:
        self.listing.used.add(role)
        return self.peek(role)

    def number(self, role: str) -> float | None:
        if not self.text(role) or np.isnan(value := self.listing.numbers(role)[self.row]):
            return None
        return float(value)

    def unit(self, role: str) -> str:
        """From the cell, the column of units or the header, spelled as by `plain`."""
        if own := plain(_parted(self.peek(role))[1]):
            return own
        if role == "length" and self.peek("unit"):
            return plain(self.text("unit"))
        if stated := self.listing.columns[role][1].unit:
            return stated
        if role[0] in "rxc" and not self.has("length") and (per := plain(self.text("unit"))):
            above = "nf" if role[0] == "c" else "ohm"  # A list of types says "km" for "per km".
            return above + per.removeprefix("ohm")
        return ""

    def flag(self, role: str) -> bool | None:
        """None unless the cell says yes or no."""
        cell = self.peek(role)
        key = plain(cell) if cell != "10" else ""  # "1.0" is a yes.
        return True if key in _YES else False if key in _NO else None

    def fault(self, text: str) -> KeyProblemError:
        return sheet_fault(self.listing.sheet, self.listing.rows[self.row].line, text)

    def cell_fault(self, role: str, problem: str) -> KeyProblemError:
        return self.fault(f'"{self.peek(role)[:60]}" under {self.listing.title(role)} {problem}')


def unit_warnings(listings: Sequence[Listing]) -> list[str]:
    examples = {"length": "length_m or length_km", "ampacity": "ampacity_a", "kwh": "annual_kwh"}
    examples |= {"kw": "power_kw", "kvar": "q_kvar", "c": "c_nf_per_km", "c0": "c0_nf_per_km"}
    found = (
        f"The column {own.title(role)} of {own.sheet.path.name} states no unit, and is read as "
        f"{QUANTITIES[role].usual}. Name it {examples.get(role, f'{role}_ohm_per_km')} to say so."
        for own in listings
        for role in sorted(own.unitless)
    )
    return list(dict.fromkeys(found))


def _parted(cell: str) -> tuple[str, str]:
    """The number, and the unit behind it."""
    match = _WITH_UNIT.fullmatch(cell) if len(cell) < 60 else None
    return (match[1], match[2]) if match and (plain(match[2]) or not match[2]) else (cell, "")
