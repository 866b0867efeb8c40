"""The whole system, one step at a time."""

from collections.abc import Mapping, Sequence

import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.cells.balance import Balance
from flexcell_sims.cells.cell import Part
from flexcell_sims.cells.coupling import Coupling
from flexcell_sims.cells.home import Home
from flexcell_sims.cells.leaf import Leaf
from flexcell_sims.cells.plant import Plant
from flexcell_sims.cells.stores import StoreLeaves
from flexcell_sims.cells.tree import LARGE_NODES, Node, of_carrier
from flexcell_sims.devices import ELECTRICITY
from flexcell_sims.ess.model import Battery
from flexcell_sims.solvers import DEFAULT_TIME_LIMIT_S


class System:
    """The leaves are members of a fleet, or those of the `plant`.

    `loads` has the members with a flexible load, by its kind. With `skips`, no request goes where
    it has no effect.
    """

    changing = ("balances", "plant", "_coupling")

    def __init__(
        self,
        nodes: Sequence[Node],
        battery: Battery,
        min_power_kw: Floats,
        step_h: float,
        *,
        plant: Plant | None = None,
        loads: Mapping[str, Ints] | None = None,
        code: Mapping[str, str] | None = None,
        time_limit_s: float = DEFAULT_TIME_LIMIT_S,
        skips: bool = True,
        limits_effort: bool = True,
    ) -> None:
        names = {node.member: node.name for node in nodes if node.member is not None}
        self._stores, self.plant = StoreLeaves(names, battery, min_power_kw, step_h), plant
        self.loads = {
            kind: {int(n): Leaf(f"{names[n]}/{kind}", 0.0) for n in members}
            for kind, members in (loads or {}).items()
        }
        fleet: dict[str, Part] = {}
        for n, leaf in self._stores.leaves.items():
            own = [leaves[n] for leaves in self.loads.values() if n in leaves]
            fleet[names[n]] = Home(leaf, own) if own else leaf
        by_carrier: dict[str, Mapping[str, Part]] = dict(plant.leaves) if plant else {}
        by_carrier[ELECTRICITY] = {**fleet, **by_carrier.get(ELECTRICITY, {})}
        self._large_nodes = LARGE_NODES if limits_effort else np.inf
        rules = step_h, code or {}, time_limit_s, skips, self._large_nodes
        self.balances = {
            carrier: Balance(of_carrier(nodes, carrier), leaves, *rules)
            for carrier, leaves in by_carrier.items()
        }
        self.parts = self.balances[ELECTRICITY].parts
        self._coupling = None
        if plant:
            self._coupling = Coupling(self.balances, plant.converters, plant.needed, time_limit_s)

    def step(
        self, demand_kw: Floats, soc_kwh: Floats, pv_kw: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The set point of each member's store, and the flow on the `edges` of each carrier.

        The plant and the loads must be measured first.
        """
        self._stores.measure(demand_kw, soc_kwh, pv_kw)
        (self._coupling or self.balances[ELECTRICITY]).settle()
        if self.plant:
            self.plant.step()
        flows_kw = np.concatenate([balance.flows_kw() for balance in self.balances.values()])
        return self._stores.setpoints_kw(), flows_kw

    def warnings(self) -> list[str]:
        balances, found = self.balances.values(), []
        count = sum(optimizer.program.unproven for own in balances for optimizer in own.optimizers)
        if count := count + (self._coupling.unproven if self._coupling else 0):
            is_compared = not self._coupling and len(self.parts) < self._large_nodes
            found.append(
                f"In {count:,} solves, optimal stopped its search among stores with a minimum "
                "power. Their flows are not proven the best"
                + (", but no other strategy's are better." if is_compared else ".")
            )
        if count := max(own.shortened for own in balances):
            found.append(
                f"In {count:,} steps, equal_request_2 or equal_soc sent so many requests that they "
                "finished the step as equal_request_1 does. Use that, fewer neighbours, or "
                "cells.limit_effort: false."
            )
        return found
