"""Invented weather under pvlib's sun, and that weather in each format."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from flexcell.readers.weather import read_weather

ALPS, DENVER, ADELAIDE = (47.5, 11.0), (39.7, -105.0), (-34.9, 138.6)

_PVGIS = {"temp_air": "T2m", "ghi": "G(h)", "dni": "Gb(n)", "dhi": "Gd(h)"}
_NSRDB = {"dhi": "DHI", "ghi": "GHI", "dni": "DNI", "temp_air": "Temperature"}


@cache
def sky(site=ALPS, start="2019-06-01", days=5, step="1h", moment="30min"):
    """By each interval's start in UTC. The values are those of `moment` later."""
    starts = pd.date_range(start, periods=pd.Timedelta(days=days) // pd.Timedelta(step), freq=step)
    sun = pvlib.solarposition.ephemeris(starts + pd.Timedelta(moment), *site)
    height = np.sin(np.radians(sun.elevation.to_numpy())).clip(0)
    clearness = np.random.default_rng(0).uniform(-0.3, 1.3, len(starts)).clip(0, 1)
    dni = 1100 * clearness * np.exp(-0.2 / height.clip(1e-3))
    dhi = (250 - 130 * clearness) * height
    values = {"ghi": dni * height + dhi, "dni": dni, "dhi": dhi, "temp_air": 18, "wind_speed": 2}
    return pd.DataFrame(values, starts).round()


def epw(frame, site=ALPS, stated_h=1, zone="Etc/GMT-1", comment=""):
    """Its header states one zone, and its rows are in another, or in the same."""
    time = frame.index.tz_localize("UTC").tz_convert(zone)
    cells = np.zeros((len(frame), 35))
    cells[:, :4] = np.transpose([time.year, time.month, time.day, time.hour + 1])
    cells[:, [6, 13, 14, 15, 21]] = frame[["temp_air", "ghi", "dni", "dhi", "wind_speed"]]
    head = [f"LOCATION,Town,,,,0,{site[0]},{site[1]},{stated_h},0", *["COMMENTS 1"] * 5]
    head += [f"COMMENTS 2,{comment}", "DATA PERIODS,1,1,Data,Sunday,1/1,12/31"]
    np.savetxt("town.epw", cells, "%g", ",", header="\n".join(head), comments="")
    return Path("town.epw")


def nsrdb(frame, site=DENVER, stated_h=-7, minute=0):
    time = frame.index + pd.Timedelta(hours=stated_h, minutes=minute)
    parts = ("Year", "Month", "Day", "Hour", "Minute")
    table = pd.DataFrame({part: getattr(time, part.lower()) for part in parts}, frame.index)
    table = table.join(frame.rename(columns=_NSRDB | {"wind_speed": "Wind Speed"}))
    head = "Source,Latitude,Longitude,Time Zone,Local Time Zone,Version\n"
    head += f"NSRDB,{site[0]},{site[1]},{stated_h},-7,3.2.0\n"
    Path("nsrdb.csv").write_text(head + table.to_csv(index=False, lineterminator="\n"))
    return Path("nsrdb.csv")


def pvgis_json(frame, site=ALPS):
    """A typical year whose values are those of 12 minutes past the hour."""
    table = frame[list(_PVGIS)].rename(columns=_PVGIS)
    table.insert(0, "time(UTC)", frame.index.strftime("%Y%m%d:%H00"))
    location = {"latitude": site[0], "longitude": site[1], "irradiance_time_offset": 0.2}
    outputs = {"months_selected": [], "tmy_hourly": table.to_dict("records")}
    answer = {"inputs": {"location": location}, "outputs": outputs}
    Path("pvgis.json").write_text(json.dumps(answer, indent=1))
    return Path("pvgis.json")


def read(path, timezone=None):
    return read_weather(path, path.read_bytes(), timezone)


def assert_same(weather, frame):
    assert list(pd.to_datetime(weather.starts_s, unit="s")) == list(frame.index)
    np.testing.assert_array_equal(weather.values["ghi"], frame.ghi)
