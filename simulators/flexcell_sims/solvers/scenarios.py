"""The futures that a plan for the least bill allows for."""

from typing import Annotated, NamedTuple

import numpy as np

from flexcell_sims.arrays import Cube, Floats, Ints, Strided

NO_EXPORT_LIMIT = np.full((1, 1), np.inf)


class Band(NamedTuple):
    """The range in which each home is to keep its net power, by home, scenario and step.

    Power below it counts as free, and each kWh above it costs the `penalty`.
    """

    lowest_kw: Strided[Cube]
    highest_kw: Strided[Cube]
    penalty: float

    def forecast(self) -> "Band":
        """Without the other scenarios."""
        return self._replace(lowest_kw=self.lowest_kw[:, :1], highest_kw=self.highest_kw[:, :1])

    def select(self, homes: slice | Ints, steps: int | None = None) -> "Band":
        lowest_kw, highest_kw = self.lowest_kw[homes, :, :steps], self.highest_kw[homes, :, :steps]
        return Band(lowest_kw, highest_kw, self.penalty)


NO_BAND = Band(np.empty((0, 0, 0)), np.empty((0, 0, 0)), 0.0)


class Errors(NamedTuple):
    """What each scenario adds to the forecasts of load and PV."""

    past_kw: Cube
    """By store, quantity and past step."""
    at: Annotated[Ints, 2]
    shift: int
    """For each scenario and step ahead, the past step to take is `at` plus `shift`, in a ring."""
    weights: Floats
    """For each step ahead."""

    @classmethod
    def none(cls) -> "Errors":
        return cls(np.empty((0, 2, 0)), np.empty((0, 0), np.int64), 0, np.empty(0))
