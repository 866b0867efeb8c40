import numpy as np
import pytest

import flexcell
from flexcell.results import bound
from tests.builders import file_source, home, scenario
from tests.controllers import by_home, electrified
from tests.fleets import reservoirs


def four_hours(**keys):
    mine = home(
        load=file_source([0, 0, 2, 6], "load.csv"),
        pv=file_source([2, 6, 0, 0], "pv.csv"),
        battery={"capacity_kwh": 2, "power_kw": 9, "efficiency": 1},
    )
    return scenario(mine, duration="4h", tariff={"buy": {"00:00": 0.1, "03:00": 0.5}}, **keys)


@pytest.mark.report
def test_the_bound_of_four_hours_worked_out_by_hand(run):
    found = run(four_hours()).bound
    shares = found.pop("share_pct")
    assert found == pytest.approx(
        {
            "peak_import_kw": 4,
            "peak_export_kw": 4,
            "daily_swing_kw": 8,
            "cost": 2.2,
            "cost_is_exact": True,
            "grid_charging": False,
            "pooled": False,
        }
    )
    assert shares == pytest.approx(
        {"peak_import_kw": 0, "peak_export_kw": 0, "daily_swing_kw": 0, "cost": 20}
    )


@pytest.mark.report
def test_without_batteries_nothing_can_be_gained(run):
    result = run(scenario(home(battery=None), tariff={"buy": 0.3}))
    assert [result.bound[goal] for goal in bound.GOALS] == pytest.approx(
        [result.kpis[goal] for goal in bound.GOALS]
    )
    assert set(result.bound["share_pct"].values()) == {None}


@pytest.mark.report
def test_a_large_run_gets_its_bound_when_asked_even_if_its_files_are_gone(
    run, cli, monkeypatch, tmp_path
):
    monkeypatch.setattr(bound, "QUICK_STEPS", 3)
    result = run(four_hours())
    assert result.bound is None
    assert "flexcell report" in (result.path / "report.html").read_text()[:10_000]
    (tmp_path / "load.csv").unlink()
    assert cli("report", result.path).exit_code == 0
    assert flexcell.load(result.path).bound["cost"] == pytest.approx(2.2)


def sunny_and_dark():
    """The home with the room has no PV to fill it."""
    sunny = home(name="sunny", load=None, pv=file_source([4, 4, 0, 0], "pv.csv"))
    dark = home(name="dark", load={"constant_kw": 0}, pv=None)
    for one, capacity_kwh in ((sunny, 2), (dark, 20)):
        one["battery"] = {"capacity_kwh": capacity_kwh, "power_kw": 9, "efficiency": 1}
    return scenario(sunny, dark, duration="4h")


@pytest.mark.report
def test_only_a_large_run_pools_its_batteries_and_says_so(run, cli, monkeypatch):
    monkeypatch.setattr(bound, "QUICK_EXACT_WORK", 7)
    result = run(sunny_and_dark())
    assert (result.bound["pooled"], result.bound["peak_export_kw"]) == (True, pytest.approx(0))
    assert "pools the batteries" in (result.path / "report.html").read_text()[:10_000]
    assert cli("report", result.path).exit_code == 0
    assert (result.bound["pooled"], result.bound["peak_export_kw"]) == (False, pytest.approx(3))
    assert "pools the batteries" not in (result.path / "report.html").read_text()[:10_000]


@pytest.mark.report
def test_like_batteries_count_as_one_kind_and_get_the_bound_of_as_many(run, monkeypatch):
    apart = [
        home(name=f"h{n}", battery={"capacity_kwh": 10 + n / 1e7, "power_kw": 3}) for n in range(3)
    ]
    wanted = run(scenario(*apart)).bound
    monkeypatch.setattr(bound, "QUICK_EXACT_WORK", 24)
    found = run(scenario(apart[0] | {"count": 3})).bound
    assert not found["pooled"]
    assert all(found[goal] == pytest.approx(wanted[goal]) for goal in bound.GOALS if goal in wanted)


@pytest.mark.report
def test_after_a_warm_up_the_bounds_cars_and_tanks_start_where_the_runs_do(run):
    """The cars put off all they can, and the heat pumps fill all they can."""

    def decide(now):
        return {"car_kw": now.car_min_kw, "heat_pump_kw": now.heat_pump_max_kw}

    keys = {"start": "2025-01-15 22:00", "warmup": "24h", "tariff": {"buy": 0.3}}
    result = run(electrified(decide, **keys))
    assert result.ratings.car_initial_deferred_kwh.max() > 1
    assert result.sessions.plug_out.min() > result.total.time[0]
    assert all(result.bound[goal] <= result.kpis[goal] + 1e-6 for goal in bound.GOALS)
    limits, cars = reservoirs(result), np.flatnonzero(result.ratings.car_power_kw > 0)
    charged_kwh = by_home(result, "car_kw")[:, cars].cumsum(axis=0).T
    assert charged_kwh == pytest.approx(limits.floor_kwh[: len(cars)])
    assert result.ratings.heat_pump_initial_tank_share.max() == pytest.approx(1)
    assert limits.ceiling_kwh[-2:].max() == pytest.approx(0, abs=1e-9)
