import threading

import numba
import numpy as np
import pytest

from flexcell_sims.threads import over_rows


@pytest.fixture(autouse=True)
def three_threads(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)


def ranges_of(rows, scratch_size, **keys):
    found = []
    over_rows(lambda *given: found.append(given[:2]), rows, lambda: np.empty(scratch_size), **keys)
    return found


@pytest.mark.parametrize("rows", [0, 1, 17, 511, 5000])
@pytest.mark.parametrize("scratch_size", [0, 100, 3_000_000])
def test_each_row_is_worked_on_once(rows, scratch_size):
    ranges = ranges_of(rows, scratch_size)
    assert sorted(row for ends in ranges for row in range(*ends)) == list(range(rows))


def test_rows_that_take_long_come_in_small_pieces_and_in_order_if_asked():
    ranges = ranges_of(5000, 100_000, in_order=True)
    assert ranges == sorted(ranges)
    assert max(end - first for first, end in ranges) < 50


def test_after_ctrl_c_no_thread_starts_more_pieces():
    pieces, main, interrupted = [], threading.current_thread(), threading.Event()

    def work(first, end, scratch):
        pieces.append(first)
        if threading.current_thread() is main:
            interrupted.set()
            raise KeyboardInterrupt
        interrupted.wait()
        threading.Event().wait(0.001)

    with pytest.raises(KeyboardInterrupt):
        over_rows(work, 100_000, lambda: np.empty(100_000))
    assert len(pieces) < 1000  # of 4,762
