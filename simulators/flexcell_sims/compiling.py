"""How functions are compiled. A kernel's annotations give its types: see arrays.py."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints
from zlib import crc32

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.typeconv import Conversion
from numba.extending import models, register_model

from flexcell_sims.arrays import Bools, Complexes, Floats, Indices, Ints, Streams, record_dtype

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_ELEMENTS = {Bools: bool, Complexes: complex, Floats: float, Ints: np.int64, Streams: np.uint64}
_ELEMENTS[Indices] = np.int32


def kernel(function: F) -> F:
    """For a function that Python calls. It is compiled on import, or read from numba's cache.

    It takes numbers, arrays and named tuples of them, as annotated.
    """
    hints = get_type_hints(function, include_extras=True)
    dispatcher = numba.njit(_nrt=False, **_OPTIONS)(function)
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
        dispatcher._cache = _Cache(function)
        dispatcher.compile(tuple(_type_of(hints[name]) for name in hints if name != "return"))
        dispatcher.disable_compile()
    return cast(F, dispatcher)


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba's own imports its whole compiler and SciPy, which compiled code does not need."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            try:
                return self._load_overload(signature, context)
            except (AttributeError, ImportError):  # An older source's cache names a lost record.
                self.flush()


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

# numba's symbols name a structured array's type by a number that each process counts up. A helper
# that two processes have cached for two such types could so get one symbol, and crash a third.
numba.types.Record.mangling_args = property(  # type: ignore[method-assign,unused-ignore]
    lambda record: ("Record", (crc32(record.name.encode()),))
)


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
    return numba.types.Array(
        numba.from_dtype(np.dtype(element)), dimensions, layout, readonly=is_read
    )
