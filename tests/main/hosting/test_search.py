import math

import numpy as np
import pytest

from flexcell.hosting.search import Search


class Tabled:
    """A trial whose steps are known ahead."""

    def __init__(self, excess):
        self.whole, self.steps = excess, 0
        broken = np.flatnonzero((excess > 0).any(axis=1))
        self.end = broken[0] + 1 if len(broken) else len(excess)

    excess = property(lambda self: self.whole[: self.steps])
    is_broken = property(lambda self: (self.excess > 0).any())
    is_done = property(lambda self: self.steps == len(self.whole))

    def advance(self, steps=math.inf):
        self.steps = max(self.steps, int(min(steps, self.end)))


def search_in(table):
    return Search(lambda level: Tabled(table[level]), len(table) - 1)


@pytest.mark.parametrize("shape", ["straight", "convex", "held at the limit", "diverging"])
def test_the_search_finds_what_a_scan_does_in_a_few_runs(shape):
    rng, runs = np.random.default_rng(0), []
    for _ in range(60):
        rises = rng.random((100, 1, 1)) * rng.random((100, 50, 2)) ** 0.2 * rng.random((50, 2))
        table = rises.cumsum(axis=0) / rng.uniform(2, 50)
        table = table ** (3 if shape == "convex" else 1) - 1
        if shape == "held at the limit":
            table = np.where(table > 0.5, table - 0.5, np.minimum(table, -1e-6))
        elif shape == "diverging":
            table[table > 0] = np.inf
        breaks = np.flatnonzero((table > 0).any(axis=(1, 2)))
        search = search_in(table)
        assert search.by_guesses() == (breaks[0] if len(breaks) else None, None)
        runs.append(sum(trial.steps for trial in search.trials.values()) / 50)
    assert np.mean(runs) < (4.5 if shape in ("straight", "convex") else 7)


@pytest.mark.parametrize(
    ("pattern", "by_guesses", "by_scan"),
    [
        ("....", (None, None), (None, None)),
        ("xxxx", (0, None), (0, None)),
        ("xx..", (0, 3), (0, 3)),
        (".x.x", (1, 2), (1, 2)),
        (".x..", (None, None), (1, 3)),
    ],
)
def test_a_level_that_holds_beyond_a_break_is_told(pattern, by_guesses, by_scan):
    table = np.array([[[1.0 if mark == "x" else -1.0]] for mark in pattern])
    assert search_in(table).by_guesses() == by_guesses
    assert search_in(table).by_scan() == by_scan
