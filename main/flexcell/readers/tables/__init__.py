"""A user's file as a table, and its cells as times and numbers."""

from dataclasses import replace
from pathlib import Path

from flexcell.errors import KeyProblemError
from flexcell.readers.tables import foreign
from flexcell.readers.tables.archive import is_zip, unpacked
from flexcell.readers.tables.delimited import read_delimited
from flexcell.readers.tables.encoding import opening
from flexcell.readers.tables.green_button import is_green_button, read_green_button
from flexcell.readers.tables.json_table import is_json, read_json
from flexcell.readers.tables.nem12 import is_nem12, read_nem12
from flexcell.readers.tables.parquet import read_parquet
from flexcell.readers.tables.table import Table
from flexcell.readers.tables.workbook import read_workbook
from flexcell.readers.tables.xls import is_xls

__all__ = ["Table", "read_table"]


def read_table(
    path: Path, data: bytes, sheet: str | int | None = None, table: int | None = None
) -> Table:
    """The content tells the format, whatever the file's name says."""
    if is_zip(data) and (inner := unpacked(path, data)):
        if is_zip(inner) and unpacked(path, inner):
            raise foreign.not_read(path, "a zip archive within another", "Unpack it.")
        found = read_table(path, inner, sheet, table)
        return replace(found, format=f"{found.format}, in a zip archive")
    if is_zip(data) or is_xls(data):
        return read_workbook(path, data, sheet, table)
    start = opening(data)
    foreign.check_known(path, data, start)
    if sheet is not None:
        raise KeyProblemError(("sheet",), f"is for workbooks, and {path.name} is none. Remove it.")
    if is_json(start):
        return read_json(path, data, table)
    if data.startswith(b"PAR1"):
        found = read_parquet(path, data)
    elif is_green_button(start):
        found = read_green_button(path, data)
    elif foreign.is_xml(start):
        raise foreign.other_xml(path, start)
    elif is_nem12(start):
        found = read_nem12(path, data)
    else:
        return read_delimited(path, data, table)
    if table is not None:
        remedy = "Remove it" + ", and pick a series with where" * bool(found.channels)
        raise KeyProblemError(
            ("table",), f"is for stacked tables, and {path.name} has none. {remedy}."
        )
    return found
