"""Check the size of an Excel 97 workbook before it is loaded.

Loading makes a full rectangle of every sheet at once, so a few far cells can cost all the memory.
The file is a small file system (MS-CFB), with a stream of records (MS-XLS) for the workbook.
"""

import struct
from pathlib import Path

from flexcell.readers.faults import fault
from flexcell.readers.tables.encoding import check_megabytes
from flexcell.readers.tables.foreign import not_read

MOST_MB = 100

_LAST_SECTOR = 0xFFFFFFFA
_BEGIN, _PASSWORD, _DIMENSIONS, _MANY_NUMBERS = 0x809, 0x2F, 0x200, 0xBD
_CELLS = {0x6, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E, _MANY_NUMBERS}
_LOCKED = "this workbook has a password. Save it without one."


def is_xls(data: bytes) -> bool:
    return data.startswith(b"\xd0\xcf\x11\xe0")


def check_xls(path: Path, data: bytes, most_cells: int) -> None:
    check_megabytes(path, data, MOST_MB, "xls workbook")
    stream = _workbook_stream(path, data)
    position = before = rows = columns = 0
    while position + 8 <= len(stream):
        kind, size, row, column = struct.unpack_from("<4H", stream, position)
        if kind == _PASSWORD:
            raise fault(path, None, _LOCKED)
        if kind == _BEGIN:
            before, rows, columns = before + rows * columns, 0, 0
        elif kind == _DIMENSIONS and size == 14:  # Room is set aside for what this states.
            stated_rows, stated_columns = struct.unpack_from("<4xI2xH", stream, position + 4)
            _check(path, stated_rows * stated_columns, most_cells)
        elif kind in _CELLS:
            column += (size - 6) // 6 - 1 if kind == _MANY_NUMBERS else 0
            rows, columns = max(rows, row + 1), max(columns, column + 1)
            _check(path, before + rows * columns, most_cells)
        position += 4 + size


def _check(path: Path, cells: int, most: int) -> None:
    if cells > most:
        problem = f"its sheets span more than {most:,} cells. Save the series alone, as CSV."
        raise fault(path, None, problem)


def _workbook_stream(path: Path, data: bytes) -> bytes:
    size = 4096 if data[30] == 12 else 512
    sectors = memoryview(data)[size:]
    directory, _, _, first_small, _, more = struct.unpack_from("<6I", data, 48)
    index = list(_numbers(data[76:512]))
    for _ in range(len(data) // size // 1000 + 1):
        if more <= _LAST_SECTOR:
            *listed, more = _numbers(bytes(sectors[more * size :][:size]))
            index += listed
    index = [n for n in index if n <= _LAST_SECTOR][: len(data) // size]
    following = _numbers(b"".join(sectors[n * size :][:size] for n in index))
    entries = _chain(sectors, size, following, directory)
    streams = {
        name.decode("utf-16-le", "replace").partition("\0")[0]: (first, length)
        for name, first, length in reversed(list(struct.iter_unpack("<64s52xII4x", entries)))
    }
    if "EncryptedPackage" in streams:
        raise fault(path, None, _LOCKED)
    if not (found := streams.get("Workbook") or streams.get("Book")):
        raise not_read(path, "an Office document without sheets", "Save its table as xlsx or CSV.")
    first, length = found
    if length >= 4096:
        return _chain(sectors, size, following, first)[:length]
    small = _chain(sectors, size, following, struct.unpack_from("<I", entries, 116)[0])
    small_following = _numbers(_chain(sectors, size, following, first_small))
    return _chain(memoryview(small), 64, small_following, first)[:length]


def _numbers(data: bytes) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(data) // 4}I", data)


def _chain(sectors: memoryview, size: int, following: tuple[int, ...], sector: int) -> bytes:
    parts: list[memoryview] = []
    while sector <= _LAST_SECTOR:
        if len(parts) * size > len(sectors):
            raise ValueError("its sectors form a circle")
        parts.append(sectors[sector * size :][:size])
        sector = following[sector]
    return b"".join(parts)
