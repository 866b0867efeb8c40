from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from flexcell_sims.cells.plant import Plant
from flexcell_sims.cells.tree import Node, edges, of_carrier
from flexcell_sims.devices import ELECTRICITY
from tests.cells import PAPERS, STEP_H, Case, inflows_kw

CONVERTERS = {
    "pump": {ELECTRICITY: 1, "heat": -3},
    "rod": {ELECTRICITY: 1, "heat": -0.95},
    "chp": {"gas": 1, ELECTRICITY: -0.35, "heat": -0.5},
    "chiller": {"heat": 1, "cold": -0.7},
}
SERIES = {"rooms": {"heat": 1}, "bath": {"heat": 1}, "sun": {"heat": -1}, "shop": {"cold": 1}}
TANKS = {"tank": "heat", "boiler": "heat", "ice": "cold"}


class Coupled:
    """A random tree, with the leaves of three more carriers anywhere in it."""

    def __init__(self, seed, *strategies, has_minima=True, most_kw=(1, 6)):
        self.case = case = Case.random(seed, height=3)
        rng, above = case.rng, [node.name for node in case.nodes if node.kind == "hierarchical"]
        ports = CONVERTERS | SERIES | {name: {carrier: 1} for name, carrier in TANKS.items()}
        case.nodes += [Node(n, "leaf", str(rng.choice(above)), ports=p) for n, p in ports.items()]
        self.ranges_kw = {
            name: [has_minima * rng.choice([0, 0.9]), rng.uniform(*most_kw)] for name in CONVERTERS
        }
        self.tanks = {
            name: {"capacity_kwh": 5, "initial_kwh": rng.choice([0, 2, 5])}
            | dict.fromkeys(("charge_kw", "discharge_kw"), rng.uniform(2, 8))
            | {"min_power_kw": has_minima * rng.choice([0, 1.5])}
            for name in TANKS
        }
        self.nodes = case.under(*strategies)
        self.plant = Plant(self.nodes, STEP_H, list(SERIES), self.tanks, self.ranges_kw)
        self.system = case.system(self.nodes, plant=self.plant)

    def step(self, sun=1):
        """Each carrier's tree and flows."""
        self.series_kw = self.case.rng.uniform(0, 4, len(SERIES)) * [1, 1, sun, 1]
        self.demand_kw, self.soc_kwh = self.case.state()
        self.plant.measure(self.series_kw)
        self.stores_kw, flows_kw = self.system.step(self.demand_kw, self.soc_kwh)
        trees = {carrier: of_carrier(self.nodes, carrier) for carrier in self.system.balances}
        parts = np.split(flows_kw, np.cumsum([len(edges(tree)) for tree in trees.values()]))
        return {c: (tree, own) for (c, tree), own in zip(trees.items(), parts, strict=False)}


@pytest.mark.parametrize("mix", [*([n] for n in [*PAPERS, "optimal"]), [*PAPERS, "optimal"]])
def test_every_carrier_balances_at_every_node_and_each_device_keeps_its_limits(mix):
    for seed in range(8):
        own = Coupled(seed, *mix)
        for _ in range(3):
            before_kwh = {carrier: own.plant.soc_kwh(carrier) for carrier in ("heat", "cold")}
            inputs_kw = {name: [] for name in CONVERTERS}
            for carrier, (tree, flows_kw) in own.step().items():
                inflows, stored_kw = inflows_kw(tree, flows_kw), 0
                for node in tree:
                    kept_kw, expected_kw = sum(inflows[node.name]), 0
                    if node.name in CONVERTERS:
                        inputs_kw[node.name].append(kept_kw / node.ports[carrier])
                        continue
                    if node.name in TANKS:
                        stored_kw += kept_kw
                        continue
                    if node.name in SERIES:
                        expected_kw = (
                            own.series_kw[[*SERIES].index(node.name)] * node.ports[carrier]
                        )
                    elif node.member is not None:
                        expected_kw = (own.demand_kw + own.stores_kw)[node.member]
                    assert kept_kw == pytest.approx(expected_kw, abs=1e-8), seed
                gained_kwh = own.plant.soc_kwh(carrier) - before_kwh.get(carrier, 0)
                assert gained_kwh == pytest.approx(stored_kw * STEP_H, abs=1e-8), seed
            for name, (first_kw, *others_kw) in inputs_kw.items():
                assert others_kw == pytest.approx([first_kw] * len(others_kw), abs=1e-8), seed
                least_kw, most_kw = own.ranges_kw[name]
                assert first_kw == 0 or least_kw - 1e-8 < first_kw < most_kw + 1e-8, seed


