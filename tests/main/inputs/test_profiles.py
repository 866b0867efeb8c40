import math
from typing import get_args

import numpy as np
import pytest

from flexcell.scenario.sources import ProfileName
from tests.builders import inputs_of, load_kw, scenario

YEAR = {"start": "2025-01-01", "duration": "365d", "step": "15min"}


@pytest.mark.parametrize("name", get_args(ProfileName))
def test_a_year_of_any_profile_has_the_energy_asked_for(name):
    assert load_kw({"profile": name, "annual_kwh": 3500}, **YEAR).sum() / 4 == pytest.approx(3500)


def test_the_bell_has_a_gaussians_area():
    day_kwh = load_kw({"profile": "bell", "peak_kw": 15}).sum()
    assert day_kwh == pytest.approx(15 * 2 * math.sqrt(2 * math.pi))


def test_h0_has_the_published_winter_weekday():
    """BDEW's table at 1,000 kWh a year: 67.6 W from midnight, and the peak in the evening."""
    day_kw = load_kw({"profile": "h0", "day": "winter-weekday"}, step="15min")
    assert day_kw[0] == pytest.approx(0.0676, rel=0.01)
    assert 19 <= day_kw.argmax() / 4 < 20


def test_a_profile_follows_the_calendar_unless_a_day_is_named():
    sunday = {"start": "2025-07-20"}
    by_calendar = load_kw({"profile": "g1"}, **sunday)
    assert by_calendar.tolist() == load_kw({"profile": "g1", "day": "summer-sunday"}).tolist()
    assert load_kw({"profile": "g1", "day": "summer-weekday"}, **sunday).sum() > by_calendar.sum()


def test_peak_and_scale_multiply():
    source = {"profile": "h0", "day": "winter-weekday", "peak_kw": 4, "scale": 2}
    assert load_kw(source, step="15min").max() == pytest.approx(8)


def test_a_shift_delays_what_happens_and_not_what_is_expected():
    late = {"profile": "bell", "shift": "2h"}
    series = inputs_of(scenario({"name": "home", "load": late})).homes.load
    np.testing.assert_allclose(series.real_kw["0"], np.roll(series.expected_kw["0"], 2))
    assert series.expected_kw["0"].tolist() == load_kw({"profile": "bell"}).tolist()


def test_a_profile_without_a_size_warns():
    inputs = inputs_of(scenario({"name": "home", "load": {"profile": "h0"}}))
    assert inputs.warnings[0].endswith("homes.0.load.")
