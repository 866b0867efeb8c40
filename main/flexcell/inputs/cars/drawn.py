"""Seeded charging sessions, for cars without a file.

A driver comes home once a day, and plugs in on some of the days. Each draw is a hash of the seed,
the home's name and the local date, so a day's session is the same in every run that holds it.
"""

from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from flexcell.inputs.cars.habits import HOURS, LEVELS, NORWAY, Values
from flexcell.inputs.cars.sessions import Sessions, joined
from flexcell.inputs.clock import Clock
from flexcell.times import DAY_S
from flexcell_sims.arrays import Bools, Floats, Ints, Streams
from flexcell_sims.timeseries import noise

_KINDS = 7
"""Of driver, from those who come home early to those who come late."""
_DRAWS = _PLUGS, _ARRIVAL, _SAME_DAY, _LEAVING, _NIGHTS, _ENERGY = range(6)
_OF_DRIVER = -(10**6)
"""A day that no run has, for the draws that hold on all days."""
_TRIP_S = 900
"""The least time between two sessions."""
_MOST_BUSY = 0.8
"""Of its time at home, the share in which a car may have to charge, on average."""
_LARGEST_MEAN_KWH = 25
"""Of a driver's sessions. With more, the largest would not fit a car's battery."""
_SAMPLE_DAYS = 7 * 1500
_AT_ONCE = 50_000
"""Days of all cars together, so that the arrays stay in the processor's cache."""
_SCORES = np.linspace(-5, 5, 201)
_LEVELS_OF_SCORES = np.array([NormalDist().cdf(score) for score in _SCORES])


class _Stays(NamedTuple):
    """A row for each car and a column for each day, whether it plugs in or not."""

    arrival_s: Floats
    departure_s: Floats
    sure_h: Floats
    """The part of the stay that no later session can cut off."""
    appetite: Floats
    """The energy that it asks, as a multiple of the driver's own scale."""


def most_annual_kwh(power_kw: float) -> float:
    """What any driver's stays leave time for."""
    return power_kw * 365 * _MOST_BUSY * float(_stay_h().min()) / max(NORWAY.weekdays)


