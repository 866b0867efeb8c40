"""The operator's limits as a planner expects them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Bools, Floats
from flexcell_sims.optimizer.past_errors import DAYS
from flexcell_sims.solvers.prices import steps_per_day

NAMES = ("import_limit_kw", "export_limit_kw", "dimming_limit_kw")


class Dimming(NamedTuple):
    """At fixed hours."""

    dims_at: Bools
    """For each step of the run and its last horizon."""
    dimmed_kw: Floats

    def select(self, homes: slice) -> "Dimming":
        return Dimming(self.dims_at, self.dimmed_kw[homes])


class Expected(NamedTuple):
    """By home and step ahead. None stands for no such limit."""

    import_kw: Floats | None
    export_kw: Floats | None
    dimmed_kw: Floats | None

    def room_kw(self, load_kw: Floats, pv_kw: Floats) -> Floats | None:
        """What each home's stores may draw together.

        The present step has no limit. If it needs one, the operator sets it afterwards.
        """
        if self.import_kw is None and self.dimmed_kw is None:
            return None
        demand_kw, room_kw = load_kw - pv_kw, np.full(load_kw.shape, np.inf)
        if self.import_kw is not None:
            room_kw = self.import_kw - demand_kw
        if self.dimmed_kw is not None:
            room_kw = np.minimum(room_kw, self.dimmed_kw - np.minimum(demand_kw, 0))
        room_kw[:, 0] = np.inf
        return room_kw


class PastLimits:
    """At each time of day, a home expects the lowest limit of the last days.

    An envelope is only set while it is needed, and so vanishes on a day on which the plans keep the
    grid's limits by themselves.
    """

    changing = ("first_kw", "_past_kw", "_lowest_kw")

    def __init__(self, step_h: float, dimming: Dimming | None = None) -> None:
        self._day, self._dimming = steps_per_day(step_h), dimming
        self.first_kw: dict[str, Floats] = {}
        """Those from before the first step: a feed-in cap, or else infinity."""
        self._past_kw: dict[str, Floats] = {}
        self._lowest_kw: dict[str, Floats] = {}

    def expect(self, tick: int, limits_kw: Mapping[str, Floats], steps: int) -> Expected:
        """Take the limits of the step before by their `NAMES`, and give those from this step on."""
        day, slot = divmod(tick - 1, self._day)
        for name, kw in limits_kw.items():
            self.first_kw.setdefault(name, kw)
            if name not in self._past_kw:
                if not np.isfinite(kw).any():
                    continue
                self._past_kw[name] = np.tile(self.first_kw[name], (self._day, DAYS, 1))
                self._lowest_kw[name] = np.repeat(self.first_kw[name][:, None], self._day, axis=1)
            self._past_kw[name][slot, day % DAYS] = kw
            self._lowest_kw[name][:, slot] = self._past_kw[name][slot].min(axis=0)
        found = {
            name: kw.take(np.arange(tick, tick + steps) % self._day, axis=1)
            for name, kw in self._lowest_kw.items()
        }
        expected = Expected(*map(found.get, NAMES))
        if self._dimming:
            dims_at, dimmed_kw = self._dimming.dims_at[tick : tick + steps], self._dimming.dimmed_kw
            return expected._replace(dimmed_kw=np.where(dims_at, dimmed_kw[:, None], np.inf))
        return expected
