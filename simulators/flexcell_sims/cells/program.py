"""The program of `optimal`, on HiGHS. It is built once, and only its bounds change."""

from collections.abc import Callable, Iterable
from math import inf
from typing import Any, NamedTuple

import highspy
import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.cells.cell import SLACK_KW, Part
from flexcell_sims.cells.controllers import Hierarchical
from flexcell_sims.cells.home import Home
from flexcell_sims.cells.leaf import Leaf
from flexcell_sims.cells.network import Network
from flexcell_sims.solvers.linear import LEAN_SEARCH, loaded, solved

_TIE = 1e-5
"""The cost of a kW over a link or through a store, where one over a controller costs 1."""
_WARM_SOLVES, _WARM_COLUMNS = 1_000, 1_000_000
"""HiGHS starts afresh after so many solves, or so many columns in all of them together."""
_MOST_ROUNDINGS, _SAME_KW = 40, 1e-6
_HOPELESS = 1.05
"""A rounding whose flows over the controllers grow by more than this factor is given up."""
_MANY_STORES = 50
"""With a minimum power. Among so many, it hardly pays to run one against the linear optimum."""
_LARGE_OPTIONS = {
    "mip_max_nodes": 20,
    "mip_detect_symmetry": False,
    "mip_allow_cut_separation_at_nodes": False,
    "simplex_dual_edge_weight_strategy": 1,  # Devex is quicker.
}
CERTAIN = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible)
OPTIONS = LEAN_SEARCH | {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-7,
    "mip_feasibility_tolerance": 1e-8,
    "mip_max_nodes": 300,  # Proofs can take minutes. Unlike time, this is the same anywhere.
    "mip_heuristic_run_feasibility_jump": False,
}


class Flows(NamedTuple):
    costs: tuple[float, float]
    """The part of the request that is missed, and the power over the controllers."""
    stores_kw: Floats
    links_kw: Floats
    over_kw: float
    """The second of the costs, without what only breaks ties."""

    def misses_as(self, other: "Flows") -> bool:
        return self.costs[0] <= other.costs[0]

    def is_as_good_as(self, other: "Flows") -> bool:
        return (self.costs[0], self.over_kw - _SAME_KW) < (other.costs[0], other.over_kw)


def _counts(part: Part | None) -> bool:
    return isinstance(part, Hierarchical) and not isinstance(part, Home)


