"""The game simulator: one round at each step."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.arrays import per_member
from flexcell_sims.game.model import READINGS, Lattice


class Game(Entity):
    params = ("rows", "columns", "neighborhood", "radius", "edges", "beta", "given", "defectors")
    attrs = ("surplus_kw", *READINGS)
    changing = ("_beta", "_payoff")

    def setup(
        self,
        beta: float | Mapping[str, float],
        given: ArrayLike = 1.0,
        defectors: ArrayLike = (),
        **lattice: Any,
    ) -> None:
        """The input `surplus_kw` takes the place of the `given` investments."""
        self._lattice = Lattice(**lattice)
        if self._lattice.rows * self._lattice.columns != self.size:
            raise ValueError("size must be rows times columns.")
        by_round = beta if isinstance(beta, Mapping) else {"1": beta}
        self._changes = {int(first) - 1: factor for first, factor in by_round.items()}
        self._beta = self._changes[0]
        self._given = per_member("given", given, self.size)
        self._defects = np.isin(np.arange(self.size), defectors)
        self._payoff = np.zeros(self.size)

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        self._beta = self._changes.get(tick, self._beta)
        investment = np.where(self._defects, 0.0, inputs.values("surplus_kw", self._given))
        self._payoff = self._payoff + self._lattice.gain(investment, self._beta)
        return {"investment": investment, "payoff": self._payoff}


class Simulator(FleetSimulator):
    models = (Game,)
