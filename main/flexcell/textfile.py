"""Read a user's text file, whichever editor saved it."""

import codecs
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from flexcell.errors import InputError


class TextFile(NamedTuple):
    text: str
    sha256: str


def read_text(path: Path) -> TextFile:
    """UTF-8, or what a byte-order mark declares. A code page cannot be told, so it is refused."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    encoding = "utf-8-sig"
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    try:
        text = data.decode(encoding)
        fault = data.find(b"\0") if "\0" in text else None
    except UnicodeDecodeError as error:
        fault = error.start
    if fault is not None:
        line = data.count(b"\n", 0, fault) + 1
        raise InputError(f"{path}:{line}: is not UTF-8 text. Save the file as UTF-8.")
    return TextFile(text, sha256(data).hexdigest())
