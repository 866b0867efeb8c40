"""Forecasts from a known series, from past days, or from both."""

from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.timeseries.model import Series

if TYPE_CHECKING:
    from flexcell_sims.predictor.fitted import Fitted

Method = Literal["profile", "average", "persistence", "perfect", "adaptive"]
_ROUNDING = 1e-9


class Forecaster:
    """Predicts `steps` values per member, of which the first is the measured one.

    `profile` and `perfect` read the `known` series: they differ in whether that is the expected
    series or the real one. `average` starts from it and learns each time of day by
    `new = (old + measured) / 2`, as does any member without a known series. `persistence` repeats
    the last day. A time of day of which nothing is known gets the present measurement.

    `day_slots` numbers the time of day of every step, and repeats after its end.
    """

    changing = ("_day",)

    def __init__(
        self, method: Method, size: int, steps: int, day_slots: Ints, known: Series | None
    ) -> None:
        if method not in get_args(Method):
            raise ValueError(f'method is "{method}". Use one of {", ".join(get_args(Method))}.')
        self._learns = method in ("average", "persistence")
        self._weight = 1.0 if method == "persistence" else 0.5
        self._known = None if method == "persistence" else known
        self._shape = (size, steps)
        self._day_slots = day_slots
        self._day: Floats | None = None

    def predict(self, tick: int, measured: Floats | None) -> Floats:
        forecast = (
            self._known.window(tick, self._shape[1])
            if self._known
            else np.full(self._shape, np.nan)
        )
        unknown = np.isnan(forecast[:, :1])
        if self._learns or unknown.any():
            if measured is None:
                raise ValueError("The input measured has no value to learn from. Connect it.")
            learned = self._learn(tick, measured, forecast)
            forecast = learned if self._learns else np.where(unknown, learned, forecast)
        if measured is not None:
            forecast[:, 0] = measured
        return forecast

    def _learn(self, tick: int, measured: Floats, prior: Floats) -> Floats:
        if self._day is None:
            self._day = np.full((self._shape[0], self._day_slots.max() + 1), np.nan)
        slots = self._day_slots.take(np.arange(tick, tick + self._shape[1]), mode="wrap")
        prior = _filled(prior, measured[:, None])
        old = _filled(self._day[:, slots[0]], prior[:, 0])
        self._day[:, slots[0]] = (1 - self._weight) * old + self._weight * measured
        return _filled(self._day[:, slots], prior)


class Adaptive:
    """Fits the `known` series where a member has one, and otherwise learns its days."""

    changing = ("_fitted", "_learned")

    def __init__(
        self,
        known: Series | None,
        size: int,
        steps: int,
        step_h: float,
        day_slots: Ints,
        weekends: Bools,
        is_pv: bool,
    ) -> None:
        # Only now, since they load the compiler.
        from flexcell_sims.predictor.fitted import Fitted
        from flexcell_sims.predictor.learned import Learned

        self._known, self._steps = known, steps
        self._most = known.most() if known and known.has_maximum else None
        self._fitted = Fitted(known, size, steps, step_h) if known else None
        self._learned = Learned(size, steps, step_h, day_slots, weekends, is_pv)

    def predict(self, tick: int, measured: Floats | None) -> Floats:
        if measured is None:
            raise ValueError("The input measured has no value to learn from. Connect it.")
        if not self._known or not self._fitted or len(self._known.blanks()) == len(measured):
            forecast = self._learned.predict(tick, measured)
        else:
            forecast = self._fit(self._known, self._fitted, tick, measured)
            if len(unknown := self._known.blanks()):
                forecast[unknown] = self._learned.predict(tick, measured)[unknown]
        if self._most is not None:
            forecast = np.minimum(forecast, self._most)
        forecast[:, 0] = measured
        return forecast

    def _fit(self, known: Series, fitted: "Fitted", tick: int, measured: Floats) -> Floats:
        """Of a sum, the first series is fitted to what the others leave of the measurement."""
        others = known.plus.window(tick, self._steps) if known.plus else None
        first = measured if others is None else np.fmax(measured - others[:, 0], 0)
        if self._most is not None:  # A clipped measurement only says that there was at least that.
            is_clipped = measured >= self._most[:, 0] - _ROUNDING
            if known.maximum is not None:
                is_clipped |= first >= known.maximum[:, 0] - _ROUNDING
            expected = known.table[known.rows, tick % known.table.shape[1]] * known.scale
            first = np.where(is_clipped, np.fmax(first, expected), first)
        forecast = fitted.predict(tick, first)
        if known.maximum is not None:
            forecast = np.minimum(forecast, known.maximum)
        return forecast if others is None else forecast + others


def coarsen(forecast: Floats, block: int) -> Floats:
    """Means over `block` steps each. The first value stays the measured one."""
    if block == 1:
        return forecast
    coarse: Floats = forecast.reshape(len(forecast), -1, block).mean(axis=2)
    coarse[:, 0] = forecast[:, 0]
    return coarse


def _filled(values: Floats, fallback: Floats) -> Floats:
    return np.where(np.isnan(values), fallback, values)
