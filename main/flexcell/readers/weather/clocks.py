"""Put a weather file on UTC, warn if its clock is in doubt, and find the one that fits."""

import re
from collections.abc import Iterator
from dataclasses import replace
from importlib import resources

import numpy as np

from flexcell.readers.faults import fault
from flexcell.readers.measured.zones import Zone
from flexcell.readers.weather.daylight import Misfit, disagreement, is_unlit, misfit
from flexcell.readers.weather.records import Records
from flexcell.readers.weather.weather import DRIFT, Weather
from flexcell.times import DAY_S, HOUR_S, span_text

_NEAREST_CITIES = 12
_MOST_ZONES = 5


def checked_weather(records: Records, timezone: str | None) -> Weather:
    weather = records.weather(timezone)
    if (row := _overlapping_row(weather)) is not None:
        start = np.datetime64(int(weather.starts_s[row]), "s").astype("datetime64[m]")
        zone = _fitting_zone(records, None)
        remedy = f"Set timezone to {zone}." if zone else "Give one row for each interval."
        problem = f"there is a row for {start}Z already. {remedy}"
        raise fault(weather.path, int(weather.lines[row]), problem)
    warnings = []
    own = records.weather() if timezone else weather
    if not np.array_equal(own.starts_s, weather.starts_s):
        warnings.append(
            f"{weather.path.name} is in {own.clock} by its header or its format, but timezone is "
            f"{timezone}, and that is used."
        )
    if (skipped := np.setdiff1d(records.lines, weather.lines)).size:
        warnings.append(
            f"{weather.path.name}:{skipped[0]}: the clocks in {weather.clock} skip this hour, so "
            "its rows are left out. If the file keeps another clock, set timezone to that."
        )
    if found := misfit(weather):
        warnings.append(f"{_finding(weather, found)} {_remedy(records, timezone, weather, found)}")
    return replace(weather, warnings=tuple(warnings))


def _overlapping_row(weather: Weather) -> int | None:
    order = np.argsort(weather.starts_s, kind="stable")
    close = np.flatnonzero(np.diff(weather.starts_s[order]) < (1 - DRIFT) * weather.step_s)
    return int(order[close[0] + 1]) if close.size else None


def _fits(weather: Weather) -> bool:
    return _overlapping_row(weather) is None and not misfit(weather)


def _finding(weather: Weather, found: Misfit) -> str:
    site = f"the sun at latitude {weather.latitude:g}, longitude {weather.longitude:g}"
    start = f"The light in {weather.path.name} does not fit {site}"
    if not found.late_s:
        return f"{start}, whatever the clock."
    span = span_text(round(abs(found.late_s) / 900) * 900)
    way = "behind" if found.late_s < 0 else "ahead"
    when = " in some weeks" * found.is_partial
    return f"{start}. Read in {weather.clock}, its clock is about {span} {way}{when}."


def _remedy(records: Records, timezone: str | None, weather: Weather, found: Misfit) -> str:
    """Each is tried first."""
    if timezone and _fits(records.weather()):
        return "Remove timezone: the light fits the file's own."
    zone = _fitting_zone(records, weather, found) if found.late_s else None
    # Near the equinox, the other hemisphere has about the same days. So it must be clearly better.
    flipped = replace(weather, latitude=-weather.latitude)
    rival = records.weather(zone) if zone else weather
    if _fits(flipped) and 2 * disagreement(flipped) < disagreement(rival):
        return f"It fits at latitude {-weather.latitude:g}. Check that sign in {records.site_from}."
    if not found.late_s:
        return "Check the file's site and dates."
    if found.is_partial or not _fits(replace(weather, longitude=-weather.longitude)):
        if zone:
            return f"Set timezone to {zone}, with which the light fits."
        if abs(found.late_s) < HOUR_S * 3 / 4:
            return "It may be in solar time. No zone mends that: use another file if it matters."
        return "Check the file's site and its clock, or download it again."
    # A longitude with the wrong sign looks like a wrong clock, but another zone would not mend it.
    mirrored = f"It fits at longitude {-weather.longitude:g}."
    if records.site_from != "the file":
        return f"{mirrored} Check that sign in {records.site_from}, and then the file's clock."
    if not zone or (zone != "UTC" and records.utc_offset_s * weather.longitude < 0):
        return f"{mirrored} Check the signs of the longitude and of the time zone in the file."
    return f"{mirrored} Check that sign in the file. Only if it is right, set timezone to {zone}."


