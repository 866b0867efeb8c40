"""The adaptive forecast of a series with a profile: that profile, shifted and scaled to fit."""

import math
from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Floats, Ints, Out, Strided, Table
from flexcell_sims.compiling import helper, kernel
from flexcell_sims.threads import over_rows
from flexcell_sims.timeseries.model import Series

SHIFTS_H = np.arange(-3, 3.01, 0.25)
MEMORY_H = 24.0

# Before any measurement, the profile is as likely right as off by these standard deviations.
_SHIFT_H = 1.0
_LEVEL = 0.15
_PRIOR = (SHIFTS_H / _SHIFT_H) ** 2 + 2 * np.log(np.exp(-((SHIFTS_H / _SHIFT_H) ** 2) / 2).sum())
_LEAST_NOISE = 0.003
"""As a share of the profile's peak."""

_SHIFTS = len(SHIFTS_H)
_UNSHIFTED = _SHIFTS // 2
_NEGLIGIBLE = 80.0
"""A shift that is this much more surprising than the best has a weight below 1e-17."""


class _Sums(NamedTuple):
    """Of the products of the profile x at each shift and the measurement y, for each member."""

    xx: Out[Table]
    xy: Out[Table]
    yy: Out[Floats]
    kept: float
    """The share of them that outlasts a step."""


class _Profiles(NamedTuple):
    table: Table
    rows: Ints
    scale: Strided[Floats]
    peaks: Strided[Floats]


class Fitted:
    """Each shift gets its best level by least squares, and a weight by how well it then fits."""

    changing = ("_sums", "_count")

    def __init__(self, known: Series, size: int, steps: int, step_h: float) -> None:
        self._known, self._shape, self._step_h = known, (size, steps), step_h
        xx, xy = np.zeros((size, _SHIFTS)), np.zeros((size, _SHIFTS))
        self._sums, self._count = _Sums(xx, xy, np.zeros(size), math.exp(-step_h / MEMORY_H)), 0.0

    def predict(self, tick: int, measured: Floats) -> Floats:
        """A member without a profile gets NaN."""
        self._count = self._sums.kept * self._count + 1
        known, forecast = self._known, np.empty(self._shape)
        profiles = _Profiles(known.table, known.rows, known.scale, known.peaks())
        given = profiles, self._sums, self._count, measured, tick, self._step_h, forecast
        over_rows(_predict_rows, len(forecast), lambda: np.empty((4, _SHIFTS)), *given)
        return forecast


@helper
def _sample(profile: Floats, index: int, day: int) -> float:
    """Just outside the profile, the day next to it serves."""
    if not 0 <= index < len(profile):
        index = (index + (day if index < 0 else -day)) % len(profile)
    return float(profile[index])


@helper
def _read(profile: Floats, start: float, day: int, factor: float, values: Floats) -> None:
    """Fill `values` from the step `start` on, which may lie between two."""
    whole = math.floor(start)
    part = start - whole
    if 0 <= whole < len(profile) - len(values):
        ahead = profile[whole:]
        for t in range(len(values)):
            values[t] = (ahead[t] + part * (ahead[t + 1] - ahead[t])) * factor
    else:
        for t in range(len(values)):
            before, after = _sample(profile, whole + t, day), _sample(profile, whole + t + 1, day)
            values[t] = (before + part * (after - before)) * factor


@helper
def _best_fit(
    xx: Floats, xy: Floats, yy: float, count: float, quietest: float, scratch: Floats
) -> tuple[float, float]:
    """The expected shift in hours, and the expected level."""
    levels, surprise, spread = scratch[0], scratch[1], scratch[2]
    for n in range(_SHIFTS):
        spread[n] = yy - xy[n] * xy[n] / (xx[n] + 1e-12)
    misfit = math.inf
    for n in range(_SHIFTS):
        misfit = min(misfit, spread[n])
    noise = max(misfit / count, quietest)
    pull = noise / (_LEVEL * _LEVEL)

    # Twice the negative logarithm of each shift's probability, and of the profile's as it is.
    for n in range(_SHIFTS):
        levels[n] = (xy[n] + pull) / (xx[n] + pull)
        surprise[n] = (yy + pull - levels[n] * (xy[n] + pull)) / noise
        spread[n] = 1 + xx[n] / pull
    best = 0
    for n in range(_SHIFTS):
        surprise[n] = surprise[n] + math.log(spread[n]) + _PRIOR[n]
        if surprise[n] < surprise[best]:
            best = n
    as_given = (yy - 2 * xy[_UNSHIFTED] + xx[_UNSHIFTED]) / noise
    least = min(surprise[best], as_given)

    best = min(max(best, 1), _SHIFTS - 2)
    total = shift_h = gain = certainty = 0.0
    for n in range(_SHIFTS):
        if surprise[n] - least < _NEGLIGIBLE:
            weight = math.exp((least - surprise[n]) / 2)
            total += weight
            shift_h += weight * SHIFTS_H[n]
            gain += weight * (levels[n] - 1)
            if n == best:
                certainty = weight
    if not total > 0:
        return 0.0, 1.0

    # Once one shift has all the weight, a parabola finds the truth between it and the next.
    left, middle, right = surprise[best - 1], surprise[best], surprise[best + 1]
    vertex = min(max((left - right) / max(2 * (left - 2 * middle + right), 1e-12), -0.5), 0.5)
    beside, far = best + (1 if vertex > 0 else -1), abs(vertex)
    sure_shift_h = (1 - far) * SHIFTS_H[best] + far * SHIFTS_H[beside]
    sure_gain = (1 - far) * levels[best] + far * levels[beside] - 1
    certainty /= total
    doubt = total / (total + math.exp((least - as_given) / 2))
    shift_h = doubt * ((1 - certainty) * shift_h / total + certainty * sure_shift_h)
    gain = doubt * ((1 - certainty) * gain / total + certainty * sure_gain)
    return 0.0 if math.isnan(shift_h) else shift_h, 1 + gain


@kernel
def _predict_rows(
    first: int, end: int, scratch: Out[Table], known: _Profiles, sums: _Sums, count: float,
    measured: Strided[Floats], tick: int, step_h: float, forecast: Out[Table],
) -> None:  # fmt: skip
    (profiles, rows, scale, peaks), yy, kept = known, sums.yy, sums.kept
    day, shifted, shifted_row = round(24 / step_h), scratch[3], -1
    for member in range(first, end):
        profile, y = profiles[rows[member]], measured[member]
        if rows[member] != shifted_row:
            shifted_row = rows[member]
            for n in range(_SHIFTS):
                _read(profile, tick - SHIFTS_H[n] / step_h, day, 1.0, shifted[n : n + 1])
        xx, xy = sums.xx[member], sums.xy[member]
        for n in range(_SHIFTS):
            x = shifted[n] * scale[member]
            xx[n] = kept * xx[n] + x * x
            xy[n] = kept * xy[n] + x * y
        yy[member] = kept * yy[member] + y * y
        floor = _LEAST_NOISE * peaks[member]
        shift_h, level = _best_fit(xx, xy, yy[member], count, floor * floor + 1e-12, scratch)
        _read(profile, tick - shift_h / step_h, day, level * scale[member], forecast[member])
