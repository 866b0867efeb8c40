"""The run's steps. Time is in UTC seconds since 1970, and local only where a clock matters."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from flexcell.scenario import Scenario
from flexcell.times import DAY_S
from flexcell_sims.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Clock:
    start_s: int
    step_s: int
    steps: int
    horizon_steps: int
    """How far the last step looks beyond the run: 0 if nothing plans."""
    timezone: str
    warmup_steps: int = 0
    """The first so many of its steps come before the scenario's `start`, and are not counted."""

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        step, control = scenario.step, scenario.control
        step_s, warmup_steps = round(step.total_seconds()), (scenario.warmup or 0 * step) // step
        horizon_steps = math.ceil(control.horizon / step) * scenario.horizons
        return cls(
            start_s=round(scenario.start.timestamp()) - warmup_steps * step_s,
            step_s=step_s,
            steps=warmup_steps + scenario.duration // step,
            horizon_steps=horizon_steps if control.looks_ahead else 0,
            timezone=scenario.timezone,
            warmup_steps=warmup_steps,
        )

    def counted(self) -> Self:
        """Without the warm-up."""
        start_s = self.start_s + self.warmup_steps * self.step_s
        return replace(self, start_s=start_s, steps=self.steps - self.warmup_steps, warmup_steps=0)

    def edges_s(self) -> Floats:
        """Where the steps of the run and of its last horizon start, and where the last ends."""
        ticks = np.arange(self.steps + self.horizon_steps + 1, dtype=np.float64)
        return self.start_s + ticks * self.step_s

    def local_s(self, utc_s: Floats) -> Ints:
        """What the local clock shows at these times, in seconds since its 1970."""
        local = self._zoned(utc_s).tz_localize(None)
        return local.to_numpy().astype("datetime64[s]").astype(np.int64)

    def day_slots(self) -> Ints:
        """For each step, the number of whole steps since local midnight."""
        return self.local_s(self.edges_s()[:-1]) % DAY_S // self.step_s

    def days(self) -> Ints:
        """For each step, the local day, counted from 1970."""
        return np.maximum.accumulate(self.local_s(self.edges_s()[:-1]) // DAY_S)

    def months(self) -> Ints:
        """For each step, the local month, counted from the first. A warm-up's are below 0."""
        months = self.days().astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
        months -= int(months[self.warmup_steps])
        months[: self.warmup_steps] -= 1
        return months

    def weekends(self) -> Bools:
        return ~np.is_busday(self.days().astype("datetime64[D]"))

    def text(self, utc_s: float) -> str:
        """A time as messages give it."""
        time = self._zoned(np.array([utc_s]))[0]
        return time.isoformat(" ", "seconds" if time.second else "minutes")

    def _zoned(self, utc_s: Floats) -> pd.DatetimeIndex:
        import pandas as pd

        utc = pd.DatetimeIndex(utc_s.astype(np.int64).astype("datetime64[s]"), tz="UTC")
        return utc.tz_convert(self.timezone)
