"""A fleet's curves in the short form in which members with the same shape share it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from flexcell_sims.arrays import Floats, Ints


@dataclass(frozen=True)
class Shared:
    """A member's curve is its row of `shapes` times its `scale`, but it starts at `first`."""

    shapes: Floats
    row: Ints
    scale: Floats
    first: Floats

    @staticmethod
    def is_form_of(value: Any) -> bool:
        return isinstance(value, dict) and value.keys() == {"shapes", "row", "scale", "first"}

    @classmethod
    def of(cls, value: Any, size: int) -> Self:
        """From a dictionary of these fields, or from whole curves."""
        if not cls.is_form_of(value):
            curves = np.asarray(value, dtype=np.float64).reshape(size, -1)
            return cls(curves, np.arange(size), np.ones(size), curves[:, 0])
        return cls(
            np.atleast_2d(np.asarray(value["shapes"], np.float64)),
            np.asarray(value["row"], np.int64).reshape(size),
            *(np.asarray(value[name], np.float64).reshape(size) for name in ("scale", "first")),
        )

    def select(self, members: slice) -> Self:
        return type(self)(self.shapes, self.row[members], self.scale[members], self.first[members])

    def whole(self) -> Floats:
        curves = self.shapes[self.row]
        curves *= self.scale[:, None]
        curves[:, 0] = self.first
        return curves
