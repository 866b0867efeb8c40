"""Find the lists in a sheet: below each other or side by side, among titles, notes and totals."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from flexcell.errors import listed
from flexcell.readers.grids.cables.headers import (
    NUMERIC,
    QUANTITIES,
    Column,
    columns_in,
    is_header,
    is_unit,
    kind_of,
    may_be_header,
    plain,
)
from flexcell.readers.grids.cables.records import Listing, place, sheet_fault
from flexcell.readers.tables.layout import TOTAL, Row, trimmed
from flexcell.readers.tables.sheets import Sheet

_OF_TYPE = {"type", "r", "x", "r0", "x0", "c", "c0", "ampacity", "unit"}
_OF_CABLE = {"from", "to", "length", "parallel", "open", "closed", "status", *_OF_TYPE}
_OF_CUSTOMER = {"customer", "node", "phase", "kw", "kvar", "kwh", "power_factor", "pv"}
_OF_NODE = {"node", "east", "north", "supply"}
_ROLES = {"cables": _OF_CABLE, "customers": _OF_CUSTOMER, "nodes": _OF_NODE, "types": _OF_TYPE}
_EMPTY = {"-", "--", "\u2013", "\u2014", "null", "<null>", "nan", "n/a", "#n/a", "#nv", "none"}
_TITLE = re.compile(
    "(cable|line|customer|load|node|type|transformer)s|kabel|leitungen|kunden|knoten|typen"
)
_TOTAL = re.compile(rf"(grand |sub|zwischen)?({TOTAL})(l.{{1,2}}nge|summe)?\b", re.I)
_NAME = re.compile(r"(min|max|som)\b", re.I)
"""These also begin the names of people."""
_MOST_TITLES = 8


def find_listings(sheet: Sheet, warnings: list[str]) -> list[Listing]:
    rows = filled_rows(sheet.rows)
    starts = [n for n, row in enumerate(rows) if is_header(row.cells)]
    above = [row for row in rows[: min(starts, default=0)] if _count(row) > 1]
    notes = above if len(above) > _MOST_TITLES or _is_table(above) else []
    found: list[Listing] = []
    for start, end in pairwise([*starts, len(rows)]):
        header, *body = rows[start:end]
        if body and _states_units(header, body[0]):
            header = _with_units(sheet, header, body.pop(0))
        body = _without_notes(header, body, notes, has_next=end < len(rows))
        _check_widths(sheet, header, body)
        width = max(len(row.cells) for row in (header, *body))
        for first, last in pairwise([0, *_cuts(header.cells), width]):
            parts = [Row(n, (cells + [""] * width)[first:last]) for n, cells in (header, *body)]
            found.append(_listing(sheet, parts[0], parts[1:], first, notes))
    if notes:
        lines = (f'{place(sheet, n)} "{next(filter(None, cells))[:40]}"' for n, cells in notes)
        warnings.append(
            f"These lines are taken for notes, and are left out: {listed(lines)}. Complete them, "
            "or give them a header, if they count."
        )
    return found


def filled_rows(rows: Sequence[Row]) -> list[Row]:
    """Without padding, and with nothing in the cells that only say that they are empty."""
    found = (Row(line, list(map(_bare, cells))) for line, cells in rows)
    return [row for row in found if any(row.cells)]


def _bare(cell: str) -> str:
    """A name may start with = or end in a quote, but Excel keeps ="007" as the text 007."""
    cell = cell.strip().strip("\u200b\ufeff")
    cell = trimmed(cell) if cell.startswith(('="', '"')) and cell.endswith('"') else cell
    return "" if cell.lower() in _EMPTY else cell


def _count(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _is_table(rows: list[Row]) -> bool:
    """Unlike titles, which are mostly pairs of a label and a value."""
    return sum(_count(row) > 2 and not row.cells[0].startswith("#") for row in rows) > 1


def _states_units(header: Row, row: Row) -> bool:
    """It has words, and no numbers, below the names of quantities."""
    named = columns_in(header.cells).items()
    cells = [cell for n, own in named if own.role in QUANTITIES for cell in row.cells[n : n + 1]]
    has_digits = any(re.search("[1-9]", cell) for cell in row.cells)
    return any(map(is_unit, cells)) and not has_digits


def _with_units(sheet: Sheet, header: Row, units: Row) -> Row:
    names = list(header.cells)
    for n, own in columns_in(header.cells).items():
        if own.role not in QUANTITIES or not plain(unit := "".join(units.cells[n : n + 1])):
            continue
        factors = QUANTITIES[own.role].factors
        factor = factors.get(plain(unit).removeprefix("in"))
        if not factor or factor != factors.get(own.unit, factor):
            problem = f'the unit "{unit}" does not fit "{names[n]}". Correct one of them.'
            raise sheet_fault(sheet, units.line, problem)
        names[n] += f" {unit}" * (not own.unit)
    return Row(header.line, names)


def _without_notes(header: Row, body: list[Row], notes: list[Row], has_next: bool) -> list[Row]:
    """A lone word within a list is a row that lacks its other cells, and stays."""
    roles = {n: column.role for n, column in columns_in(header.cells).items()}
    is_nameless = not {"customer", "name", "from"} & set(roles.values())
    marked = sum(row.cells[0].startswith("#") for row in body if _count(row) > 1)
    last = max((row.line for row in body if _count(row) > 1), default=header.line)
    kept: list[Row] = []
    for row in body:
        position, cell = next((n, cell) for n, cell in enumerate(row.cells) if cell)
        is_apart = row.line > last and row.line > (kept[-1] if kept else header).line + 1
        if _count(row) > 1:
            is_comment = row.cells[0].startswith("#") and 2 * marked <= len(body)
            (notes if is_comment else kept).append(row)
        elif _is_title(cell) or (is_apart and has_next):
            continue
        elif is_nameless and roles.get(position) == "node" and not is_apart:
            kept.append(row)
        else:
            is_note = is_apart or " " in cell or roles.get(position) in NUMERIC
            (notes if is_note else kept).append(row)
    return kept


def _check_widths(sheet: Sheet, header: Row, body: list[Row]) -> None:
    """A separator within a cell, such as a decimal comma, shifts the cells behind it."""
    width = len(header.cells)
    usual = max(width, min((len(row.cells) for row in body), default=0))
    for line, cells in body if sheet.separator else ():
        if any(cells[width:]) or (sheet.separator == "," and len(cells) > usual):
            problem = f"this row has {len(cells)} cells, and its header {width}."
            remedy = f'Name each column, and put a cell that holds "{sheet.separator}" in quotes.'
            raise sheet_fault(sheet, line, f"{problem} {remedy}")


def _cuts(names: list[str]) -> Iterator[int]:
    """Where another list starts: after a gap, or where the names begin to repeat."""
    columns = columns_in(names)
    roles = [columns[n].role if n in columns else "" for n in range(len(names))]
    first = 0
    for n, role in enumerate(roles):
        if not (kind := kind_of(roles[first:n])):
            continue
        if not names[n - 1] and names[n]:
            cut = n
        elif role and role in roles[first:n]:
            cut = 1 + max(k for k in range(first, n) if roles[k] in _ROLES[kind])
            cut = cut if role in roles[first:cut] and kind_of(roles[first:cut]) else n
        else:
            continue
        if kind_of(roles[cut:]):
            yield (first := cut)


def _listing(sheet: Sheet, header: Row, body: list[Row], first: int, notes: list[Row]) -> Listing:
    columns: dict[str, tuple[int, Column]] = {}
    for n, column in sorted(columns_in(header.cells).items(), key=lambda own: own[1].rank):
        other, best = columns.setdefault(column.role, (n, column))
        differs = any(row.cells[n] != row.cells[other] for row in body)
        if differs and best.rank == column.rank and column.role not in ("name", "kind"):
            problem = f'"{header.cells[other]}" and "{header.cells[n]}" name the same thing.'
            raise sheet_fault(sheet, header.line, f"{problem} Remove or rename one of them.")
    positions = {role: n for role, (n, _) in columns.items()}
    if _names_customers(positions, body):
        columns["customer"], positions["customer"] = columns.pop("name"), positions.pop("name")
    rows = [row for row in body if any(row.cells)]
    if rows and _is_counted(rows[-1].cells, positions):
        notes.append(rows.pop())
    rows = [Row(line, _without_totals(cells, positions)) for line, cells in rows]
    return Listing(sheet, header, columns, [row for row in rows if any(row.cells)], first)


def _names_customers(positions: dict[str, int], body: list[Row]) -> bool:
    """Whether `name` stands behind the cables' columns, and is filled just where `node` is."""
    if not {"name", "node", "length"} <= positions.keys() or "customer" in positions:
        return False
    name, node = positions["name"], positions["node"]
    is_paired = all(bool(cells[name]) == bool(cells[node]) for _, cells in body)
    return is_paired and name > positions["length"] and not positions.keys() & {"east", "supply"}