class FlowProgram:
    """It is linear. Only if that runs a store below its minimum power do binaries choose which
    stores run, and in which direction.

    A large tree first tries to round those stores' powers, and then searches a smaller network.
    Many stores first keep the directions that they have without their minimum powers.
    """

    changing = ("unproven", "_history")

    def __init__(
        self, parts: list[Part], links: list[tuple[int, int]], limit_s: float, is_large: bool
    ) -> None:
        """The first of the `parts` is the top. `links` has positions among them."""
        self._is_proven = True
        self.unproven = 0
        """The solves that were cut short."""
        self._limit_s = limit_s
        self._leaves = [part for part in parts if isinstance(part, Leaf)]
        row, top = {part.name: n for n, part in enumerate(parts)}, len(parts)
        self._given_rows = np.array([*(row[leaf.name] for leaf in self._leaves), top], np.int64)
        # The power over a controller is half of all that flows to and from it.
        half = np.array([0.5 * _counts(part) for part in parts] + [0.0])
        above = [top, *(row[part.parent.name] for part in parts[1:] if part.parent)]
        sources = np.array([*above, *(one for one, _ in links), *self._given_rows[:-1]])
        targets = np.array([*range(top), *(other for _, other in links)])
        over = np.append(half[:top] + half[above], np.zeros(len(sources) - top))
        costs = np.where(np.arange(len(over)) < top, over, _TIE)
        network = Network(sources, targets, costs, top + 1)
        self._program, self._over, self._stores = network.program(), over.repeat(2), network.stores
        self._links = np.arange(2 * top, 2 * len(targets)).reshape(-1, 2)
        # Ties slow the search for binaries. Only a store under a local controller needs one there.
        over[len(targets) :][[not _counts(leaf.parent) for leaf in self._leaves]] = _TIE
        self._searched, self._is_large = network._replace(costs=over), is_large
        self._options = OPTIONS | _LARGE_OPTIONS if is_large else OPTIONS
        self._most_warm = min(_WARM_SOLVES, _WARM_COLUMNS // len(self._over) + 1)
        self._history = np.empty((0, 0))

    @property
    def _history(self) -> Floats:
        """The bounds of each solve since HiGHS was last set up.

        What it keeps from one solve decides between flows of equal cost in the next, and is more
        than its basis. So a copy of the run repeats these solves.
        """
        return np.array(self._solves)

    @_history.setter
    def _history(self, solves: Floats) -> None:
        self._linear, self._solves = loaded(self._program, self._options), list(solves)
        for bounds_kw in solves:
            solved(self._bounded(bounds_kw))

    def solve(self, request_kw: float, proposals: Callable[[], Iterable[Floats]]) -> Flows:
        """A full search that is cut short is at least as good as the stores' `proposals`."""
        self._min_kw = np.array([leaf.min_kw for leaf in self._leaves])
        limits_kw = np.array([leaf.limit_kw[1:] for leaf in self._leaves])
        flows = self._within(0 * limits_kw, limits_kw, request_kw)
        if not self._too_low(flows).any():
            return flows
        given_kw = self._solves[-1][: len(self._given_rows)]
        rounded = self._rounded(flows, limits_kw, request_kw) if self._is_large else None
        if rounded and rounded.is_as_good_as(flows):
            return rounded  # No search can beat the flows that ignore the minimum powers.

        def best_of(*choices: Floats) -> Flows:
            bounds = ((runs * self._min_kw[:, None], runs * limits_kw) for runs in choices)
            return min((self._within(*pair, request_kw) for pair in bounds), key=lambda f: f.costs)

        if self._is_large and np.count_nonzero(self._min_kw) >= _MANY_STORES:
            ways_kw = np.where(flows.stores_kw, flows.stores_kw, flows.stores_kw.sum())
            is_way = np.column_stack([ways_kw >= 0, ways_kw < 0]) | (self._min_kw[:, None] == 0)
            if (found := best_of(self._switches(limits_kw * is_way, given_kw))).misses_as(flows):
                self.unproven += not found.is_as_good_as(flows)
                return found
        self._is_proven = True
        choices = [self._switches(limits_kw, given_kw)]
        if not self._is_proven:
            self.unproven += 1
            is_free = self._min_kw[:, None] == 0
            choices += [1.0 * ((np.outer(kw, [1, -1]) > 0) | is_free) for kw in proposals()]
        return best_of(*choices)

    def _too_low(self, flows: Flows) -> Bools:
        size_kw = np.abs(flows.stores_kw)
        return np.asarray((size_kw > 0) & (size_kw <= self._min_kw - SLACK_KW))

    def _rounded(self, flows: Flows, limits_kw: Floats, request_kw: float) -> Flows | None:
        """Stores below their minimum are raised to it. Where that has a price, they are stopped."""
        low_kw, high_kw, miss_kw = 0 * limits_kw, limits_kw.copy(), flows.costs[0]
        most_kw = _HOPELESS * flows.over_kw + self._min_kw.max()
        for _ in range(_MOST_ROUNDINGS):
            if flows.over_kw > most_kw:
                break
            prices = np.array(self._linear.getSolution().col_dual)[self._stores]
            stopped = (low_kw > 0) & ((prices > 0.1) | (flows.costs[0] > miss_kw))
            raised = np.flatnonzero(self._too_low(flows))
            if not (len(raised) or stopped.any()):
                return flows
            low_kw[stopped] = high_kw[stopped] = 0
            ways = 1 * (flows.stores_kw[raised] < 0)
            low_kw[raised, ways], high_kw[raised, 1 - ways] = self._min_kw[raised], 0
            flows = self._within(low_kw, high_kw, request_kw)
        return None

    def _within(self, low_kw: Floats, high_kw: Floats, request_kw: float) -> Flows:
        """The bounds are those of each store's two directions."""
        lowest_kw, highest_kw = low_kw[:, 0] - high_kw[:, 1], high_kw[:, 0] - low_kw[:, 1]
        demand_kw = np.array([leaf.demand_kw for leaf in self._leaves])
        reach_kw = demand_kw.sum() + np.array([lowest_kw.sum(), highest_kw.sum()])
        given_kw = np.append(demand_kw, -np.clip(request_kw, *reach_kw))
        if len(self._solves) == self._most_warm:
            self._history = np.empty((0, 0))
        self._solves.append(np.concatenate([given_kw, low_kw.ravel(), high_kw.ravel()]))
        linear = self._bounded(self._solves[-1])
        if (found := self._run(linear)) is None:
            raise RuntimeError("HiGHS found no flows. Check the powers and their units.")
        stores_kw, links_kw = (found[pairs] @ [1.0, -1.0] for pairs in (self._stores, self._links))
        stores_kw[np.abs(stores_kw) < SLACK_KW] = 0
        costs = round(abs(request_kw + given_kw[-1]), 8), linear.getObjectiveValue()
        return Flows(
            costs, stores_kw.clip(lowest_kw, highest_kw), links_kw, float(found @ self._over)
        )

    def _bounded(self, bounds_kw: Floats) -> Any:
        """`bounds_kw` has what the rows are given, and then the stores' least and most power."""
        rows, stores, highs = self._given_rows, self._stores.ravel(), self._linear
        highs.changeRowsBounds(len(rows), rows, bounds_kw[: len(rows)], bounds_kw[: len(rows)])
        highs.changeColsBounds(len(stores), stores, *bounds_kw[len(rows) :].reshape(2, -1))
        return highs

    def _switches(self, limits_kw: Floats, given_kw: Floats) -> Floats:
        """1 for each store and direction that may run. Without a result, none with a minimum."""
        network, rows, has_store = self._searched, self._given_rows, limits_kw.any(axis=1)
        if self._is_large:
            network, node_of = network.contracted(~has_store | (given_kw[:-1] == 0))
            rows = node_of[rows]
        program = network.program() if self._is_large else self._program.copy()
        bound, stores = np.flatnonzero(self._min_kw > 0), network.stores
        switches = program.columns(2 * len(bound), 0, limits_kw[bound].ravel() > 0, whole=True)
        for store, pair in zip(bound, switches.reshape(-1, 2), strict=True):
            for flow, switch, most_kw in zip(stores[store], pair, limits_kw[store], strict=True):
                program.row(0, inf, [flow, switch], [1, -self._min_kw[store]])
                program.row(-inf, 0, [flow, switch], [1, -most_kw])
            program.row(0, 1, pair, [1, 1])
        mixed = loaded(program, self._options | {"time_limit": float(self._limit_s)})
        nodes, balances_kw = np.arange(network.nodes), np.bincount(rows, given_kw, network.nodes)
        mixed.changeRowsBounds(len(nodes), nodes, balances_kw, balances_kw)
        bounds_kw = np.zeros(stores.size), limits_kw.ravel()
        mixed.changeColsBounds(stores.size, stores.ravel(), *bounds_kw)
        costs = network.costs.repeat(2)
        mixed.changeColsCost(len(costs), np.arange(len(costs)), costs)
        found = self._run(mixed)
        if mixed.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            found = self._closest(mixed, costs, rows[-1:])
        runs = np.ones_like(limits_kw)
        runs[bound] = 0 if found is None else found[switches].reshape(-1, 2).round()
        return runs

    def _closest(self, mixed: Any, costs: Floats, top: Ints) -> Floats | None:
        """No set of stores meets the request. So first the miss is made least, then the cost."""
        columns = np.arange(len(costs))
        mixed.changeColsCost(len(columns), columns, np.zeros(len(columns)))
        misses = mixed.getNumCol() + np.arange(2, dtype=np.int32)
        for sign in (1.0, -1.0):
            mixed.addCol(1, 0, inf, 1, top, [sign])
        if (closest := self._run(mixed)) is None:
            return None
        mixed.changeColsBounds(2, misses, np.zeros(2), np.full(2, closest[misses].sum() + 1e-7))
        mixed.changeColsCost(2, misses, np.zeros(2))
        mixed.changeColsCost(len(columns), columns, costs)
        cheapest = self._run(mixed)
        return closest if cheapest is None else cheapest

    def _run(self, solver: Any) -> Floats | None:
        values = solved(solver)
        if solver.getModelStatus() not in CERTAIN:
            self._is_proven = False
        return values
