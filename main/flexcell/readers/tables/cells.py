"""Work on a column of text without a Python step for each cell.

A cell's shape is its text with every digit turned into 0. Millions of stamps or numbers have only
a few shapes, so a pattern is matched once for each shape, and the digits are then read in bulk.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flexcell_sims.arrays import Bools, Ints

Texts = Any
"""An Arrow array of strings, without nulls."""

_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_SHAPES_AT_ONCE = 1000


def shape_of(cell: str) -> str:
    return cell.encode().translate(_ZEROS).decode()


def texts(cells: Iterable[str]) -> Texts:
    return pa.array(cells, pa.string())


def filled(cells: Texts) -> Bools:
    return _flags(pc.not_equal(cells, ""))


def distinct(cells: Texts, most: int) -> list[str]:
    """The first few different cells that are not empty."""
    return [cell for cell in cells.unique()[: most + 1].to_pylist() if cell][:most]


def folded(cells: Texts) -> Texts:
    """The same for names that differ in case, spacing, a final full stop or an accent's form."""
    plain = pc.replace_substring(pc.utf8_lower(pc.utf8_normalize(cells, "NFKD")), "ß", "ss")
    plain = pc.replace_substring_regex(plain, r"\p{Cf}", "")  # such as a space of no width
    return pc.utf8_rtrim(pc.utf8_ltrim(pc.replace_substring_regex(plain, r"\s+", " "), " "), " .")


def mostly(test: Callable[[str], object], sample: Sequence[str]) -> bool:
    """Whether more than half of these cells pass."""
    return 2 * len(list(filter(test, sample))) > len(sample)


def matching(cells: Texts, pattern: str) -> Bools:
    return _flags(pc.match_substring_regex(cells, pattern, ignore_case=True))


def _flags(array: Any) -> Bools:
    return np.asarray(array.to_numpy(zero_copy_only=False), dtype=np.bool_)


class Shapes:
    def __init__(self, cells: Texts) -> None:
        _, offsets, data = cells.buffers()
        self._bytes = np.frombuffer(data or b"", np.uint8)
        self._starts = np.frombuffer(offsets, np.int32)[cells.offset :][: len(cells)]
        buffers = [None, offsets, pa.py_buffer(self._bytes.tobytes().translate(_ZEROS))]
        zeroed = pa.Array.from_buffers(pa.string(), len(cells), buffers, offset=cells.offset)
        encoded = zeroed.dictionary_encode()
        self._shapes = encoded.dictionary
        self.of_row: Ints = encoded.indices.to_numpy()
        """Shapes are numbered in the order in which they first appear."""

    def __iter__(self) -> Iterator[str]:
        for first in range(0, len(self._shapes), _SHAPES_AT_ONCE):
            yield from self._shapes.slice(first, _SHAPES_AT_ONCE).to_pylist()

    def first_row(self, shape: int) -> int:
        return int((self.of_row == shape).argmax())

    def rows(self) -> list[Ints]:
        """For each shape, the rows that have it."""
        if len(self._shapes) == 1:
            return [np.arange(len(self.of_row))]
        order = np.argsort(self.of_row, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.of_row))[:-1])

    def digits(self, rows: Ints, shape: str, span: tuple[int, int]) -> Ints:
        """The number that these rows have at the characters `span` of their shape.

        The rows are in ascending order.
        """
        first, count = len(shape[: span[0]].encode()), span[1] - span[0]
        if len(self._shapes) == 1 and len(rows) == len(self._starts):  # The cells form a grid.
            width = len(shape.encode())
            grid = self._bytes[self._starts[0] :][: len(rows) * width].reshape(-1, width)
            places = (grid[:, first + place] for place in range(count))
        else:
            starts = self._starts[rows]
            places = (self._bytes[first + place :].take(starts) for place in range(count))
        number: Any = np.zeros(len(rows), np.int32 if count < 10 else np.int64)
        for digit in places:
            number *= 10
            number += digit - ord("0")
        return np.asarray(number, np.int64)
