"""Whether a file's light fits the sun at its site, and by how much it is shifted if not.

Clouds, mountains and a tilted plane move a day's peak, so that says little. Only what cannot be
counts here: more light than so low a sun can give, none at all under a high one, and direct and
diffuse light that do not add up to their sum. Each shift of the clock is scored by these. A file
is faulted only if its own clock scores clearly worse than another, so little light means no alarm.
"""

from dataclasses import dataclass, replace

import numpy as np

from flexcell.readers.weather.sun import Sun
from flexcell.readers.weather.weather import Weather
from flexcell.times import DAY_S, HOUR_S
from flexcell_sims.arrays import Bools, Floats, Ints

TOLERANCE_S = 20 * 60

_GRID_S = 300
_SHIFTS_S = np.arange(-DAY_S / 2, DAY_S / 2, _GRID_S)
_MOST_ROWS = 4500
_PART_DAYS = 14

# By the sun's elevation, a little more than the clearest sky gives, in W/m².
_HEIGHTS = np.sin(np.radians([-6, -3, -1, 0, 2, 5, 10, 20, 40, 90]))
_MOST_DIRECT = np.array([0, 0, 0, 150, 400, 650, 850, 1050, 1200, 1300])
_MOST_DIFFUSE = np.array([0, 2, 8, 14, 28, 45, 75, 150, 350, 500])
_NEVER_DARK = np.sin(np.radians(8))
"""The sine of the elevation above which even an overcast sky gives some light."""


@dataclass(frozen=True)
class Misfit:
    late_s: float
    """How much later the light comes than the sun. It is 0 if no shift would help."""
    is_partial: bool
    """Other weeks of the file fit, or have another shift, as under summer time."""


@dataclass(frozen=True)
class _Scores:
    """A row for each part of the file, and a column for each of `_SHIFTS_S`. Lower is better."""

    limits: Floats
    """About the number of rows whose light is impossible."""
    sums: Floats
    """How far direct and diffuse light are from adding up, summed over the bright rows."""
    lit_rows: Floats
    bright_rows: Floats

    def likely(self, parts: int | slice) -> Bools:
        """The shifts that fit these parts about as well as the best."""
        limits, sums = (np.atleast_2d(s[parts]).sum(axis=0) for s in (self.limits, self.sums))
        lit, bright = np.sum(self.lit_rows[parts]), np.sum(self.bright_rows[parts])
        by_limits: Bools = limits <= 1.5 * limits.min() + 0.4 + 0.003 * lit
        if bright < 4 or sums.min() > 30 * bright:
            return by_limits
        # The parts may have been computed from their sum under a wrong clock. They add up then.
        by_both: Bools = by_limits & (sums <= 1.5 * sums.min() + 3 * bright)
        return by_both if by_both.any() else by_limits


