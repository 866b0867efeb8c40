import json
from pathlib import Path

import pandas as pd
import pytest

from flexcell.errors import KeyProblemError
from flexcell.inputs.inspection import inspect_file
from flexcell.readers.weather import is_weather, rows
from tests.builders import SHARED, inputs_of, load_kw, scenario
from tests.weather_files import ALPS, DENVER, assert_same, epw, nsrdb, pvgis_json, read, sky

OFFSET = "Irradiance Time Offset (h):-0.8"


@pytest.mark.shared
@pytest.mark.parametrize("name", ["epw_utc_under_local_header.epw", "nsrdb.csv"])
def test_a_sample_gives_its_answer_without_options(cli, name):
    answers = json.loads((SHARED / "layouts" / "answers.json").read_text())
    expected = next(answer["expected"] for answer in answers if answer["file"] == name)
    found = json.loads(cli("inspect", SHARED / "layouts" / name, "--json").stdout)
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=1e-3)
    assert found["warnings"] == []
    assert load_kw(found["source"], start="2025-06-02 00:00").max() > 0.5


@pytest.mark.parametrize(
    ("comment", "zone"),
    [(OFFSET, "UTC"), ("Sensor Point System data", "UTC"), (OFFSET, "Etc/GMT-1")],
)
def test_an_epw_file_of_pvgis_is_in_utc_unless_the_light_fits_only_its_header(comment, zone):
    frame = sky(moment="12min")
    weather = read(epw(frame, zone=zone, comment=comment))
    assert_same(weather, frame)
    assert not weather.warnings


def test_pvgis_gives_the_same_power_as_json_and_as_epw():
    frame, day = sky(moment="12min"), {"start": "2019-06-02 00:00"}
    assert_same(read(pvgis_json(frame)), frame)
    from_json = load_kw({"weather": pvgis_json(frame)}, **day)
    assert from_json.max() > 0.5
    from_epw = load_kw({"weather": epw(frame, zone="UTC", comment=OFFSET)}, **day)
    assert from_json == pytest.approx(from_epw, abs=0.02)  # Only one of them has wind.


def test_an_hourly_series_of_pvgis_as_json_keeps_its_plane():
    fixed = {"slope": {"value": 35}, "azimuth": {"value": -20}}
    inputs = {"location": {"latitude": 48, "longitude": 9}, "mounting_system": {"fixed": fixed}}
    parts = {"Gb(i)": 300, "Gd(i)": 90, "Gr(i)": 10, "T2m": 5}
    hourly = [{"time": f"20200601:{hour}10", **parts} for hour in (10, 11)]
    Path("series.json").write_text(json.dumps({"inputs": inputs, "outputs": {"hourly": hourly}}))
    weather = read(Path("series.json"))
    assert (weather.plane, weather.sampled_s) == ((35, 160), 600)
    assert list(weather.values["poa_global"]) == [400, 400]


@pytest.mark.parametrize(
    ("step", "minute", "stated_h"), [("1h", 30, -7), ("30min", 0, 0), ("5min", 0, -7)]
)
def test_nsrdb_is_read_at_its_step_and_in_the_zone_of_its_stamps(step, minute, stated_h):
    frame = sky(DENVER, days=2, step=step, moment=f"{minute}min")
    path = nsrdb(frame, stated_h=stated_h, minute=minute)
    assert_same(read(path), frame)
    found, hours = inspect_file(path, {}), pd.Timedelta(step) / pd.Timedelta("1h")
    assert found.figures["total_kwh_per_m2"] == pytest.approx(frame.ghi.sum() * hours / 1000)
    assert "at 2 m" in found.facts["Wind"]
    assert not found.warnings


def test_february_28_stands_in_for_the_leap_day_that_nsrdb_leaves_out():
    frame = sky(DENVER, "2020-02-27 07:00", step="30min", moment="0min")
    path = nsrdb(frame[(frame.index - pd.Timedelta("7h")).day != 29])
    power_kw = load_kw(
        {"weather": path, "align": "date"}, start="2024-02-28 00:00-07:00", duration="2d"
    )
    assert power_kw.max() > 0.3
    assert power_kw[24:] == pytest.approx(power_kw[:24])


def test_a_file_without_temperature_drives_pv_with_a_warning():
    path = nsrdb(sky(DENVER, moment="0min")[["ghi"]])
    study = scenario({"name": "home", "pv": {"weather": path}}, start="2019-06-02 00:00")
    (warning,) = inputs_of(study).warnings
    assert "has no air temperature" in warning


def test_a_file_saved_again_by_a_spreadsheet_reads_alike():
    path = epw(sky())
    text = path.read_text().replace(",", ";").replace(".", ",").replace("\n", ";;\r\n")
    path.write_bytes(text.encode("utf-16"))
    assert_same(read(path), sky())
    assert (read(path).latitude, read(path).longitude) == ALPS


@pytest.mark.parametrize(
    ("save", "change", "part"),
    [
        (epw, lambda text: "", "town.epw:1: the file is empty"),
        (epw, lambda text: text.partition("2019")[0], "a header, but no rows"),
        (nsrdb, lambda text: text.partition("2019")[0], "a header, but no rows"),
        (epw, lambda text: text[:-40], "town.epw:128: this row has"),
        (epw, lambda text: text.replace("2019,6,2,", "2019,6,31,"), ":32: 2019-06 has no day 31"),
        (epw, lambda text: text.replace("47.5", "north"), "the site is missing or wrong"),
        (epw, lambda text: text + text.splitlines()[-1], ":129: there is a row for"),
        (nsrdb, lambda text: text.split("\n", 2)[2], "Keep the two lines above the names"),
        (pvgis_json, lambda text: text[:-30], "the JSON is cut off"),
        (pvgis_json, lambda text: text.replace(": 18", ': "warm"', 1), "pvgis.json:12: "),
        (pvgis_json, lambda text: text.replace("tmy_hourly", "monthly"), "has no hours"),
    ],
)
def test_a_damaged_file_is_refused_with_its_place(save, change, part):
    path = save(sky())
    path.write_text(change(path.read_text()))
    with pytest.raises(KeyProblemError) as caught:
        read(path)
    assert part in str(caught.value)


def test_too_many_rows_are_refused(monkeypatch):
    monkeypatch.setattr(rows, "MOST_ROWS", 100)
    with pytest.raises(KeyProblemError, match="more than 100 rows"):
        read(nsrdb(sky()))


def test_a_meter_export_with_a_column_location_is_no_weather():
    assert not is_weather(b"Location,Time,kWh\nCellar,2025-01-15 00:00,1\n")
