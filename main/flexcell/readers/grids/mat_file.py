"""The tables and names in MATLAB's binary files (.mat), of versions 5 to 7.

SciPy reads these too, but a damaged file can crash its process.
"""

import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexcell.readers.faults import fault
from flexcell.readers.grids.variables import Variables

MOST_UNPACKED_MB = 500

_HEADER_BYTES = 128
_PACKED = 15
_NUMBERS = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
}  # fmt: skip
_ENCODINGS = {4: "utf-16", 17: "utf-16", 18: "utf-32"}
_CELL, _STRUCTURE, _TEXT, _SPARSE, _LAST_NUMERIC = 1, 2, 4, 5, 15

_Element = tuple[int, memoryview]
"""Its type, and its bytes."""


def read_mat(path: Path, data: bytes) -> Variables:
    if data.startswith(b"MATLAB 7.3") or data[512:516] == b"\x89HDF":
        problem = "this is a MAT-file of version 7.3, which flexcell does not read. Load it, and"
        raise fault(path, None, f"{problem} save it again with: save('-v7', 'grid.mat', 'mpc')")
    reader = _Reader(path, "<" if data[126:_HEADER_BYTES] == b"IM" else ">")
    try:
        for kind, content in reader.elements(memoryview(data)[_HEADER_BYTES:]):
            reader.keep(reader.unpacked(content) if kind == _PACKED else content, None)
    except (ValueError, LookupError, OverflowError, StopIteration, struct.error, zlib.error):
        problem = "this MAT-file is damaged or cut off. Save or download it again."
        raise fault(path, None, problem) from None
    return reader.found


class _Reader:
    def __init__(self, path: Path, order: str) -> None:
        self.found = Variables()
        self._path, self._order = path, order
        self._left = {"bytes": MOST_UNPACKED_MB * 10**6, "numbers": MOST_UNPACKED_MB * 10**6}

    def elements(self, data: memoryview) -> Iterator[_Element]:
        position = 0
        while position < len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, position)
            start = position + 8
            if kind >> 16:  # Up to four bytes stand in the place of their size.
                kind, size, start, position = kind & 0xFFFF, kind >> 16, position + 4, start
            else:
                position = start + size + (0 if kind == _PACKED else -size % 8)
            if start + size > len(data):
                raise ValueError
            yield kind, data[start : start + size]

    def unpacked(self, data: memoryview) -> memoryview:
        """A packed variable starts by stating its size."""
        _, size = struct.unpack(f"{self._order}II", zlib.decompressobj().decompress(data, 8))
        self._spend("bytes", size)
        stream = zlib.decompressobj()
        content = stream.decompress(data, size + 16)
        if not stream.eof:
            raise ValueError
        return memoryview(content)[8:]

    def keep(self, array: memoryview, field: str | None) -> None:
        """A variable under its own name, or a field of one. What a case cannot use is passed by."""
        kind, shape, name, parts = self._opened(array)
        name = field or name
        if kind == _STRUCTURE and field is None and shape == (1, 1):
            length, keys = int(self._numbers(next(parts))[0]), bytes(next(parts)[1])
            for start in range(0, len(keys), length):
                key = keys[start : start + length].partition(b"\0")[0].decode(errors="replace")
                self.keep(next(parts)[1], f"{name}.{key}")
        elif kind == _CELL and name.endswith("bus_name"):
            self.found.names[name] = ["".join(self._rows(cell)) for _, cell in parts]
        elif kind == _TEXT and name.endswith("bus_name"):
            self.found.names[name] = self._rows(array)
        elif _SPARSE < kind <= _LAST_NUMERIC and len(shape) == 2:
            numbers = self._numbers(next(parts))
            self._spend("numbers", 8 * numbers.size)
            self.found.values[name] = numbers.astype(float).reshape(shape, order="F")

    def _opened(self, array: memoryview) -> tuple[int, tuple[int, ...], str, Iterator[_Element]]:
        """An array's class, shape and name, and the elements of its content."""
        parts = self.elements(array)
        kind = int(self._numbers(next(parts))[0]) & 0xFF if len(array) else 0
        if not 0 < kind <= _LAST_NUMERIC:
            return 0, (), "", parts
        shape, (_, name) = islice(parts, 2)
        sizes = tuple(map(int, self._numbers(shape)[:32]))
        return kind, sizes, bytes(name).decode(errors="replace"), parts

    def _numbers(self, element: _Element) -> NDArray[Any]:
        return np.frombuffer(element[1], self._order + _NUMBERS[element[0]])

    def _rows(self, array: memoryview) -> list[str]:
        """Text is stored column by column."""
        kind, shape, _, parts = self._opened(array)
        if kind != _TEXT or 0 in shape:
            return []
        stored, data = next(parts)
        ending = "-le" if self._order == "<" else "-be"
        encoding = _ENCODINGS[stored] + ending if stored in _ENCODINGS else "utf-8"
        text = bytes(data).decode(encoding, errors="replace")
        return [text[row :: shape[0]] for row in range(min(shape[0], len(text)))]

    def _spend(self, what: str, size: int) -> None:
        self._left[what] -= size
        if self._left[what] < 0:
            problem = f"it unpacks to more than {MOST_UNPACKED_MB:,} MB. Save only the case in it."
            raise fault(self._path, None, problem)
