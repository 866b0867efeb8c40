"""Plans for flexible loads that flatten the power at their meters.

The plans are kept from step to step, so one turn for each load is enough to bring them up to date.
docs/methods.md gives the method.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Floats, Ints, Out, Strided, Table
from flexcell_sims.compiling import kernel
from flexcell_sims.solvers.flatten import MOST_ROUNDS, flatten_row
from flexcell_sims.solvers.scratch import STORE_ROWS, copy_row, store_in, take_store
from flexcell_sims.solvers.stores import Stores
from flexcell_sims.threads import over_rows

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
            _carry_over(
                meters, stores.min_kw, stores.max_kw, limits_kw, self.power_kw[kind], net_kw
            )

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
        scratch, knots = np.empty((STORE_ROWS + 1, steps)), np.empty((2, 8 * steps))
        for _ in range(rounds):
            for kind, (meters, stores) in loads.items():
                every = 2 if may_rest and rounds == 1 and stores.gain.shape[1] > 1 else 1
                turns = _Turns(self._turn % every, every, share, self._step_h)
                given = knots, turns, meters, stores, self.power_kw[kind], net_kw
                over_rows(_take_turns, len(meters), lambda: scratch, *given, in_order=True)


class _Turns(NamedTuple):
    remainder: int
    every: int
    """A load takes a turn if its row leaves that remainder when divided by this."""
    share: float
    step_h: float


@kernel
def _carry_over(
    meters: Ints, min_kw: Strided[Table], max_kw: Strided[Table],
    limits_kw: Out[Table], power_kw: Out[Table], net_kw: Out[Table],
) -> None:  # fmt: skip
    low, high = limits_kw[0], limits_kw[1]
    for row in range(len(meters)):
        copy_row(min_kw, row, 1.0, low)
        copy_row(max_kw, row, 1.0, high)
        plan_kw, meter_kw = power_kw[row], net_kw[meters[row]]
        for t in range(len(plan_kw) - 1):
            plan_kw[t] = plan_kw[t + 1]
        for t in range(len(plan_kw)):
            plan_kw[t] = min(max(plan_kw[t], low[t]), high[t])
            meter_kw[t] += plan_kw[t]


@kernel
def _take_turns(
    first: int, end: int, scratch: Out[Table], knots: Out[Table],
    turns: _Turns, meters: Ints, stores: Stores, power_kw: Out[Table], net_kw: Out[Table],
) -> None:  # fmt: skip
    store, demand_kw, varies = store_in(scratch), scratch[STORE_ROWS], stores.gain.shape[1] > 1
    for row in range(first + (turns.remainder - first) % turns.every, end, turns.every):
        copy_row(stores.min_kw, row, 1.0, store.min_kw)
        copy_row(stores.max_kw, row, 1.0, store.max_kw)
        choice_kw = 0.0
        for t in range(len(demand_kw)):
            choice_kw = max(choice_kw, store.max_kw[t] - store.min_kw[t])
        if choice_kw <= 0:
            continue
        take_store(stores, row, turns.step_h, store)
        plan_kw, meter_kw, mean_kw = power_kw[row], net_kw[meters[row]], 0.0
        for t in range(len(plan_kw)):
            mean_kw += abs(meter_kw[t]) / len(plan_kw)
            meter_kw[t] -= plan_kw[t]
        for t in range(len(plan_kw)):
            better = np.log(store.gain_h[t] / store.gain_h[0]) if varies else 0.0
            demand_kw[t] = turns.share * (meter_kw[t] - _THRIFT * mean_kw * better)
        flatten_row(demand_kw, store, knots, plan_kw)
        for t in range(len(plan_kw)):
            meter_kw[t] += plan_kw[t]
