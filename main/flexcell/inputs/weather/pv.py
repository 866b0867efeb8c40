"""A PV system's power from the weather, by pvlib."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.readers.measured import Series
from flexcell.readers.weather.sun import Sun
from flexcell.readers.weather.weather import Weather
from flexcell.scenario.sources import WeatherSource
from flexcell.times import HOUR_S
from flexcell_sims.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

TILT_DEG = 30.0
UNREFLECTED = 0.97
"""The share of light that passes the glass, where its direction is unknown."""

_WIND_M_PER_S = 1.0
_AIR_C = 20.0
_FITTED_ROWS = 200


def pv_series(weather: Weather, source: WeatherSource) -> tuple[Series, list[str]]:
    """For 1 kWp, and warnings."""
    import pvlib

    values = weather.values
    warnings = list(weather.warnings)
    if weather.plane:
        _check_plane(weather, source)
        light = values["poa_global"].clip(0)
        absorbed = UNREFLECTED * light
    elif "ghi" in values or {"dni", "dhi"} <= values.keys():
        light, absorbed = _on_plane(pvlib, weather, _sun(weather), source)
    else:
        problem = "which has neither GHI nor both DNI and DHI. Use a file with these."
        raise KeyProblemError(("weather",), f"names {weather.path.name}, {problem}")
    if "temp_air" not in values:
        warnings.append(
            f"{weather.path.name} has no air temperature, so {_AIR_C:g} C is assumed. PV is then "
            "too low in the cold and too high in the heat. Download the file with it."
        )
    wind = np.nan_to_num(values.get("wind_speed", _WIND_M_PER_S), nan=_WIND_M_PER_S)
    module_c = pvlib.temperature.faiman(light, values.get("temp_air", _AIR_C), wind)
    power_kw = pvlib.pvarray.huld(absorbed, module_c, 1.0, cell_type="csi")
    power_kw = np.where(light == 0, 0, power_kw * (1 - source.losses_pct / 100)).clip(0)
    return weather.series(power_kw, source.align is not None), warnings


def _check_plane(weather: Weather, source: WeatherSource) -> None:
    assert weather.plane
    for key, own in zip(("tilt_deg", "azimuth_deg"), weather.plane, strict=True):
        if getattr(source, key) not in (None, own):
            plane = "a tracker" if np.isnan(own) else f"{own:g}"
            raise KeyProblemError(
                (key,),
                f"is {getattr(source, key):g}, but {weather.path.name} is for {plane}. "
                "Remove it, or fetch the file for this plane or for a slope of 0.",
            )


def _on_plane(
    pvlib: Any, weather: Weather, sun: pd.DataFrame, source: WeatherSource
) -> tuple[Floats, Floats]:
    """The irradiance in W/m², and the part of it that is not reflected."""
    tilt = TILT_DEG if source.tilt_deg is None else source.tilt_deg
    facing = 180.0 * (weather.latitude >= 0) if source.azimuth_deg is None else source.azimuth_deg
    zenith, azimuth = sun.apparent_zenith.to_numpy(), sun.azimuth.to_numpy()
    day = sun.index.to_series().dt.dayofyear.to_numpy()
    ghi = horizontal_light(weather).clip(0)
    parts = weather.values
    if not {"dni", "dhi"} <= parts.keys():
        parts = pvlib.irradiance.erbs(ghi, zenith, day)
    plane = pvlib.irradiance.get_total_irradiance(
        *(tilt, facing, zenith, azimuth, parts["dni"].clip(0), ghi, parts["dhi"].clip(0)),
        dni_extra=pvlib.irradiance.get_extra_radiation(day),
        model="haydavies",
    )
    passing = pvlib.iam.physical(pvlib.irradiance.aoi(tilt, facing, zenith, azimuth))
    return plane["poa_global"], plane["poa_direct"] * passing + UNREFLECTED * plane["poa_diffuse"]


def horizontal_light(weather: Weather) -> Floats:
    """The file's global horizontal irradiance, or else that of its direct and diffuse light."""
    values = weather.values
    if "ghi" in values:
        return values["ghi"]
    return np.asarray(values["dni"].clip(0) * weather.sun_height().clip(0) + values["dhi"].clip(0))


@lru_cache(maxsize=1)
def _sun(weather: Weather) -> pd.DataFrame:
    """Its position for each row."""
    import pandas as pd

    times = pd.to_datetime(weather.starts_s + _moment_s(weather), unit="s", utc=True)
    from pvlib import solarposition as solar

    position: pd.DataFrame = solar.get_solarposition(times, weather.latitude, weather.longitude)
    return position


def _moment_s(weather: Weather) -> float:
    """How long after a row's start its direct and diffuse light add up to their sum.

    Files do not always say when that is. If one does, and is about right, its word is taken.
    """
    if not {"ghi", "dni", "dhi"} <= weather.values.keys():
        return weather.sampled_s
    ghi, dni, dhi = (weather.values[name] for name in ("ghi", "dni", "dhi"))
    bright = np.flatnonzero((dni > 200) & ~np.isnan(ghi + dhi))
    if len(bright) < 10:
        return weather.sampled_s
    bright = bright[np.linspace(0, len(bright) - 1, _FITTED_ROWS).astype(np.int64)]
    sun = Sun.at(weather.starts_s[bright], weather.latitude, weather.longitude)
    moments_s = np.arange(-12.0 * HOUR_S, 12 * HOUR_S, 60)
    direct = dni[bright, None] * sun.on_plane(moments_s).clip(0)
    moment_s = float(moments_s[np.abs(direct + (dhi - ghi)[bright, None]).sum(axis=0).argmin()])
    return moment_s if abs(moment_s - weather.sampled_s) > 180 else weather.sampled_s
