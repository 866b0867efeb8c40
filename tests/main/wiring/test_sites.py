"""Hubs and stations beside homes."""

import numpy as np
import pytest

import flexcell
from flexcell.results.export import export
from tests.builders import feeder, heated, refusal, street
from tests.hubs import campus, hubs
from tests.influx import assert_whole
from tests.invariants import assert_physical, assert_same_tables
from tests.sites import everything


@pytest.mark.report
def test_sites_draw_on_their_buses_beside_the_homes(run):
    result = run(everything(grid=feeder(), tariff={"buy": 0.3}))
    assert_physical(result)
    sites = result.sites.pivot(index="time", columns="site", values="net_kw")
    assert sites.mean().to_dict() == pytest.approx({"campus": 50, "tied": 2})
    assert result.sites.bus[:2].tolist() == [2, 1]
    drawn_kw = result.total.net_kw + 52
    np.testing.assert_allclose(result.grid.p_kw - result.grid.loss_kw, drawn_kw, atol=1e-3)
    kpis = result.kpis
    assert kpis["peak_import_kw"] == pytest.approx(drawn_kw.max())
    assert kpis["bills"]["tied"] == pytest.approx(24 * 2 * 0.3)
    assert kpis["cost"] == pytest.approx(sum(kpis["bills"].values()) + kpis["hub_cost"])
    assert kpis["hub_cost"] < result.bound["cost"] <= kpis["cost"]
    assert 52 < result.bound["peak_import_kw"] <= kpis["peak_import_kw"]
    assert_same_tables(result, run(result.path / "scenario.yaml"))


def test_a_hub_can_be_alone_on_a_grid(run):
    result = run(hubs(grid=feeder()))
    np.testing.assert_allclose(result.grid.p_kw - result.grid.loss_kw, 50, atol=1e-3)
    assert result.homes.empty


def test_the_coordinator_counts_the_sites_in(run):
    alone, beside = (run(street(**keys)).coordination for keys in ({}, {"hubs": [campus()]}))
    assert beside.total_plan_kw[0] == pytest.approx(alone.total_plan_kw[0] + 50)


def test_processes_and_instances_change_no_bit(run):
    instances = {"timeseries": 2, "predictor": 2}
    assert_same_tables(run(everything()), run(everything(instances=instances), launch="process"))


def test_a_simulator_can_feed_a_hubs_demand(run):
    demand = {"heat": {"simulator": "heating.house.power_kw"}}
    result = run(heated(hubs=[campus(demand=demand)]))
    load_kw = result.homes[result.homes.home == "heated"].load_kw
    assert result.hubs[result.hubs.carrier == "heat"].demand_kw.tolist() == load_kw.tolist()


@pytest.mark.influxd
def test_the_live_copy_and_the_export_hold_all_points(run, influx):
    live, later = run(everything(), influx=influx.url), run(everything(homes=[]))
    export(flexcell.load(later.path), influx.url)
    for result in (live, later):
        assert_whole(influx, result)


def test_names_and_currencies_must_fit():
    assert 'hubs.0.name is "tied", like hybrids.stations.2.' in refusal(
        everything(hubs=[campus(name="tied")])
    )
    assert "Use one currency." in refusal(hubs(campus(currency="CNY"), tariff={"buy": 1}))
