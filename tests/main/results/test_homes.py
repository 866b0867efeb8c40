import pytest

from tests.builders import file_source, home, scenario


def test_the_kpis_of_four_half_hours_worked_out_by_hand(run):
    mine = home(
        load=file_source([0, 0, 10, 4], "load.csv", step="30min"),
        pv=file_source([8, 2, 0, 0], "pv.csv", step="30min"),
        battery={"capacity_kwh": 2, "power_kw": 9, "efficiency": 1},
    )
    assert run(scenario(mine, step="30min", duration="2h")).kpis == pytest.approx(
        {
            "peak_import_kw": 6,
            "peak_export_kw": 4,
            "peak_import_without_battery_kw": 10,
            "peak_export_without_battery_kw": 8,
            "peak_import_reduction_pct": 40,
            "peak_export_reduction_pct": 50,
            "daily_swing_kw": 10,
            "daily_swing_without_battery_kw": 18,
            "daily_swing_reduction_pct": 100 * 8 / 18,
            "import_kwh": 5,
            "export_kwh": 3,
            "load_kwh": 7,
            "pv_kwh": 5,
            "self_consumption_pct": 40,
            "self_sufficiency_pct": 200 / 7,
            "battery_cycles": 1,
        }
    )


def test_a_share_of_nothing_is_null(run):
    kpis = run(scenario({"name": "plain", "load": {"constant_kw": 1}})).kpis
    assert {key for key, value in kpis.items() if value is None} == {
        "peak_export_reduction_pct",
        "self_consumption_pct",
        "battery_cycles",
    }


def test_the_ratings_are_those_of_the_scenario(run):
    battery = {"capacity_kwh": 7, "power_kw": 3, "discharge_kw": 2, "efficiency": 0.9}
    battery |= {"initial_kwh": 4, "target_kwh": 1, "self_discharge_pct_per_day": 5}
    ratings = run(scenario(home(battery=battery, power_factor=0.8), {"name": "bare"})).ratings
    assert ratings.to_numpy().tolist() == [
        ["home", 0.8, 7, 3, 2, 0.9, 4, 1, 5],
        ["bare", 1, 0, 0, 0, 0.95, 0, 0, 0],
    ]
