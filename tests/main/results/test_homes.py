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
