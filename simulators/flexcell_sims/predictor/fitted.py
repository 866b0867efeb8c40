"""The adaptive forecast of a series with a profile: that profile, shifted and scaled to fit."""

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.timeseries.model import Series

SHIFTS_H = np.arange(-3, 3.01, 0.25)
MEMORY_H = 24.0

# Before any measurement, the profile is as likely right as off by these standard deviations.
_SHIFT_H = 1.0
_LEVEL = 0.15
_PRIOR = (SHIFTS_H / _SHIFT_H) ** 2 + 2 * np.log(np.exp(-((SHIFTS_H / _SHIFT_H) ** 2) / 2).sum())
_LEAST_NOISE = 0.003
"""As a share of the profile's peak."""


class Fitted:
    """Each shift gets its best level by least squares, and a weight by how well it then fits."""

    def __init__(self, known: Series, size: int, steps: int, step_h: float) -> None:
        self._known, self._step_h = known, step_h
        self._leads = np.arange(steps)
        self._day = round(24 / step_h)
        self._kept = np.exp(-step_h / MEMORY_H)
        # Fading sums of the products of the profile x and the measurement y.
        self._xx, self._xy = np.zeros((2, size, len(SHIFTS_H)))
        self._yy, self._count = np.zeros((size, 1)), 0.0

    def predict(self, tick: int, measured: Floats) -> Floats:
        x, y = self._known.at(tick - SHIFTS_H / self._step_h, self._day), measured[:, None]
        xx = self._xx = self._kept * self._xx + x * x
        xy = self._xy = self._kept * self._xy + x * y
        yy = self._yy = self._kept * self._yy + y * y
        self._count = self._kept * self._count + 1
        quietest = (_LEAST_NOISE * self._known.peaks()[:, None]) ** 2 + 1e-12
        misfit = yy - xy**2 / (xx + 1e-12)
        noise = np.maximum(misfit.min(axis=1, keepdims=True) / self._count, quietest)
        pull = noise / _LEVEL**2
        levels = (xy + pull) / (xx + pull)
        # Twice the negative logarithm of each shift's probability, and of the profile's as it is.
        surprise = (yy + pull - levels * (xy + pull)) / noise + np.log1p(xx / pull) + _PRIOR
        as_given = (yy - 2 * xy + xx)[:, SHIFTS_H == 0] / noise
        least = np.minimum(surprise.min(axis=1, keepdims=True), as_given)
        weights = np.exp((least - surprise) / 2)
        total = weights.sum(axis=1, keepdims=True)
        doubt = total / (total + np.exp((least - as_given) / 2))
        weights = _refined(weights / (total + 1e-300), surprise)
        shift_h = np.nan_to_num(doubt * (weights * SHIFTS_H).sum(axis=1, keepdims=True))
        level = 1 + doubt * (weights * (levels - 1)).sum(axis=1, keepdims=True)
        forecast: Floats = level * self._known.at(
            tick + self._leads - shift_h / self._step_h, self._day
        )
        return forecast


def _refined(weights: Floats, surprise: Floats) -> Floats:
    """Once one shift has all the weight, a parabola finds the truth between it and the next."""
    rows, best = np.arange(len(weights)), surprise.argmin(axis=1).clip(1, len(SHIFTS_H) - 2)
    left, middle, right = (surprise[rows, best + n] for n in (-1, 0, 1))
    vertex = ((left - right) / np.maximum(2 * (left - 2 * middle + right), 1e-12)).clip(-0.5, 0.5)
    certainty = weights[rows, best]
    refined: Floats = weights * (1 - certainty[:, None])
    refined[rows, best] += certainty * (1 - np.abs(vertex))
    refined[rows, best + np.where(vertex > 0, 1, -1)] += certainty * np.abs(vertex)
    return refined
