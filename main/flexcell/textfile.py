"""Read a user's file, whichever program saved it."""

import codecs
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from flexcell.errors import InputError

MOST_DATA_MB = 2000

_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}


class TextFile(NamedTuple):
    text: str
    sha256: str


def read_bytes(path: Path, most_mb: int) -> bytes:
    most = most_mb * 10**6
    try:
        with path.open("rb") as file:
            if path.is_file() and path.stat().st_size <= most:
                return file.read()
            # A pipe tells no size, and may have no end.
            if not path.is_file() and len(data := file.read(most + 1)) <= most:
                return data
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    raise InputError(f"{path}: is larger than {most_mb:,} MB. Check the path, or split the file.")


def unicode_encoding(data: bytes) -> str:
    """What a byte-order mark declares. Without one, UTF-16 shows by its zero bytes."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4000:2], data[1:4000:2]
    for high, low, encoding in ((odd, even, "UTF-16-LE"), (even, odd, "UTF-16-BE")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 20:
            return encoding
    return "UTF-8"


def decode(path: Path, data: bytes, encoding: str) -> str:
    try:
        text = data.decode(encoding).removeprefix("\ufeff")
        before = text.partition("\0")[0] if "\0" in text else None
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding, errors="replace")
    if before is not None:
        line = before.count("\n") + 1
        raise InputError(f"{path}:{line}: is not UTF-8 text. Save the file as UTF-8.")
    return text


def read_text(path: Path, most_mb: int) -> TextFile:
    """A code page cannot be told, and would change names and paths. So it is refused."""
    data = read_bytes(path, most_mb)
    return TextFile(decode(path, data, unicode_encoding(data)), sha256(data).hexdigest())
