"""A fleet's curves in the short form in which members with the same shape share it."""

from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from flexcell_sims.arrays import Floats, Ints, Strided, Table


class Shared(NamedTuple):
    """A member's curve is its row of `shapes` times its `scale`, but it starts at `first`."""

    shapes: Table
    row: Strided[Ints]
    scale: Strided[Floats]
    first: Strided[Floats]

    @staticmethod
    def is_form_of(value: Any) -> bool:
        return type(value) is Shared or (isinstance(value, dict) and value.keys() == _FIELDS)

    @classmethod
    def of(cls, value: Any, size: int) -> Self:
        """From this form, from a dictionary of its fields, or from whole curves."""
        if not cls.is_form_of(value):
            curves = np.ascontiguousarray(value, np.float64).reshape(size, -1)
            return cls(curves, *_each_its_own(size), curves[:, 0])
        shared: Self = value
        if isinstance(value, dict):
            shared = cls(
                np.array(value["shapes"], np.float64, copy=None, order="C", ndmin=2),
                np.ascontiguousarray(value["row"], np.int64),
                np.ascontiguousarray(value["scale"], np.float64),
                np.ascontiguousarray(value["first"], np.float64),
            )
        if not len(shared.row) == len(shared.scale) == len(shared.first) == size:
            raise ValueError(f"The curves are not those of a fleet of {size}. Check its size.")
        return shared

    def select(self, members: slice | Ints) -> Self:
        return type(self)(self.shapes, self.row[members], self.scale[members], self.first[members])

    def whole(self) -> Floats:
        """The curves, which must not be changed."""
        if self.row is _each_its_own(len(self.row))[0]:
            return self.shapes
        curves = self.shapes[self.row]
        curves *= self.scale[:, None]
        curves[:, 0] = self.first
        return curves


_FIELDS = set(Shared._fields)


@lru_cache(maxsize=4)
def _each_its_own(size: int) -> tuple[Ints, Floats]:
    return np.arange(size), np.ones(size)
