"""The one builder of linear programs, from whole arrays. `solvers/linear.py` solves them.

A tariff adds its meter with `Tariff.add_to`, and a store itself with `Reservoir.add_to`. Any other
limit, such as a cable's, is a call of `rows` on the terms of their power.
"""

from copy import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.arrays import Bools, Floats, Ints

Term = tuple[Ints, ArrayLike]
"""A column for each row, and its factor. Rows are usually steps."""


class Arrays(NamedTuple):
    """A finished program. Its matrix is in compressed rows."""

    cost: Floats
    low: Floats
    high: Floats
    is_integer: Bools
    row_low: Floats
    row_high: Floats
    steps: Ints
    is_shared: Bools
    starts: Ints
    columns: Ints
    factors: Floats


class Program:
    """It minimises the cost of its columns, within their bounds and those of its rows."""

    def __init__(self) -> None:
        self.width = self.height = 0
        self._columns: list[list[Any]] = []
        self._rows: list[list[Any]] = []
        self._costs: list[Term] = []
        self.turns: list[tuple[list[Ints], list[Ints], Floats, Floats, Bools]] = []
        """Those of `in_turns` that hold at any step."""

    def columns(
        self, count: int, low: ArrayLike, high: ArrayLike, cost: ArrayLike = 0.0, whole: Any = False
    ) -> Ints:
        """Add so many and give their numbers. If `whole`, they take whole numbers only."""
        numbers = [np.full(count, values, np.float64) for values in (cost, low, high)]
        self._columns.append([*numbers, np.full(count, whole)])
        self.width += count
        return np.arange(self.width - count, self.width)

    def charge(self, columns: Ints, cost: ArrayLike) -> None:
        """Add to the cost of these columns."""
        self._costs.append((columns, cost))

    def rows(
        self, low: ArrayLike, high: ArrayLike, *terms: Term, at: Any = None, shared: bool = False
    ) -> None:
        """Keep the terms' sum within bounds at each step, or at those that `at` picks.

        Mark rows as `shared` if they tie many stores or homes together. That changes no result,
        but lets a large program be solved in time that grows only with its size.
        """
        count, at = len(terms[0][0]), slice(None) if at is None else at
        columns, factors = np.empty((count, len(terms)), np.int32), np.empty((count, len(terms)))
        for number, term in enumerate(terms):
            columns[:, number], factors[:, number] = term
        bounds = (np.full(count, values, np.float64)[at] for values in (low, high))
        steps = np.arange(count)[at]
        marks = np.full(len(steps), shared), np.full(len(steps), len(terms))
        self._rows.append([*bounds, steps, *marks, columns[at].ravel(), factors[at].ravel()])
        self.height += len(steps)

    def row(self, low: float, high: float, columns: ArrayLike, factors: ArrayLike) -> None:
        """A single one, which belongs to no step."""
        entries = np.array(columns, np.int32), np.array(factors, np.float64)
        self._rows.append([[low], [high], [0], [False], [len(entries[0])], *entries])
        self.height += 1

    def in_turns(self, ones: list[Ints], others: list[Ints], most: Any, at: Any = True) -> None:
        """Two flows share each step. Each is a sum of columns, and has its limit in `most`."""
        one, other = np.broadcast_arrays(*most, ones[0])[:2]
        terms = [(columns, other) for columns in ones] + [(columns, one) for columns in others]
        at = at & (one > 1e-6) & (other > 1e-6)
        self.rows(-np.inf, one * other, *terms, at=at)
        if at.any():
            self.turns.append((ones, others, one, other, at))

    def one_way(self) -> None:
        """Allow only one of each two flows `in_turns` in a step. That takes whole numbers."""
        for ones, others, one, other, at in self.turns:
            is_first = self.columns(int(at.sum()), 0, 1, whole=True)
            self.rows(-np.inf, 0, (is_first, -one[at]), *((own[at], 1) for own in ones))
            self.rows(-np.inf, other[at], (is_first, other[at]), *((own[at], 1) for own in others))

    def peaks(self, periods: Ints, low: ArrayLike, high: ArrayLike, cost: float) -> Ints:
        """A column for each step, with one value and one `cost` in each stretch of a period.

        A single column would reach over the whole period, and fill the matrix.
        """
        _, number, steps = np.unique(periods, return_inverse=True, return_counts=True)
        peaks = self.columns(len(periods), low, high, cost / steps[number])
        self.rows(0, 0, (peaks[1:], 1), (peaks[:-1], -1), at=np.diff(periods) == 0)
        return peaks

    def copy(self) -> "Program":
        """To add more to."""
        twin = Program()
        vars(twin).update({name: copy(value) for name, value in vars(self).items()})
        return twin

    def arrays(self) -> Arrays:
        cost, *of_columns = map(np.concatenate, zip(*self._columns, strict=True))
        *of_rows, lengths, columns, factors = map(np.concatenate, zip(*self._rows, strict=True))
        for charged, more in self._costs:
            cost[charged] += more
        starts = np.append(0, lengths.cumsum()).astype(np.int32)
        return Arrays._make([cost, *of_columns, *of_rows, starts, columns, factors])
