"""Plans for flexible loads that flatten the power at their meters.

The plans are kept from step to step, so one turn for each load is enough to bring them up to date.
docs/models.md gives the method.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.compiling import FLOAT, INT, given, kernel, written
from flexcell_sims.solvers.flatten import MOST_ROUNDS, flatten_row
from flexcell_sims.solvers.kernel import SCRATCH_ROWS, STORES, TABLE, copy_row, take_store
from flexcell_sims.solvers.stores import Stores

_THRIFT = 0.01
"""The share by which the net power may be higher where a load gains e times as much from a kWh.
So a heat pump takes the late and the warm hours, and leaves the others to cars and batteries."""


class Metered(NamedTuple):
    """The loads of one kind."""

    meters: Ints
    """For each, the row of the net power that it adds to."""
    stores: Stores


class LoadPlans:
    changing = ("_turn", "power_kw")

    def __init__(self, step_h: float) -> None:
        self._step_h, self._turn = step_h, 0
        self.power_kw: dict[str, Floats] = {}
        """By kind, with a row for each load. The next step changes it."""

    def carry_over(self, loads: Mapping[str, Metered], net_kw: Floats) -> None:
        """Move the plans on by a step, cut them to the loads' power, and add them to `net_kw`."""
        for kind, (meters, stores) in loads.items():
            if kind not in self.power_kw:
                self.power_kw[kind] = np.zeros((len(meters), net_kw.shape[1]))
            limits_kw = np.empty((2, net_kw.shape[1]))
            _carry_over(meters, *stores[:2], limits_kw, self.power_kw[kind], net_kw)

    def flatten(
        self,
        loads: Mapping[str, Metered],
        net_kw: Floats,
        share: float = 1.0,
        may_rest: bool = False,
    ) -> None:
        """Plan the next step's loads, and add them to `net_kw`, which has a row for each meter.

        In its turn, a load takes on this `share` of the flattening that is left. With
        `may_rest`, a load whose gain varies takes every second turn only, which halves the work.
        """
        rounds, steps = 1 if self.power_kw else MOST_ROUNDS, net_kw.shape[1]
        self.carry_over(loads, net_kw)
        self._turn += 1
        scratch, knots = np.empty((SCRATCH_ROWS, steps)), np.empty((2, 8 * steps))
        for _ in range(rounds):
            for kind, (meters, stores) in loads.items():
                every = 2 if may_rest and rounds == 1 and stores.gain.shape[1] > 1 else 1
                given = self._turn % every, every, meters, *stores, share, self._step_h
                _take_turns(*given, scratch, knots, self.power_kw[kind], net_kw)


@kernel(given(int), TABLE, TABLE, *[written(float, 2)] * 3)
def _carry_over(
    meters: Ints,
    min_kw: Floats,
    max_kw: Floats,
    limits_kw: Floats,
    power_kw: Floats,
    net_kw: Floats,
) -> None:
    low, high = limits_kw[0], limits_kw[1]
    for row in range(len(meters)):
        copy_row(min_kw, row, 1.0, low)
        copy_row(max_kw, row, 1.0, high)
        plan_kw, own_kw = power_kw[row], net_kw[meters[row]]
        for t in range(len(plan_kw) - 1):
            plan_kw[t] = plan_kw[t + 1]
        for t in range(len(plan_kw)):
            plan_kw[t] = min(max(plan_kw[t], low[t]), high[t])
            own_kw[t] += plan_kw[t]


@kernel(INT, INT, given(int), *STORES, FLOAT, FLOAT, *[written(float, 2)] * 4)
def _take_turns(
    first: int, every: int, meters: Ints,
    min_kw: Floats, max_kw: Floats, floor: Floats, ceiling: Floats, gain: Floats, drain: Floats,
    share: float, step_h: float,
    scratch: Floats, knots: Floats, power_kw: Floats, net_kw: Floats,
) -> None:  # fmt: skip
    for row in range(first, len(meters), every):
        copy_row(min_kw, row, 1.0, scratch[1])
        copy_row(max_kw, row, 1.0, scratch[2])
        choice_kw = 0.0
        for t in range(power_kw.shape[1]):
            choice_kw = max(choice_kw, scratch[2, t] - scratch[1, t])
        if choice_kw <= 0:
            continue
        take_store((min_kw, max_kw, floor, ceiling, gain, drain), row, step_h, scratch)
        plan_kw, own_kw, mean_kw = power_kw[row], net_kw[meters[row]], 0.0
        for t in range(len(plan_kw)):
            mean_kw += abs(own_kw[t]) / len(plan_kw)
            own_kw[t] -= plan_kw[t]
        for t in range(len(plan_kw)):
            better = np.log(scratch[5, t] / scratch[5, 0]) if gain.shape[1] > 1 else 0.0
            scratch[0, t] = share * (own_kw[t] - _THRIFT * mean_kw * better)
        flatten_row(scratch, knots, plan_kw)
        for t in range(len(plan_kw)):
            own_kw[t] += plan_kw[t]
