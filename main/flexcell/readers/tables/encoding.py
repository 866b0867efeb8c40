"""A data file's text as UTF-8, whichever program saved it."""

from pathlib import Path

from flexcell.readers.faults import fault, in_file
from flexcell.textfile import decode, unicode_encoding


def as_utf8(path: Path, data: bytes) -> tuple[bytes, str]:
    """The text with plain line ends, and the name of the encoding that it had."""
    data, encoding = _recoded(path, data)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, encoding


def opening(data: bytes) -> str:
    """The first characters that are not blank, to tell the format by."""
    return data[: 1 << 16].decode(unicode_encoding(data), "replace").lstrip("\ufeff \t\r\n")


def check_megabytes(path: Path, data: bytes, most_mb: int, kind: str) -> None:
    if len(data) > most_mb * 10**6:
        problem = f"this {kind} is larger than {most_mb:,} MB. Export a shorter period, or CSV."
        raise fault(path, None, problem)


def _recoded(path: Path, data: bytes) -> tuple[bytes, str]:
    """Code pages differ only in letters, so a wrong one cannot change a time or a number."""
    encoding = unicode_encoding(data)
    if encoding == "UTF-8" and b"\0" not in data:
        data = data.removeprefix("\ufeff".encode())
        try:
            if not data.isascii():
                data.decode()
        except UnicodeDecodeError:
            return data.decode("cp1252", errors="replace").encode(), "Windows-1252"
        return data, encoding
    if encoding == "UTF-8":
        problem = "this is no text, workbook or Parquet file. Unpack it, or save it as CSV."
        raise fault(path, data.count(b"\n", 0, data.index(0)) + 1, problem)
    with in_file():
        return decode(path, data, encoding).encode(), encoding
