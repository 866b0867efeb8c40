"""Find the last level that breaks no limit. Each level gives the device to more homes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flexcell.hosting.trial import Trial
from flexcell_sims.arrays import Floats
from flexcell_sims.grid.limits import ROUNDING

_MOST_POOR_GUESSES = 2
"""After so many guesses in a row that did not halve the range, the next one is its middle."""


class Boundary(NamedTuple):
    broken: int | None
    """The first level that breaks a limit, if any does."""
    holds_again: int | None = None
    """A higher level that was found to break none."""


class Search:
    """Over the levels from 0 to `top`."""

    def __init__(self, start: Callable[[int], Trial], top: int) -> None:
        self.trials: dict[int, Trial] = {}
        self._start, self._top = start, top

    def by_guesses(self) -> Boundary:
        """It takes a level to hold if a higher one does, and tries one beyond the break too."""
        if not self._holds(0):
            broken, beyond = 0, [self._top, self._top // 2]
        elif self._holds(self._top):
            return Boundary(None)
        else:
            broken = self._narrow()
            beyond = [broken + 1]
        again = (n for n in beyond if broken < n <= self._top and self._holds(n))
        return Boundary(broken, next(again, None))

    def by_scan(self) -> Boundary:
        """It tries every level up to the first break, and from the top down to one that holds."""
        broken = next((level for level in range(self._top + 1) if not self._holds(level)), None)
        if broken is None:
            return Boundary(None)
        again = (level for level in range(self._top, broken, -1) if self._holds(level))
        return Boundary(broken, next(again, None))

    def _narrow(self) -> int:
        """A trial runs only as far as the lowest broken one did, until it may be the answer."""
        poor_guesses, last = 0, (0, 0)
        while True:
            high = min(level for level, trial in self.trials.items() if trial.is_broken)
            steps = len(self.trials[high].excess)
            below = {level: trial for level, trial in self.trials.items() if level < high}
            low = max(level for level, trial in below.items() if len(trial.excess) >= steps)
            if low == high - 1:
                if self._holds(low):
                    return high
                continue
            level = low + int((high - low) * crossing(below[low].excess, self.trials[high].excess))
            if level == low > 0 and not any(trial.is_done for n, trial in below.items() if n):
                self._holds(low)
                continue
            is_poor = steps == last[0] and 2 * (high - low) > last[1]
            poor_guesses, last = (poor_guesses + 1) * is_poor, (steps, high - low)
            if poor_guesses >= _MOST_POOR_GUESSES:
                level = (low + high) // 2
            self._trial(min(max(level, low + 1), high - 1)).advance(steps)

    def _holds(self, level: int) -> bool:
        trial = self._trial(level)
        trial.advance()
        return not trial.is_broken

    def _trial(self, level: int) -> Trial:
        if level not in self.trials:
            self.trials[level] = self._start(level)
        return self.trials[level]


def crossing(holding: Floats, broken: Floats) -> float:
    """The part of the way between two trials at which, on straight lines, a limit first breaks."""
    is_over = np.isfinite(broken) & (broken > ROUNDING)
    room = np.maximum(-holding[: len(broken)][is_over], 0)
    parts = room / (room + broken[is_over])
    # A power flow that did not converge says nothing about how far off it is.
    return float(parts.min(initial=0.5 if np.isposinf(broken).any() else 1.0))
