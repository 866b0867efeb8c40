import numpy as np
import pyomo.environ as pyo
import pytest

import flexcell
from flexcell_sims.cells import model, program
from flexcell_sims.cells.tree import edges
from flexcell_sims.solvers import cbc_path
from flexcell_sims.state import from_bytes, restored, saved, to_bytes
from tests.builders import SCENARIOS
from tests.cells import PAPERS, STEP_H, Case, costs_kw


@pytest.mark.parametrize("limit_s", [30, 1e-9], ids=["in full", "cut short"])
def test_optimal_is_never_worse_than_another_strategy_in_the_same_state(limit_s):
    better, warnings = 0, []
    mixes = [[name] for name in PAPERS] + [PAPERS] * (limit_s > 1)
    for seed in range(40):
        case = Case.random(seed)
        optimal = case.system(case.under("optimal"), time_limit_s=limit_s)
        others = [case.system(case.under(*mix)) for mix in mixes]
        for state in (case.state(), case.state()):
            unresolved_kw, over_kw = costs_kw(case.nodes, optimal.step(*state)[1])
            for other in others:
                other_kw = costs_kw(case.nodes, other.step(*state)[1])
                assert unresolved_kw <= other_kw[0] + 1e-7, seed
                assert unresolved_kw < other_kw[0] - 1e-7 or over_kw <= other_kw[1] + 1e-6, seed
                better += over_kw < other_kw[1] - 0.1
        warnings += optimal.warnings()
    assert better > 100
    assert bool(warnings) == (limit_s < 1)


@pytest.mark.parametrize("seed", range(8))
def test_a_restored_system_picks_the_same_among_flows_of_equal_cost(seed, monkeypatch):
    monkeypatch.setattr(program, "_WARM_SOLVES", 9)
    case = Case.random(seed, height=3)
    nodes = case.under("optimal")
    system = case.system(nodes)
    for _ in range(12):
        twin, state = (
            restored(case.system(nodes), from_bytes(to_bytes(saved(system)))),
            case.state(),
        )
        np.testing.assert_equal(twin.step(*state), system.step(*state))


def least_costs_kw(case, demand_kw, soc_kwh):
    """The same problem in other words: signed flows, and equation (11a) as it stands."""
    ends, members = edges(case.nodes), range(len(demand_kw))
    lowest_kw, highest_kw = case.battery.power_range(soc_kwh, STEP_H)
    m = pyo.ConcreteModel()
    m.flow, m.store = pyo.Var(ends), pyo.Var(members)
    m.charges, m.discharges = (pyo.Var(members, within=pyo.Binary) for _ in range(2))
    m.above, m.rules = pyo.VarList(within=pyo.NonNegativeReals), pyo.ConstraintList()

    def positive(value):
        m.rules.add((part := m.above.add()) >= value)
        return part

    over = 0
    for node in case.nodes:
        inflows = [m.flow[e] * (1 if e[1] == node.name else -1) for e in ends if node.name in e]
        over += sum(map(positive, inflows)) if node.kind == "hierarchical" else 0
        n = node.member
        m.rules.add(sum(inflows) == (0 if n is None else demand_kw[n] + m.store[n]))
    for n, least_kw in enumerate(case.min_kw):
        m.rules.add(m.charges[n] + m.discharges[n] <= 1)
        m.rules.add(m.store[n] <= highest_kw[n] * m.charges[n] - least_kw * m.discharges[n])
        m.rules.add(m.store[n] >= least_kw * m.charges[n] + lowest_kw[n] * m.discharges[n])
    m.goal, found = pyo.Objective(expr=0), []
    for goal in (positive(m.flow[ends[0]]) + positive(-m.flow[ends[0]]), over):
        m.goal.set_value(goal)
        pyo.SolverFactory("cbc", executable=cbc_path()).solve(m, options={"increment": 1e-9})
        found.append(pyo.value(goal))
        m.rules.add(goal <= found[-1] + 1e-5)
    return found


@pytest.mark.cbc
@pytest.mark.parametrize("large_nodes", [500, 1], ids=["searching", "rounding first"])
def test_optimal_finds_the_optimum_of_an_independent_model_under_cbc(large_nodes, monkeypatch):
    monkeypatch.setattr(model, "LARGE_NODES", large_nodes)
    for seed in range(25):
        case = Case.random(seed, height=3)
        state = case.state()
        _, flows_kw = case.system(case.under("optimal")).step(*state)
        expected_kw = least_costs_kw(case, *state)
        assert costs_kw(case.nodes, flows_kw) == pytest.approx(expected_kw, abs=2e-4), seed


@pytest.mark.parametrize("seed", [1, 2])
def test_a_large_trees_shorter_search_leaves_as_little_unresolved_and_hardly_more_flow(seed):
    """At dawn, the sun leaves most stores less than their minimum power."""
    keys = {"cells.random.fan_out": 2.1, "cells.strategy": "optimal", "seed": seed}
    keys |= {"start": "2025-01-15 06:00", "step": "1h", "duration": "1h"}
    short, full = (
        flexcell.Simulation(SCENARIOS / "cells_large.yaml", overrides=keys | own).run().kpis
        for own in ({}, {"cells.limit_effort": False})
    )
    assert short["unresolved_kwh"] == full["unresolved_kwh"]
    assert short["hc_power_kw"] == pytest.approx(full["hc_power_kw"], rel=0.02)
