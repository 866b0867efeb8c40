"""The futures that a plan for the least bill allows for."""

from typing import Annotated, NamedTuple

import numpy as np

from flexcell_sims.arrays import Cube, Floats, Ints

NO_EXPORT_LIMIT = np.full((1, 1), np.inf)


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
