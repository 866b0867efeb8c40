"""Solve the equations of an interior point's step, in time that grows with stores times steps.

The matrix is A diag(weights) A'. Without the shared rows it falls apart into narrow bands, a
*block* for each store or home. These *inner* rows are eliminated first. What is left on the other
rows, the *border*, is dense in time. So a long run is cut into windows, and the rows that join two
windows go into the border too, which is then a band as well.
"""

from itertools import pairwise
from typing import Annotated, Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from flexcell_sims.arrays import Bools, Floats, Indices, Ints, Out, Table
from flexcell_sims.compiling import helper, kernel

_NEGLIGIBLE, _FADED = 1e-14, 1e-9
"""Beside the diagonal, which is scaled to 1: an entry of a factor, and a link to an early step."""
_LEAST_WINDOW_STEPS = 48
_WORK_PER_CALL = 200_000_000
"""In multiplications. Ctrl-C has to wait for a kernel's call to end."""


class _Matrix(NamedTuple):
    """In compressed rows."""

    starts: Indices
    columns: Indices
    values: Out[Floats]


class _Factors(NamedTuple):
    """Two bands. Row i holds column i from the diagonal down, with the diagonal inverted."""

    inner: Out[Table]
    border: Out[Table]


class NormalEquations:
    """`order` sorts the rows as the factors need them, and `matrix` has them in that order."""

    def __init__(self, matrix: Any, steps: Ints, is_shared: Bools) -> None:
        rows, linked, size = np.flatnonzero(~is_shared), abs(matrix[~is_shared]), len(steps)
        links, is_border = rows[np.array((linked @ linked.T).nonzero())], is_shared.copy()
        if is_shared.any():
            # Long windows have more shared rows in the band, and short ones more that join them.
            count, per_step = steps.max() + 1, size // (steps.max() + 1)
            length = count if count < 2 * per_step else max(per_step // 2, _LEAST_WINDOW_STEPS)
            is_border[links[0, np.less(*steps[links] // length)]] = True
        links = links[:, ~is_border[links].any(axis=0)]
        graph = sparse.coo_array((np.ones(links.shape[1]), links), (size, size))
        blocks = np.where(is_border, size, connected_components(graph, directed=False)[1])
        # With the border's latest step first, `_scatter` mostly stays within one row of its band.
        self.order = np.lexsort((np.where(is_border, -steps, steps), blocks))
        self.matrix = matrix[self.order]
        self.transposed, inner = self.matrix.T.tocsr(), size - int(is_border.sum())
        self._blocks = np.flatnonzero(np.diff(blocks[self.order[:inner]], prepend=-1, append=-2))
        # Two rows of the border meet if they have a column in common, or a block.
        by_column = abs(self.matrix[inner:]).T.tocsr()
        shape = len(self._blocks) - 1, inner
        members = sparse.csr_array((np.ones(inner), np.arange(inner), self._blocks), shape)
        by_block = members @ abs(self.matrix[:inner]) @ by_column
        reach = np.subtract(*np.argsort(self.order)[links]).max(initial=0)
        widths = reach + 1, max(_span(by_block), _span(by_column)) + 1
        self._factors = _Factors(np.empty((inner, widths[0])), np.empty((size - inner, widths[1])))
        longest, widest = (np.diff(n).max(initial=0) for n in (self._blocks, by_block.indptr))
        self._work = np.empty((longest, widest))
        self._marks = np.zeros((5, max(longest, size - inner)), np.int64)

    def factor(self, weights: Floats) -> None:
        weighted = self.matrix.copy()
        weighted.data *= weights[weighted.indices]
        full, (inner, border) = weighted @ self.transposed, self._factors
        self._scale = 1 / np.sqrt(full.diagonal())
        indices = (np.asarray(n, np.int32) for n in (full.indptr, full.indices))
        self._full = _Matrix._make([*indices, full.data])
        inner[:], border[:] = 0, 0
        _spread(self._full, self._scale, self._factors)
        _cholesky(inner, 0, len(inner))
        for first, end in _pieces(len(self._blocks) - 1, inner.size * self._work.shape[1]):
            blocks = self._blocks[first : end + 1]
            _eliminate(self._full, self._factors, blocks, self._work, self._marks)
        for first, end in _pieces(len(border), border.size * border.shape[1]):
            _cholesky(border, first, end)

    def solve(self, right: Floats) -> Floats:
        found = right * self._scale
        _solve(self._full, self._factors, found, found[: len(self._factors.inner)].copy())
        return np.asarray(found * self._scale)


def _pieces(count: int, work: int) -> list[tuple[int, int]]:
    return list(pairwise(np.linspace(0, count, 2 + work // _WORK_PER_CALL, dtype=int).tolist()))


def _span(matrix: Any) -> int:
    """The largest distance between two entries of a row."""
    firsts = matrix.indptr[:-1][np.diff(matrix.indptr) > 0]
    last, first = (of.reduceat(matrix.indices, firsts) for of in (np.maximum, np.minimum))
    return int((last - first).max(initial=0))


@helper
def _subtract(target: Floats, factor: float, source: Floats) -> None:
    for n in range(len(source)):
        target[n] -= factor * source[n]


@kernel
def _spread(matrix: _Matrix, scale: Floats, factors: _Factors) -> None:
    """Scale the matrix, and copy it into the bands."""
    (starts, columns, values), inner = matrix, len(factors.inner)
    for i in range(len(scale)):
        for at in range(starts[i], starts[i + 1]):
            j = columns[at]
            values[at] *= scale[i] * scale[j]
            if inner <= i <= j:
                factors.border[i - inner, j - i] = values[at]
            elif i <= j < inner:
                factors.inner[i, j - i] = values[at]


@kernel
def _cholesky(band: Out[Table], first: int, end: int) -> None:
    """Factor these rows in place. An equation that depends on the earlier ones is left out."""
    for i in range(first, end):
        column, width = band[i], 1
        column[0] = 1 / np.sqrt(column[0]) if column[0] > _NEGLIGIBLE else 0.0
        for k in range(1, len(column)):
            column[k] *= column[0]
            if abs(column[k]) > _NEGLIGIBLE:
                width = k + 1
            else:
                column[k] = 0.0
        for k in range(1, width):
            if column[k]:
                _subtract(band[i + k], column[k], column[k:width])


@helper
def _forward(matrix: _Matrix, inner: int, band: Floats, work: Floats, marks: Ints) -> None:
    """`work` gets inv(L) B, where L is a block's factor and B has its links to the border.

    B's columns are numbered in the order in which the block's rows meet them. A row of `work` then
    needs only a range of them: those met so far, without the first ones, which have faded.
    """
    names, numbers, firsts, ends, last_rows = marks[0], marks[1], marks[2], marks[3], marks[4]
    (starts, columns, values), (size, width), count, first = matrix, band.shape, 0, 0
    for i in range(size):
        for j in columns[starts[i] : starts[i + 1]]:
            if j >= inner:
                if numbers[j - inner] >= count or names[numbers[j - inner]] != j - inner:
                    names[count], numbers[j - inner] = j - inner, count
                    count += 1
                last_rows[numbers[j - inner]] = i
        ends[i] = count
    for i in range(size):
        firsts[i], row = first, work[i, first : ends[i]]
        row[:] = 0.0
        for at in range(starts[i], starts[i + 1]):
            if columns[at] >= inner:
                work[i, numbers[columns[at] - inner]] = values[at] * band[i, 0]
        for k in range(1, min(width, i + 1)):
            if band[i - k, k]:
                _subtract(row, band[i - k, k] * band[i, 0], work[i - k, first : ends[i - k]])
        while first < ends[i] and last_rows[first] <= i - width:
            largest = 0.0
            for k in range(width):
                largest = max(largest, abs(work[i - k, first]))
            if largest > _FADED:
                break
            first += 1


@helper
def _scatter(band: Floats, one: int, others: Ints, factor: float, source: Floats) -> None:
    column = band[one]
    for n in range(len(others)):
        if others[n] >= one:
            column[np.uint64(others[n] - one)] -= factor * source[n]
        else:
            band[others[n], one - others[n]] -= factor * source[n]


@kernel
def _eliminate(
    matrix: _Matrix,
    factors: _Factors,
    blocks: Ints,
    work: Out[Table],
    marks: Out[Annotated[Ints, 2]],
) -> None:
    """Take B' inv(L L') B of each block from the border. `blocks` has their first rows."""
    names, numbers, firsts, ends = marks[0], marks[1], marks[2], marks[3]
    columns, values, inner = matrix.columns, matrix.values, len(factors.inner)
    for block in range(len(blocks) - 1):
        starts, band = (
            matrix.starts[blocks[block] :],
            factors.inner[blocks[block] : blocks[block + 1]],
        )
        _forward(_Matrix(starts, columns, values), inner, band, work, marks)
        for i in range(len(band) - 1, -1, -1):
            for k in range(1, min(band.shape[1], len(band) - i)):
                if band[i, k]:
                    later = work[i + k, firsts[i + k] : ends[i]]
                    _subtract(work[i, firsts[i + k] :], band[i, k], later)
            row, inverse = work[i, firsts[i] : ends[i]], band[i, 0]
            for n in range(len(row)):
                row[n] *= inverse
            for at in range(starts[i], starts[i + 1]):
                if columns[at] >= inner:
                    others = names[firsts[i] : numbers[columns[at] - inner] + 1]
                    _scatter(factors.border, columns[at] - inner, others, values[at], row)


@helper
def _substitute(band: Floats, values: Floats) -> None:
    size, width = band.shape
    for i in range(size):
        values[i] *= band[i, 0]
        _subtract(values[i + 1 :], values[i], band[i, 1 : min(width, size - i)])
    for i in range(size - 1, -1, -1):
        value, column, later = values[i], band[i], values[i:]
        for k in range(1, min(width, size - i)):
            value -= column[k] * later[k]
        values[i] = value * column[0]


@kernel
def _solve(matrix: _Matrix, factors: _Factors, found: Out[Floats], alone: Out[Floats]) -> None:
    """`found` comes as the right side, and `alone` as a copy of its inner rows."""
    (starts, columns, values), inner = matrix, len(alone)
    _substitute(factors.inner, alone)
    for i in range(inner, len(found)):
        for at in range(starts[i], starts[i + 1]):
            if columns[at] < inner:
                found[i] -= values[at] * alone[columns[at]]
    _substitute(factors.border, found[inner:])
    for i in range(inner, len(found)):
        for at in range(starts[i], starts[i + 1]):
            if columns[at] < inner:
                found[columns[at]] -= values[at] * found[i]
    _substitute(factors.inner, found[:inner])
