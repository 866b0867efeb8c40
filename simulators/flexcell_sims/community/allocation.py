"""Allocation keys: which members get the energy that is fed in. docs/communities.md gives them.

Each table has a row for each interval and a column for each member.
"""

from typing import Literal, NamedTuple

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.community.model import ratio

Allocation = Literal["dynamic", "static", "priority", "static_then_dynamic"]
WITH_SHARES = ("static", "static_then_dynamic")


class Key(NamedTuple):
    allocation: Allocation
    order: Ints
    """The members' columns, by their priority."""
    is_asset: Bools
    """A plant or a shared battery. Under `static` it may draw what the shares leave."""

    def allocated(self, drawn: Floats, fed_in: Floats, shares: Floats) -> Floats:
        """What each gets of `fed_in`, which is a column with the sum of all members' feed-in."""
        if self.allocation == "dynamic":
            return _in_proportion(drawn, fed_in)
        if self.allocation == "priority":
            wanted, taken = drawn[:, self.order], np.empty(drawn.shape)
            taken[:, self.order] = (fed_in - (wanted.cumsum(axis=1) - wanted)).clip(0, wanted)
            return taken
        taken = np.minimum(drawn, shares * fed_in)
        left = np.maximum(fed_in - taken.sum(axis=1, keepdims=True), 0)
        rest = slice(None) if self.allocation == "static_then_dynamic" else self.is_asset
        taken[:, rest] += _in_proportion(drawn[:, rest] - taken[:, rest], left)
        return np.minimum(taken, drawn)


def _in_proportion(wanted: Floats, offered: Floats) -> Floats:
    return wanted * np.minimum(ratio(offered, wanted.sum(axis=1, keepdims=True), 0.0), 1)
