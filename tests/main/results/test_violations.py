import numpy as np
import pandapower as pp
import pandas as pd
import pytest

from flexcell.inputs.layout import Layout, plain_layout
from flexcell.results import books
from flexcell.results.en50160 import WeeklyTest
from flexcell_sims.grid import network
from tests.builders import feeder, file_source, inputs_of, refusal, scenario

LOAD_KW = [10, 200, 130, 0, 5000, 200, 0, 0]
PV_KW = [0, 0, 0, 190, 0, 0, 0, 120]
LIMITS = {"vm_min_pu": 0.95, "vm_max_pu": 1.03, "loading_pct": 45}


def strained(**keys):
    mine = {"name": "a", "load": file_source(LOAD_KW), "pv": file_source(PV_KW, "pv.csv")}
    return scenario(mine, duration="8h", grid=feeder() | {"limits": LIMITS}, **keys)


def test_the_violations_are_those_of_the_steps_whatever_is_recorded(run, monkeypatch):
    result = run(strained(), report=False)
    buses = result.buses.rename(columns={"bus": "index", "vm_pu": "value"}).assign(element="bus")
    branches = result.branches.rename(columns={"loading_pct": "value"})
    broken = pd.concat(
        [
            buses[buses.value < 0.95].assign(limit="vm_min_pu"),
            buses[buses.value > 1.03].assign(limit="vm_max_pu"),
            branches[branches.value > 45].assign(limit="loading_pct"),
        ]
    )
    expected = {
        key: (own.value.min() if "min" in key[2] else own.value.max(), len(own), own.time.min())
        for key, own in broken.groupby(["element", "index", "limit"])
    }
    *rows, failed = result.violations.itertuples(index=False, name=None)
    assert {(row[0], row[1], row[3]): row[4:7] for row in rows} == expected
    assert len(expected) == 4
    assert (failed[0], failed[3], *failed[5:7]) == ("grid", "converged", 1, result.grid.time[4])
    assert result.kpis["violation_h"] == broken.time.nunique() + 1 == 6
    assert result.network.vm_min_pu[:3].tolist() == buses.groupby("index").value.min().tolist()
    hours = broken[broken.limit == "vm_max_pu"].time.nunique()
    assert f"1.03 pu is broken for {hours} h, first at 2025-01-15 03:00" in str(result.warnings)

    monkeypatch.setattr(books, "BLOCK_STEPS", 3)
    bare = run(strained(record={"quantities": ["net_kw"]}), report=False)
    assert bare.buses is bare.branches is None
    assert (bare.kpis, bare.warnings) == (result.kpis, result.warnings)
    assert bare.violations.equals(result.violations)
    assert bare.network.equals(result.network)


def test_a_limit_that_the_empty_grid_breaks_is_refused_if_given_and_else_warns(run):
    grid = feeder(ext_grid=[{"bus": "mv", "vm_pu": 1.12}])
    problem = refusal(scenario(grid=grid | {"limits": {"vm_max_pu": 1.1}}))
    assert "vm_max_pu is 1.1, which the network breaks without any home: bus mv" in problem
    result = run(scenario(grid=grid, duration="1h"), report=False)
    assert result.warnings[0].startswith("The default of grid.limits.vm_max_pu is 1.1")
    assert inputs_of(result.path / "scenario.yaml").warnings == result.warnings[:1]


def test_the_layout_has_what_a_map_needs():
    net = network.from_elements(feeder()["elements"])
    far = pp.create_bus(net, 0.4, index=9, geodata=(3, 4))
    pp.create_switch(net, 2, far, "b", name="tie")
    pp.create_switch(net, 1, far, "b", closed=False)
    pp.create_switch(net, far, pp.create_line(net, 1, far, 0.5, "NAYY 4x50 SE"), "l", closed=False)
    rows = {str(element): own for element, own in Layout.of(*plain_layout(net, {0, 1, 2, 9})).rows}
    assert rows["bus mv"] == {"vn_kv": 20, "is_supply": True}
    assert rows["bus 9"] == {"vn_kv": 0.4, "x": 3, "y": 4, "is_supply": False}
    assert {name: tuple(own.values())[:4] for name, own in rows.items() if "to_bus" in own} == {
        "line 0": (1, 2, 0.2, True),
        "line 1": (1, 9, 0.5, False),
        "transformer 0": (0, 1, None, True),
        "switch tie": (2, 9, None, True),
    }


def weekly(vm_pu, step_s=600, cuts=(), converged=None):
    """Of one low-voltage bus, beside one of medium voltage that is far out."""
    values = np.stack([np.atleast_2d(vm_pu), np.atleast_2d(vm_pu) * 0], axis=-1)
    converged = np.ones(values.shape[1], bool) if converged is None else np.array(converged)
    test = WeeklyTest(np.array([0.4, 20]), step_s)
    for steps in np.split(np.arange(len(converged)), cuts):
        own = values[:3, steps]
        extremes = [f.reduce(own, (0, 1), initial=np.nan) for f in (np.fmin, np.fmax)]
        test.add(values[:, steps], converged[steps], extremes)
        test.kpis()
    return tuple(test.kpis().values())


def dipped(dips, steps=1008, vm_pu=0.88):
    return np.where(np.arange(steps) < dips, vm_pu, 1.0)


@pytest.mark.parametrize(
    ("vm_pu", "within_pct", "failed"),
    [
        (dipped(50), 100 - 5000 / 1008, 0),
        (dipped(51), 100 - 5100 / 1008, 1),
        (dipped(1, vm_pu=0.84), 100 - 100 / 1008, 1),
        (dipped(1, vm_pu=1.101), 100 - 100 / 1008, 1),
        (dipped(60, 3000), 100 - 6000 / 1008, 1),  # Each week stands alone.
        (dipped(10, 1020)[::-1], 100 - 1000 / 1008, 0),  # The rest counts out of a whole week,
        (dipped(10, 100), 90, 1),  # and a short run out of its own length.
        ([np.ones(100)] * 3 + [dipped(6, 100, 2.1)], 94, 1),
    ],
)
def test_en_50160_allows_5_percent_of_each_week(vm_pu, within_pct, failed):
    assert weekly(vm_pu) == (pytest.approx(within_pct), failed)


def test_en_50160_counts_a_step_without_a_solution_against_every_bus():
    assert weekly([1, np.nan], converged=[True, False]) == (50, 1)


@pytest.mark.parametrize("step_s", [60, 420])
def test_en_50160_judges_the_means_of_short_steps_wherever_blocks_end(step_s):
    rng = np.random.default_rng(step_s)
    vm_pu = pd.Series(rng.normal(0.92, 0.05, 905))
    means = np.sqrt((vm_pu**2).groupby(vm_pu.index * step_s // 600).mean())
    found = weekly(vm_pu, step_s, np.sort(rng.integers(0, 905, 40)))
    assert found == weekly(vm_pu, step_s)
    assert found[0] == pytest.approx(100 * means.between(0.9, 1.1).mean())
