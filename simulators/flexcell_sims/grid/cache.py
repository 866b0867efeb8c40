"""Do pandapower's work once in a process, as it takes longer than a short run."""

import gc
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from hashlib import sha256
from threading import Lock
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

MOST_BYTES = 200_000_000

_results: dict[bytes, bytes] = {}
"""Pickled, and in the order of their last use."""
_lock = Lock()


@contextmanager
def without_collection() -> Iterator[None]:
    """A large grid is millions of objects, which each garbage collection would go through."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def cached(build: F) -> F:
    """By the content of its arguments. Each caller gets a result of its own, and may change it."""

    @wraps(build)
    @without_collection()
    def find(*arguments: Any) -> Any:
        key = sha256(pickle.dumps((build.__qualname__, arguments))).digest()
        result = _results.get(key) or pickle.dumps(build(*arguments))
        with _lock:
            _results.pop(key, None)
            _results[key] = result
            while sum(map(len, _results.values())) > MOST_BYTES:
                del _results[next(iter(_results))]
        return pickle.loads(result)

    return cast(F, find)
