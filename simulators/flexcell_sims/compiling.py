"""How functions are compiled. A kernel's annotations give its types: see arrays.py."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Annotated, Any, TypeVar, get_args, get_origin, get_type_hints, overload

import numba
import numpy as np
from numba.core.typeconv import Conversion
from numba.extending import models, register_model

from flexcell_sims.arrays import Bools, Complexes, Floats, Ints, Streams, record_dtype

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_ELEMENTS = {Bools: bool, Complexes: complex, Floats: float, Ints: np.int64, Streams: np.uint64}


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(first: numba.types.Type, /, *others: Any) -> Callable[[F], F]: ...
def kernel(*given: Any) -> Any:
    """For a function that Python calls. It is compiled on import, or read from numba's cache.

    It takes numbers, arrays and named tuples of them, as annotated or else as listed here.
    """
    if isinstance(given[0], numba.types.Type):
        return numba.njit(given, cache=True, **_OPTIONS)
    hints = get_type_hints(given[0], include_extras=True)
    signature = tuple(_type_of(hint) for name, hint in hints.items() if name != "return")
    return numba.njit(signature, cache=True, _nrt=False, **_OPTIONS)(given[0])


def helper(function: F) -> F:
    """For a function that only kernels call. It is compiled and cached as a part of them.

    Neither can make a new array: counting the references to arrays would take most of their time.
    """
    dispatcher: F = numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function)
    return dispatcher


class _Record(numba.types.NamedTuple):  # type: ignore[misc]
    """numba's own named tuple takes only the exact types of its fields, so no slice for a table."""

    def can_convert_from(self, context: Any, other: Any) -> Any:
        if getattr(other, "fields", None) != self.fields:
            return None
        conversions = list(map(context.can_convert, other, self))
        return None if None in conversions else max(Conversion.safe, *conversions)


register_model(_Record)(models.TupleModel)


@cache
def _type_of(hint: Any) -> Any:
    hint, *marks = get_args(hint) if get_origin(hint) is Annotated else (hint,)
    if hint in (bool, float, int):
        return numba.typeof(hint())
    if hasattr(hint, "_fields"):
        return _Record([*map(_type_of, get_type_hints(hint, include_extras=True).values())], hint)
    depth = 0
    while get_origin(hint) is Sequence:
        (hint,), depth = get_args(hint), depth + 1
    element = record_dtype(hint) if depth else _ELEMENTS[hint]
    dimensions = next((mark for mark in marks if isinstance(mark, int)), depth or 1)
    layout, is_read = "A" if "strided" in marks else "C", "written" not in marks
    return numba.types.Array(_element(element), dimensions, layout, readonly=is_read)


def given(dtype: Any, dimensions: int = 1, layout: str = "C") -> Any:
    """An array that is only read. The layout "A" takes any slice, but is slower to loop over."""
    return numba.types.Array(_element(dtype), dimensions, layout, readonly=True)


def written(dtype: Any, dimensions: int = 1) -> Any:
    return numba.types.Array(_element(dtype), dimensions, "C")


def _element(dtype: Any) -> Any:
    return numba.from_dtype(np.dtype(dtype))


BOOL, FLOAT, INT = numba.bool_, numba.float64, numba.int64
