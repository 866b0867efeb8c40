"""Gaussian noise as a function of seed, name and step.

A stateful generator would tie a value to the order of the draws, and one generator per home is too
slow for a town. SplitMix64 gives any element of a stream directly, and works on whole arrays.
"""

from collections.abc import Iterable
from hashlib import blake2b

import numpy as np
from numpy.typing import NDArray

from flexcell_sims.arrays import Floats, Ints

Streams = NDArray[np.uint64]


def streams(seed: int, names: Iterable[str]) -> Streams:
    """One independent stream per name."""
    digests = (blake2b(f"{seed}:{name}".encode(), digest_size=8).digest() for name in names)
    return np.frombuffer(b"".join(digests), dtype="<u8")


def normal(streams: Streams, ticks: Ints) -> Floats:
    """Standard normal values, one row per stream and one column per tick."""
    bits = streams[:, None] + ticks.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> 31
    # Box-Muller, with 32 bits for the radius and 32 for the angle.
    radius = np.sqrt(-2 * np.log(((bits >> 32) + 1) / 2**32))
    values: Floats = radius * np.cos((bits & 0xFFFFFFFF) * (2 * np.pi / 2**32))
    return values


class Ahead:
    """Draws many steps at once, since a small fleet's cost lies in the calls."""

    VALUES = 4096

    def __init__(self, streams: Streams) -> None:
        self._streams = streams
        self._first, self._block = 0, np.empty((len(streams), 0))

    def window(self, tick: int, steps: int) -> Floats:
        """As `normal`, for `steps` steps from `tick` on."""
        if not self._first <= tick <= self._first + self._block.shape[1] - steps:
            end = tick + max(steps, self.VALUES // len(self._streams))
            self._first, self._block = tick, normal(self._streams, np.arange(tick, end))
        return self._block[:, tick - self._first :][:, :steps]
