"""A table of cables and customers, as a planner's GIS exports it. See docs/grid-files.md."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from flexcell.errors import KeyProblemError, listed
from flexcell.readers.faults import fault
from flexcell.readers.grids.cables.headers import column_named, columns_in, may_be_header
from flexcell.readers.grids.cables.listings import filled_rows, find_listings, header_evidence
from flexcell.readers.grids.cables.network import build_network
from flexcell.readers.grids.cables.records import Listing, sheet_fault, unit_warnings
from flexcell.readers.grids.cables.rows import sort_rows
from flexcell.readers.grids.grid_file import GridFile
from flexcell.readers.tables.encoding import opening
from flexcell.readers.tables.foreign import is_xml
from flexcell.readers.tables.forms import is_dated, is_digit_time
from flexcell.readers.tables.sheets import HEAD_BYTES, Sheet, first_words, is_workbook, read_sheets

_CABLES = ("from", "to", "length", "type")
_CUSTOMERS = ("customer", "node", "phase")
_CLOCK = re.compile(r"\d\d?:\d\d")
_TRIED_ROWS = 5
_FIRST_SIGNS = 200


def is_cable_table(path: Path, data: bytes) -> bool:
    """A meter export may have `from` and `to` as well, but has times below them."""
    named = filter(None, map(column_named, first_words(data)))
    if not {"to", "length"} <= {column.role for column in named}:
        return False
    try:
        sheets = read_sheets(
            path, data if len(data) <= HEAD_BYTES else _start(data), header_evidence
        )
    except KeyProblemError:
        return False
    return any(map(_lists_cables, sheets))


def names_cables(path: Path, data: bytes) -> bool:
    """Whether it is meant as such a table, although it may lack a column."""
    start = opening(data)
    if not is_workbook(data) and ("\0" in start[:_FIRST_SIGNS] or is_xml(start)):
        return False
    roles = {column.role for column in map(column_named, first_words(data)) if column}
    return len(roles & {*_CABLES, *_CUSTOMERS}) > 1


def from_cable_table(path: Path, data: bytes, customers: tuple[Path, bytes] | None) -> GridFile:
    warnings: list[str] = []
    listings = _read_listings(path, data, _CABLES, warnings)
    with _blaming(customers[0] if customers else None):
        if customers:
            listings += _read_listings(*customers, _CUSTOMERS, warnings)
        rows = sort_rows(listings, warnings)
        if not rows.branches:
            raise fault(path, None, "there is a header but no cable. Export the table again.")
        net = build_network(rows, warnings)
    unused: dict[str, list[str]] = {}
    for own in listings:
        unused.setdefault(own.sheet.path.name, []).extend(own.unused())
    if names := [f"{listed(dict.fromkeys(own))} of {file}" for file, own in unused.items() if own]:
        warnings.append(
            f"These columns are not used: {', and '.join(names)}. If one should count, give it "
            "one of the names in docs/grid-files.md."
        )
    is_by_phase = bool((net.asymmetric_load.phase != "abc").any())
    return GridFile(net, "a table of cables", unit_warnings(listings) + warnings, is_by_phase)


def _start(data: bytes) -> bytes:
    """A workbook cannot be read in part. A text is cut between two letters."""
    if is_workbook(data):
        return data
    end = data.rfind(b"\n", 0, HEAD_BYTES) + 1
    return data[: end + end % 2 * (data[end] == 0)]


def _lists_cables(sheet: Sheet) -> bool:
    for position, row in enumerate(sheet.rows):
        named = columns_in(row.cells) if may_be_header(row.cells) else {}
        at = {column.role: n for n, column in named.items()}
        if {"from", "to", "length"} <= at.keys():
            below = filled_rows(sheet.rows[position + 1 :][:_TRIED_ROWS])
            starts = [cell for own in below for cell in own.cells[at["from"] :][:1]]
            is_timed = any(is_dated(cell) or _CLOCK.match(cell) for cell in starts)
            is_typed = bool(at.keys() & {"type", "r"})
            return not is_timed and (is_typed or not any(map(is_digit_time, starts)))
    return False


def _read_listings(
    path: Path, data: bytes, needed: tuple[str, ...], warnings: list[str]
) -> list[Listing]:
    """`needed` has the columns of the list that the file is for."""
    sheets = read_sheets(path, data, header_evidence)
    by_sheet = [find_listings(sheet, warnings) for sheet in sheets]
    listings = [listing for own in by_sheet for listing in own]
    if not any(needed[1] in listing.columns for listing in listings):
        raise _lacking(sheets, needed)
    others = [sheet for sheet, own in zip(sheets, by_sheet, strict=True) if not own]
    if names := [f'"{sheet.name}"' for sheet in others if filled_rows(sheet.rows)]:
        warnings.append(
            f"These sheets of {path.name} have no header of cables, customers, nodes or types, and "
            f"are left out: {listed(names)}. Customers need the columns {listed(_CUSTOMERS)}."
        )
    return listings


def _lacking(sheets: list[Sheet], needed: tuple[str, ...]) -> KeyProblemError:
    """Blames the row that comes nearest to the header."""
    nearest, line, present = sheets[0], None, set[str]()
    for sheet in sheets:
        for row in filled_rows(sheet.rows):
            roles = {column.role for column in columns_in(row.cells).values()} & set(needed)
            if len(roles) > len(present):
                nearest, line, present = sheet, row.line, roles
    lacking = listed(f'"{role}"' for role in needed if role not in present)
    problem = f"the header lacks {lacking}" if line and lacking else "no row is a header"
    return sheet_fault(nearest, line, f"{problem}. Name the columns {listed(needed)} in one row.")


@contextmanager
def _blaming(customers: Path | None) -> Iterator[None]:
    """A fault in the second file is one of the key `customers`."""
    try:
        yield
    except KeyProblemError as problem:
        if customers and problem.text.startswith(f"fails at {customers}:"):
            raise KeyProblemError(("customers",), problem.text) from None
        raise
