"""The flows of `optimal` as a network, and a smaller one in which the stores act alike."""

from math import inf
from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.program import Program


class Network(NamedTuple):
    """Each flow has a pair of columns, for its two directions. Each node's balance is a row.

    The last flows are those into the stores, which lead to no node.
    """

    sources: Ints
    targets: Ints
    costs: Floats
    """For each flow, of a kW in either direction."""
    nodes: int

    @property
    def stores(self) -> Ints:
        """Their pairs of columns."""
        return np.arange(2 * len(self.sources)).reshape(-1, 2)[len(self.targets) :]

    def program(self) -> Program:
        program, balances = Program(), [dict[int, int]() for _ in range(self.nodes)]
        program.columns(2 * len(self.costs), 0, inf, self.costs.repeat(2))
        for flow, source in enumerate(self.sources.tolist()):
            balances[source] |= {2 * flow: -1, 2 * flow + 1: 1}
            if flow < len(self.targets):
                balances[self.targets[flow]] |= {2 * flow: 1, 2 * flow + 1: -1}
        for balance in balances:
            program.row(0, 0, list(balance), list(balance.values()))
        return program

    def contracted(self, is_simple: Bools) -> tuple["Network", Ints]:
        """With nodes merged where power moves between them for free, and the new node of each.

        A leaf that `is_simple` has a demand or a store, but not both. Its store then bears the cost
        of its flow, which is the one with the number of its node.
        """
        count, costs = len(self.targets), self.costs.copy()
        leaves = self.sources[count:][is_simple]
        costs[count:][is_simple] += costs[leaves]
        costs[leaves] = 0
        sources, is_free = self.sources[:count], costs[:count] == 0
        ends, least = np.array([sources[is_free], self.targets[is_free]]), np.arange(self.nodes)
        while (least[ends[0]] != least[ends[1]]).any():  # SciPy's import would take longer.
            np.minimum.at(least, ends.ravel(), least[ends[::-1].ravel()])
            least = least[least]
        merged, node_of = np.unique(least, return_inverse=True)
        joins = node_of[sources] != node_of[self.targets]
        kept = np.append(joins, np.ones(len(is_simple), np.bool_))
        flows = node_of[self.sources[kept]], node_of[self.targets[joins]], costs[kept]
        return Network(*flows, len(merged)), node_of
