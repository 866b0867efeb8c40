"""A mend for mosaik 3.6, the last version for Python 3.11.

When it works out how far a simulator may advance, it overlooks the simulators that are in the
middle of a step. If another one finishes just then, a simulator advances past an event that is
still to come, and the run fails. Version 3.7 counts them.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

from mosaik import scheduler

_advance_progress = scheduler.advance_progress
_lock = threading.Lock()
_runs: set[object] = set()


@contextmanager
def counting_running_steps() -> Iterator[None]:
    """All threads share mosaik's module, so the mend stays until the last run has ended."""
    run = object()
    try:
        with _lock:
            _runs.add(run)
            if version("mosaik").startswith("3.6."):
                scheduler.advance_progress = _advance
        yield
    finally:
        with _lock:
            _runs.discard(run)
            if not _runs:
                scheduler.advance_progress = _advance_progress


def _advance(sim: Any, world: Any) -> None:
    running = [other for other in sim.triggering_ancestors if other.current_step]
    for other in running:
        other.next_steps.insert(0, other.current_step)
    try:
        _advance_progress(sim, world)
    finally:
        for other in running:
            del other.next_steps[0]
