from itertools import islice

import numpy as np
import pandapower as pp
import pytest
from simbench import get_absolute_values, get_simbench_net

import flexcell
from flexcell.scenario import load_scenario
from flexcell_sims.grid import network
from tests.builders import SCENARIOS
from tests.invariants import assert_physical, assert_same_tables
from tests.releases.pinned import assert_released_kpis

IN_PROCESSES = ("cells_street", "hybrids_exchange", "neighborhood", "own_simulator", "street_late")
"""Starting them takes seconds. mosaik steps the other examples' simulators in this process."""
MOST_STEPS_TWICE = 400
RUNPP_STEPS = 14

ONLY_LOADS_CHANGE = {"bus_pq": True, "trafo": False, "gen": False}

WARNED = {
    "meter_export": ["A"],  # "A meter does not see the PV ..."
    "own_data": ["The"],  # "The peak export ... comes on the first day, from a cold start."
    "community_meters": ["A"],  # "A meter does not see the PV ..."
    "feeder": ["The"],  # "The voltage rises to ..."
    "planning": ["plan"],  # "plan has no effect: ..."
    "cables": ["plan", "The"],  # and "The network lacks data for three phases ..."
    "home_noisy": ["homes.0.pv.noise_kw"],
    "street_noisy": ["homes.0.pv.noise_kw", "homes.1.pv.noise_kw"],
}


@pytest.mark.parametrize("path", sorted(SCENARIOS.glob("*.yaml")), ids=lambda path: path.stem)
def test_an_example_keeps_the_physics_and_its_released_kpis_also_under_mosaik(
    run, path, without_cohorts
):
    result = run(path)
    assert result.status == "finished"
    assert [text.split()[0] for text in result.warnings] == WARNED.get(path.stem, [])
    assert_physical(result)
    assert_released_kpis(path.stem, result)
    if path.stem in IN_PROCESSES:
        assert_same_tables(result, run(path, launch="process", report=False))
    elif result.summary["steps"] <= MOST_STEPS_TWICE:
        with without_cohorts():
            assert_same_tables(result, run(path, report=False))
    grid = load_scenario(path)[0].grid
    if grid and not grid.file:  # test_feeders.py compares files with OpenDSS.
        if grid.simbench:
            assert_like_simbench(result, net := get_simbench_net(grid.simbench))
        elif grid.network:
            net = network.by_name(grid.network)
        else:
            net = network.from_elements(grid.elements.model_dump(exclude_none=True))
        net.load["in_service"] = net.sgen["in_service"] = bool(grid.elements)
        assert_like_runpp(result, net)


def assert_like_simbench(result, net):
    """On a day of its own year, each bus has the power that SimBench gives it."""
    power_mw = get_absolute_values(net, profiles_instead_of_study_cases=True)
    keys = {"start": "2016-06-01 00:00+01:00", "duration": "1d", "step": "15min"}
    day = flexcell.run(result.path / "scenario.yaml", "day", overrides=keys, report=False)
    assert not day.warnings
    first, homes = 96 * 152, day.homes.merge(result.placement)
    for quantity, kind in (("load_kw", "load"), ("pv_kw", "sgen")):
        found = homes.pivot(index="time", columns="bus", values=quantity)
        expected = power_mw[kind, "p_mw"][first : first + 96].T.groupby(net[kind].bus).sum().T
        np.testing.assert_allclose(
            found, 1000 * expected.reindex(columns=found.columns).fillna(0), atol=1e-9
        )


def assert_like_runpp(result, net):
    loads = pp.create_loads(net, result.placement.bus, p_mw=0)
    cosines = result.ratings.power_factor.to_numpy()
    steps = result.homes.groupby("time"), result.buses.groupby("time"), result.grid.itertuples()
    stride = len(result.grid) // RUNPP_STEPS + 1
    for (_, homes), (_, buses), grid in islice(zip(*steps, strict=True), 0, None, stride):
        net.load.loc[loads, "p_mw"] = homes.net_kw.to_numpy() / 1000
        net.load.loc[loads, "q_mvar"] = homes.load_kw.to_numpy() / 1000 * np.sqrt(cosines**-2 - 1)
        pp.runpp(net, numba=False, lightsim2grid=False, recycle=ONLY_LOADS_CHANGE)
        vm_pu = net.res_bus.vm_pu
        np.testing.assert_allclose(buses.vm_pu, vm_pu[buses.bus], rtol=0, atol=1e-6)
        assert [grid.vm_min_pu, grid.vm_max_pu] == pytest.approx(
            [vm_pu.min(), vm_pu.max()], abs=1e-6
        )
        expected = {
            "p_kw": 1000 * net.res_ext_grid.p_mw.sum(),
            "q_kvar": 1000 * net.res_ext_grid.q_mvar.sum(),
            "loss_kw": 1000 * (net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum()),
            "line_loading_max_pct": net.res_line.loading_percent.max(),
            "trafo_loading_max_pct": net.res_trafo.loading_percent.max(),
        }
        assert {key: getattr(grid, key) for key in expected} == pytest.approx(expected, abs=1e-3)
        assert grid.p_kw - grid.loss_kw == pytest.approx(homes.net_kw.sum(), abs=1e-3)
