"""Grid files as pandapower networks. Nothing in such a file is imported or run."""

import io
import re
import zipfile
from pathlib import Path

from flexcell.errors import KeyProblemError, listed
from flexcell.readers.faults import fault
from flexcell.readers.grids import foreign
from flexcell.readers.grids.cables import from_cable_table, is_cable_table, names_cables
from flexcell.readers.grids.grid_file import NEEDED, GridFile
from flexcell.readers.grids.m_file import read_m
from flexcell.readers.grids.mat_file import read_mat
from flexcell.readers.grids.matpower import from_matpower
from flexcell.readers.grids.opendss import is_opendss, read_opendss
from flexcell.readers.grids.power_grid_model import from_power_grid_model, is_power_grid_model
from flexcell.readers.grids.saved_excel import from_excel
from flexcell.readers.grids.saved_json import from_json
from flexcell.textfile import unicode_encoding

__all__ = ["MOST_MB", "GridFile", "is_grid", "read_grid"]

MOST_MB = 500

_HEAD_BYTES = 20_000
_JSON = re.compile(r'\s*\{.*("pandapowerNet"|"bus"\s*:\s*\{\s*"_module")', re.DOTALL)
_ANY_JSON = re.compile(r"\s*(\{|\[(?![^\W\d]))")
"""A table may start with a title such as [Cables]."""
_MAT = re.compile(rb"MATLAB \d\.\d MAT")
_CASE = re.compile(r"^[ \t]*(function\s+(mpc\b|\[\s*baseMVA)|(\w+\.)?baseMVA\s*=)", re.MULTILINE)
_SHEET = re.compile(rb"""sheet\s[^<>]*\bname=["'](bus|ext_grid|dtypes|parameters)["']""")


def is_grid(path: Path, data: bytes) -> bool:
    """Also if its format is one that `read_grid` only names."""
    head = _head(data)
    if _JSON.match(head) or _is_case(path, head) or len(_sheets(data)) > 1:
        return True
    if is_opendss(path, head) or foreign.grid_format(path, data, head):
        return True
    if _MAT.match(data):
        return _holds_case(path, data)
    return is_power_grid_model(head) if _ANY_JSON.match(head) else is_cable_table(path, data)


def read_grid(path: Path, data: bytes, customers: tuple[Path, bytes] | None = None) -> GridFile:
    """The content tells the format. A table of cables may have its `customers` in a second file."""
    if len(data) > MOST_MB * 10**6:
        raise fault(path, None, f"this grid is larger than {MOST_MB} MB. Save only a part of it.")
    head = _head(data)
    if len(data) <= _HEAD_BYTES and not head.strip():
        raise fault(path, None, "the file is empty. Save the grid again.")
    if found := _from_program(path, data, head):
        if customers:
            problem = f"is for a table of cables, and {path.name} is {found.format}. Remove it."
            raise KeyProblemError(("customers",), problem)
    elif not foreign.grid_format(path, data, head) and names_cables(path, data):
        found = from_cable_table(path, data, customers)
    else:
        raise fault(path, None, foreign.refusal(path, data, head))
    if found.customers:
        return found
    if not len(found.net.bus):
        raise fault(path, None, "the network has no buses. Save it again once it has its elements.")
    for kind, columns in NEEDED.items():
        table = found.net.get(kind, ())
        if len(table) and (lacking := [name for name in columns.split() if name not in table]):
            problem = f'the table "{kind}" lacks {listed(lacking)}. Keep the names of its columns.'
            raise fault(path, None, problem)
    return found


def _from_program(path: Path, data: bytes, head: str) -> GridFile | None:
    """None unless it is in the format of a program for power flows."""
    if _ANY_JSON.match(head):
        is_theirs = is_power_grid_model(head) and not _JSON.match(head)
        return (from_power_grid_model if is_theirs else from_json)(path, data)
    if _MAT.match(data):
        return from_matpower(path, read_mat(path, data))
    if _is_case(path, head):
        return from_matpower(path, read_m(path, data))
    if is_opendss(path, head):
        return read_opendss(path, data)
    sheets = _sheets(data)
    if len(sheets) > 1 or (sheets and not is_cable_table(path, data)):
        return from_excel(path, data)
    return None


def _head(data: bytes) -> str:
    text = data[:_HEAD_BYTES].decode(unicode_encoding(data), errors="replace")
    return text.removeprefix("\ufeff").replace("\r", "\n")


def _is_case(path: Path, head: str) -> bool:
    """A case's comments may fill its head."""
    is_named = path.suffix.lower() == ".m" and head.lstrip().startswith(("%", "function"))
    return is_named or (("baseMVA" in head or "mpc" in head) and bool(_CASE.search(head)))


def _holds_case(path: Path, data: bytes) -> bool:
    try:
        return any(name.endswith("baseMVA") for name in read_mat(path, data).values)
    except KeyProblemError:
        return False


def _sheets(data: bytes) -> set[bytes]:
    """Those of a workbook that have the names of pandapower's."""
    if not data.startswith(b"PK\3\4"):
        return set()
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, archive.open("xl/workbook.xml") as book:
            return set(_SHEET.findall(book.read(100_000)))
    except Exception:  # zipfile and each decompressor have their own
        return set()
