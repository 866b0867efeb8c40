from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from flexcell import RunError
from tests.builders import feeder, file_source, home, scenario, street
from tests.cells import PAPERS, assert_flows_balance
from tests.invariants import assert_physical, assert_same_tables

OWN = """
def last_first(cells, flow_kw):
    for cell in reversed(cells):
        cell.request(cell.flow_kw + flow_kw - sum(other.flow_kw for other in cells))

class TakeTurns:
    turn = -1

    def __call__(self, cells, flow_kw):
        self.turn += 1
        cells[self.turn % 2].request(flow_kw - cells[2].flow_kw)

def broken(cells, flow_kw):
    return 1 / 0
"""
STORE = {"storage": {"capacity_kwh": 9, "power_kw": 2}}
TREE = {
    "children": [
        {"name": "a", **STORE},
        {"name": "b", **STORE},
        {"name": "sun", "producer": {"constant_kw": 1}},
    ]
}


def two_stores(**cells):
    return {"start": "2025-01-15", "duration": "1h", "cells": TREE | cells}


@pytest.mark.parametrize("strategy", [*PAPERS, "optimal"])
def test_the_cells_run_the_homes_batteries_and_the_grid_carries_the_result(run, strategy):
    result = run(street(control={}, cells={"strategy": strategy}, grid=feeder()))
    assert_physical(result)
    assert result.kpis["battery_cycles"] > 0.9
    unresolved_kw = result.cells.unresolved_kw.dropna()
    np.testing.assert_allclose(result.grid.p_kw - result.grid.loss_kw, unresolved_kw, atol=1e-3)


def test_a_battery_takes_a_neighbours_surplus(run):
    sunny = {"name": "sunny", "pv": {"constant_kw": 2}}
    study = scenario(sunny, home(load=None, pv=None), duration="1h", control={"strategy": "cells"})
    assert run(study).flows[["source", "target", "power_kw"]].to_numpy().tolist() == [
        ["sunny", "lc sunny", 2],
        ["lc home", "home", 2],
        ["lc sunny", "lc home", 2],
    ]


def test_a_tree_of_homes_can_have_a_store_of_its_own(run):
    cells = {"children": [{"home": "flexible"}, {"home": "fixed"}, {"name": "shared", **STORE}]}
    result = run(street(control={}, cells=cells, grid=feeder()))
    assert_flows_balance(result)
    assert result.homes.query("home == 'shared'").soc_kwh.max() > 2


@pytest.mark.parametrize("strategy", ["self_consumption", "local"])
def test_homes_under_another_strategy_and_a_tree_beside_them_leave_each_other_alone(run, strategy):
    homes = street(control={"strategy": strategy})
    both = run(homes | {"cells": TREE})
    assert_flows_balance(both)
    mine = both.homes[~both.homes.home.isin(both.tree.cell)].reset_index(drop=True)
    pd.testing.assert_frame_equal(mine, run(homes).homes)


def test_under_another_strategy_a_tree_of_homes_is_unused(run):
    assert_same_tables(run(street(cells={"strategy": "optimal"})), run(street()))


def test_the_cells_see_no_future(run):
    def flows(future_kw):
        mine = home(
            load=file_source([1, 2, 3, future_kw]), battery={"initial_kwh": 4, **STORE["storage"]}
        )
        found = run(scenario(mine, duration="4h", cells={"strategy": "optimal"})).flows
        return found[found.time < "2025-01-15 03:00Z"]

    pd.testing.assert_frame_equal(flows(0), flows(50))


def test_flows_carry_the_trees_carrier(run):
    assert set(run(two_stores(carrier="heat")).flows.carrier) == {"heat"}


@pytest.mark.parametrize(("name", "first_kw"), [("last_first", [0] * 4), ("TakeTurns", [1, 0] * 2)])
def test_a_users_function_or_class_is_a_strategy(run, monkeypatch, name, first_kw):
    Path("mine.py").write_text(OWN)
    result = run(two_stores(strategy=f"mine:{name}"))
    assert result.homes.query("home == 'a'").battery_kw.tolist() == first_kw
    assert result.kpis["export_kwh"] == 0
    monkeypatch.chdir(result.path)
    assert_same_tables(run("scenario.yaml"), result)


def test_a_failing_strategy_ends_the_run_with_its_reason(run):
    Path("mine.py").write_text(OWN)
    with pytest.raises(RunError, match='"cells" failed with ZeroDivisionError'):
        run(two_stores(strategy="mine:broken"))


def test_processes_and_instances_give_the_same_tables(run):
    Path("mine.py").write_text(OWN)
    drawn = {
        "name": "town",
        "strategy": "optimal",
        "random": {"height": 2, "fan_out": 2, "neighbors": 2},
    }
    children = [{"home": "flexible"}, {"home": "fixed"}, drawn]
    study = street(control={}, cells={"strategy": "mine:last_first", "children": children})
    split = study | {"instances": {"ess": 2}}
    assert_same_tables(run(split, launch="process"), run(study))
