"""A wind turbine's power on the run's clock."""

from dataclasses import replace

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.inputs.measured import on_clock
from flexcell.inputs.shapes import Scaled, Shape
from flexcell.inputs.sources import Sources, as_weather
from flexcell.readers.measured import Series, read_series
from flexcell.scenario.draws import highest
from flexcell.scenario.wind import RandomWind, SteadyWind, WeatherWind, Wind, WindFile
from flexcell.times import HOUR_S
from flexcell_sims.arrays import Floats
from flexcell_sims.timeseries import noise
from flexcell_sims.timeseries.resample import resample

_M_PER_S = {"m/s": 1.0, "km/h": 1 / 3.6, "kn": 1852 / 3600}
_MEMORY_H = 12.0
"""Of a random wind's two components."""


def wind_power(wind: Wind, sources: Sources, seed: int, name: str) -> tuple[Scaled, list[str]]:
    """And warnings. The curve applies before any mean is taken, since it is not linear."""
    speed, clock, edges_s = wind.speed, sources.clock, sources.clock.edges_s()

    def power_kw(speeds: Floats) -> Floats:
        curve = list(wind.curve_kw), list(wind.curve_kw.values())
        found: Floats = np.interp(speeds, *curve, left=0, right=0)
        return np.where(speeds >= 0, found, speeds)  # A gap stays one, and so does a wrong sign.

    warnings: list[str] = []
    if isinstance(speed, SteadyWind):
        real_kw = power_kw(np.full(len(edges_s) - 1, speed.constant_m_s))
    elif isinstance(speed, RandomWind):
        hours = np.arange(edges_s[0] // HOUR_S, edges_s[-1] // HOUR_S + 2)
        speeds = speed.mean_m_s * _rayleigh(seed, name, int(hours[0]), len(hours) - 1)
        real_kw = resample(hours * HOUR_S, power_kw(speeds), edges_s)
    elif isinstance(speed, WeatherWind):
        with as_weather():
            series, noted = _of_weather(speed, sources)
            series = replace(series, values=power_kw(series.values))
            real_kw, warnings = on_clock(series, clock, edges_s, speed.align, speed.gaps)
        warnings += noted
    else:
        series, noted = _of_file(speed, sources)
        series = replace(series, values=power_kw(series.values))
        keys = speed.align, speed.gaps, speed.interpolation
        real_kw, warnings = on_clock(series, clock, edges_s - speed.shift.total_seconds(), *keys)
        warnings += noted
    return Scaled(Shape(real_kw, None, np.nan, np.nan), 1.0), warnings


def _rayleigh(seed: int, name: str, first: int, hours: int) -> Floats:
    """With a mean of 1. An hour's value does not depend on where the run starts."""
    weights = np.exp(-np.arange(8 * _MEMORY_H) / _MEMORY_H)
    weights /= np.linalg.norm(weights)
    streams = noise.streams(seed, [f"wind {way}:{name}" for way in ("east", "north")])
    draws = noise.normal(streams, np.arange(first - len(weights) + 1, first + hours))
    east, north = (np.convolve(row, weights, "valid") for row in draws)
    return np.asarray(np.hypot(east, north) / np.sqrt(np.pi / 2))


def _of_weather(speed: WeatherWind, sources: Sources) -> tuple[Series, list[str]]:
    weather = sources.weather(speed.weather, speed)
    speeds = weather.values.get("wind_speed")
    if speeds is None:
        problem = f"names {weather.path.name}, which has no wind speed. Use another file."
        raise KeyProblemError(("weather",), problem)
    speeds = speeds * (speed.height_m / weather.wind_height_m) ** (1 / 7)
    return weather.series(speeds, speed.align is not None), list(weather.warnings)


def _of_file(speed: WindFile, sources: Sources) -> tuple[Series, list[str]]:
    """A speed is a mean over its interval, so it is read like a power."""
    as_power = speed.model_copy(update={"unit": "kW"})
    reading = read_series(sources.table(speed), as_power, sources.clock.timezone)
    speeds = reading.series.values * _M_PER_S[speed.unit] * highest(speed.scale)
    return replace(reading.series, values=speeds), reading.notes.warnings
