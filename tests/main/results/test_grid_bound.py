"""The least cost within the grid's limits."""

from pathlib import Path

import pytest

from flexcell.result import open_runs
from tests.builders import file_source
from tests.grids import on_cable
from tests.main.wiring.test_opf import tight, two_batteries

pytestmark = pytest.mark.report


def reported(cli, result):
    assert cli("report", str(result.path)).exit_code == 0
    return next(iter(open_runs(result.path).values())).bound


def test_it_is_the_closed_form_and_comes_unasked_only_with_opf(run, cli):
    least = 0.1 * 12 + 0.2 * 20 + 0.4 * 16
    planned, cut = run(two_batteries()), run(two_batteries("price"))
    assert planned.bound["cost_within_limits"] == pytest.approx(least, rel=1e-3)
    assert planned.bound["cost"] == pytest.approx(0.1 * 24 + 0.2 * 8 + 0.4 * 16)
    assert 99 < planned.bound["share_pct"]["cost_within_limits"] < 100.1
    assert "best within limits" in (planned.path / "report.html").read_text()
    assert "cost_within_limits" not in cut.bound
    assert reported(cli, cut)["cost_within_limits"] == planned.bound["cost_within_limits"]


def test_it_lies_between_the_free_bound_and_a_run_with_cars_and_heat_pumps(run):
    result = run(tight(forecast="perfect"))
    assert result.bound["keeps_limits"]
    assert result.bound["cost"] + 1 < result.bound["cost_within_limits"] < result.kpis["cost"]


def test_a_communitys_sharing_counts_as_far_as_the_cable_carries_it(run):
    """A roof offers 10 kW at the end of a cable for 6 kW, to a buyer of 8 kW at the supply."""
    study = two_batteries() | {"community": {}, "tariff": {"buy": 0.3, "sell": 0.05}}
    study["homes"] = [
        {"name": "roof", "bus": "1", "pv": {"constant_kw": 10}},
        {"name": "buyer", "bus": "0", "load": {"constant_kw": 8}},
    ]
    bound = run(study).bound
    assert bound["cost"] == pytest.approx(-24 * 2 * 0.05)
    assert bound["cost_within_limits"] == pytest.approx(24 * 2 * 0.3, rel=0.01)


@pytest.mark.parametrize(
    "community", [{}, {"allocation": "static", "shares": "equal"}, {"interval": "2h"}]
)
def test_with_a_community_it_is_the_free_bound_until_limits_bind(run, cli, community):
    study = tight("market", "perfect", community=community, duration="24h")
    result = run(study)
    bound = reported(cli, result)
    assert bound["cost"] + 0.5 < bound["cost_within_limits"] < result.kpis["cost"]
    study["grid"] = {"elements": on_cable(0.01, 1.0, 3), "limits": {"loading_pct": 1000}}
    bound = reported(cli, run(study))
    assert bound["cost_within_limits"] == pytest.approx(bound["cost"], rel=2e-3)


def test_it_tells_of_a_limit_that_cannot_be_kept(run):
    study = two_batteries()
    study["homes"][0]["load"] = {"constant_kw": 4}
    assert run(study).bound["keeps_limits"] is False


def test_a_report_does_without_it_if_a_file_is_gone(run, cli):
    study = two_batteries("price")
    study["homes"][0]["load"] = file_source([1.0] * 72)
    result = run(study)
    Path("meter.csv").unlink()
    bound = reported(cli, result)
    assert "meter.csv" in bound["no_cost_within_limits"]
    assert "cost" in bound
