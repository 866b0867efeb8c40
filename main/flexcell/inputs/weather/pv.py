"""A PV system's power from the weather, by pvlib."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.inputs.clock import span_text
from flexcell.inputs.extras import extra
from flexcell.inputs.measured import Series
from flexcell.inputs.weather.formats import HOUR_S, Weather
from flexcell.scenario.sources import WeatherSource
from flexcell_sims.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

TILT_DEG = 30.0
UNREFLECTED = 0.97
"""The share of light that passes the glass, where its direction is unknown."""

_WIND_M_PER_S = 1.0
_FITTED_HOURS = 200


def pv_series(weather: Weather, source: WeatherSource) -> tuple[Series, list[str]]:
    """For 1 kWp, and warnings."""
    pvlib = extra("pvlib", "weather")
    values = weather.values
    warnings: list[str] = []
    if weather.plane:
        _check_plane(weather, source)
        light = values["poa_global"].clip(0)
        absorbed = UNREFLECTED * light
    else:
        sun, warnings = _sun(weather)
        light, absorbed = _on_plane(pvlib, weather, sun, source)
    wind = np.nan_to_num(values.get("wind_speed", _WIND_M_PER_S), nan=_WIND_M_PER_S)
    module_c = pvlib.temperature.faiman(light, values["temp_air"], wind)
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
    ghi = weather.values["ghi"].clip(0)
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


def _position(weather: Weather, times_s: Floats) -> pd.DataFrame:
    import pandas as pd

    times = pd.to_datetime(times_s, unit="s", utc=True)
    solar = extra("pvlib", "weather").solarposition
    position: pd.DataFrame = solar.get_solarposition(times, weather.latitude, weather.longitude)
    return position


@lru_cache(maxsize=1)
def _sun(weather: Weather) -> tuple[pd.DataFrame, list[str]]:
    """Its position for each hour, at the moment at which direct and diffuse light add up.

    Files do not always say when in the hour that is, and some state the wrong zone.
    """
    values, moment_s = weather.values, weather.sampled_s
    bright = np.array([], np.int64)
    if {"dni", "dhi"} <= values.keys():
        bright = np.flatnonzero((values["dni"] > 200) & ~np.isnan(values["ghi"] + values["dhi"]))
    if len(bright) >= 10:
        bright = bright[np.linspace(0, len(bright) - 1, _FITTED_HOURS).astype(np.int64)]
        moments_s = np.arange(-14 * HOUR_S, 14 * HOUR_S, 1800.0)
        for finer_s in (np.arange(-1800.0, 1800, 120), np.zeros(1)):
            times_s = (weather.starts_s[bright] + moments_s[:, None]).ravel()
            zenith = _position(weather, times_s).apparent_zenith.to_numpy().reshape(-1, len(bright))
            direct = values["dni"][bright] * np.cos(np.radians(zenith)).clip(0)
            misfit = np.abs(direct + values["dhi"][bright] - values["ghi"][bright]).mean(axis=1)
            moments_s = moments_s[misfit.argmin()] + finer_s
        moment_s = moments_s[0]
    warnings = []
    if not -HOUR_S / 4 <= moment_s <= HOUR_S * 5 / 4:
        warnings.append(
            f"By its light, the clock of {weather.path.name} is about "
            f"{span_text(abs(round(moment_s / 1800 - 1)) * 1800)} "
            f"{'behind' if moment_s > 0 else 'ahead'}. Set timezone to the file's own."
        )
    return _position(weather, weather.starts_s + moment_s), warnings
