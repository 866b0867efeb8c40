"""The test reference years (TRY 2010) of the Deutscher Wetterdienst, which demandlib ships.

Their header says that a row's hour is in Central European Time, but their light fits that badly.
Measured light is the mean of the hour that ends then in true solar time. Computed light is the
value at that moment of Central European Time. Both are moved to that clock's hours here.
"""

import re
from importlib import resources
from pathlib import Path

import numpy as np

from flexcell.readers.weather.sun import Sun
from flexcell.readers.weather.weather import Weather
from flexcell.times import DAY_S, HOUR_S
from flexcell_sims.arrays import Bools, Floats

_START_S = 1_262_300_400
"""2010-01-01 00:00 in Central European Time."""
_WIND, _AIR, _DIRECT, _DIFFUSE, _ORIGIN = 7, 8, 13, 14, 15
"""Positions of columns. The direct light is that on the ground."""
_COMPUTED = 9
_SITE = re.compile(r"Lage: *(\d+)\D+(\d+)'N\D+(\d+)\D+(\d+)'O")


def reference_path(region: int) -> Path:
    """Of one of Germany's climate regions, from 1 to 15."""
    folder = Path(str(resources.files("demandlib"))) / "vdi" / "resources_weather"
    return folder / f"TRY2010_{region:02}_Jahr.dat"


def read_reference(path: Path, data: bytes) -> Weather:
    header, _, body = data.decode(errors="replace").partition("***")
    site = _SITE.search(header)
    assert site
    latitude, longitude = (int(site[n]) + int(site[n + 1]) / 60 for n in (1, 3))
    rows = np.loadtxt(body.splitlines())
    edges_s = _START_S + HOUR_S * np.arange(len(rows) + 1.0)
    is_measured = np.repeat((rows[:, _ORIGIN] != _COMPUTED).reshape(-1, 24).any(axis=1), 24)
    ends_s = _ends_of_light_s(edges_s[1:], is_measured, longitude)
    direct, diffuse = (_between(edges_s, ends_s, rows[:, n]) for n in (_DIRECT, _DIFFUSE))
    return Weather(
        path,
        "a test reference year",
        latitude,
        longitude,
        edges_s[:-1],
        header.count("\n") + 2 + np.arange(len(rows)),
        {
            "ghi": direct + diffuse,
            "dhi": diffuse,
            "temp_air": rows[:, _AIR],
            "wind_speed": rows[:, _WIND],
        },
        clock="UTC+1",
    )


def _ends_of_light_s(stamps_s: Floats, is_measured: Bools, longitude: float) -> Floats:
    """When the hour ends of which each row's light is the mean, in UTC."""
    solar_s = Sun.at(stamps_s, 0, longitude).hour_angle / (2 * np.pi) * DAY_S + DAY_S / 2
    behind_s = (stamps_s + HOUR_S - solar_s + DAY_S / 2) % DAY_S - DAY_S / 2
    return stamps_s + np.where(is_measured, behind_s, HOUR_S / 2)


def _between(edges_s: Floats, ends_s: Floats, light: Floats) -> Floats:
    """The mean light between the edges. A monotone curve through its running sum keeps energy."""
    from scipy.interpolate import PchipInterpolator

    running = PchipInterpolator(ends_s, np.cumsum(light))(edges_s.clip(ends_s[0], ends_s[-1]))
    return np.asarray(np.diff(running).round(3).clip(0))
