"""The power flow by Newton's method in polar form. It also holds generators' voltages."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from flexcell_sims.arrays import Complexes, Ints

MAX_ITERATIONS = 15
TOLERANCE_PU = 1e-8
"""Of the power at any node, as in pandapower. On a base of 100 MVA that is a whole watt."""


class Newton:
    """The nodes `pv` have a given active power and voltage, and `pq` given powers."""

    def __init__(self, admittance: NDArray[Any], start_v: Complexes, pv: Ints, pq: Ints) -> None:
        self._start_v, nodes = start_v, len(start_v)
        self._angles, self._magnitudes = np.concatenate([pv, pq]), pq
        rows, columns = (admittance[index].astype(np.int64) for index in ("row", "column"))
        self._entries = rows, columns, admittance["value"].copy()
        self._y = csc_array((self._entries[2], (rows, columns)), shape=(nodes, nodes))
        # The Jacobian has four blocks. Each has the admittances' pattern, and a diagonal on top.
        rows, columns = (np.append(index, np.arange(nodes)) for index in (rows, columns))
        position = np.full((2, nodes), -1)
        position[0, self._angles] = np.arange(len(self._angles))
        position[1, pq] = len(self._angles) + np.arange(len(pq))
        rows = position[[0, 0, 1, 1]][:, rows].ravel()
        columns = position[[0, 1, 0, 1]][:, columns].ravel()
        self._kept = (rows >= 0) & (columns >= 0)
        self._places = rows[self._kept], columns[self._kept]

    def solve(self, s_pu: Complexes) -> Complexes | None:
        """The voltages at which the nodes feed in `s_pu`, or None if it does not converge."""
        v, count = self._start_v, len(self._angles)
        magnitude, angle = np.abs(v), np.angle(v)
        was_close = False
        with np.errstate(all="ignore"):  # overflows on the way to divergence
            for _ in range(MAX_ITERATIONS + 2):
                fed_pu = v * (self._y @ v).conj()
                excess = fed_pu - s_pu
                mismatch = np.append(excess.real[self._angles], excess.imag[self._magnitudes])
                if not np.isfinite(worst_pu := np.abs(mismatch).max()):
                    break
                # One step beyond the tolerance leaves only rounding, which no base can hide.
                if worst_pu < TOLERANCE_PU * (1 if was_close else 1e-3):
                    return v
                was_close = worst_pu < TOLERANCE_PU
                try:
                    step = splu(self._jacobian(v, fed_pu, len(mismatch))).solve(mismatch)
                except RuntimeError:  # It is singular.
                    break
                angle[self._angles] -= step[:count]
                magnitude[self._magnitudes] -= step[count:]
                v = magnitude * np.exp(1j * angle)
                magnitude, angle = np.abs(v), np.angle(v)
        return None

    def _jacobian(self, v: Complexes, fed_pu: Complexes, size: int) -> Any:
        rows, columns, y = self._entries
        terms, magnitude = v[rows] * (y * v[columns]).conj(), np.abs(v)
        by_angle = 1j * np.append(-terms, fed_pu)
        by_magnitude = np.append(terms / magnitude[columns], fed_pu / magnitude)
        blocks = by_angle.real, by_magnitude.real, by_angle.imag, by_magnitude.imag
        return csc_array((np.concatenate(blocks)[self._kept], self._places), shape=(size, size))
