"""Shave the peaks of a sum with many stores, each within its own limits.

docs/models.md gives the method.
"""

from collections.abc import Mapping

import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.solvers.daily import DailyPeaks
from flexcell_sims.solvers.flatten import flatten
from flexcell_sims.solvers.groups import Groups
from flexcell_sims.solvers.shifting import LoadPlans, Metered
from flexcell_sims.solvers.stores import Stores

MOST_UNGROUPED = 200

_RESPONSE = 40.0
"""The flexible loads share the work so that about 1 part in this many of a swing is left. With
more, a few of them would do it all."""


class Planner:
    """`days` numbers each step's local day. A request takes effect `lead` steps later, 0 or 1."""

    def __init__(self, days: Ints, step_h: float, lead: int) -> None:
        self._daily, self._step_h, self._lead = DailyPeaks(days, 1), step_h, lead
        self._loads = LoadPlans(step_h)
        self._batteries_kw: Floats | None = None
        """The sum of their plans at the step before."""

    def plan_all(
        self, tick: int, demand_kw: Floats, offered: Mapping[str, tuple[Stores, Floats]]
    ) -> tuple[dict[str, Floats], Floats]:
        """Like `plan`, for the stores and `now_kw` of each kind: "battery", or a flexible load.

        The loads are planned around the batteries' last plans, and the batteries around the loads.
        """
        lead, powers_kw = self._lead, {}
        loads = {
            kind: Metered(
                np.zeros(len(now_kw), np.int64),
                stores.after(now_kw, self._step_h) if lead else stores,
            )
            for kind, (stores, now_kw) in offered.items()
            if kind != "battery"
        }
        total_kw = np.zeros(len(demand_kw) - lead)
        if loads:
            others_kw = demand_kw[lead:].copy()
            if self._batteries_kw is not None:
                others_kw[:-1] += self._batteries_kw[1:]
            net_kw, count = others_kw[None].copy(), sum(len(own.meters) for own in loads.values())
            self._loads.flatten(loads, net_kw, _RESPONSE / (_RESPONSE + count - 1))
            powers_kw = {kind: kw[:, 0].copy() for kind, kw in self._loads.power_kw.items()}
            total_kw = net_kw[0] - others_kw
            demand_kw = np.append(demand_kw[:lead], demand_kw[lead:] + total_kw)
        if "battery" in offered:
            powers_kw["battery"], self._batteries_kw = self.plan(
                tick, demand_kw, *offered["battery"]
            )
            total_kw += self._batteries_kw
        return powers_kw, total_kw

    def plan(
        self, tick: int, demand_kw: Floats, stores: Stores, now_kw: Floats
    ) -> tuple[Floats, Floats]:
        """Each store's power at the step that is asked for, and their sum from that step on.

        `demand_kw` is the net power with the stores idle, except that it holds `now_kw`: their
        power at the present step, if it is too late to change that.
        """
        if self._lead:
            self._daily.note(tick, demand_kw[:1])
            demand_kw, stores = demand_kw[1:], stores.after(now_kw, self._step_h)
        groups = None
        if len(now_kw) > MOST_UNGROUPED:
            groups = Groups(stores, len(demand_kw), self._step_h)
            stores = groups.stores
        plans_kw, shares = flatten(demand_kw, stores, self._step_h)
        total_kw = plans_kw.sum(axis=0)
        # Each store gets the demand that its plan would leave at its share of the flat net power.
        own_kw = np.multiply.outer(shares, demand_kw + total_kw)
        own_kw -= plans_kw
        power_kw = self._daily.decide(tick + self._lead, own_kw, stores, self._step_h, shares)
        if groups:
            power_kw = groups.shared_kw(power_kw)
        total_kw[0] = power_kw.sum()
        if not self._lead:
            self._daily.note(tick, demand_kw[:1] + total_kw[0])
        return power_kw, total_kw
