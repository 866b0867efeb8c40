"""The forecasts that sources bring themselves: from a file, or their truth with a drawn error."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.arrays import Floats, per_member
from flexcell_sims.predictor.model import Adaptive, Forecaster
from flexcell_sims.timeseries.model import Series
from flexcell_sims.timeseries.noise import Noise

_TRUE_WITHIN_KW = 1e-6


class DrawnErrors:
    """Factors on the truth, which are lognormal with a mean of 1.

    Their logarithm is the part of a first-order autoregressive process that is still to come. So
    it is 0 for the present, and its variance grows as 1 - exp(-2 lead / `lasts_h`) until the
    factor's standard deviation is `share`. Successive forecasts err alike, as they share the draws.
    """

    def __init__(
        self, share: Floats, lasts_h: Floats, noise: Noise, steps: int, step_h: float
    ) -> None:
        self._noise, self._steps = noise, steps
        self._kept = np.exp(-step_h / lasts_h)[:, None]
        self._variance = np.log1p(share**2)[:, None]
        self._drift = self._variance / 2 * (1 - self._kept ** (2 * np.arange(steps)))

    def factors(self, tick: int) -> Floats:
        errors = self._noise.window(tick, self._steps) * np.sqrt(1 - self._kept**2)
        errors[:, 0], kept, span = 0.0, self._kept, 1
        while span < self._steps:  # error[t] += kept * error[t - 1], in a few passes
            errors[:, span:] += kept * errors[:, :-span]
            kept, span = kept * kept, 2 * span
        return np.asarray(np.exp(np.sqrt(self._variance) * errors - self._drift))


class OwnForecasts:
    """For each member, the sum over those of its sources that have a forecast of their own.

    `series` has the parameters of these sources as they happen, and `plus` those of further ones.
    A member with an `issue_row` of 0 or more is forecast from a file: at the step t, its forecast
    starts at `issues["kw"][issues["starts"][issue_row, t]]`, and is multiplied by `issue_scale`.
    The others get `DrawnErrors`, which are alike for members with the same `error_keys`.
    """

    def __init__(
        self, size: int, steps: int, step_h: float, *, issues: Mapping[str, ArrayLike],
        issue_row: ArrayLike, issue_scale: ArrayLike, error_share: ArrayLike, lasts_h: ArrayLike,
        error_keys: Sequence[str], **series: Any,
    ) -> None:  # fmt: skip
        plus, self._steps = series.pop("plus", None), steps
        self._plus = OwnForecasts(size, steps, step_h, **plus) if plus else None
        self._most, self.most_of_sum = (
            per_member(key, series.pop(key, np.inf), size)[:, None]
            for key in ("maximum", "maximum_of_sum")
        )
        self._truth = Series("forecast", size, round(step_h * 3600, 6), **series)
        rows = per_member("issue_row", issue_row, size).astype(np.int64)
        self._in_file = np.flatnonzero(rows >= 0)
        self._rows, self._kw = rows[self._in_file], np.asarray(issues["kw"], np.float64)
        self._starts = np.array(issues["starts"], np.int64, copy=None, ndmin=2)
        self._scale = per_member("issue_scale", issue_scale, size)[self._in_file, None]
        share, self._errors = per_member("error_share", error_share, size), None
        if share.any():
            noise = Noise("forecast", size, 1.0, series["seed"], error_keys)
            self._errors = DrawnErrors(
                share, per_member("lasts_h", lasts_h, size), noise, steps, step_h
            )

    def window(self, tick: int) -> Floats:
        kw = self._truth.window(tick, self._steps)
        if self._errors:
            kw *= self._errors.factors(tick)
        if len(self._rows):
            at = self._starts[self._rows, tick % self._starts.shape[1], None]
            kw[self._in_file] = (
                self._kw.take(at + np.arange(self._steps), mode="clip") * self._scale
            )
        np.minimum(kw, self._most, out=kw)
        return kw + self._plus.window(tick) if self._plus else kw

    def truth(self, tick: int, steps: int) -> Floats:
        kw = np.minimum(self._truth.window(tick, steps), self._most)
        return kw + self._plus.truth(tick, steps) if self._plus else kw

    def first_error(self, ticks: int) -> int:
        """The first step at which a forecast turns out to have been wrong, or else `ticks`."""
        first = ticks
        for tick in sorted({*range(0, ticks, max(self._steps - 1, 1)), *self._changes()}):
            if tick + 1 >= first:
                break
            errors_kw = np.abs(self.window(tick) - self.truth(tick, self._steps))[:, 1:]
            if len(leads := np.flatnonzero((errors_kw > _TRUE_WITHIN_KW).any(axis=0))):
                first = min(first, tick + 1 + leads.item(0))
        return first

    def _changes(self) -> list[int]:
        """The steps before and after each new issue."""
        last = np.flatnonzero((np.diff(self._starts) != 1).any(axis=0))
        return [
            *last.tolist(),
            *(last + 1).tolist(),
            *(self._plus._changes() if self._plus else ()),
        ]


class WithOwn:
    """Adds to the sources' own forecasts that of `model` for the other sources.

    `own` has the parameters of `OwnForecasts`, and for each member whether it `has_own` sources
    with a forecast, and whether it `has_others`.
    """

    changing = ("_model",)

    def __init__(
        self, model: Forecaster | Adaptive, size: int, steps: int, step_h: float, **own: Any
    ) -> None:
        self._has_own, self._has_others = (
            per_member(key, own.pop(key), size) > 0 for key in ("has_own", "has_others")
        )
        self._model, self.own = model, OwnForecasts(size, steps, step_h, **own)

    def predict(self, tick: int, measured: Floats | None) -> Floats:
        if measured is None:
            raise ValueError("The input measured has no value. Connect it.")
        forecast = self.own.window(tick)
        if self._has_others.any():
            rest_kw = np.maximum(measured - self.own.truth(tick, 1)[:, 0], 0)
            others_kw = self._model.predict(tick, np.where(self._has_own, rest_kw, measured))
            forecast[self._has_others] += others_kw[self._has_others]
        np.minimum(forecast, self.own.most_of_sum, out=forecast)
        forecast[:, 0] = measured
        return forecast
