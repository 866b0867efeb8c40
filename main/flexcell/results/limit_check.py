"""One of the grid's limits over a run: each element's worst values, and when it broke the limit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from flexcell.inputs.layout import Element
from flexcell_sims.arrays import Floats, Ints

_NEVER = np.iinfo(np.int64).max


class LimitCheck:
    """`bound` has a value for each element, or one for all. Each has `rows` values, one a phase."""

    changing = ("by_phase", "steps", "first_s", "steps_of_any")

    def __init__(
        self, key: str, elements: Sequence[Element], bound: Floats | float, rows: int = 1
    ) -> None:
        self.key, self.elements, self.bound = key, elements, np.zeros(len(elements)) + bound
        is_floor = key == "vm_min_pu"
        self.extreme: Any = np.fmin if is_floor else np.fmax
        self.is_beyond: Any = np.less if is_floor else np.greater
        self.by_phase = np.full((rows, len(elements)), np.nan)
        """The worst so far."""
        self.steps = np.zeros(len(elements), np.int64)
        self.first_s = np.full(len(elements), _NEVER)
        self.steps_of_any = 0

    @property
    def worst(self) -> Floats:
        return np.asarray(self.extreme.reduce(self.by_phase))

    def add(self, times_s: Ints, values: Sequence[Floats]) -> Floats:
        """`values` is by phase, step and element. Returns each element's worst among them."""
        by_phase = np.array([self.extreme.reduce(own, initial=np.nan) for own in values])
        self.by_phase = self.extreme(self.by_phase, by_phase)
        worst: Floats = self.extreme.reduce(by_phase)
        if len(broken := np.flatnonzero(self.is_beyond(worst, self.bound))):
            beyond = np.any(
                [self.is_beyond(own[:, broken], self.bound[broken]) for own in values], 0
            )
            self.steps[broken] += beyond.sum(axis=0)
            self.first_s[broken] = np.minimum(self.first_s[broken], times_s[beyond.argmax(axis=0)])
            self.steps_of_any += int(beyond.any(axis=1).sum())
        return worst

    def broken(self) -> list[int]:
        """The positions of the elements that broke the limit, the worst first."""
        found = np.flatnonzero(self.steps)
        return list(found[np.argsort(-abs(self.worst - self.bound)[found], kind="stable")])

    def phase(self, position: int) -> int:
        """The row of an element's worst value."""
        own = self.by_phase[:, position]
        return int(np.argmax(own == self.extreme.reduce(own)))
