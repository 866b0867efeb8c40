import pytest

import flexcell
from flexcell.results import bound
from tests.builders import file_source, home, scenario


def four_hours(**keys):
    mine = home(
        load=file_source([0, 0, 2, 6], "load.csv"),
        pv=file_source([2, 6, 0, 0], "pv.csv"),
        battery={"capacity_kwh": 2, "power_kw": 9, "efficiency": 1},
    )
    return scenario(mine, duration="4h", tariff={"buy": {"00:00": 0.1, "03:00": 0.5}}, **keys)


def test_the_bound_of_four_hours_worked_out_by_hand(run):
    found = run(four_hours()).bound
    shares = found.pop("share_pct")
    assert found == pytest.approx(
        {
            "peak_import_kw": 4,
            "peak_export_kw": 4,
            "daily_swing_kw": 8,
            "cost": 2.2,
            "grid_charging": False,
        }
    )
    assert shares == pytest.approx(
        {"peak_import_kw": 0, "peak_export_kw": 0, "daily_swing_kw": 0, "cost": 20}
    )


def test_without_batteries_nothing_can_be_gained(run):
    result = run(scenario(home(battery=None), tariff={"buy": 0.3}))
    assert [result.bound[goal] for goal in bound.GOALS] == pytest.approx(
        [result.kpis[goal] for goal in bound.GOALS]
    )
    assert set(result.bound["share_pct"].values()) == {None}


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
