"""Run a kernel over a fleet's rows, on all cores and in pieces between which Ctrl-C is heard."""

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from operator import attrgetter
from typing import Any, TypeVar

import numba
import numpy as np

S = TypeVar("S", bound=Iterable[Any])

ROWS_PER_THREAD = 256
"""Below this, starting a thread costs more than it saves."""
_LEAST_ROWS = 16
_SIZE = attrgetter("size")
_VALUES_PER_PIECE = 2_000_000
"""A piece's rows times the size of the scratch, with which the time for a row grows."""


def over_rows(
    kernel: Callable[..., None],
    rows: int,
    scratch: Callable[[], S],
    *given: Any,
    in_order: bool = False,
) -> list[S]:
    """Call `kernel(first, end, scratch(), *given)` for ranges that cover the rows.

    Each thread has one scratch, which is an array or a record of arrays, and all are returned.
    NUMBA_NUM_THREADS limits the threads. `in_order` is for rows that depend on those before them.
    """
    mine = scratch()
    size = mine.size if isinstance(mine, np.ndarray) else sum(map(_SIZE, mine))
    if rows <= _LEAST_ROWS or (rows < ROWS_PER_THREAD and rows * size < _VALUES_PER_PIECE):
        kernel(0, rows, mine, *given)
        return [mine]
    threads = 1 if in_order else min(rows // ROWS_PER_THREAD, numba.config.NUMBA_NUM_THREADS)
    piece = _VALUES_PER_PIECE // max(size, 1) + 1
    if threads > 1:  # More pieces than threads, as the homes with a battery may be at one end.
        piece = min(piece, rows // (4 * threads) + 1)
    firsts = iter(range(0, rows, piece))

    def work(space: S) -> S:
        try:
            for first in firsts:
                kernel(first, min(first + piece, rows), space, *given)
        finally:
            deque(firsts, maxlen=0)  # After an error or Ctrl-C, no thread starts another piece.
        return space

    if threads <= 1:
        return [work(mine)]
    with ThreadPoolExecutor(threads - 1) as pool:
        others = [pool.submit(work, scratch()) for _ in range(threads - 1)]
        return [work(mine), *(other.result() for other in others)]