@pytest.mark.parametrize("strategy", [*PAPERS, "optimal"])
def test_converters_that_are_large_enough_leave_no_heat_or_cold_unresolved(strategy):
    for seed in range(10):
        own = Coupled(seed, strategy, has_minima=False, most_kw=(15, 20))
        for _ in range(3):
            found = own.step(sun=0)
            assert [found[c][1][0] for c in ("heat", "cold")] == pytest.approx([0, 0], abs=1e-6)


def least_unresolved_kw(own):
    """Of heat and cold, and then of electricity. A device has one signed power, and two states."""
    case = own.case
    lowest_kw, highest_kw = case.battery.power_range(own.soc_kwh, STEP_H)
    devices = [
        ({ELECTRICITY: 1}, *r) for r in zip(case.min_kw, highest_kw, -lowest_kw, strict=True)
    ]
    devices += [(CONVERTERS[name], *kw, 0) for name, kw in own.ranges_kw.items()]
    for name, tank in own.tanks.items():
        ways_kw = np.minimum(
            np.array([5, 0]) / STEP_H + np.array([-1, 1]) * tank["initial_kwh"] / STEP_H,
            tank["charge_kw"],
        )
        devices.append(({TANKS[name]: 1}, tank["min_power_kw"], *ways_kw))
    count, rules = len(devices), []
    power, takes, gives, left = np.split(np.eye(3 * count + 3), np.arange(1, 4) * count)
    for n, (_, least_kw, in_kw, out_kw) in enumerate(devices):
        rules += [
            LinearConstraint(takes[n] + gives[n], ub=1),
            LinearConstraint(power[n] - in_kw * takes[n] + least_kw * gives[n], ub=0),
            LinearConstraint(power[n] - least_kw * takes[n] + out_kw * gives[n], lb=0),
        ]
    for n, carrier in enumerate(("heat", "cold", ELECTRICITY)):
        fixed_kw = own.series_kw @ [ports.get(carrier, 0) for ports in SERIES.values()]
        fixed_kw += own.demand_kw.sum() * (carrier == ELECTRICITY)
        net = np.array([device[0].get(carrier, 0) for device in devices]) @ power
        rules += [LinearConstraint(left[n] - s * net, lb=s * fixed_kw) for s in (1, -1)]
    is_switch, found = (takes + gives).sum(axis=0), []
    bounds = Bounds(np.where(is_switch, 0, -99), np.where(is_switch, 1, 99))
    for goal in (left[0] + left[1], left[2]):
        keys = {"integrality": is_switch, "bounds": bounds, "options": {"mip_rel_gap": 0}}
        found.append(milp(goal, constraints=rules, **keys).fun)
        rules.append(LinearConstraint(goal, ub=found[-1] + 1e-5))
    return found


def test_optimal_leaves_as_little_unresolved_as_an_independent_program():
    for seed in range(20):
        own = Coupled(seed, "optimal")
        left_kw = {carrier: abs(flows_kw[0]) for carrier, (_, flows_kw) in own.step().items()}
        found_kw = [left_kw["heat"] + left_kw["cold"], left_kw[ELECTRICITY]]
        assert found_kw == pytest.approx(least_unresolved_kw(own), abs=1e-3), seed


@pytest.mark.parametrize("strategy", PAPERS)
def test_further_rounds_often_help_and_never_leave_more_unresolved(strategy):
    gains_kw = []
    for seed in range(40):
        case = Case.random(seed)
        nodes, (demand_kw, soc_kwh) = case.under(strategy), case.state()
        once, (stores_kw, flows_kw) = (
            case.system([replace(node, rounds=rounds) for node in nodes]).step(demand_kw, soc_kwh)
            for rounds in (1, 4)
        )
        gains_kw.append(abs(once[1][0]) - abs(flows_kw[0]))
        assert flows_kw[0] == pytest.approx((demand_kw + stores_kw).sum(), abs=1e-8)
    assert min(gains_kw) > -1e-9
    assert max(gains_kw) > 0.05
