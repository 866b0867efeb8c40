"""Values over intervals of any length."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.readers.faults import fault
from flexcell_sims.arrays import Bools, Floats, Ints

SHORT_GAP_S = 7200


@dataclass(frozen=True, eq=False)
class Series:
    """`values[i]` lasts from `edges_s[i]` to the next edge. It is NaN in a gap."""

    path: Path
    name: str
    """As messages call it."""
    edges_s: Floats
    values: Floats
    lines: Ints
    """The file's line for each interval. A gap has a line next to it."""
    step_s: float | None
    """None if the intervals differ in length."""

    @property
    def known(self) -> Bools:
        return ~np.isnan(self.values)

    @property
    def lengths_s(self) -> Floats:
        return np.diff(self.edges_s)

    @property
    def end_s(self) -> float:
        """Of its last value."""
        return float(self.edges_s[len(self.values) - self.known[::-1].argmax()])

    def mean(self) -> float:
        known = self.known
        return float(np.average(self.values[known], weights=self.lengths_s[known]))

    def integral(self, values: Floats | Bools, times_s: Floats) -> Floats:
        """Of one value per interval, from the first edge up to these times."""
        running = np.append(0, np.cumsum(values * self.lengths_s))
        return np.asarray(np.interp(times_s, self.edges_s, running))

    def on(self, edges_s: Floats) -> Self:
        """The same on other edges, which include its own. Beyond its ends it has gaps."""
        index = np.searchsorted(self.edges_s, (edges_s[:-1] + edges_s[1:]) / 2) - 1
        inside = index.clip(0, len(self.values) - 1)
        values = np.where(index == inside, self.values[inside], np.nan)
        return replace(self, edges_s=edges_s, values=values, lines=self.lines[inside])

    def cut(self, first_s: float, last_s: float) -> Self:
        first = np.searchsorted(self.edges_s, first_s, side="right")
        last = np.searchsorted(self.edges_s, last_s)
        return self.on(np.concatenate([[first_s], self.edges_s[first:last], [last_s]]))

    def rearranged(self, edges_s: Sequence[float], shifts_s: Sequence[float]) -> Self:
        """Between each two edges, the part of this series that lies so much earlier."""
        parts = [
            self.cut(first_s - shift_s, last_s - shift_s)
            for first_s, last_s, shift_s in zip(edges_s, edges_s[1:], shifts_s, strict=False)
        ]
        starts_s = [part.edges_s[:-1] + s for part, s in zip(parts, shifts_s, strict=True)]
        return replace(
            self,
            edges_s=np.concatenate([*starts_s, [edges_s[-1]]]),
            values=np.concatenate([part.values for part in parts]),
            lines=np.concatenate([part.lines for part in parts]),
        )

    def fault(self, interval: int, text: str) -> KeyProblemError:
        return fault(self.path, int(self.lines[interval]), text)
