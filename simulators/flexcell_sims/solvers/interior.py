"""The least cost of a large program, by Mehrotra's primal-dual interior point method.

HiGHS's time grows about with the square of the stores. This method takes some dozens of steps at
any size, and `cholesky.py` makes each of them cheap. Its cost is the value
of the dual, which no schedule can beat, however the arithmetic went.
"""

from typing import Any

import numpy as np
from scipy import sparse

from flexcell_sims.arrays import Floats
from flexcell_sims.program import Arrays
from flexcell_sims.solvers.cholesky import NormalEquations

_GAP, _ERROR = 2e-8, 1e-6
"""Relative to the cost: the duality gap that ends the search, and what rounding may add to it."""
_STALLED = 1e-3
"""Once the gap is far smaller, a row may be off by this much if only the cost is asked for."""
_FIXED = 1e-11
"""A column with less room than this is a constant."""
_WIDE, _MANY = 50.0, 20
"""Where a row has many times `_MANY` entries, a column with as many times this room counts as so
many columns. A street's meter then has the weight of its homes, which saves steps."""
_DAMPING = 1e-10
_NEARLY = 0.995
_MOST_STEPS = 200
_SIDES = np.array([[1.0], [-1.0]])


def least_cost(program: Arrays) -> float | None:
    """None if the method has not converged. Every column needs finite bounds."""
    found = solution(program, _STALLED)
    return found and found[0]


def solution(program: Arrays, stalled: float = _ERROR) -> tuple[float, Floats] | None:
    """That cost, and the columns' values, which lie in the middle of all that are best."""
    matrix, right, cost, low, high = _with_equal_rows(program)
    room = high - low
    is_free = room > _FIXED
    # Each column is scaled to lie between 0 and 1, and each row to a length of 1.
    scaled = matrix[:, is_free] @ sparse.diags_array(room[is_free])
    lengths = np.sqrt(scaled.power(2).sum(axis=1))
    if not len(rows := np.flatnonzero(lengths)):
        return None
    scaled = sparse.diags_array(1 / lengths[rows]) @ scaled[rows]
    equations = NormalEquations(scaled, program.steps[rows], program.is_shared[rows])
    rows, unit = rows[equations.order], np.abs(cost * room).max() or 1.0
    rest, costs = (right - matrix @ low)[rows] / lengths[rows], (cost * room / unit)[is_free]
    with np.errstate(all="ignore"):  # What has no solution overflows.
        found = _solved(equations, rest, costs, _dot(cost, low) / unit, room[is_free], stalled)
    if found is None:
        return None
    duals, values = found[0], low.copy()
    values[is_free] += found[1] * room[is_free]
    prices = np.zeros(len(right))
    prices[rows] = duals * unit / lengths[rows]
    reduced = cost - prices @ matrix
    least = _dot(prices, right) + _dot(reduced, np.where(reduced > 0, low, high))
    return least, values[: len(program.cost)]


def _with_equal_rows(program: Arrays) -> tuple[Any, Floats, Floats, Floats, Floats]:
    """The matrix, the right side, and the columns' cost and bounds, with a slack for each range."""
    shape = len(program.steps), len(program.cost)
    matrix = sparse.csr_array((program.factors, program.columns, program.starts), shape)
    is_range = program.row_low < program.row_high
    middle = matrix @ (program.low + program.high) / 2
    reach = abs(matrix) @ (program.high - program.low) / 2
    low = np.maximum(program.row_low, middle - reach)[is_range]
    high = np.minimum(program.row_high, middle + reach)[is_range]
    slacks = -sparse.eye_array(shape[0], format="csc")[:, is_range]
    return (
        sparse.hstack([matrix, slacks], format="csr"),
        np.where(is_range, 0.0, program.row_low),
        np.append(program.cost, np.zeros(len(low))),
        np.append(program.low, low),
        np.append(program.high, high),
    )


def _solved(
    equations: NormalEquations, right: Floats, cost: Floats, offset: float, room: Floats,
    stalled: float,
) -> tuple[Floats, Floats] | None:  # fmt: skip
    """The rows' duals, and the columns between 0 and 1. `offset` is a cost that none changes."""
    matrix, transposed = equations.matrix, equations.transposed
    sizes = np.clip(room / _WIDE, 1, max(np.diff(matrix.indptr).max() / _MANY, 1))
    sizes /= sizes.mean()
    # Each column's distances from its two bounds, and the duals of these bounds.
    gaps, duals = np.full((2, len(cost)), 0.5), np.zeros(len(right))
    pulls = np.maximum([cost, -cost], 0) + 10 * (np.abs(cost).mean() + 1e-6) * sizes

    def newton(aims: Floats) -> tuple[Floats, Floats, Floats]:
        """The changes of the duals, the gaps and the pulls that take the pulls to `aims`."""
        push = reduced - aims[0] + aims[1]
        change = equations.solve(missing + matrix @ (weights * push))
        moves = _SIDES * (weights * (transposed @ change - push))
        return change, moves, aims - pulls - ratios * moves

    for _ in range(_MOST_STEPS):
        missing, reduced = right - matrix @ gaps[0], cost - transposed @ duals
        primal, dual = _dot(cost, gaps[0]), _dot(right, duals) + np.minimum(reduced, 0).sum()
        slack, size = _dot(gaps, pulls), max(abs(primal + offset), 1.0)
        holds = np.abs(missing).max() < (stalled if slack < _GAP * size / 10 else _ERROR)
        if slack < _GAP * size and abs(primal - dual) < _ERROR * size and holds:
            return duals, gaps[0]
        if not _GAP**3 < slack < np.inf:
            break
        ratios = pulls / gaps
        equations.factor(weights := 1 / (ratios[0] + ratios[1] + _DAMPING))
        _, moves, more = newton(np.zeros((2, 1)))
        ahead = gaps + _length(gaps, moves) * moves, pulls + _length(pulls, more) * more
        centre = (_dot(*ahead) / slack) ** 3 * slack / gaps.size
        change, moves, more = newton((centre * sizes - moves * more) / gaps)
        gaps += _length(gaps, moves) * moves
        pulls += (length := _length(pulls, more)) * more
        duals += length * change
    return None


def _length(values: Floats, changes: Floats) -> float:
    """The share of the changes that keeps all values just above 0."""
    return _NEARLY / max(-float((changes / values).min()), _NEARLY)


def _dot(one: Floats, other: Floats) -> float:
    """BLAS would start threads, which cost more than they save."""
    return float(np.einsum("i,i", one.ravel(), other.ravel()))
