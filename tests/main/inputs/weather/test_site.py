from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest

from flexcell.inputs.inspection import inspect_file
from flexcell.readers.weather.reference import read_reference, reference_path
from flexcell.readers.weather.sun import Sun
from flexcell.scenario import load_scenario, to_data
from flexcell.scenario.weather import Reference
from tests.builders import inputs_of, load_kw, refusal, scenario

POTSDAM = {"reference": "potsdam"}
TABLE = {"file": "town.csv", "latitude": 52.3833, "longitude": 13.0667}
JUNE = {"start": "2010-06-02", "timezone": "Europe/Berlin"}
ROOF = {"name": "home", "pv": {"kwp": 8}}


def reference(name):
    path = reference_path(get_args(Reference).index(name) + 1)
    return read_reference(path, path.read_bytes())


@pytest.fixture(scope="module")
def days():
    """Four days of Potsdam's June, by the start of each hour."""
    weather = reference("potsdam")
    times = pd.to_datetime(weather.starts_s, unit="s", utc=True).rename("time")
    return pd.DataFrame(weather.values, times)["2010-06-01":"2010-06-04"].round(2)


def pv_kw(weather, **keys):
    return load_kw({"kwp": 8} | keys, weather=weather, **JUNE)


def as_epw(days):
    cells, time = np.zeros((len(days), 35)), days.index
    cells[:, :4] = np.transpose([time.year, time.month, time.day, time.hour + 1])
    cells[:, [6, 13, 21]] = days[["temp_air", "ghi", "wind_speed"]]
    np.savetxt("town.epw", cells, "%g", ",", header="LOCATION,,,,,0,52.38,13.07,0,0", comments="")
    return "town.epw"


@pytest.mark.parametrize("name", get_args(Reference))
def test_a_reference_years_light_is_centred_on_noon_and_keeps_its_energy(name):
    weather = reference(name)
    lines = weather.path.read_text("utf-8").splitlines()
    assert name[:3] in lines[1].lower()
    ghi = weather.values["ghi"]
    sun = Sun.at(weather.starts_s + 1800, weather.latitude, weather.longitude)
    after_noon_min = 4 * ((np.degrees(sun.hour_angle) + 180) % 360 - 180)
    assert abs(np.average(after_noon_min, weights=ghi)) < 8
    own = np.loadtxt(lines[weather.lines[0] - 1 :], usecols=(13, 14))
    assert (len(ghi), ghi.sum()) == (len(own), pytest.approx(own.sum(), rel=1e-6))


def test_a_reference_year_serves_any_year_with_the_yield_of_german_roofs():
    year = {"start": "2028-01-01", "duration": "366d", "weather": POTSDAM}
    assert 900 < load_kw({"kwp": 8}, **year).sum() / 8 < 1050


def test_a_roof_to_the_east_peaks_before_one_to_the_west():
    east, west = (pv_kw(POTSDAM, azimuth_deg=deg, tilt_deg=60) for deg in (90, 270))
    assert east.argmax() < 12 < west.argmax()