def _fitting_zone(
    records: Records, weather: Weather | None, found: Misfit | None = None
) -> str | None:
    """The zone in which the light fits clearly best, if it fits in any."""
    offsets_s: list[float] = []
    if weather and found:
        # The light tells the offset only up to whole days, and the longitude tells the day.
        middle = len(weather.starts_s) // 2
        lead_s = records.starts_s[middle] - weather.starts_s[middle] + found.late_s
        lead_s -= DAY_S * round(lead_s / DAY_S - records.longitude / 360)
        offsets_s = [(round(lead_s / HOUR_S) + hours) * HOUR_S for hours in (0, -1, 1)]
        if abs(offsets_s[0]) == DAY_S:
            offsets_s = [0]
    fixed = [_fixed_zone(offset_s) for offset_s in offsets_s if -12 <= offset_s / HOUR_S <= 14]
    fitting: dict[str, Weather] = {}
    tried: set[bytes] = set()
    for name in (*fixed, *_zones_near(records)):
        trial = records.weather(name)
        if (starts := trial.starts_s.tobytes()) not in tried and _fits(trial):
            fitting[name] = trial
        tried.add(starts)
    if not fitting or is_unlit(records.weather()):
        return None
    scores = {name: disagreement(trial) for name, trial in fitting.items()}
    best, *others = sorted(scores, key=scores.__getitem__)
    is_clear = all(
        scores[other] > 1.5 * scores[best] + 0.01 or _are_alike(fitting[best], fitting[other])
        for other in others
    )
    return best if is_clear else None


def _are_alike(one: Weather, other: Weather) -> bool:
    """Such as two zones whose summer time starts in another week."""
    _, rows, other_rows = np.intersect1d(one.lines, other.lines, return_indices=True)
    return bool(np.mean(one.starts_s[rows] == other.starts_s[other_rows]) > 0.9)


def _fixed_zone(offset_s: float) -> str:
    """The names under Etc have the opposite sign."""
    return f"Etc/GMT{-round(offset_s / HOUR_S):+}" if offset_s else "UTC"


def _zones_near(records: Records) -> Iterator[str]:
    """Those of the nearest cities that keep summer time, or are no whole hours from UTC."""
    table = resources.files("tzdata").joinpath("zoneinfo", "zone1970.tab").read_text("utf-8")
    cities = re.findall(r"\t([-+]\d\d)(\d\d)\d*([-+]\d{3})(\d\d)\d*\t(\S+)", table)
    north, east = (
        np.radians([float(f"{city[n]}.{int(city[n + 1]) * 100 // 60:02}") for city in cities])
        for n in (0, 2)
    )
    latitude, longitude = np.radians([records.latitude, records.longitude])
    nearness = np.sin(north) * np.sin(latitude)
    nearness += np.cos(north) * np.cos(latitude) * np.cos(east - longitude)
    days_s = np.unique(records.starts_s // DAY_S) * DAY_S
    seen: set[bytes] = set()
    for city in np.argsort(-nearness)[:_NEAREST_CITIES]:
        offsets_s = Zone.named(name := cities[city][4]).offset_s(days_s)
        is_special = np.ptp(offsets_s) > 0 or offsets_s[0] % HOUR_S
        if is_special and offsets_s.tobytes() not in seen and len(seen) < _MOST_ZONES:
            seen.add(offsets_s.tobytes())
            yield name
