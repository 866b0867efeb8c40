"""Lay factors that repeat on the local clock, such as a grid's load shapes, on the run's steps."""

import numpy as np

from flexcell.inputs.clock import Clock
from flexcell.times import DAY_S
from flexcell_sims.arrays import Floats

_CHANGE_S = 900
"""Clocks change at whole quarter hours."""


class LocalSteps:
    """The steps of a run and its last horizon, cut into pieces where the clocks change."""

    def __init__(self, clock: Clock) -> None:
        edges_s, self._step_s = clock.edges_s(), clock.step_s
        quarters_s = np.arange(edges_s[0] // _CHANGE_S * _CHANGE_S, edges_s[-1], _CHANGE_S)
        changes_s = quarters_s[1:][np.diff(clock.local_s(quarters_s) - quarters_s) != 0]
        cuts_s = np.union1d(edges_s, changes_s)
        self._firsts = np.searchsorted(cuts_s, edges_s[:-1])
        starts_s = clock.local_s(cuts_s[:-1])
        self._spans_s = np.array([starts_s, starts_s + np.diff(cuts_s)])
        self._first_day = starts_s[self._firsts[clock.warmup_steps]].astype("M8[s]").astype("M8[D]")
        self._places: dict[float, tuple[Floats, Floats]] = {}
        """By its length: how often a period ends in each piece, and the piece's ends in it."""

    def means(self, interval_s: float, factors: Floats) -> Floats:
        """Over each step. The factors begin at the midnight before the scenario's start, or if they
        last more than a week, on the 1 January before it."""
        period_s = interval_s * len(factors)
        if period_s not in self._places:
            day = self._first_day.astype("M8[Y]") if period_s > 7 * DAY_S else self._first_day
            periods, within_s = np.divmod(self._spans_s - day.astype("M8[s]").astype(int), period_s)
            self._places[period_s] = periods[1] - periods[0], within_s
        periods, within_s = self._places[period_s]
        sums = np.concatenate([[0.0], np.cumsum(factors)]) * interval_s
        start, end = np.interp(within_s, np.arange(len(sums)) * interval_s, sums)
        return np.add.reduceat(periods * sums[-1] - start + end, self._firsts) / self._step_s
