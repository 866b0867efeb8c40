"""Array types. A fleet's members lie along the first axis, and time along the second."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Bools = NDArray[np.bool_]
Complexes = NDArray[np.complex128]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

ZERO = np.zeros(())
"""For code that runs at every step: numpy takes it faster than the number."""


def per_member(name: str, value: ArrayLike, size: int) -> Floats:
    """`value` as one number per member. A single number applies to all."""
    values = np.asarray(value, dtype=np.float64)
    if values.shape == (size,):
        return values
    if values.size != 1:
        raise ValueError(
            f"{name} has {values.size} values for a fleet of {size}. "
            "Give one value, or one per member and the matching size."
        )
    return np.full(size, values.item())