def _is_title(cell: str) -> bool:
    """Or a comment, a rule or the label of a total."""
    is_drawn = re.match(r"#\D|[-=_*+` ]+$", cell)
    return bool(is_drawn or _TITLE.fullmatch(plain(cell))) or _is_total(cell)


def _is_total(cell: str) -> bool:
    return bool(_TOTAL.match(cell)) and not _NAME.match(cell)


def _is_counted(cells: list[str], positions: dict[str, int]) -> bool:
    """A last row such as `Total, 12` would pass for a customer at node 12."""
    filled = {role: cells[n] for role, n in positions.items() if cells[n]}
    name = filled.get("customer", filled.get("name", ""))
    is_bare = not filled.keys() & {"phase", "from", "to"}
    return is_bare and filled.get("node", "").isdecimal() and _is_total(name)


def _without_totals(cells: list[str], positions: dict[str, int]) -> list[str]:
    """Where two lists share the rows, one may have its total beside a row of the other."""
    labels = {n for n, cell in enumerate(cells) if _is_total(cell)}
    if not labels:
        return cells
    filled = {role for role, n in positions.items() if cells[n]}
    is_cable = {"from", "to"} <= filled and bool(filled & {"type", "r"})
    is_customer = "node" in filled and bool(filled & {"customer", "name", "phase", "east"})
    is_customer |= is_cable and "node" not in positions
    if not is_cable and not is_customer:
        return [""] * len(cells)
    summed = set() if is_cable else _OF_CABLE
    own = {n for role, n in positions.items() if role in (summed if is_customer else _OF_CUSTOMER)}
    return ["" if n in own and own & labels else cell for n, cell in enumerate(cells)]


def header_evidence(rows: list[Row]) -> int:
    """How many columns the best of these rows names."""
    worded = (cells for _, cells in rows if may_be_header(cells))
    return max((len(columns_in(cells)) for cells in worded), default=0)
