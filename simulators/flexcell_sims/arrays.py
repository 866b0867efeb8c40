"""Array types. A fleet's members lie along the first axis, and time along the second."""

from functools import cache
from typing import Annotated, Any, TypeVar, get_type_hints

import numpy as np
from numpy.typing import ArrayLike, NDArray

Bools = NDArray[np.bool_]
Complexes = NDArray[np.complex128]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.int32]
"""Those of a sparse matrix."""
Streams = NDArray[np.uint64]
"""Of random bits. See timeseries/noise.py."""

# A kernel is compiled for its annotations. There, an array has one dimension, is contiguous and is
# only read, unless one of these says otherwise.
_T = TypeVar("_T")
Table = Annotated[Floats, 2]
Cube = Annotated[Floats, 3]
Out = Annotated[_T, "written"]
Strided = Annotated[_T, "strided"]
"""Any slice, which is slower to loop over."""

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


def blocks(rows: int) -> list[slice]:
    """For work on a town's largest arrays. Ctrl-C is not heard within one numpy call."""
    return [slice(first, first + 4096) for first in range(0, rows, 4096)]


def records(kind: type, shape: int | tuple[int, int], **fields: ArrayLike) -> Any:
    """A structured array with the fields of the class `kind`. Those that are not given are 0."""
    found = np.zeros(shape, record_dtype(kind))
    for name, values in fields.items():
        found[name] = values
    return found


@cache
def record_dtype(kind: type) -> np.dtype[Any]:
    """A kernel takes an array of this type as `Sequence[kind]`."""
    return np.dtype(list(get_type_hints(kind).items()), align=True)