def misfit(weather: Weather) -> Misfit | None:
    """None if the light fits, or is too little to tell."""
    if (scores := _scores(weather)) is None:
        return None
    likely = [scores.likely(part) for part in range(len(scores.limits))]
    whole_s = _late_s(scores.likely(slice(None)), weather.leeway_s, TOLERANCE_S)
    parts_s = np.array([_late_s(one, weather.leeway_s, 2 * TOLERANCE_S) for one in likely])
    off_s = parts_s[parts_s != 0]
    if len(off_s) < max(2, len(likely) / 16):
        off_s = off_s[:0]
    if not whole_s and not len(off_s):
        is_impossible = scores.limits.sum(axis=0).min() > 3 + 0.15 * scores.lit_rows.sum()
        return Misfit(0.0, False) if is_impossible else None
    late_s = float(np.sort(off_s)[len(off_s) // 2]) if len(off_s) else whole_s
    is_near = np.abs(_around(_SHIFTS_S + late_s)) <= 1.5 * TOLERANCE_S
    if sum(not (one & is_near).any() for one in likely) >= max(2, len(likely) / 16):
        return Misfit(late_s, True)
    return Misfit(whole_s or late_s, False)


def is_unlit(weather: Weather) -> bool:
    """Such a file fits any clock."""
    return _scores(weather) is None


def disagreement(weather: Weather) -> float:
    """Compares clocks that all fit: the lower, the better its light fits the sun as it is read."""
    if (scores := _scores(weather)) is None:
        return 0.0
    allowed = np.abs(_SHIFTS_S) <= weather.leeway_s + _GRID_S
    # A row that is off by 100 W/m² counts like an impossible one.
    total = (scores.limits + scores.sums / 100).sum(axis=0)
    return float(total[allowed].min() / scores.lit_rows.sum())


def _around(shifts_s: Floats) -> Floats:
    return (shifts_s + DAY_S / 2) % DAY_S - DAY_S / 2


def _late_s(likely: Bools, leeway_s: float, tolerance_s: float) -> float:
    """0 if the file's own clock is among the likely ones, or near their middle."""
    shifts_s = _SHIFTS_S[likely]
    middle_s = np.angle(np.exp(2j * np.pi * shifts_s / DAY_S).sum()) * DAY_S / (2 * np.pi)
    if np.abs(shifts_s).min() <= leeway_s + _GRID_S or abs(middle_s) <= leeway_s + tolerance_s:
        return 0.0
    return float(-middle_s)


def _scores(weather: Weather) -> _Scores | None:
    values = weather.values
    has_parts = {"dni", "dhi"} <= values.keys()
    if weather.plane or "ghi" in values:
        light, plane = values["poa_global" if weather.plane else "ghi"], weather.plane
    elif has_parts:
        light, plane = values["dni"] + values["dhi"], (np.nan, np.nan)
    else:
        return None
    rows, parts = _sample(weather, light)
    if not len(rows):
        return None
    sun = Sun.at(weather.starts_s[rows] + weather.sampled_s, weather.latitude, weather.longitude)
    height = sun.on_plane(_SHIFTS_S)
    light = light[rows]
    # A pyranometer shows a few W/m² at night.
    light = (light - np.clip(np.quantile(light, 0.1), 0, 5)).clip(0)
    most = _most_light(sun, height, plane, weather.step_s)
    limits = ((light[:, None] - most - 2) / (0.5 * most + 10)).clip(0, 1)
    limits[light == 0] = 0.5 * (height[light == 0] > _NEVER_DARK)
    sums, is_bright = np.zeros_like(limits), np.zeros(len(rows), np.bool_)
    if has_parts and plane is None:
        ghi, dni, dhi = (values[name][rows] for name in ("ghi", "dni", "dhi"))
        is_bright = (dni > 200) & ~np.isnan(dhi)
        direct = dni[is_bright, None] * height[is_bright].clip(0)
        sums[is_bright] = np.abs(direct + (dhi - ghi)[is_bright, None])
    firsts = np.flatnonzero(np.diff(parts, prepend=-1))
    by_row = limits, sums, 1.0 * (light > 0), 1.0 * is_bright
    return _Scores(*(np.add.reduceat(score, firsts) for score in by_row))


def _sample(weather: Weather, light: Floats) -> tuple[Ints, Ints]:
    """Rows from days with light, spread over the file, and the part that each belongs to."""
    rows = np.flatnonzero(~np.isnan(light))
    rows = rows[np.argsort(weather.starts_s[rows], kind="stable")]
    solar_s = weather.starts_s[rows] + weather.longitude / 360 * DAY_S
    days = solar_s // DAY_S
    lit_days = np.unique(days[light[rows] > 10])
    if not len(lit_days):
        return rows[:0], rows[:0]
    every = max(1, round(HOUR_S / 4 / weather.step_s))
    rows_a_day = DAY_S / weather.step_s / every
    chosen = lit_days[:: int(np.ceil(len(lit_days) * rows_a_day / _MOST_ROWS))]
    wanted = np.flatnonzero(np.isin(days, chosen))[::every]
    part_count = max(len(lit_days) // _PART_DAYS, 6)
    part_count = max(1, min(part_count, len(chosen) // 2, 26))
    return rows[wanted], np.searchsorted(chosen, days[wanted]) * part_count // len(chosen)


def most_direct(height: Floats) -> Floats:
    """The largest direct normal irradiance in W/m², by the sine of the sun's elevation."""
    return np.asarray(np.interp(height, _HEIGHTS, _MOST_DIRECT))


def with_direct_light(weather: Weather) -> Weather:
    """The third of GHI, DNI and DHI follows from GHI and one of the others.

    More direct light than so low a sun can give counts as diffuse.
    """
    values = weather.values
    if "ghi" not in values or ("dni" in values) == ("dhi" in values):
        return weather
    height = weather.sun_height().clip(1e-6)
    ghi = values["ghi"].clip(0)
    dni = values["dni"] if "dni" in values else (ghi - values["dhi"]) / height
    dni = dni.clip(0, np.minimum(most_direct(height), ghi / height))
    return replace(weather, values=values | {"dni": dni, "dhi": (ghi - dni * height).clip(0)})


def _most_light(
    sun: Sun, height: Floats, plane: tuple[float, float] | None, step_s: float
) -> Floats:
    """A row may be a mean over its interval, so this is one too."""
    facing = height.clip(0)
    if plane and np.isnan(plane).any():
        facing = np.ones_like(height)
    elif plane:
        facing = np.maximum(facing, sun.on_plane(_SHIFTS_S, *plane))
    most: Floats = most_direct(height) * facing + np.interp(height, _HEIGHTS, _MOST_DIFFUSE)
    if not (reach := int(step_s / 2 // _GRID_S)):
        return most
    running = np.cumsum(np.hstack([most[:, -reach - 1 :], most, most[:, :reach]]), axis=1)
    mean: Floats = (running[:, 2 * reach + 1 :] - running[:, : -2 * reach - 1]) / (2 * reach + 1)
    return mean
