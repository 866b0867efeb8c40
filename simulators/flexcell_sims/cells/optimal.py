"""The strategy `optimal`: one program for a whole subtree, at the present step."""

from collections.abc import Iterator
from math import inf

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.cells.cell import Part
from flexcell_sims.cells.controllers import Controller, Hierarchical, Local
from flexcell_sims.cells.home import Home
from flexcell_sims.cells.leaf import Leaf
from flexcell_sims.cells.program import FlowProgram
from flexcell_sims.cells.strategies import STRATEGIES, greedy


class Optimal(Hierarchical):
    """It sets all stores and links below it. The controllers between only pass flows on."""

    changing = ("program",)

    def __init__(self, name: str, time_limit_s: float, large_nodes: float) -> None:
        super().__init__(name, greedy, skips=False)
        self._time_limit_s, self._large_nodes = time_limit_s, large_nodes

    def connect(self) -> None:
        """The subtree is complete."""
        self._parts = list(_below(self))
        self._leaves = [part for part in self._parts if isinstance(part, Leaf)]
        row = {part.name: n for n, part in enumerate(self._parts)}
        self._links = [
            (row[part.name], row[neighbor.name], neighbor)
            for part in self._parts
            if isinstance(part, Local)
            for neighbor in part.neighbors
            if row[neighbor.name] > row[part.name]
        ]
        ends, self._is_large = [n[:2] for n in self._links], len(self._parts) >= self._large_nodes
        self.program = FlowProgram(self._parts, ends, self._time_limit_s, self._is_large)

    def start(self) -> None:
        self._answer(0.0)

    def _answer(self, flow_kw: float) -> None:
        _, stores_kw, links_kw, _ = self.program.solve(flow_kw, lambda: self._proposals(flow_kw))
        for leaf, store_kw in zip(self._leaves, stores_kw.tolist(), strict=True):
            leaf.run(store_kw)
        for (_, _, neighbor), link_kw in zip(self._links, links_kw.tolist(), strict=True):
            neighbor.carry(link_kw)
        for part in reversed(self._parts):  # This makes the balances exact, whatever the solver's.
            if isinstance(part, Hierarchical | Local):
                part.add_up()

    def _proposals(self, flow_kw: float) -> Iterator[Floats]:
        """What the stores would do under each of the other strategies.

        In a large tree, that takes longer than the search, so only `greedy` is tried.
        """
        for strategy in [greedy] if self._is_large else STRATEGIES.values():
            for leaf in self._leaves:
                leaf.run(0.0)
            for part in self._parts[1:]:
                part.reset()
                if isinstance(part, Controller) and not isinstance(part, Home):
                    part.strategy = strategy
            stand_in = Hierarchical(self.name, strategy, skips=False)
            stand_in.children = self.children
            stand_in.start()
            if flow_kw:
                stand_in.request(flow_kw)
            yield np.array([leaf.store_kw for leaf in self._leaves])

    def _find_least_kw(self, sign: int) -> float:
        """Two stores against each other can make less than either's minimum."""
        return 0.0 if any(any(leaf.limit_kw) for leaf in self._leaves) else inf


def _below(part: Part) -> Iterator[Part]:
    yield part
    for child in part.children if isinstance(part, Controller) else ():
        yield from _below(child)
