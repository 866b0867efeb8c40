"""The controllers of one carrier, above leaves that are given."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from flexcell_sims import own_code
from flexcell_sims.arrays import Floats
from flexcell_sims.cells.cell import SLACK_KW, Part
from flexcell_sims.cells.controllers import Asking, Controller, Hierarchical, Local, Neighbor
from flexcell_sims.cells.home import Home
from flexcell_sims.cells.leaf import Leaf
from flexcell_sims.cells.strategies import STRATEGIES
from flexcell_sims.cells.tree import Node, links, optimizers

if TYPE_CHECKING:
    from flexcell_sims.cells.optimal import Optimal

_NOISE_KW = 1e-11
"""A smaller flow is what rounding has left of none."""
_LAST_ROUNDS = 6
_SPLITS_PER_NODE = 8
"""What a step of a large tree may take. With neighbours, each level multiplies their number."""


class Balance:
    """With `skips`, no request goes where it has no effect. From `large_nodes` on, the strategies
    limit their effort."""

    changing = ("optimizers", "shortened", "_own_strategies")

    def __init__(
        self,
        nodes: Sequence[Node],
        leaves: Mapping[str, Part],
        step_h: float,
        code: Mapping[str, str],
        time_limit_s: float,
        skips: bool,
        large_nodes: float,
    ) -> None:
        self.optimizers: list[Optimal] = []
        self.parts: dict[str, Part] = {}
        self._asking, planned = Asking(), optimizers(nodes)
        # An optimal local controller leaves the optimising to its child.
        strategies: dict[str, Any] = {"optimal": STRATEGIES["greedy"], **STRATEGIES}
        for node in nodes:
            if node.kind == "leaf":
                part = leaves[node.name]
            elif planned.get(node.name) == node.name and leaves:
                from flexcell_sims.cells import optimal

                part = optimal.Optimal(node.name, time_limit_s, large_nodes)
                self.optimizers.append(part)
            else:
                if (name := node.strategy or "greedy") not in strategies:
                    strategies[name] = own_code.load(name, code)
                kind = Local if node.kind == "local" else Hierarchical
                part = kind(node.name, own_code.for_one_controller(strategies[name]), skips)
                part.rounds, part.asking = node.rounds, self._asking
            self._attach(part, node.parent)
        self.root = cast("Controller", self.parts[nodes[0].name])
        self._links = self._link(nodes, step_h)
        devices = (d for home in leaves.values() if isinstance(home, Home) for d in home.children)
        self._all = [*self.parts.values(), *devices]
        self.leaves = [part for part in self._all if isinstance(part, Leaf)]
        self._asking.parts = self._all
        self._most_splits = _SPLITS_PER_NODE * len(nodes) if len(nodes) >= large_nodes else inf
        self.shortened = 0
        """The steps that needed more."""
        for optimizer in self.optimizers:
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

    def settle(self) -> None:
        """Balance the leaves as they were measured. Further rounds count unless they do harm."""
        left_kw = self._start(may_repeat=True)
        is_in_doubt = self._asking.has_repeated and left_kw > SLACK_KW
        if is_in_doubt and self._start(may_repeat=False) > left_kw - SLACK_KW:
            self._start(may_repeat=True)
        self.shortened += self._asking.splits_left <= 0

    def insist(self) -> None:
        """After `settle`, for a carrier that no grid backs up: ask for what is missing."""
        if abs(self.root.flow_kw) > SLACK_KW and self.root not in self.optimizers:
            strategies = (*STRATEGIES.values(), *self._own_strategies.values())
            self.root.ask_again(_LAST_ROUNDS, strategies)

    def flows_kw(self) -> Floats:
        """On each of the tree's `edges`."""
        flows_kw = np.array([cell.flow_kw for cell in (*self.parts.values(), *self._links)])
        flows_kw[np.abs(flows_kw) < _NOISE_KW] = 0
        return flows_kw

    def _start(self, may_repeat: bool) -> float:
        self._asking.may_repeat, self._asking.has_repeated = may_repeat, False
        self._asking.splits_left = self._most_splits
        for part in self._all:
            part.reset()
        for leaf in self.leaves:
            leaf.store_kw, leaf.flow_kw = 0.0, leaf.demand_kw
        if self.leaves:
            self.root.start()
        return abs(self.root.flow_kw)

    def _attach(self, part: Part, parent_name: str) -> None:
        if isinstance(parent := self.parts.get(parent_name), Controller):
            parent.children.append(part)
            part.parent = parent
            part.askers.append(parent)
        self.parts[part.name] = part

    def _link(self, nodes: Sequence[Node], step_h: float) -> list[Neighbor]:
        ends: dict[tuple[str, str], Neighbor] = {}
        for node in nodes:
            for name in node.neighbors:
                asker, other = self.parts[node.name], self.parts[name]
                assert isinstance(asker, Local)
                assert isinstance(other, Local)
                ends[node.name, name] = Neighbor(other, step_h)
                asker.neighbors.append(ends[node.name, name])
                other.children[0].askers.append(asker)
        for (one, another), end in ends.items():
            end.back = ends[another, one]
        return [ends[link] for link in links(nodes)]
