"""The inspection of a weather file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from flexcell.errors import flag_of, listed
from flexcell.inputs.inspection.found import NO_ZONE, Inspection, gap_warnings, utc_text
from flexcell.inputs.weather.pv import horizontal_light
from flexcell.readers.weather import Site, Weather, is_weather, read_weather
from flexcell.scenario.sources import FileSource, WeatherSource
from flexcell.times import span_text
from flexcell_sims.arrays import Floats


def of_weather(path: Path, data: bytes, keys: Mapping[str, Any]) -> Inspection:
    FileSource.model_validate({"file": path} | {k: keys[k] for k in keys if k not in Site._fields})
    for_table = () if is_weather(data) else ("stamp", "date_order")
    used = [key for key in keys if key in WeatherSource.model_fields]
    own = {k: keys[k] for k in used if k in for_table or k not in ("stamp", "date_order")}
    given = WeatherSource.model_validate({"weather": path, **own})
    site = Site(*(getattr(given, key) for key in Site._fields))
    weather = read_weather(path, data, given.timezone, site)
    values, step_s, light = weather.values, weather.step_s, _light(weather)
    series = weather.series(next(iter(values.values())) if light is None else light, True)
    n_missing = round(series.lengths_s[~series.known].sum() / step_s)
    n_known = len(weather.starts_s) if light is None else int(np.sum(~np.isnan(light)))
    figures: dict[str, Any] = {
        "first_start_utc": utc_text(weather.starts_s[0]),
        "last_start_utc": utc_text(weather.starts_s[-1]),
        "step_s": round(step_s),
        "n_intervals": n_known + n_missing,
        "n_missing": n_missing,
        "total_kwh_per_m2": None if light is None else float(np.nansum(light) * step_s / 3.6e6),
        "peak_w_per_m2": None if light is None else float(np.nanmax(light)),
        "mean_temperature_c": _mean(values.get("temp_air")),
        "mean_wind_m_s": _mean(values.get("wind_speed")),
        "latitude": weather.latitude,
        "longitude": weather.longitude,
    }
    source = {"weather": str(weather.path), "kwp": 1, "align": "date", **own}
    warnings = list(weather.warnings)
    if weather.is_local and not given.timezone:
        source["timezone"] = weather.clock
        warnings.append(NO_ZONE)
    if unused := [flag_of(key) for key in keys if key not in source]:
        warnings.append(
            f"{listed(unused)} counts only for a series: with --column, and without a site."
        )
    if light is None:
        del source["kwp"]
        warnings.append("There is neither GHI nor both DNI and DHI, so this file cannot drive PV.")
    warnings += gap_warnings(series, source)
    return Inspection(_facts(weather, figures), figures, source, warnings)


def _light(weather: Weather) -> Floats | None:
    if weather.plane:
        return weather.values["poa_global"]
    has_light = "ghi" in weather.values or {"dni", "dhi"} <= weather.values.keys()
    return horizontal_light(weather) if has_light else None


def _mean(values: Floats | None) -> float | None:
    return None if values is None else float(np.nanmean(values))


def _facts(weather: Weather, figures: Mapping[str, Any]) -> dict[str, str]:
    def given(key: str, rest: str) -> str:
        return "not in the file" if figures[key] is None else f"{figures[key]:,.1f} {rest}"

    step, plane = span_text(weather.step_s), "its plane" if weather.plane else "the ground"
    return {
        "Format": f"weather from {weather.format}" + ", a typical year" * weather.is_typical,
        "Site": f"latitude {weather.latitude:g}, longitude {weather.longitude:g}",
        "Clock": weather.clock,
        "Intervals": "{n_intervals:,} of {} from {first_start_utc}, {n_missing:,} missing".format(
            step, **figures
        ),
        "Light": given("total_kwh_per_m2", f"kWh/m2 on {plane}"),
        "Air": given("mean_temperature_c", "C on average"),
        "Wind": given("mean_wind_m_s", f"m/s on average, at {weather.wind_height_m:g} m"),
    }
