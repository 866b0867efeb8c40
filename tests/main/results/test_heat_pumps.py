import numpy as np
import pandas as pd
import pytest

import flexcell
from benchmarks import heat_pumps as validation
from flexcell.results.heat_pumps import HeatPumpsLedger
from flexcell.results.ledger import Block
from tests.builders import SHARED, inputs_of, refusal, scenario
from tests.fleets import reservoirs
from tests.heat_pumps import played
from tests.invariants import assert_same_tables

POTSDAM = {"reference": "potsdam"}
PUMP = {"heat_loss_kw_per_k": 0.2}


def heated(pump=None, **keys):
    return scenario(
        {"name": "house", "heat_pump": PUMP | (pump or {})}, **{"weather": POTSDAM} | keys
    )


def mixed(**keys):
    some = {"heat_loss_kw_per_k": {"between": [0.1, 0.3]}, "share": 0.5, "kind": "ground"}
    return scenario(
        {"name": "some", "count": 4, "load": {"constant_kw": 1}, "heat_pump": some},
        {"name": "small", "heat_pump": PUMP | {"power_kw": 0.4, "emitters": "floor"}},
        **{"weather": POTSDAM, "duration": "2d", "seed": 5} | keys,
    )


def air_file(values, **keys):
    times = pd.date_range("2025-01-15", periods=len(values), freq="h", tz="UTC")
    pd.DataFrame({"time": times, "temp_air": values}).to_csv("air.csv", index=False)
    return {"file": "air.csv", "latitude": 52, "longitude": 13} | keys


def params_of(study):
    return inputs_of(study).flexible["heat_pump"].params


def test_a_home_with_only_a_heat_pump_pays_for_its_steady_loss(run):
    study = heated({"hot_water_kwh_per_day": 0}, weather=air_file([-5.0] * 24), timezone="UTC")
    result = run(study)
    heat_kwh, cop = 24 * 0.2 * (21 + 5 - 6), 0.85 * (6.08 - 0.0941 * 50 + 0.000464 * 50**2)
    expected = {
        "heat_kwh": heat_kwh, "heat_pump_kwh": heat_kwh / cop, "import_kwh": heat_kwh / cop,
        "seasonal_performance_factor": cop, "indoor_mean_c": 21, "discomfort_kh": 0,
        "heat_pump_backup_kwh": 0, "hot_water_unmet_kwh": 0,
    }  # fmt: skip
    assert {key: result.kpis[key] for key in expected} == pytest.approx(expected)
    assert (result.kpis["discomfort_kh_by_home"], result.warnings) == ({}, [])
    assert result.weather.air_c.tolist() == [-5] * 24


def test_an_undersized_pump_shows_in_discomfort_with_a_warning(run):
    result = run(mixed())
    indoor_c = result.homes.pivot(index="time", columns="home", values="indoor_c")
    assert indoor_c.notna().all().sum() == indoor_c.notna().any().sum() == 3
    cold_kh = (20 - indoor_c.small).clip(lower=0).sum()
    assert result.kpis["discomfort_kh_by_home"] == {"small": pytest.approx(cold_kh)}
    assert result.kpis["discomfort_kh"] > 10
    assert result.kpis["indoor_mean_c"] == pytest.approx(indoor_c.mean().mean())
    assert any(
        "comfort_c in small" in w and "Raise heat_pump.power_kw" in w for w in result.warnings
    )


def test_processes_give_the_same_tables(run):
    study = mixed(duration="6h")
    assert_same_tables(run(study), run(study, launch="process"))


def test_the_kpis_do_not_depend_on_where_blocks_end():
    inputs, rng = inputs_of(mixed()), np.random.default_rng(0)
    tallies = (f"heat_pump.{name}_kw" for name in ("heat", "backup", "unserved"))
    names = ("heat_pump_kw", "indoor_c", *tallies)
    steps = [{name: rng.uniform(0, 30, 5) for name in names} for _ in range(48)]
    times_s = inputs.clock.edges_s()[:48].astype(np.int64)
    whole, parted = HeatPumpsLedger(inputs), HeatPumpsLedger(inputs)
    whole.tables(times_s, Block(steps))
    for part in (slice(7), slice(7, 8), slice(8, 48)):
        parted.tables(times_s[part], Block(steps[part]))
    assert whole.kpis() == parted.kpis()


