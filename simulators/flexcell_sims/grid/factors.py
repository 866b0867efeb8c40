"""The LU factors of an admittance matrix.

SciPy's go through BLAS, whose last bits differ between processors. These are the same everywhere.
"""

import heapq
from itertools import count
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


def factor(admittance: NDArray[Any], free: Ints, nodes: int) -> Factors | None:
    """Eliminate the node with the fewest neighbours first, so that a feeder gains no entries.

    Only the `free` nodes' voltages may change. None if a pivot is 0.
    """
    rows: dict[int, dict[int, complex]] = {node: {node: 0j} for node in free.tolist()}
    for row, column, value in admittance.tolist():
        if row in rows and column in rows:
            rows[row][column] = rows[row].get(column, 0j) + value
            rows[column].setdefault(row, 0j)
    lower, upper, inverse_pivots = [], [], np.zeros(nodes, np.complex128)
    turns = count()  # Ties take turns, so that entries in a row seldom wait for each other.
    waiting = sorted((len(row), next(turns), node) for node, row in rows.items())
    while waiting:
        entries, _, node = heapq.heappop(waiting)
        if node not in rows or entries != len(rows[node]):
            continue  # It has been queued again since.
        own = rows.pop(node)
        if not (pivot := own.pop(node)):
            return None
        inverse_pivots[node] = 1 / pivot
        for neighbor, value in own.items():
            theirs = rows[neighbor]
            share = theirs.pop(node) / pivot
            for column, entry in own.items():
                theirs[column] = theirs.get(column, 0j) - share * entry
            lower.append((neighbor, node, share))
            upper.append((node, neighbor, value / pivot))
            heapq.heappush(waiting, (len(theirs), next(turns), neighbor))
    return Factors(np.array(lower, ENTRY), inverse_pivots, np.array(upper[::-1], ENTRY))
