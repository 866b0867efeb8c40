"""Shave the peaks of a street with batteries, cars and heat pumps.

docs/methods.md gives the method.
"""

import math
from collections.abc import Mapping

import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.coordinator.per_device import Planner
from flexcell_sims.solvers.flatten import MOST_ROUNDS
from flexcell_sims.solvers.shifting import LoadPlans, Metered
from flexcell_sims.solvers.stores import Offered

_RESPONSE = 200.0
"""The loads share the flattening so that about one part in this many of a swing is left. Without
that, a few of them would do all of it."""
_MANY = 32
"""Half of so many loads can answer whatever a step brings."""
_MARGIN, _MARGIN_H = 0.05, 4.0
"""Plans allow for cars that have yet to come, and for a colder day than forecast. They add this
share of the recent peak to the demand, rising to it with this time constant."""
_MEMORY_H = 7 * 24
"""The time constant with which a past peak is forgotten."""


class StreetPlanner:
    """With `foreseen_steps`, the forecasts are true, and the run ends after so many steps."""

    changing = ("_batteries", "_loads", "_batteries_kw", "_peak_kw")

    def __init__(self, days: Ints, step_h: float, lead: int, foreseen_steps: int | None) -> None:
        self._batteries = Planner(days, step_h, lead)
        self._step_h, self._lead, self._foreseen_steps = step_h, lead, foreseen_steps
        self._loads = LoadPlans(step_h)
        self._batteries_kw: Floats | None = None
        """The sum of their plans at the step before."""
        self._peak_kw = 0.0
        """The highest import that the plans have needed lately."""

    def plan(
        self, tick: int, demand_kw: Floats, offered: Mapping[str, Offered]
    ) -> tuple[dict[str, Floats], Floats]:
        """Like `Planner.plan`, by the kinds of device: "battery", and those of flexible loads."""
        batteries, lead = offered.get("battery"), self._lead
        loads = {kind: fleet for kind, fleet in offered.items() if kind != "battery"}
        if batteries and not loads:
            power_kw, total_kw = self._batteries.plan(tick, demand_kw, *batteries[:2])
            return {"battery": power_kw}, total_kw
        counted_kw = demand_kw.copy()
        if self._foreseen_steps:
            counted_kw[max(self._foreseen_steps - tick, 0) :] = 0.0
        else:
            ahead_h = np.arange(len(counted_kw)) * self._step_h
            counted_kw += _MARGIN * self._peak_kw * (1 - np.exp(-ahead_h / _MARGIN_H))
        powers_kw, total_kw = self._plan_loads(counted_kw[lead:], loads)
        if batteries:
            counted_kw[lead:] += total_kw
            # The loads have done most of the flattening, and will mend the rest at the next step.
            is_certain = bool(self._foreseen_steps)
            rounds = MOST_ROUNDS if is_certain else 1
            powers_kw["battery"], self._batteries_kw = self._batteries.plan(
                tick,
                counted_kw,
                batteries.stores,
                batteries.now_kw,
                rounds=rounds,
                is_certain=is_certain,
            )
            total_kw += self._batteries_kw
        net_kw = demand_kw[lead:] + total_kw
        self._peak_kw = max(self._peak_kw * math.exp(-self._step_h / _MEMORY_H), net_kw.item(0))
        if -net_kw.min() < self._peak_kw:  # Otherwise the room is better kept for the export.
            total_kw[0] += _catch_up(loads, powers_kw, self._peak_kw - net_kw.item(0))
            self._batteries.allow_import(tick, self._peak_kw)
        return powers_kw, total_kw

    def plans_kw(self, powers_kw: Mapping[str, Floats]) -> dict[str, Floats]:
        """The whole plans that start with the powers which `plan` has just given."""
        found = {}
        for kind, power_kw in powers_kw.items():
            plan_kw = (
                self._batteries.plans_kw() if kind == "battery" else self._loads.power_kw[kind]
            )
            found[kind] = np.column_stack([power_kw, plan_kw[:, 1:]])
        return found

    def _plan_loads(
        self, demand_kw: Floats, loads: Mapping[str, Offered]
    ) -> tuple[dict[str, Floats], Floats]:
        """Around the batteries' last plans. Gives each one's first power, and the plans' sum."""
        metered = {
            kind: Metered(
                np.zeros(len(now_kw), np.int64),
                stores.after(now_kw, self._step_h) if self._lead else stores,
            )
            for kind, (stores, now_kw, _) in loads.items()
        }
        others_kw = demand_kw.copy()
        if self._batteries_kw is not None:
            others_kw[:-1] += self._batteries_kw[1:]
        net_kw, count = others_kw[None].copy(), sum(len(f.now_kw) for f in loads.values())
        may_rest = count >= _MANY and not self._foreseen_steps
        self._loads.flatten(metered, net_kw, _RESPONSE / (_RESPONSE + count - 1), may_rest)
        powers_kw = {kind: plans_kw[:, 0].copy() for kind, plans_kw in self._loads.power_kw.items()}
        return powers_kw, net_kw[0] - others_kw


def _catch_up(loads: Mapping[str, Offered], powers_kw: dict[str, Floats], spare_kw: float) -> float:
    """Share `spare_kw` among the loads that are held back. Gives how much of it they take."""
    held_kw = {
        kind: np.maximum(fleet.wanted_kw - powers_kw[kind], 0.0) for kind, fleet in loads.items()
    }
    all_held_kw = sum(kind_kw.sum().item() for kind_kw in held_kw.values())
    taken_kw: float = min(spare_kw, all_held_kw)
    if taken_kw > 0:
        for kind, kind_kw in held_kw.items():
            powers_kw[kind] += kind_kw * (taken_kw / all_held_kw)
    return taken_kw
