"""Runs in which selling pays more than buying, or costs money."""

import numpy as np
import pytest

import flexcell
from flexcell.results import bound
from tests.builders import inputs_of, scenario
from tests.communities import by_home, neighbours
from tests.influx import assert_whole
from tests.invariants import assert_physical, assert_same_tables

HOME = {"name": "h", "load": {"constant_kw": 0.5}, "battery": {"capacity_kwh": 10, "power_kw": 5}}
SUNNY = HOME | {"pv": {"profile": "sine_pv", "peak_kw": 6}}
FORESEEN = {"strategy": "price", "forecast": "perfect"}
NIGHT = {"buy": {"00:00": 0.3, "00:30": 0.07, "05:30": 0.3}, "sell": 0.15}
NEGATIVE_NOON = {"buy": 0.3, "sell": {"00:00": 0.08, "10:00": -0.05, "15:00": 0.08}}


@pytest.mark.report
@pytest.mark.parametrize(
    ("home", "keys", "least"),
    [
        (HOME, {"tariff": NIGHT, "step": "30min"}, 0.5475),
        (SUNNY, {"tariff": {"buy": 0.25, "sell": 0.43}}, -11.6032),
    ],
)
def test_where_selling_pays_more_price_reaches_an_exact_bound(run, home, keys, least):
    """The least costs are those of a mixed-integer program."""
    control = FORESEEN | {"grid_charging": home is HOME}
    result = run(scenario(home, start="2025-06-02 00:00", control=control, **keys))
    assert (result.bound["cost"], result.bound["cost_is_exact"]) == (
        pytest.approx(least, abs=1e-4),
        True,
    )
    assert 98 <= result.bound["share_pct"]["cost"] <= 100
    assert "cost may be out of reach" not in (result.path / "report.html").read_text()


@pytest.mark.report
def test_a_bound_that_was_not_searched_for_says_so_until_report_has_done_it(run, cli, monkeypatch):
    monkeypatch.setattr(bound, "QUICK_SEARCHED", 0)
    tariff = NIGHT | {"demand_charge_per_kw": 0.01}
    control = FORESEEN | {"grid_charging": True}
    result = run(scenario(HOME, duration="8h", tariff=tariff, control=control))
    relaxed = result.bound
    assert not relaxed["cost_is_exact"]
    assert "cost may be out of reach" in (result.path / "report.html").read_text()
    assert cli("report", result.path).exit_code == 0
    exact = flexcell.load(result.path).bound
    assert exact["cost_is_exact"]
    assert relaxed["cost"] + 0.01 < exact["cost"] <= result.kpis["cost"]


@pytest.mark.report
@pytest.mark.parametrize(("sharing", "is_exact"), [("mid_market", False), ("clearing_price", True)])
def test_a_rule_that_shares_at_a_loss_cannot_reach_the_bound(run, sharing, is_exact):
    result = run(neighbours(duration="14h", community={"sharing": sharing, "fee_per_kwh": 0.25}))
    assert (result.kpis["shared_kwh"] > 0, result.bound["cost_is_exact"]) == (
        not is_exact,
        is_exact,
    )


@pytest.mark.report
def test_price_curtails_only_what_it_would_pay_to_export(run):
    homes = SUNNY, SUNNY | {"name": "bare", "battery": None}
    homes += (SUNNY | {"name": "fixed", "tariff": {"buy": 0.3, "sell": 0.08}},)
    study = scenario(*homes, tariff=NEGATIVE_NOON, control=FORESEEN | {"curtail": True})
    result, exporting = run(study), run(study, overrides={"control.curtail": False}, report=False)
    assert_physical(result)
    costs = (result.prices.sell < 0).to_numpy()
    net_kw, curtailed_kw = by_home(result), by_home(result, "curtailed_kw")
    np.testing.assert_allclose(net_kw[costs, :2], 0, atol=1e-9)
    assert by_home(exporting)[costs, :2].min() < -1
    assert not curtailed_kw[~costs].any()
    assert result.kpis["curtailed_kwh_by_home"].keys() == {"h", "bare"}
    assert result.kpis["cost"] < exporting.kpis["cost"] - 1
    assert result.bound["cost_is_exact"]
    assert result.bound["share_pct"]["cost"] == pytest.approx(100, abs=0.01)


@pytest.mark.parametrize("strategy", ["price", "market"])
def test_members_curtail_only_what_their_neighbours_cannot_use(run, strategy, without_cohorts):
    study = neighbours(tariff=NEGATIVE_NOON, control={"strategy": strategy, "curtail": True})
    result = run(study)
    assert_physical(result)
    is_cut = result.total.curtailed_kw > 0
    assert is_cut.any()
    assert result.community.shared_kw[is_cut].min() > 0.1
    np.testing.assert_allclose(result.total.net_kw[is_cut], 0, atol=1e-9)
    assert result.community.export_kw[result.prices.sell < 0].max() < 1e-9
    with without_cohorts():
        assert_same_tables(result, run(study))


@pytest.mark.influxd
def test_curtailment_reaches_influxdb_from_simulators_in_processes(run, influx):
    study = scenario(SUNNY, tariff=NEGATIVE_NOON, control={"strategy": "price", "curtail": True})
    result = run(study, influx=influx.url, launch="process")
    assert result.kpis["curtailed_kwh"] > 1
    assert_whole(influx, result)


def test_another_strategy_says_that_it_does_not_curtail():
    (warning,) = inputs_of(scenario(tariff=NEGATIVE_NOON, control={"curtail": True})).warnings
    assert "only price, market and opf curtail" in warning
