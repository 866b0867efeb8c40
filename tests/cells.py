"""Trees of cells for tests, and what must hold of their flows."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from flexcell_sims.cells.model import System
from flexcell_sims.cells.tree import OUTSIDE, Node, edges, levels, optimizers
from flexcell_sims.ess.model import Battery

STEP_H = 0.25
PAPERS = ["greedy", "equal_request_1", "equal_request_2", "equal_soc"]
FLATS = {"name": "flats", "carrier": "heat", "consumer": {"constant_kw": 9}}
TANK = {"name": "tank", "carrier": "heat", "storage": {"capacity_kwh": 18, "power_kw": 20}}
PUMP = {"name": "pump", "converter": {"from": "electricity", "to": {"heat": 3}, "max_kw": 15}}


@dataclass
class Case:
    """A lopsided tree with links between cousins, and leaves of all kinds."""

    nodes: list
    battery: Battery
    min_kw: np.ndarray
    has_demand: np.ndarray
    rng: np.random.Generator

    @classmethod
    def random(cls, seed, height=4):
        rng, nodes, leaves = np.random.default_rng(seed), [], []

        def grow(parent, depth):
            name = f"n{len(nodes)}"
            kind = rng.choice(["leaf", "local", "hierarchical"], p=[0.25, 0.45, 0.3])
            kind = "hierarchical" if not depth else "leaf" if depth == height else str(kind)
            nodes.append(Node(name, kind, parent, member=len(leaves) if kind == "leaf" else None))
            leaves.extend([name] * (kind == "leaf"))
            for _ in range({"leaf": 0, "local": 1, "hierarchical": rng.integers(2, 5)}[kind]):
                grow(name, depth + 1)

        grow(OUTSIDE, 0)
        level, size = levels(nodes), len(leaves)
        pairs = combinations([node.name for node in nodes if node.kind == "local"], 2)
        links = [{a, b} for a, b in pairs if level[a] == level[b] and rng.random() < 0.5]
        nodes = [
            replace(n, neighbors=[min(link - {n.name}) for link in links if n.name in link])
            for n in nodes
        ]
        has_store = rng.random(size) < 0.6
        charge_kw, discharge_kw = rng.uniform(1, 5, (2, size)) * has_store
        battery = Battery(
            rng.uniform(1, 6, size) * has_store, charge_kw, discharge_kw, rng.uniform(0.8, 1, size)
        )
        min_kw = np.minimum(charge_kw, discharge_kw) * rng.choice([0, 0.3, 0.7, 1], size)
        return cls(nodes, battery, min_kw, ~has_store | (rng.random(size) < 0.3), rng)

    def under(self, *strategies):
        """The nodes, each controller with one of the strategies."""
        nodes = [replace(n, strategy=str(self.rng.choice(strategies))) for n in self.nodes]
        top = optimizers(nodes)
        return [
            replace(n, neighbors=[o for o in n.neighbors if top.get(o) == top.get(n.name)])
            for n in nodes
        ]

    def system(self, nodes, **options):
        return System(nodes, self.battery, self.min_kw, STEP_H, **options)

    def state(self):
        """Each leaf's demand and charge. Many stores are full or empty."""
        size = len(self.min_kw)
        demand_kw = self.rng.uniform(-4, 4, size) * self.has_demand * self.rng.choice([0.2, 1, 3])
        return demand_kw, self.battery.capacity_kwh * self.rng.uniform(-0.3, 1.3, size).clip(0, 1)


def inflows_kw(nodes, flows_kw):
    """For each node, what each of its edges brings."""
    found = {name: [] for name in (OUTSIDE, *(node.name for node in nodes))}
    for (source, target), flow_kw in zip(edges(nodes), flows_kw, strict=True):
        found[source].append(-flow_kw)
        found[target].append(flow_kw)
    return found


def costs_kw(nodes, flows_kw):
    """The unresolved power, and that over all hierarchical controllers."""
    inflows = inflows_kw(nodes, flows_kw)
    over = [kw for n in nodes if n.kind == "hierarchical" for kw in inflows[n.name] if kw > 0]
    return abs(flows_kw[0]), sum(over)


def assert_flows_balance(result):
    """From the run folder alone: controllers keep nothing, and a leaf gets its net power."""
    flows = result.flows
    assert (flows.power_kw > 0).all()
    if result.carriers is not None:
        flows = flows[flows.carrier == "electricity"]
    into, out_of = (
        flows.groupby(["time", end]).power_kw.sum().rename_axis(["time", "cell"])
        for end in ("target", "source")
    )
    net_kw = pd.concat(
        table.set_index(["time", key]).net_kw.rename_axis(["time", "cell"])
        for table, key in ((result.homes, "home"), (result.sites, "site"))
        if table is not None
    )
    net_kw = net_kw[net_kw.index.isin(result.tree.cell, "cell")]
    kept_kw = into.sub(out_of, fill_value=0).drop(OUTSIDE, level="cell", errors="ignore")
    assert kept_kw.sub(net_kw, fill_value=0).abs().max() < 1e-9
