import numpy as np
import pytest

from flexcell_sims.cells.model import System
from flexcell_sims.cells.tree import Node
from flexcell_sims.ess.model import Battery


def stores_kw(strategy, demand_kw, min_kw=0):
    """Of a 2 kW store that is nearly empty and a 6 kW one that is nearly full, beside a demand."""
    nodes = [Node("top", "hierarchical", strategy=strategy)]
    nodes += [Node(name, "leaf", "top", member=n) for n, name in enumerate("abc")]
    battery = Battery.fleet(
        3, capacity_kwh=[10, 10, 0], charge_kw=[2, 6, 0], discharge_kw=[2, 6, 0]
    )
    system = System(nodes, battery, np.array([min_kw, min_kw, 0]), step_h=0.1)
    return system.step(np.array([0, 0, demand_kw]), np.array([2.0, 8, 0]))[0][:2].tolist()


@pytest.mark.parametrize(
    ("strategy", "demand_kw", "min_kw", "expected_kw"),
    [
        ("greedy", -4, 0, [2, 2]),
        ("greedy", -2.5, 1, [2, 0]),
        ("greedy", -0.5, 1, [0, 0]),
        ("equal_request_1", -4, 0, [1, 3]),
        ("equal_request_1", -2, 1, [0, 2]),
        ("equal_request_2", 4, 0, [-1, -3]),
        ("equal_soc", -2, 0, [1.6, 0.4]),
        ("equal_soc", 2, 0, [-0.4, -1.6]),
        ("equal_soc", -5, 0, [2, 3]),
        ("optimal", -9, 1, [2, 6]),
        ("optimal", -2.5, 2, [0, 2.5]),
        ("optimal", -0.5, 2, [-2, 2.5]),
    ],
)
def test_each_strategy_splits_by_its_own_weights(strategy, demand_kw, min_kw, expected_kw):
    assert stores_kw(strategy, demand_kw, min_kw) == pytest.approx(expected_kw)


@pytest.mark.parametrize(
    ("strategy", "expected_kw"), [("equal_request_1", [-3, -2]), ("equal_request_2", [-2.5, -2.5])]
)
def test_variant_1_adds_to_the_flows_and_variant_2_starts_anew(strategy, expected_kw):
    """Of two 4 kW stores, one gives 2 kW already. Then both are asked for 5 kW."""
    nodes = [Node("top", "hierarchical", strategy=strategy)]
    nodes += [Node(name, "leaf", "top", member=n) for n, name in enumerate("abc")]
    battery = Battery.fleet(3, capacity_kwh=[9, 9, 0], charge_kw=0, discharge_kw=[4, 4, 0])
    system = System(nodes, battery, np.zeros(3), step_h=0.1)
    system.step(np.zeros(3), np.array([9.0, 9, 0]))
    system.parts["a"].request(-2)
    system.parts["top"].add_up()
    system.parts["top"].request(-5)
    assert [system.parts[name].flow_kw for name in "ab"] == pytest.approx(expected_kw)
