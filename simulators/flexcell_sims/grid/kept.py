"""Build a network's solver once, for many runs in a row on that network."""

import copy
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from hashlib import sha256
from typing import Any

from flexcell_sims.grid.flow import PowerFlow

Solvers = dict[bytes, PowerFlow]

_MOST_KEPT = 64
"""A network has a solver for each position of its taps."""
_kept: ContextVar[Solvers | None] = ContextVar("solvers", default=None)


@contextmanager
def keeping(solvers: Solvers) -> Iterator[None]:
    """In here, a `keepable` function takes its solvers from `solvers`, and adds new ones."""
    token = _kept.set(solvers)
    try:
        yield
    finally:
        _kept.reset(token)


def keepable(build: Callable[[Any], PowerFlow]) -> Callable[[Any], PowerFlow]:
    """Each caller gets a copy of its own, since a solver has working arrays."""

    @wraps(build)
    def find(net: Any) -> PowerFlow:
        if (solvers := _kept.get()) is None:
            return build(net)
        if (digest := sha256(pickle.dumps(net)).digest()) not in solvers:
            if len(solvers) == _MOST_KEPT:
                del solvers[next(iter(solvers))]
            solvers[digest] = build(net)
        return copy.deepcopy(solvers[digest])

    return find
