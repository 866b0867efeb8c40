"""Share a kernel's rows among the cores."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba
import numpy as np

T = TypeVar("T")

ROWS_PER_THREAD = 256
"""Below this, starting a thread costs more than it saves."""


def on_all_cores(work: Callable[[int, int], T], rows: int) -> list[T]:
    """What `work` gives for ranges that cover the rows. NUMBA_NUM_THREADS limits the threads."""
    threads = rows // ROWS_PER_THREAD
    if threads <= 1 or (threads := min(threads, numba.config.NUMBA_NUM_THREADS)) <= 1:
        return [work(0, rows)]
    # More pieces than threads, since the homes with a battery may all be at one end.
    bounds = np.linspace(0, rows, 4 * threads + 1, dtype=int).tolist()
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, bounds, bounds[1:]))
