"""The shares at which one more home gets the device, and the keys that give each of them."""

from collections.abc import Sequence
from itertools import pairwise

from flexcell.errors import dotted
from flexcell.inputs.draws import owner_count
from flexcell.inputs.entries import Entry


class Levels:
    """Level 0 is the share 0, and `top` the share 1.

    Each entry that has the device gets the same share of it, so those of a single home count
    together.
    """

    def __init__(self, entries: Sequence[Entry], device: str) -> None:
        having = [e for e in entries if e.size and e.key[0] == "homes" and getattr(e.home, device)]
        self._keys = [
            dotted((*entry.key, *path, "share"))
            for entry in having
            for path in entry.home.devices(device)
        ]
        sizes = [entry.size for entry in having]
        self._sizes = [*(size for size in sizes if size > 1), sizes.count(1)]
        self.homes = sum(self._sizes)
        """The number of homes that may get it."""
        edges = sorted({(k + 0.5) / size for size in self._sizes for k in range(size)})
        self.shares = [0.0, *(self._between(low, high) for low, high in pairwise(edges)), 1.0]
        self.top = len(self.shares) - 1

    def owners(self, share: float) -> int:
        return sum(owner_count(share, size) for size in self._sizes)

    def keys(self, level: int, seed: int) -> dict[str, float]:
        """The scenario's dotted keys for this level."""
        return {"seed": seed} | dict.fromkeys(self._keys, self.shares[level])

    def _between(self, low: float, high: float) -> float:
        """The share of all homes that have it in this range, if that lies within the range."""
        middle = (low + high) / 2
        actual = self.owners(middle) / self.homes
        return actual if self.owners(actual) == self.owners(middle) else middle