def with_local_ends(days):
    days = days.shift(freq="1h").tz_convert("Europe/Berlin").tz_localize(None)
    days.to_csv("town.csv", sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")
    return {"stamp": "end"}


def with_other_names(days):
    days = days.assign(temp_air=days.temp_air * 1.8 + 32, wind_speed=days.wind_speed * 3.6)
    names = {"temp_air": "Luft [°F]", "wind_speed": "Wind Speed (km/h)", "ghi": "GHI (W/m²)"}
    days.rename(columns=names).tz_convert("Etc/GMT-1").to_csv("town.csv")
    return {"columns": {"temp_air": "Luft [°F]"}}


def with_a_row_of_units(days):
    units = {"temp_air": "K", "wind_speed": "m/s"}
    days = days.assign(temp_air=days.temp_air + 273.15)
    rows = days.to_csv().splitlines()
    rows.insert(1, ",".join(["", *(units.get(name, "W/m2") for name in days)]))
    Path("town.csv").write_text("\n".join(rows))
    return {}


def with_a_zone(days):
    days.tz_localize(None).to_csv("town.csv")
    return {"timezone": "UTC"}


@pytest.mark.parametrize(
    "write", [with_local_ends, with_other_names, with_a_row_of_units, with_a_zone]
)
def test_a_plain_table_gives_the_pv_of_the_year_that_it_holds(days, write):
    keys = TABLE | write(days)
    assert pv_kw(keys) == pytest.approx(pv_kw(POTSDAM), abs=0.005)
    assert not inputs_of(scenario(ROOF, weather=keys, **JUNE)).warnings


def test_a_weather_format_gives_the_same_pv_as_in_a_source(days):
    file = as_epw(days)
    assert np.array_equal(pv_kw({"file": file}), load_kw({"kwp": 8, "weather": file}, **JUNE))
    moved = {"file": file, "latitude": 52, "longitude": 13}
    (warning,) = inputs_of(scenario(ROOF, weather=moved, **JUNE)).warnings
    assert "but weather gives 52 and 13, and those are used" in warning
    assert "stamp is for a plain table" in refusal(scenario(weather=moved | {"stamp": "end"}))


def test_a_table_on_the_wrong_clock_gets_the_zone_that_fits(days):
    with_a_zone(days)
    (warning,) = inputs_of(scenario(ROOF, weather=TABLE, **JUNE)).warnings
    assert "Set timezone to UTC" in warning


def test_weather_without_a_temperature_is_named_by_file_and_row_once(days):
    study = scenario(
        ROOF, {"name": "other", "pv": {"kwp": 3, "tilt_deg": 9}}, weather=TABLE, **JUNE
    )
    days.drop(columns="temp_air").to_csv("town.csv")
    (line,) = refusal(study).splitlines()
    assert f"weather.file fails at {Path.cwd()}/town.csv:1: there is no air temperature" in line
    days.assign(temp_air=days.temp_air + 273).to_csv("town.csv")
    assert 'town.csv:2: "temp_air" holds no air temperature in C' in refusal(study)
    days.assign(temp_air=days.temp_air.mask(np.arange(96) == 35)).to_csv("town.csv")
    assert "town.csv:37: this row has no air temperature" in refusal(study)
    (warning,) = inputs_of(study, {"weather.gaps": "interpolate"}).warnings
    assert "town.csv lacks 1h of the run" in warning
    days.to_csv("town.csv")
    (line,) = refusal(study, {"start": "2025-06-02"}).splitlines()
    assert "weather.file covers 2010" in line
    assert "set align to date" in line


@pytest.mark.parametrize(
    ("weather", "pv", "message"),
    [
        (None, {}, "homes.0.pv.kwp needs weather, but there is none"),
        ({"reference": "potsdamm"}, {}, 'Did you mean "potsdam"?'),
        (POTSDAM | {"latitude": 50}, {}, "weather.latitude is for a file"),
        (POTSDAM, {"timezone": "UTC"}, "Move it to the key weather"),
        ({"file": "town.csv"}, {}, "weather needs latitude and longitude"),
        ({"file": "town.csv", "latitude": 50}, {}, "needs both latitude and longitude"),
        (TABLE | {"columns": {"ghi": "sun"}}, {}, "weather.columns.ghi"),
        (POTSDAM, {"weather": "town.csv"}, "a plain table states no site"),
    ],
)
def test_wrong_keys_are_refused_with_a_remedy(days, weather, pv, message):
    days.to_csv("town.csv")
    assert message in refusal(scenario({"name": "a", "pv": {"kwp": 8} | pv}, weather=weather))


def test_a_stored_scenario_with_weather_loads_again():
    study, _ = load_scenario(scenario(ROOF, weather=POTSDAM))
    assert load_scenario(to_data(study))[0] == study


@pytest.mark.parametrize("keys", [{}, {"align": "date"}])
@pytest.mark.parametrize("is_own", [False, True])
def test_weather_that_lacks_most_of_the_run_is_not_to_be_filled(days, keys, is_own):
    file = as_epw(days)
    roof = ROOF | {"pv": {"weather": file} | keys} if is_own else ROOF
    site = {} if is_own else {"weather": {"file": file} | keys}
    message = refusal(scenario(roof, duration="30d", **site, **JUNE))
    assert message.endswith("has values for the whole run, or run a period that this one has.")


@pytest.mark.parametrize(
    ("name", "factor"), [("ghi (J/cm²)", 0.36), ("GHI [Wh/m2]", 1), ("ghi (MJ/m2)", 0.0036)]
)
def test_a_roofs_own_table_may_give_each_hours_irradiation(days, name, factor):
    site = {"weather": "town.csv", "latitude": 52.4, "longitude": 13.1}
    days[["ghi"]].to_csv("town.csv")
    expected = load_kw(site, **JUNE)
    (days.ghi * factor).rename(name).to_csv("town.csv")
    np.testing.assert_allclose(load_kw(site, **JUNE), expected)
    assert expected.sum() > 1
    assert "Add latitude and longitude" in refusal(scenario(ROOF | {"pv": {"weather": "town.csv"}}))


def test_hours_of_solar_time_drift_both_ways_and_leave_no_gap(days):
    drift = pd.to_timedelta(np.abs(np.arange(len(days)) // 20 - 2), "min")
    ends = (days.index + pd.Timedelta("1h") + drift).strftime("%Y%m%d%H:%M")
    light = pd.DataFrame({"MESS_DATUM": ends, "FG_LBERG": days.ghi.to_numpy() * 0.36})
    light.to_csv("town.txt", sep=";", index=False)
    found = inspect_file(Path("town.txt"), {"latitude": 52.4, "longitude": 13.1})
    assert (found.figures["first_start_utc"], found.warnings) == ("2010-06-01T00:02:00Z", [])
    assert found.figures["total_kwh_per_m2"] == pytest.approx(days.ghi.sum() / 1000)
    roof = ROOF | {"pv": found.source | {"gaps": "refuse"}}
    assert inputs_of(scenario(roof, duration="2d", **JUNE)).homes.pv.has_power().all()


def test_a_row_of_weather_in_the_skipped_hour_gets_a_warning():
    times = pd.date_range("2025-03-29", periods=72, freq="1h", name="time")
    pd.DataFrame({"temp_air": 5}, times).to_csv("town.csv")
    study = scenario({"name": "home"}, weather=TABLE, start="2025-03-30", timezone="CET")
    assert any(
        w.startswith("town.csv:28: the clocks in CET skip") for w in inputs_of(study).warnings
    )


@pytest.mark.parametrize(
    ("zone", "hours"),
    [("UTC", []), ("Europe/Athens", []), ("Australia/Melbourne", [10]), ("America/Denver", [8])],
)
def test_german_weather_under_a_distant_clock_is_warned_of(zone, hours):
    warnings = inputs_of(scenario(ROOF, weather=POTSDAM, timezone=zone)).warnings
    said = [text.split(" are ")[1].split()[0] for text in warnings if "wrong hours" in text]
    assert said == list(map(str, hours))
