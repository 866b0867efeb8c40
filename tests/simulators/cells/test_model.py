from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from flexcell_sims.cells.controllers import Hierarchical, Local
from tests.builders import SCENARIOS
from tests.cells import PAPERS, STEP_H, Case, assert_flows_balance, inflows_kw

MIXES = [*([name] for name in [*PAPERS, "optimal"]), PAPERS, [*PAPERS, "optimal"]]


@pytest.mark.parametrize("strategies", MIXES, ids="+".join)
def test_random_trees_keep_their_balances_and_their_stores_limits(strategies):
    for seed in range(25):
        case = Case.random(seed)
        nodes = case.under(*strategies)
        system, (_, soc_kwh) = case.system(nodes), case.state()
        for _ in range(4):
            demand_kw, _ = case.state()
            stores_kw, flows_kw = system.step(demand_kw, soc_kwh)
            inflows = inflows_kw(nodes, flows_kw)
            for node in nodes:
                kept_kw = 0 if node.member is None else (demand_kw + stores_kw)[node.member]
                assert abs(sum(inflows[node.name]) - kept_kw) < 1e-9, seed
            assert np.all((stores_kw == 0) | (np.abs(stores_kw) > case.min_kw - 1e-9)), seed
            possible_kw, soc_kwh = case.battery.step(stores_kw, soc_kwh, STEP_H)
            assert np.abs(possible_kw - stores_kw).max() < 1e-9, seed


@pytest.mark.parametrize("strategies", [mix for mix in MIXES if mix != ["optimal"]], ids="+".join)
def test_skipping_requests_changes_no_flow(strategies, monkeypatch):
    answered = []
    for kind in (Hierarchical, Local):
        answer = kind._answer
        monkeypatch.setattr(kind, "_answer", lambda *a, f=answer: answered.append(1) or f(*a))
    counts = np.zeros(2)
    for seed in range(10 if "optimal" in strategies else 60):
        case = Case.random(seed, height=4 if "optimal" in strategies else 6)
        nodes = case.under(*strategies)
        systems = case.system(nodes), case.system(nodes, skips=False)
        for state in (case.state(), case.state()):
            flows_kw = []
            for position, system in enumerate(systems):
                answered.clear()
                flows_kw.append(system.step(*state)[1])
                counts[position] += len(answered)
            np.testing.assert_array_equal(*flows_kw, f"seed {seed}")
    assert counts[0] < counts[1]


def test_a_cells_estimates_bound_what_it_grants():
    for seed in range(50):
        case = Case.random(seed)
        case.nodes = [replace(node, neighbors=()) for node in case.nodes]
        system = case.system(case.under("greedy"))
        system.step(*case.state())
        for cell in system.parts.values():
            sign, before_kw = case.rng.choice([1, -1]), cell.flow_kw
            offer, r_max_kw = cell.offer(sign), cell.r_max_kw(sign)
            if offer.buffer_kw and offer.r_min_kw:
                assert cell.request(before_kw + 0.99 * sign * offer.r_min_kw) == pytest.approx(
                    before_kw
                )
                assert cell.request(before_kw + sign * offer.r_min_kw) == pytest.approx(
                    before_kw + sign * offer.r_min_kw
                )
            assert max(sign * cell.request(sign * 1e4), 0) == pytest.approx(r_max_kw)


@pytest.mark.parametrize("strategy", ["greedy", "equal_request_1"])
def test_in_a_deep_tree_the_requests_stay_few(run, monkeypatch, strategy):
    """Without skipping, each level with neighbours would multiply them."""
    answer, calls = Hierarchical._answer, count()

    def counted(*arguments):
        assert next(calls) < 24 * 10 * 803, "more than ten for each controller and step"
        answer(*arguments)

    monkeypatch.setattr(Hierarchical, "_answer", counted)
    changes = {"step": "1h", "cells.random.height": 10, "cells.strategy": strategy}
    assert len(run(SCENARIOS / "cells_large.yaml", overrides=changes).tree) > 2700


def test_in_a_deep_tree_equal_soc_limits_its_requests_and_says_so(run):
    changes = {"step": "3h", "cells.random.height": 8, "cells.strategy": "equal_soc"}
    result = run(SCENARIOS / "cells_large.yaml", overrides=changes)
    assert "finished the step as equal_request_1" in result.warnings[0]
    assert_flows_balance(result)