def drawn_sessions(
    streams: Streams,
    power_kw: Floats,
    annual_kwh: Floats,
    clock: Clock,
    span_s: tuple[float, float],
) -> Sessions:
    """Those that touch the time `span_s`. The arrays have a value for each car."""
    margin = len(NORWAY.nights) + 3
    days = np.arange(int(span_s[0] // DAY_S) - margin, int(span_s[1] // DAY_S) + margin + 1)
    noon_s = utc_s = (days + 0.5) * DAY_S
    for _ in range(2):
        utc_s = noon_s - (clock.local_s(utc_s) - utc_s)
    midnight_s = utc_s - DAY_S / 2
    kinds, rate, scale_h = _drivers(streams, power_kw, annual_kwh)
    weights = np.array(NORWAY.weekdays)[_weekday(days[:-1])]
    parts, size = [], max(_AT_ONCE // len(days), 1)
    for first in range(0, len(streams), size):
        own = slice(first, first + size)
        stays = _stays(streams[own], kinds[own], days, midnight_s)
        plugs = _uniform(streams[own], days[:-1], _PLUGS) < rate[own, None] * weights
        rows, columns = np.nonzero(plugs & (stays.sure_h > 0))
        plug_in_s, plug_out_s, sure_h, appetite = (table[rows, columns] for table in stays)
        cars = rows + first
        next_s = np.where(cars[1:] == cars[:-1], plug_in_s[1:], np.inf)
        plug_out_s[:-1] = np.minimum(plug_out_s[:-1], next_s - _TRIP_S)
        hours = np.minimum(scale_h[cars] * appetite, sure_h)
        found = Sessions(cars, plug_in_s, plug_out_s, power_kw[cars] * hours)
        parts.append(found.take(found.touching(*span_s) & (plug_out_s > plug_in_s)))
    found = joined(parts)
    return found._replace(energy_kwh=np.minimum(found.energy_kwh, found.reach_kwh(power_kw)))


def _drivers(streams: Streams, power_kw: Floats, annual_kwh: Floats) -> tuple[Ints, Floats, Floats]:
    """Each one's kind, share of days with a session, and hours of charging for an appetite of 1."""
    day = np.array([_OF_DRIVER])
    kinds = (_uniform(streams, day, _ARRIVAL)[:, 0] * _KINDS).astype(np.int64)
    luck = noise.normal(streams, day * len(_DRAWS) + _PLUGS)[:, 0].clip(-2, 2)
    usual, by_energy, by_power, spread = NORWAY.rate
    rate = np.exp(usual + spread * luck) * (annual_kwh / 2500) ** by_energy
    daily_h = annual_kwh / 365 / power_kw
    least = daily_h / np.minimum(_MOST_BUSY * _stay_h()[kinds], _LARGEST_MEAN_KWH / power_kw)
    rate = np.minimum(
        np.maximum(rate * (power_kw / 7) ** by_power, least), 1 / max(NORWAY.weekdays)
    )
    wanted_h = np.divide(daily_h, rate, out=np.zeros(len(rate)), where=rate > 0)
    scale_h = np.zeros(len(rate))
    for kind, (scales_h, means_h) in enumerate(_charging_h()):
        scale_h[kinds == kind] = np.interp(wanted_h[kinds == kind], means_h, scales_h)
    return kinds, rate, scale_h


@cache
def _charging_h() -> list[tuple[Floats, Floats]]:
    """For each kind of driver: scales, and the mean hours of charging that each leads to.

    A short stay cuts a session's energy. Reading this curve backwards makes up for that.
    """
    days = np.arange(_SAMPLE_DAYS + 1)
    streams = noise.streams(0, map(str, range(_KINDS)))
    stays = _stays(streams, np.arange(_KINDS), days, days.astype(np.float64) * DAY_S)
    weights = np.array(NORWAY.weekdays)[_weekday(days[:-1])] / _SAMPLE_DAYS
    curves = []
    for sure_h, appetite in zip(stays.sure_h.clip(0), stays.appetite, strict=True):
        order = np.argsort(full_h := sure_h / appetite, kind="stable")
        cut_h, asked = ((weights * values)[order].cumsum() for values in (sure_h, appetite))
        means_h = cut_h + full_h[order] * (asked[-1] - asked)
        curves.append((np.append(0, full_h[order]), np.append(0, means_h)))
    return curves


def _stay_h() -> Floats:
    """The mean for each kind of driver."""
    return np.array([means_h[-1] for _, means_h in _charging_h()])


def _stays(streams: Streams, kinds: Ints, days: Ints, midnight_s: Floats) -> _Stays:
    """For all days but the last. `midnight_s` is where each day's clock would show 00:00."""
    own = np.array([NormalDist().inv_cdf((kind + 0.5) / _KINDS) for kind in range(_KINDS)])
    score = noise.normal(streams, days * len(_DRAWS) + _ARRIVAL) * (1 - NORWAY.regularity) ** 0.5
    score += own[kinds, None] / own.std() * NORWAY.regularity**0.5
    hour = _either(
        np.interp(score, _SCORES, _LEVELS_OF_SCORES), _weekday(days) >= 5, NORWAY.arrival_h
    )
    arrival_s = _minutes(midnight_s + hour * 3600)
    next_s, arrival_s, hour, today = arrival_s[:, 1:], arrival_s[:, :-1], hour[:, :-1], days[:-1]

    overnight = _uniform(streams, today, _SAME_DAY) >= np.interp(hour, HOURS, NORWAY.same_day)
    nights = 1 + np.searchsorted(np.cumsum(NORWAY.nights)[:-1], _uniform(streams, today, _NIGHTS))
    level = _uniform(streams, today, _LEAVING)
    morning_s = midnight_s.take(np.arange(len(today)) + nights, mode="clip")
    morning_s += 3600 * _either(level, _weekday(today + nights) >= 5, NORWAY.departure_h)
    soon_s = arrival_s + 3600 * np.interp(level, LEVELS, NORWAY.short_stay_h)
    departure_s = _minutes(np.where(overnight, morning_s, soon_s))
    sure_h = (np.minimum(departure_s, next_s - _TRIP_S) - arrival_s) / 3600
    appetite = _either(_uniform(streams, today, _ENERGY), overnight, NORWAY.energy)
    return _Stays(arrival_s, departure_s, sure_h, appetite)


def _either(level: Floats, is_second: Bools, quantiles: tuple[Values, Values]) -> Floats:
    """The quantile at `level` of the first distribution, or of the second."""
    levels = np.append(LEVELS, np.add(LEVELS, 2))
    return np.asarray(np.interp(level + 2 * is_second, levels, np.ravel(quantiles)))


def _uniform(streams: Streams, days: Ints, draw: int) -> Floats:
    score = noise.normal(streams, days * len(_DRAWS) + draw)
    return np.asarray(np.interp(score, _SCORES, _LEVELS_OF_SCORES))


def _weekday(days: Ints) -> Ints:
    """From 0 for Monday."""
    return (days + 3) % 7


def _minutes(time_s: Floats) -> Floats:
    return np.rint(time_s / 60) * 60
