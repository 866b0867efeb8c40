"""Excel workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from flexcell.errors import KeyProblemError, listed, suggest
from flexcell.readers.faults import fault
from flexcell.readers.tables.blocks import may_be_stacked
from flexcell.readers.tables.cells import texts
from flexcell.readers.tables.foreign import no_data
from flexcell.readers.tables.layout import HEAD_ROWS, Layout, Row, find_layout
from flexcell.readers.tables.nem12 import is_nem12, read_nem12
from flexcell.readers.tables.stacked import NO_VALUES, choose_table
from flexcell.readers.tables.table import Table, check_size
from flexcell.readers.tables.xls import check_xls, is_xls

MOST_CELLS = 20_000_000

_CELL = re.compile(rb"""\sr=["']([A-Za-z]{1,3})(\d{1,9})["']""")
_BLOCK = 1 << 22
_FEWEST_ROWS = 20
"""A sheet with fewer holds notes or a summary."""


def read_workbook(path: Path, data: bytes, sheet: str | int | None, wanted: int | None) -> Table:
    """The `sheet`, or else the only one with a series. `wanted` counts its tables from 1."""
    sheets = load_sheets(path, data, sheet)
    for rows in sheets.values() if len(sheets) == 1 and wanted is None else ():
        if is_nem12(_as_csv(rows[:20])):
            return read_nem12(path, _as_csv(rows).encode())
    layouts = {name: found for name, rows in sheets.items() if (found := find_layout(_head(rows)))}
    if len(layouts) > 1:  # A sheet may hold nothing but stamps.
        layouts = {n: own for n, own in layouts.items() if own.evidence[1] or _numbers(sheets[n])}
    if not layouts:
        raise no_data(path, *map(_head, sheets.values()))
    if len(layouts) > 1:
        choices = listed(f'"{name}"' for name in layouts)
        raise KeyProblemError(
            (), f"could mean {choices} in {path.name}. Add sheet with one of them."
        )
    ((name, layout),) = layouts.items()
    rows, words = sheets[name], f'workbook, sheet "{name}"'
    others = {f'"{n}"': _numbers(own) for n, own in sheets.items() if n != name and any(own)}
    words += f", without {listed(others)}" * bool(others)
    remarks = tuple(
        f"The sheet {other} of {path.name} has {count:,} rows with numbers, but no dates that "
        f'can be read, and is left out. Set sheet to "{name}" to silence this.'
        for other, count in others.items()
        if count >= max(_FEWEST_ROWS, len(rows) / 4)
    )
    table = _table(path, rows, words, layout, remarks)
    if wanted is None and not may_be_stacked(table):
        return table
    if not (choice := choose_table(path, numbered_rows(rows), wanted)):
        return table
    rows = [rows[line - 1] for line in choice.lines]
    if not (own := find_layout(_head(rows))):
        raise fault(path, choice.spans[0][0], NO_VALUES)
    return choice.mark(_table(path, rows, words, own, remarks))


def load_sheets(path: Path, data: bytes, wanted: str | int | None) -> dict[str, list[list[Any]]]:
    from python_calamine import CalamineWorkbook

    try:
        if is_xls(data):
            check_xls(path, data, MOST_CELLS)
        else:
            _check_xlsx(path, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names if wanted is None else [_sheet(path, book.sheet_names, wanted)]
        return {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except (KeyProblemError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # Each library has its own. calamine's panic is no Exception.
        kind = "xls" if is_xls(data) else "xlsx"
        problem = f"this is no sound {kind} workbook ({error}). Download or save it again."
        raise fault(path, None, problem) from None


def _numbers(rows: list[list[Any]]) -> int:
    """How many rows have one."""
    return sum(any(type(cell) in (int, float) for cell in row) for row in rows)


def _table(
    path: Path, rows: list[list[Any]], words: str, layout: Layout, remarks: tuple[str, ...]
) -> Table:
    rows = rows[layout.first_line - 1 :]
    columns = [texts(list(map(_text, column))) for column in zip(*rows, strict=True)]
    lines = layout.first_line + np.arange(len(rows))
    return Table(path, words, layout.header, columns, lines, remarks=remarks).without_comments()


def _check_xlsx(path: Path, data: bytes) -> None:
    """A sheet is read as a full rectangle, so one far cell can cost all the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in (name for name in archive.namelist() if "worksheets/" in name):
            rows = columns = 0
            with archive.open(name) as sheet:
                rest = b""
                while block := sheet.read(_BLOCK):
                    if cells := _CELL.findall(rest + block):
                        letters, numbers = map(set, zip(*cells, strict=True))
                        rows = max(rows, *map(int, numbers))
                        columns = max(columns, *map(_column_number, letters))
                        check_size(path, rows, columns, MOST_CELLS)
                    rest = block[-20:]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**n for n, letter in enumerate(reversed(letters.upper())))


def _sheet(path: Path, names: list[str], wanted: str | int) -> str:
    by_key = {str(position): name for position, name in enumerate(names, 1)}
    if isinstance(wanted, str):
        by_key |= {name.strip().casefold(): name for name in names}
    if found := by_key.get(str(wanted).strip().casefold()):
        return found
    problem = f'is "{wanted}", which {path.name} lacks. {suggest(wanted, names)}'
    raise KeyProblemError(("sheet",), problem)


def numbered_rows(rows: list[list[Any]]) -> Iterator[Row]:
    return (Row(line, list(map(_text, cells))) for line, cells in enumerate(rows, 1))


def _as_csv(rows: list[list[Any]]) -> str:
    return "\n".join(",".join(row.cells) for row in numbered_rows(rows))


def _head(rows: list[list[Any]]) -> list[Row]:
    return list(numbered_rows(rows[:HEAD_ROWS]))


def _text(value: Any) -> str:
    """Excel keeps times as fractions of a day, so they are rounded to the second."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime):
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value)
