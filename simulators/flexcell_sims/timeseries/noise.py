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
