import json
import re

import numpy as np
import pandas as pd
import pvlib
import pytest

from flexcell.readers.weather.sun import Sun
from tests.builders import inputs_of, scenario
from tests.weather_files import ADELAIDE, ALPS, DENVER, assert_same, epw, read, sky


def test_the_sun_stands_where_pvlib_has_it():
    times = pd.date_range("1990-01-01", "2040-01-01", periods=97, unit="s")
    elevation = pvlib.solarposition.spa_python(times, *ADELAIDE).elevation
    sine = Sun.at(times.to_numpy().astype(float), *ADELAIDE).on_plane(np.zeros(1))[:, 0]
    np.testing.assert_allclose(np.degrees(np.arcsin(sine)), elevation, atol=0.1)


@pytest.mark.parametrize(
    ("site", "start"),
    [(ALPS, "2019-12-20"), ((69.6, 18.9), "2019-06-20"), ((1.3, 8), "2019-03-20")],
)
def test_shaded_mornings_and_the_midnight_sun_are_no_alarm(site, start):
    frame = sky(site, start).copy()
    assert not read(epw(frame, site)).warnings
    is_shaded = frame.index.hour < 10
    frame.loc[is_shaded, "ghi"], frame.loc[is_shaded, "dni"] = frame.dhi, 0
    assert not read(epw(frame, site)).warnings


@pytest.mark.parametrize(
    ("site", "start", "days", "stated_h", "zone", "finding"),
    [
        (ALPS, "2019-06-01", 5, 1, "UTC", "about 1h behind"),
        (DENVER, "2019-01-10", 5, -7, "UTC", "about 7h ahead"),
        (ALPS, "2019-03-15", 30, 1, "Europe/Vienna", "about 1h ahead in some weeks"),
        (ALPS, "2019-10-12", 30, 1, "Europe/Vienna", "there is a row for 2019-10-27T01:00Z"),
    ],
)
def test_the_advice_for_a_wrong_clock_reads_the_file_rightly(
    cli, site, start, days, stated_h, zone, finding
):
    frame = sky(site, start, days)
    path = epw(frame, site, stated_h, zone)
    said = cli("inspect", path).output
    assert finding in said
    weather = read(path, re.search(r"Set timezone to ([\w/+-]+)", said)[1])
    assert_same(weather, frame)
    assert not any("does not fit" in warning for warning in weather.warnings)


def test_no_zone_is_suggested_for_half_an_hour():
    (warning,) = read(epw(sky(moment="60min"))).warnings
    assert "about 30min behind. It may be in solar time" in warning


def test_light_without_its_parts_shows_a_wrong_clock_too():
    (warning,) = read(epw(sky().assign(dni=0, dhi=0), zone="Etc/GMT-3")).warnings
    assert "about 2h ahead" in warning


@pytest.mark.parametrize(
    ("stated", "part"), [((-39.7, -105), "at latitude 39.7"), ((39.7, 105), "at longitude -105")]
)
def test_a_wrong_sign_in_the_site_is_not_blamed_on_the_clock(stated, part):
    (warning,) = read(epw(sky(DENVER), stated, -7, "Etc/GMT+7")).warnings
    assert f"It fits {part}" in warning
    assert "Set timezone" not in warning


def test_a_timezone_against_the_files_own_is_told_and_advised_against():
    overridden, misfit = read(epw(sky()), "Europe/Vienna").warnings
    assert "is in UTC+1" in overridden
    assert "timezone is Europe/Vienna, and that is used" in overridden
    assert "Remove timezone" in misfit


def test_a_scenario_tells_a_misfit_once_in_the_words_of_inspect(cli):
    path = epw(sky(), zone="UTC")
    homes = [{"name": f"h{tilt}", "pv": {"weather": path, "tilt_deg": tilt}} for tilt in (20, 40)]
    (warning,) = inputs_of(scenario(*homes, start="2019-06-02 00:00")).warnings
    assert json.loads(cli("inspect", path, "--json").stdout)["warnings"] == [warning]