def test_the_reservoirs_of_a_run_folder_hold_that_run(run):
    result = flexcell.load(run(mixed()).path)
    limits, ratings = reservoirs(result), result.ratings
    homes = limits.homes[:3]
    assert list(limits.homes) == 2 * list(np.flatnonzero(ratings.heat_pump_power_kw.notna()))
    warmer_k = result.homes.indoor_c.to_numpy().reshape(48, 5).T[homes] - 21
    per_k = ratings.heat_pump_heat_loss_kw_per_k.to_numpy()[homes] / (1 - limits.kept[:3])
    stored_kwh = warmer_k * per_k[:, None]
    assert (limits.floor_kwh[:3] - 1e-7 <= stored_kwh).all()
    assert (stored_kwh <= limits.ceiling_kwh[:3] + 1e-7).all()
    loads = inputs_of(mixed()).flexible["heat_pump"]
    same = validation.HeatPumps(1.0, homes=loads.homes, **loads.params)
    assert limits.outflow_kwh[3:] == pytest.approx(same.water.drawn(0, 48)[0][:, :48] * 6 / 24)
    assert pytest.approx(warmer_k) == played(same, 48)["indoor_c"].T - 21


def test_the_default_power_follows_the_site_and_not_the_runs_period():
    winter, summer = (params_of(heated(start=day)) for day in ("2025-01-15", "2031-07-01"))
    assert winter["power_kw"] == summer["power_kw"]
    assert params_of(heated(weather={"reference": "essen"}))["power_kw"] < winter["power_kw"]
    given = params_of(
        heated(weather=air_file([3.0] * 30 + [-10.0] * 24 + [-2.0] * 5), timezone="UTC")
    )
    cop = 0.85 * (6.08 - 0.0941 * 60 + 0.000464 * 60**2)
    assert given["power_kw"] == pytest.approx((0.2 * 31 + 6 / 6) / cop)


def test_gaps_in_the_air_temperature_are_filled_only_on_request():
    values = [-4.0] * 10 + [np.nan] * 4 + [-9.0] * 10
    assert "no air temperature" in refusal(heated(weather=air_file(values), timezone="UTC"))
    found = params_of(heated(weather=air_file(values, gaps="interpolate"), timezone="UTC"))
    assert (np.diff(found["air_c"][9:15]) < 0).all()
    assert np.isfinite(found["power_kw"]).all()


def test_weather_that_misses_the_run_is_blamed_once():
    study = heated(weather=air_file([0.0] * 48), start="2025-03-01")
    (line,) = refusal(study).splitlines()
    assert "weather.file" in line


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (heated(weather=None), "homes.0.heat_pump needs weather, but there is none. Add"),
        (heated({"comfort_c": [22, 20]}), "22 is above 20. Put the lower one first."),
        (heated({"comfort_c": 20}), "must be two temperatures. Write it like [20, 22]."),
        (heated({"comfort_c": [68, 72]}), "Use a number of at most 40."),
        (heated({"thermostat_c": {"between": [19, 21]}}), "not within comfort_c (20 to 22)"),
        (heated({"heat_loss_kw_per_k": 0}), "heat_loss_kw_per_k is 0. Use a number above 0."),
        (heated({"kind": "grond"}), 'Did you mean "ground"?'),
    ],
)
def test_bad_keys_are_refused_with_a_remedy(study, message):
    assert message in refusal(study)


def test_a_loss_in_watts_and_a_tank_in_litres_get_warnings():
    assert "Divide" in " ".join(inputs_of(heated({"heat_loss_kw_per_k": 200})).warnings)
    assert "litres" in " ".join(inputs_of(heated({"tank_kwh": 300})).warnings)
    assert inputs_of(heated({"heat_loss_kw_per_k": 3, "tank_kwh": 30})).warnings == []


def test_a_tank_without_hot_water_gets_a_warning():
    (warning,) = inputs_of(heated({"hot_water_kwh_per_day": 0, "tank_kwh": 5})).warnings
    assert "tank_kwh has no effect" in warning


@pytest.mark.parametrize("reference", ["essen", "potsdam", "garmisch"])
def test_a_default_air_pump_keeps_comfort_at_a_seasonal_factor_of_field_trials(reference):
    year = validation.year_at(reference, "air", "radiators", step="1h")
    assert 2.5 < year["factor"] < 3.3
    assert year["coldest_c"] >= 20 - 1e-9
    assert year["unserved_pct"] == 0
    assert year["backup_pct"] < 1


@pytest.mark.shared
def test_the_power_follows_the_temperature_as_that_of_measured_pumps():
    file = SHARED / "street" / "heat_pumps_hamelin_2019_2020.csv"
    shape = validation.shape(
        validation.beside(pd.read_csv(file, index_col=0, parse_dates=True), 2020)
    )
    assert (shape.ours - shape.measured).abs().max() < 0.25
