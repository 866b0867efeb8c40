"""The shares at which one more home gets the device, and the keys that give each of them."""

from collections.abc import Sequence
from itertools import pairwise

from flexcell.errors import dotted
from flexcell.inputs.draws import Draws, owner_count
from flexcell.inputs.entries import Entry


class Levels:
    """Level 0 is the share 0, and `top` the share 1.

    Each entry that has the device gets the same share of it. The entries of a single home count
    together as one entry, as they would otherwise all get it at once.
    """

    def __init__(self, entries: Sequence[Entry], device: str) -> None:
        having = [e for e in entries if e.key[0] == "homes" and e.size and getattr(e.home, device)]
        self._device = device
        self._several = [entry for entry in having if entry.size > 1]
        self._singles = [entry for entry in having if entry.size == 1]
        self._sizes = [entry.size for entry in self._several] + [len(self._singles)]
        self.homes = sum(self._sizes)
        """The number of homes that may get it."""
        edges = sorted({(k + 0.5) / size for size in self._sizes for k in range(size)})
        self.shares = [0.0, *(self._between(low, high) for low, high in pairwise(edges)), 1.0]
        self.top = len(self.shares) - 1

    def owners(self, share: float) -> int:
        return sum(owner_count(share, size) for size in self._sizes)

    def keys(self, level: int, seed: int) -> dict[str, float]:
        """The scenario's dotted keys for this level."""
        share = self.shares[level]
        order = Draws(seed, [entry.draws.names[0] for entry in self._singles]).order(self._device)
        chosen = set(order[: owner_count(share, len(order))].tolist())
        shares = [(entry, share) for entry in self._several]
        shares += [(entry, float(n in chosen)) for n, entry in enumerate(self._singles)]
        keys: dict[str, float] = {"seed": seed}
        for entry, own in shares:
            given = getattr(entry.home, self._device)
            places = [(n,) for n in range(len(given))] if isinstance(given, tuple) else [()]
            keys |= {dotted((*entry.key, self._device, *at, "share")): own for at in places}
        return keys

    def _between(self, low: float, high: float) -> float:
        """The share of all homes that have it in this range, if that lies within the range."""
        middle = (low + high) / 2
        actual = self.owners(middle) / self.homes
        return actual if self.owners(actual) == self.owners(middle) else middle
