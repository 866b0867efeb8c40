import numpy as np
import pandas as pd
import pytest

from tests.builders import SHARED, file_source, inputs_of, refusal
from tests.hybrids import hybrids, station

CURVE = {3: 0, 13: 10, 25: 10}
SPEED = {0: 0, 100: 100}


def study(speed, curve=CURVE, **keys):
    devices = {"wind": {"speed": speed, "curve_kw": curve}, "load": {"constant_kw": 0}}
    return hybrids(station("one", "wind>load", **devices), **({"start": "2025-01-15"} | keys))


def wind_kw(*args, **keys):
    return inputs_of(study(*args, **keys)).stations.pv.real_kw["0"]


@pytest.mark.parametrize(("speed", "power_kw"), [(2, 0), (8, 5), (25, 10), (26, 0)])
def test_the_curve_is_linear_and_ends_at_the_cut_out(speed, power_kw):
    assert set(wind_kw({"constant_m_s": speed})) == {power_kw}


def test_the_curve_applies_before_a_files_speeds_are_averaged():
    speeds = file_source([0, 3.6 * 13] * 24, step="30min", unit="km/h")
    assert wind_kw(speeds) == pytest.approx([5] * 24)


def test_a_file_needs_the_unit_of_a_speed_and_no_negative_one():
    assert "Use one of m/s, km/h, kn." in refusal(study(file_source([5] * 24)))
    assert "meter.csv:4: " in refusal(study(file_source([5, 5, -9] * 8, unit="m/s")))
    assert "do not add up" in refusal(study(file_source([5] * 24, unit="m/s", column=[2, 3])))


def test_a_random_wind_has_its_mean_and_does_not_depend_on_the_start():
    speeds = wind_kw({"mean_m_s": 6}, SPEED, duration="3000d")
    assert (speeds.mean(), speeds.std()) == pytest.approx((6, 6 * np.sqrt(4 / np.pi - 1)), 0.04)
    assert wind_kw({"mean_m_s": 6}, SPEED, start="2025-01-16") == pytest.approx(speeds[24:48])


@pytest.mark.shared
def test_a_weather_files_wind_is_raised_to_the_turbine():
    path = SHARED / "exports" / "pvgis_tmy.csv"
    header = next(n for n, line in enumerate(path.read_text().splitlines()) if "WS10m" in line)
    at_10_m = pd.read_csv(path, skiprows=header, nrows=24 * 15).WS10m[-24:].to_numpy()
    speeds = wind_kw({"weather": str(path), "align": "date", "height_m": 30}, SPEED)
    assert speeds == pytest.approx(at_10_m * 3 ** (1 / 7))
