"""Shave the peaks of a sum with many stores, each within its own limits.

docs/methods.md gives the method.
"""

import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.solvers.daily import DailyPeaks
from flexcell_sims.solvers.flatten import MOST_ROUNDS, flatten
from flexcell_sims.solvers.groups import Groups
from flexcell_sims.solvers.stores import Stores

MOST_UNGROUPED = 200


class Planner:
    """`days` numbers each step's local day. A request takes effect `lead` steps later, 0 or 1."""

    changing = ("_daily",)

    def __init__(self, days: Ints, step_h: float, lead: int) -> None:
        self._daily, self._step_h, self._lead = DailyPeaks(days, 1), step_h, lead
        self._last: tuple[Floats, Groups | None] = np.zeros((0, 0)), None

    def plan(
        self,
        tick: int,
        demand_kw: Floats,
        stores: Stores,
        now_kw: Floats,
        *,
        rounds: int = MOST_ROUNDS,
        is_certain: bool = False,
    ) -> tuple[Floats, Floats]:
        """Each store's power at the step that is asked for, and their sum from that step on.

        `demand_kw` is the net power with the stores idle, except that it holds `now_kw`: their
        power at the present step, if it is too late to change that. If the demand `is_certain`,
        they follow their flattest plans, and not the rule of the daily peaks.
        """
        if self._lead:
            self._daily.note(tick, demand_kw[:1])
            demand_kw, stores = demand_kw[1:], stores.after(now_kw, self._step_h)
        groups = None
        if len(now_kw) > MOST_UNGROUPED:
            groups = Groups(stores, len(demand_kw), self._step_h)
            stores = groups.stores
        plans_kw, shares = flatten(demand_kw, stores, self._step_h, rounds)
        total_kw, self._last = plans_kw.sum(axis=0), (plans_kw, groups)
        if is_certain:
            power_kw = plans_kw[:, 0].copy()
        else:
            # Each gets the demand that its plan would leave at its share of the flat net power.
            left_kw = np.multiply.outer(shares, demand_kw + total_kw)
            left_kw -= plans_kw
            power_kw = self._daily.decide(tick + self._lead, left_kw, stores, self._step_h, shares)
        if groups:
            power_kw = groups.shared_kw(power_kw)
        total_kw[0] = power_kw.sum()
        if not self._lead:
            self._daily.note(tick, demand_kw[:1] + total_kw[0])
        return power_kw, total_kw

    def plans_kw(self) -> Floats:
        """Each store's flattest plan, from the last call of `plan`."""
        plans_kw, groups = self._last
        return groups.by_size_kw(plans_kw) if groups else plans_kw

    def allow_import(self, tick: int, peak_kw: float) -> None:
        """For the rest of the day, spend no energy on an import below this."""
        self._daily.note(tick, np.array([peak_kw]))
