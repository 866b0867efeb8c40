"""Equations (2) and (3) of Chatziagorakis et al."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from flexcell_sims.arrays import Floats

READINGS = ("investment", "payoff")


@dataclass(frozen=True)
class Lattice:
    rows: int
    columns: int
    neighborhood: Literal["moore", "von_neumann"] = "moore"
    radius: int = 1
    edges: Literal["periodic", "fixed"] = "periodic"

    def __post_init__(self) -> None:
        if self.neighborhood not in ("moore", "von_neumann") or self.radius < 0:
            raise ValueError("neighborhood must be moore or von_neumann, and radius 0 or more.")
        if self.edges not in ("periodic", "fixed"):
            raise ValueError("edges must be periodic or fixed.")

    def gain(self, investment: Floats, beta: float) -> Floats:
        """A round's change of each payoff. The players lie row by row."""
        table = investment.reshape(self.rows, self.columns)
        # Rows are added one by one, so the shorter side should be that.
        pots = self._pots(table) if self.rows <= self.columns else self._pots(table.T).T
        return beta / table.size * pots.ravel() - investment

    def _pots(self, table: Floats) -> Floats:
        """What each neighbourhood invests. One that reaches round the torus counts nobody twice."""
        rows, columns = table.shape
        up, down = self._reach(rows, self.radius)
        left, right = self._reach(columns, self.radius)
        mode: Literal["wrap", "constant"] = "wrap" if self.edges == "periodic" else "constant"
        padded = np.pad(table, ((up, down), (left, right)), mode)
        running = np.pad(padded.cumsum(axis=1), ((0, 0), (1, 0)))
        pots = np.zeros(table.shape)
        for offset in range(-up, down + 1):
            width = self.radius - abs(offset) * (self.neighborhood == "von_neumann")
            before, after = self._reach(columns, width)
            band = running[up + offset :][:rows]
            pots += band[:, left + after + 1 :][:, :columns] - band[:, left - before :][:, :columns]
        return pots

    def _reach(self, size: int, radius: int) -> tuple[int, int]:
        if self.edges == "periodic":
            return min(radius, size // 2), min(radius, (size - 1) // 2)
        return min(radius, size - 1), min(radius, size - 1)
