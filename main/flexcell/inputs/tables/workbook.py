"""Excel workbooks."""

import io
import re
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from flexcell.errors import KeyProblemError, listed, suggest
from flexcell.inputs.findings import fault
from flexcell.inputs.tables.cells import texts
from flexcell.inputs.tables.layout import HEAD_ROWS, NO_DATA, Layout, Row, find_layout
from flexcell.inputs.tables.table import Table, check_size

MOST_UNPACKED_MB = 1000
MOST_CELLS = 20_000_000

_CELL = re.compile(rb"""\sr=["']([A-Za-z]{1,3})(\d{1,9})["']""")
_BLOCK = 1 << 22


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\3\4")


def read_workbook(path: Path, data: bytes, wanted: str | int | None) -> Table:
    """The sheet that is wanted, or else the only one with a series."""
    from python_calamine import CalamineWorkbook

    try:
        _check_limits(path, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names if wanted is None else [_sheet(path, book.sheet_names, wanted)]
        sheets = {n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in names}
    except KeyProblemError:
        raise
    except Exception as error:  # zipfile, zlib and calamine each have their own
        problem = f"this is no sound xlsx workbook ({error}). Unpack it, or save it again."
        raise fault(path, None, problem) from None
    layouts = {name: layout for name, rows in sheets.items() if (layout := _layout(rows))}
    if not layouts:
        raise fault(path, 1, NO_DATA)
    if len(layouts) > 1:
        choices = listed(f'"{name}"' for name in layouts)
        raise KeyProblemError(
            (), f"could mean {choices} in {path.name}. Add sheet with one of them."
        )
    ((name, layout),) = layouts.items()
    rows = sheets[name][layout.first_line - 1 :]
    columns = [texts(list(map(_text, column))) for column in zip(*rows, strict=True)]
    lines = layout.first_line + np.arange(len(rows))
    words = f'workbook, sheet "{name}"'
    return Table(path, words, layout.header, columns, lines).without_comments()


def _check_limits(path: Path, data: bytes) -> None:
    """A sheet is read as a full rectangle, so one far cell can cost all the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED_MB * 10**6:
            problem = f"it unpacks to more than {MOST_UNPACKED_MB:,} MB. Save it as CSV."
            raise fault(path, None, problem)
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


def _layout(rows: list[list[Any]]) -> Layout | None:
    head = enumerate(rows[:HEAD_ROWS], 1)
    return find_layout([Row(line, list(map(_text, cells))) for line, cells in head])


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
