"""The days of a year that is measured in part, and which measured day stands in for each other."""

from dataclasses import replace

import numpy as np

from flexcell.inputs import Clock
from flexcell.times import DAY_S, YEAR_DAYS
from flexcell_sims.arrays import Bools, Floats, Ints

_MIDWINTER_DAY, _COLDEST_DAY = 4, 20
"""Of the year in the north. Midwinter lies between the shortest day and the coldest."""
_REUSE = 0.3
"""A day that has stood in once more counts as so much further away in season."""


class Days:
    """The year begins with the measured steps. A day is a position among its local days."""

    def __init__(self, measured: Clock) -> None:
        steps = measured.warmup_steps + YEAR_DAYS * DAY_S // measured.step_s
        self.clock = replace(measured, steps=steps, horizon_steps=0)
        self.known_steps = measured.steps
        self.starts_s = self.clock.edges_s()[:-1]
        self._local_s = self.clock.local_s(self.starts_s)
        days = np.maximum.accumulate(self._local_s // DAY_S)
        self.of_step: Ints = days - days[0]
        self.hours: Floats = self._local_s % DAY_S / 3600 + measured.step_s / 7200
        """The local time of day in the middle of each step."""
        self.dates = np.arange(days[0], days[-1] + 1).astype("datetime64[D]")
        self.first_missing = int(self.of_step[self.known_steps])
        self.is_whole: Bools = np.arange(len(self.dates)) < self.first_missing
        """Whether a day is measured from end to end."""
        self.is_whole[0] = self._local_s[0] % DAY_S == 0
        numbers, per_day = self.dates.view(int), 2 * np.pi / 365.2425
        self.extreme: Floats = np.cos(2 * per_day * (numbers - _COLDEST_DAY))
        """From 1 in the coldest and the hottest weeks to -1 in spring and autumn."""
        self.winter: Floats = np.cos(per_day * (numbers - _MIDWINTER_DAY))
        """From 1 in the northern midwinter to -1 in the northern midsummer."""

    def sums(self, values: Floats) -> Floats:
        """For each day, of values that begin with the first step."""
        return np.bincount(self.of_step[: len(values)], values, len(self.dates)).astype(float)

    def stand_ins(self, is_usable: Bools) -> Ints:
        """For each day, a measured one of the same weekday and a like season, or else itself."""
        chosen, uses = np.arange(len(self.dates)), np.zeros(len(self.dates))
        usable = np.flatnonzero(is_usable)
        for day in range(self.first_missing, len(self.dates)):
            distance = np.abs(self.winter[usable] - self.winter[day]) + _REUSE * uses[usable]
            chosen[day] = usable[np.argmin(distance + 100 * ((usable - day) % 7 != 0))]
            uses[chosen[day]] += 1
        return chosen

    def same_time(self, stand_ins: Ints) -> Ints:
        """For each missing step, the step at that time of the local clock on its stand-in."""
        days = self.of_step[self.known_steps :]
        then_s = self._local_s[self.known_steps :] + (stand_ins[days] - days) * DAY_S
        known_s = np.maximum.accumulate(self._local_s[: self.known_steps])
        return np.searchsorted(known_s, then_s).clip(max=self.known_steps - 1)

    def measured_share(self) -> dict[int, float]:
        """By calendar month."""
        first = self.clock.warmup_steps
        months = self.dates.astype("datetime64[M]").view(int)[self.of_step] % 12
        known = np.bincount(months[first : self.known_steps], minlength=12)
        return dict(enumerate((known / np.bincount(months[first:])).tolist(), 1))

    def unlikeness(self) -> float:
        """How far in season a day lies from the nearest measured one, on average over the year."""
        known = self.winter[: self.first_missing]
        return float(np.abs(self.winter - self.winter.clip(known.min(), known.max())).mean())
