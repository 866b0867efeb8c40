"""What the seed decides about each home: its ratings, its devices and its place.

A draw is a hash of the seed, the home's name and the key. So it depends on no other draw.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from flexcell.scenario.draws import Between
from flexcell_sims.arrays import Bools, Floats, Ints, Streams
from flexcell_sims.timeseries import noise


class Draws:
    """Each result has one value for each of `names`."""

    def __init__(self, seed: int, names: Sequence[str]) -> None:
        self._seed, self.names = seed, names

    @cached_property
    def _streams(self) -> Streams:
        return noise.streams(self._seed, (f"draws:{name}" for name in self.names))

    def uniform(self, key: str) -> Floats:
        """From 0 to below 1, by SplitMix64."""
        bits = self._streams + noise.streams(self._seed, [key])
        bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
        values: Floats = ((bits ^ (bits >> 31)) >> 11) / 2**53
        return values

    def rating(self, key: str, rating: float | Between) -> Floats:
        if not isinstance(rating, Between):
            return np.full(len(self.names), float(rating))
        low, high = rating.between
        return np.minimum(low + (high - low) * self.uniform(key), high)

    def order(self, key: str, first: Bools | None = None) -> Ints:
        """The positions in a random order, which starts with those that are `first`."""
        luck = self.uniform(key)
        return np.argsort(luck if first is None else luck - first, kind="stable")


def owner_count(share: float, homes: int) -> int:
    """Rounded half up, also where the product falls just short of the half."""
    return math.floor(share * homes + 0.5 + 1e-9)


def owners(order: Ints, share: float) -> Bools:
    """Whether each home is among the first `share` of the order."""
    chosen = np.zeros(len(order), np.bool_)
    chosen[order[: owner_count(share, len(order))]] = True
    return chosen


class RandomPlaces:
    """Hands out buses at random. None is taken again until all have been taken equally often.

    A name draws a bus, and gets that one or else the next free one of a shuffled list.
    """

    def __init__(self, seed: int, buses: Sequence[int]) -> None:
        order = Draws(seed, [str(bus) for bus in buses]).order("buses")
        self._seed, self._buses = seed, [buses[position] for position in order]
        self._is_taken = bytearray(len(buses))
        self._given = 0

    def take(self, names: Sequence[str]) -> Iterable[int]:
        count = len(self._buses)
        for wanted in (Draws(self._seed, names).uniform("bus") * count).astype(np.int64).tolist():
            if self._given % count == 0:
                self._is_taken = bytearray(count)
            if (free := self._is_taken.find(0, wanted)) < 0:
                free = self._is_taken.find(0)
            self._is_taken[free] = 1
            self._given += 1
            yield self._buses[free]
