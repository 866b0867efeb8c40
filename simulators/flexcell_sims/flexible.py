"""Flexible loads, such as cars and heat pumps: what their models offer to any controller."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.solvers.stores import Stores


class Flexibility(NamedTuple):
    """What the devices of one kind can do in a step. Each array has an entry for each device."""

    homes: Ints
    """Their positions among all homes, rising."""
    wanted_kw: Floats
    """What they draw without a set point."""
    lowest_kw: Floats
    highest_kw: Floats
    """The range in which they follow a set point. Less would cost comfort or charge."""
    stores: Stores | None
    """From this step to the end of the horizon, with a row for each. None if nothing plans."""

    def of_homes(self, first: int, count: int) -> Self:
        """That of `count` homes from the position `first`, which becomes 0."""
        if not first and self.homes[-1] < count:
            return self
        rows = slice(*np.searchsorted(self.homes, (first, first + count)))
        stores = self.stores and self.stores.select(rows)
        powers_kw = self.wanted_kw[rows], self.lowest_kw[rows], self.highest_kw[rows]
        return type(self)(self.homes[rows] - first, *powers_kw, stores)

    @classmethod
    def received(cls, sent: Any) -> Self:
        """It comes as a dictionary, unless its sender is in the same cohort."""
        if isinstance(sent, cls):
            return sent
        homes = np.array(sent["homes"], np.int64, copy=None, ndmin=1)
        wanted_kw, lowest_kw, highest_kw = (
            np.array(sent[name], np.float64, copy=None, ndmin=1) for name in cls._fields[1:4]
        )
        stores = Stores.received(sent["stores"], len(homes)) if sent["stores"] else None
        return cls(homes, wanted_kw, lowest_kw, highest_kw, stores)


class FlexibleModel(Protocol):
    """The devices of one kind. `homes` has their positions among all homes."""

    homes: Ints

    def flexibility(self, tick: int) -> Flexibility:
        """For the step that comes next, which may be the one after the run's last."""

    def step(self, tick: int, setpoint_kw: Floats, limit_kw: Floats) -> Mapping[str, Floats]:
        """Run that step, and give the outputs with an entry for each device.

        A set point of NaN leaves a device uncontrolled. Any other is moved into the range of its
        flexibility. `limit_kw` then caps the power, whatever that costs in comfort or charge.
        The output `uncontrolled_kw` is what a twin draws that never had a set point or a limit.
        """
