"""The LU factors of an admittance matrix.

SciPy's go through BLAS, whose last bits differ between processors. These are the same everywhere.
"""

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from operator import mul
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexcell_sims.arrays import Complexes, Ints, record_dtype


class Entry:
    """Of a sparse matrix."""

    row: np.uint32
    column: np.uint32
    value: complex


ENTRY = record_dtype(Entry)


class Factors(NamedTuple):
    """Two triangular matrices as lists of `ENTRY`, and the diagonal between them."""

    lower: Any
    inverse_pivots: Complexes
    """0 at a slack node, whose voltage does not change."""
    upper: Any

    def solve(self, currents: list[complex]) -> list[complex]:
        """The change of the nodes' voltages when they feed in these currents."""
        x = list(currents)
        for row, column, value in self.lower.tolist():
            x[row] -= value * x[column]
        x = [own * inverse for own, inverse in zip(x, self.inverse_pivots.tolist(), strict=True)]
        for row, column, value in self.upper.tolist():
            x[row] -= value * x[column]
        return x


Matrix = list[list[complex]]
Rows = dict[int, dict[int, complex]]
"""A sparse matrix, by row and column."""


class Pivot(NamedTuple):
    """Nodes that were eliminated together. With `i` the currents that they feed in, their voltages
    are `inverse @ i - upper @ v` for the neighbours' `v`, whose currents lose `i @ lower`."""

    nodes: list[int]
    neighbors: list[int]
    inverse: Matrix
    lower: Matrix
    upper: Matrix


def factor(admittance: NDArray[Any], free: Ints, nodes: int) -> Factors | None:
    """Only the `free` nodes' voltages may change. None if a pivot is 0."""
    lower, upper, inverse_pivots = [], [], np.zeros(nodes, np.complex128)
    groups = [[node] for node in free.tolist()]
    try:
        for pivot in eliminate(rows_of(admittance, free.tolist()), groups, range(nodes)):
            inverse_pivots[node := pivot.nodes[0]] = pivot.inverse[0][0]
            for other, share, value in zip(
                pivot.neighbors, *pivot.lower, *pivot.upper, strict=True
            ):
                lower.append((other, node, share))
                upper.append((node, other, value))
    except ZeroDivisionError:
        return None
    return Factors(np.array(lower, ENTRY), inverse_pivots, np.array(upper[::-1], ENTRY))


def rows_of(admittance: NDArray[Any], free: Iterable[int]) -> Rows:
    rows: Rows = {node: {node: 0j} for node in free}
    for row, column, value in admittance.tolist():
        if row in rows and column in rows:
            rows[row][column] = rows[row].get(column, 0j) + value
            rows[column].setdefault(row, 0j)
    return rows


def eliminate(
    rows: Rows, groups: list[list[int]], bus_of: Sequence[int], most: float = math.inf
) -> Iterator[Pivot]:
    """Take these groups of nodes out of `rows`, while one has at most so many other buses as
    neighbours. That with the fewest goes first, so that a radial feeder gains no entries.

    Raises `ZeroDivisionError` if the matrix is singular.
    """

    def degree(group: int) -> int:
        return len({bus_of[column] for node in groups[group] for column in rows[node]}) - 1

    group_of = {node: group for group, nodes in enumerate(groups) for node in nodes}
    degrees = {group: degree(group) for group in range(len(groups))}
    turns = count()  # Ties take turns, so that entries in a row seldom wait for each other.
    waiting = sorted((buses, next(turns), group) for group, buses in degrees.items())
    while waiting and waiting[0][0] <= most:
        buses, _, group = heapq.heappop(waiting)
        if degrees.get(group) != buses:
            continue  # It has been queued again since.
        del degrees[group]
        yield (pivot := _pivot(rows, groups[group]))
        for other in dict.fromkeys(group_of[n] for n in pivot.neighbors if n in group_of):
            degrees[other] = degree(other)
            heapq.heappush(waiting, (degrees[other], next(turns), other))


def _pivot(rows: Rows, nodes: list[int]) -> Pivot:
    own = [rows.pop(node) for node in nodes]
    inverse = _inverse([[row.pop(node, 0j) for node in nodes] for row in own])
    neighbors = list(dict.fromkeys(column for row in own for column in row))
    towards = [[row.get(neighbor, 0j) for row in own] for neighbor in neighbors]
    back = [[rows[neighbor].pop(node, 0j) for node in nodes] for neighbor in neighbors]
    lower = [[_dot(row, column) for row in back] for column in zip(*inverse, strict=True)]
    upper = [[_dot(row, column) for column in towards] for row in inverse]
    through = list(zip(neighbors, zip(*upper, strict=True), strict=True))
    for neighbor, row in zip(neighbors, back, strict=True):
        theirs = rows[neighbor]
        for other, column in through:
            theirs[other] = theirs.get(other, 0j) - _dot(row, column)
    return Pivot(nodes, neighbors, inverse, lower, upper)


def _dot(row: Sequence[complex], column: Sequence[complex]) -> complex:
    total = 0j  # The last bits of `sum` differ between versions of Python.
    for product in map(mul, row, column):
        total += product
    return total


def _inverse(matrix: Matrix) -> Matrix:
    """By Gauss and Jordan's method, in place."""
    for step, own in enumerate(matrix):
        scale, own[step] = 1 / own[step], 1
        own[:] = [value * scale for value in own]
        for row in matrix:
            if row is not own:
                share, row[step] = row[step], 0
                row[:] = [value - share * entry for value, entry in zip(row, own, strict=True)]
    return matrix
