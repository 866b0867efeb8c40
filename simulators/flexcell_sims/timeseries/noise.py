"""Gaussian noise as a function of seed, name and step.

A stateful generator would tie a value to the order of the draws, and one generator per home is too
slow for a town. SplitMix64 gives any element of a stream directly, and works on whole arrays.
"""

from collections.abc import Iterable, Sequence
from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.arrays import Floats, Ints, Streams, per_member

BLOCK_VALUES = 4096
"""So many are worked out at once, since a small fleet's cost lies in the calls."""


def streams(seed: int, names: Iterable[str]) -> Streams:
    """One independent stream per name."""
    digests = (blake2b(f"{seed}:{name}".encode(), digest_size=8).digest() for name in names)
    return np.frombuffer(b"".join(digests), dtype="<u8")


def hashed(stream: Any, index: Any) -> Any:
    """The 64 bits at this index of a stream. It takes arrays, or in a kernel numbers."""
    bits = stream + np.uint64(index) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def normal(streams: Streams, ticks: Ints) -> Floats:
    """Standard normal values, one row per stream and one column per tick."""
    bits = hashed(streams[:, None], ticks)
    # Box-Muller, with 32 bits for the radius and 32 for the angle.
    radius = np.sqrt(-2 * np.log(((bits >> 32) + 1) / 2**32))
    values: Floats = radius * np.cos((bits & 0xFFFFFFFF) * (2 * np.pi / 2**32))
    return values


class Noise:
    """A member's depends on `seed`, its entry in `noise_keys` and the step alone."""

    def __init__(
        self,
        name: str,
        size: int,
        noise_std: ArrayLike = 0.0,
        seed: int = 0,
        noise_keys: Sequence[str] | None = None,
    ) -> None:
        self._name, self._seed, self._keys = name, seed, noise_keys
        self._std = per_member("noise_std", noise_std, size)[:, None]
        self.is_on = bool(self._std.any())
        self._first, self._block = 0, np.empty((size, 0))
        if self.is_on:
            self._streams = self.streams()

    def streams(self, prefix: str = "") -> Streams:
        """One for each member. Each prefix gives others."""
        size = len(self._std)
        keys = self._keys or [f"{self._name}/{member}" for member in range(size)]
        if len(keys) != size:
            raise ValueError(f"noise_keys must have one entry for each of {size} members.")
        return streams(self._seed, (f"{prefix}{key}" for key in keys))

    def window(self, tick: int, steps: int) -> Floats:
        """For `steps` steps from `tick` on, with a row for each member."""
        if not self._first <= tick <= self._first + self._block.shape[1] - steps:
            ticks = np.arange(tick, tick + max(steps, BLOCK_VALUES // len(self._std)))
            self._first, self._block = tick, self._std * normal(self._streams, ticks)
        return self._block[:, tick - self._first :][:, :steps]
