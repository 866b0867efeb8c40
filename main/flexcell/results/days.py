"""The days over which the daily swing is a mean."""

from dataclasses import replace

import numpy as np

from flexcell.inputs import Clock
from flexcell_sims.arrays import Ints


class Days:
    def __init__(self, clock: Clock) -> None:
        first_s = clock.start_s - clock.step_s
        days = replace(clock, start_s=first_s, steps=clock.steps + 2, horizon_steps=0).days()
        self._starts_day = np.diff(days) > 0
        """For each step, and for the one after the last."""
        self.of_step: Ints = np.append(0, self._starts_day[1:-1].cumsum())
        """The number of each step's local day, from 0."""

    def whole(self, steps: int) -> range:
        """The days that the first `steps` cover from one local midnight to the next."""
        if not steps:
            return range(0)
        end = int(self.of_step[steps - 1]) + bool(self._starts_day[steps])
        return range(not self._starts_day[0], end)
