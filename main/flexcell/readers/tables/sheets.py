"""A file's rows as text, for tables that hold no series and so have no dates to be found by."""

import html
import io
import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from flexcell.readers.tables import foreign
from flexcell.readers.tables.archive import is_zip, unpacked
from flexcell.readers.tables.delimited import delimited_rows
from flexcell.readers.tables.encoding import check_megabytes, opening
from flexcell.readers.tables.layout import Row
from flexcell.readers.tables.workbook import load_sheets, numbered_rows
from flexcell.readers.tables.xls import is_xls
from flexcell.textfile import unicode_encoding

MOST_MB = 100
HEAD_BYTES = 1 << 20

_MOST_PARTS = 40
_WORDS = re.compile(r'[>,;|"\x01-\x1f] *([^\W\d][^<>,;|"\x01-\x1f]{0,60})')


class Sheet(NamedTuple):
    path: Path
    name: str | None
    """None for a text file."""
    rows: list[Row]
    separator: str | None = None


def read_sheets(path: Path, data: bytes, evidence: Callable[[list[Row]], int]) -> list[Sheet]:
    """A text file is parted by the separator under which its rows give the most `evidence`."""
    if is_zip(data):
        data = unpacked(path, data) or data
    if is_workbook(data):
        sheets = load_sheets(path, data, None)
        return [Sheet(path, name, list(numbered_rows(rows))) for name, rows in sheets.items()]
    check_megabytes(path, data, MOST_MB, "table")
    foreign.check_known(path, data, opening(data))
    return [Sheet(path, None, *delimited_rows(path, data, evidence))]


def is_workbook(data: bytes) -> bool:
    """Or another zip archive."""
    return is_zip(data) or is_xls(data)


def first_words(data: bytes) -> set[str]:
    """The cells near a file's start that begin with a letter, without loading its tables."""
    found = set()
    for part in _first_parts(data) if is_zip(data) else [data[:HEAD_BYTES]]:
        try:
            text = part.decode(unicode_encoding(part))
        except UnicodeDecodeError as error:  # The part may end within a letter.
            is_cut = error.start > len(part) - 4
            text = part.decode(unicode_encoding(part) if is_cut else "cp1252", "replace")
        text = html.unescape(text) if "&#" in text else text
        found |= set(_WORDS.findall("\n" + text.replace("\0", "").removeprefix("\ufeff")))
    return found


def _first_parts(data: bytes) -> list[bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = sorted(archive.namelist(), key=lambda name: "strings" not in name.lower())
            parts = []
            for name in names[:_MOST_PARTS]:
                with archive.open(name) as part:
                    parts.append(part.read(HEAD_BYTES))
            return parts
    except Exception:  # zipfile and each decompressor have their own
        return []
