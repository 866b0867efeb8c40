"""The whole system, one step at a time."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from flexcell_sims import own_code
from flexcell_sims.arrays import Floats
from flexcell_sims.cells.cell import SLACK_KW, Part
from flexcell_sims.cells.controllers import Controller, Hierarchical, Local, Neighbor
from flexcell_sims.cells.leaf import Leaf
from flexcell_sims.cells.strategies import STRATEGIES
from flexcell_sims.cells.tree import Node, links, optimizers
from flexcell_sims.ess.model import Battery
from flexcell_sims.solvers import DEFAULT_TIME_LIMIT_S

if TYPE_CHECKING:
    from flexcell_sims.cells.optimal import Optimal

_NOISE_KW = 1e-11
"""A smaller flow is what rounding has left of none."""


class System:
    """The leaves are members of a fleet. With `skips`, no request goes where it has no effect."""

    changing = ("_optimizers", "_own_strategies")

    def __init__(
        self,
        nodes: Sequence[Node],
        battery: Battery,
        min_power_kw: Floats,
        step_h: float,
        *,
        code: Mapping[str, str] | None = None,
        time_limit_s: float = DEFAULT_TIME_LIMIT_S,
        skips: bool = True,
    ) -> None:
        min_power_kw = battery.least_change_kw(min_power_kw)
        self._battery, self._min_kw, self._step_h = battery, min_power_kw, step_h
        self._optimizers: list[Optimal] = []
        self._leaves: dict[int, Leaf] = {}
        self.parts: dict[str, Part] = {}
        planned = optimizers(nodes)
        # An optimal local controller leaves the optimising to its child.
        strategies: dict[str, Any] = {"optimal": STRATEGIES["greedy"], **STRATEGIES}
        for node in nodes:
            if node.member is not None:
                self._leaves[node.member] = Leaf(node.name, float(min_power_kw[node.member]))
                part: Part = self._leaves[node.member]
            elif planned.get(node.name) == node.name:
                from flexcell_sims.cells import optimal

                part = optimal.Optimal(node.name, time_limit_s)
                self._optimizers.append(part)
            else:
                if (name := node.strategy or "greedy") not in strategies:
                    strategies[name] = own_code.load(name, code or {})
                kind = Local if node.kind == "local" else Hierarchical
                part = kind(node.name, own_code.for_one_controller(strategies[name]), skips)
            self._attach(part, node.parent)
        self._links = self._link(nodes)
        for optimizer in self._optimizers:
            optimizer.connect()

    @property
    def _own_strategies(self) -> dict[str, Any]:
        """The user's, by their controllers."""
        controllers = (part for part in self.parts.values() if isinstance(part, Controller))
        return {c.name: c.strategy for c in controllers if c.strategy not in STRATEGIES.values()}

    @_own_strategies.setter
    def _own_strategies(self, strategies: Mapping[str, Any]) -> None:
        for name, strategy in strategies.items():
            cast("Controller", self.parts[name]).strategy = strategy

    def step(
        self, demand_kw: Floats, soc_kwh: Floats, pv_kw: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The set point of each member's store, and the flow on each of the tree's `edges`."""
        battery, parts = self._battery, self.parts.values()
        standby_kw, lowest_kw, highest_kw = leeway = battery.leeway(soc_kwh, self._step_h, pv_kw)
        demand_kw = demand_kw + standby_kw
        in_kw = self._usable(highest_kw, battery.charge_kw)
        out_kw = self._usable(-lowest_kw, battery.discharge_kw)
        state = np.transpose([demand_kw, in_kw, out_kw, battery.capacity_kwh - soc_kwh, soc_kwh])
        for part in parts:
            part.reset()
        for leaf, row in zip(
            self._leaves.values(), state[list(self._leaves)].tolist(), strict=True
        ):
            leaf.measure(*row)
        next(iter(parts)).start()
        stores_kw = np.zeros(len(demand_kw))
        stores_kw[list(self._leaves)] = [leaf.store_kw for leaf in self._leaves.values()]
        flows_kw = np.array([cell.flow_kw for cell in (*parts, *self._links)])
        flows_kw[np.abs(flows_kw) < _NOISE_KW] = 0
        return leeway.setpoint_kw(stores_kw), flows_kw

    def warnings(self) -> list[str]:
        if not (count := sum(optimizer.program.unproven for optimizer in self._optimizers)):
            return []
        return [
            f"In {count:,} solves, optimal stopped its search among stores with a minimum power. "
            "Their flows are not proven the best, but no other strategy's are better."
        ]

    def _usable(self, possible_kw: Floats, rated_kw: Floats) -> Floats:
        """A charge that is off by a rounding error changes no limit."""
        limit_kw = np.where(possible_kw > rated_kw - SLACK_KW, rated_kw, possible_kw)
        can_run = limit_kw > np.maximum(self._min_kw - SLACK_KW, SLACK_KW)
        return np.maximum(limit_kw, self._min_kw) * can_run

    def _attach(self, part: Part, parent_name: str) -> None:
        if isinstance(parent := self.parts.get(parent_name), Controller):
            parent.children.append(part)
            part.parent = parent
            part.askers.append(parent)
        self.parts[part.name] = part

    def _link(self, nodes: Sequence[Node]) -> list[Neighbor]:
        ends: dict[tuple[str, str], Neighbor] = {}
        for node in nodes:
            for name in node.neighbors:
                asker, other = self.parts[node.name], self.parts[name]
                assert isinstance(asker, Local)
                assert isinstance(other, Local)
                ends[node.name, name] = Neighbor(other, self._step_h)
                asker.neighbors.append(ends[node.name, name])
                other.children[0].askers.append(asker)
        for (one, another), end in ends.items():
            end.back = ends[another, one]
        return [ends[link] for link in links(nodes)]
