"""Forecasts that cost nothing until one is read."""

import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.controller.now import sealed
from flexcell_sims.predictor.model import Adaptive, Forecaster
from flexcell_sims.predictor.own import WithOwn
from flexcell_sims.timeseries.model import Series

KEPT_DAYS = 28
"""Forecasts that are first read later than this have learned from these last days only."""


class Promise:
    """Call it for the forecast of one step. That may be during the step, or at any time later."""

    def __init__(self, forecasts: "Forecasts") -> None:
        self._forecasts = forecasts
        self.value: Floats | None = None

    def __call__(self) -> Floats:
        while self.value is None:
            self._forecasts.work_out_next()
        return self.value


class Forecasts:
    """Those of the predictor simulator for one quantity. The measurements wait until needed."""

    changing = ("_is_started", "_model", "_waiting", "_latest")

    def __init__(self, size: int, step_h: float, steps: int, params: Mapping[str, Any]) -> None:
        """`params` has `method`, `day_slots`, `weekends`, `is_pv` and the `known` series' own."""
        self._size, self._step_h, self._steps, self._params = size, step_h, steps, params
        self._model: Adaptive | Forecaster | WithOwn | None = None
        self._waiting: dict[int, Floats] = {}
        """The measurements by their steps."""
        self._latest: tuple[int, Floats] | None = None
        self._promises: dict[int, weakref.ref[Promise]] = {}

    @property
    def _is_started(self) -> bool:
        return self._model is not None

    @_is_started.setter
    def _is_started(self, is_started: bool) -> None:
        self._model = self._new_model() if is_started else None

    def promise(self, tick: int, measured: Floats) -> Promise:
        """The copy of a paused step asks for that step again."""
        promise, waiting = Promise(self), self._waiting
        if self._latest and self._latest[0] == tick:
            promise.value = sealed(self._latest[1])
            return promise
        waiting[tick], self._promises[tick] = measured, weakref.ref(promise)
        if len(waiting) > max(KEPT_DAYS * 24 / self._step_h, 1):
            if self._model or self._promise_for(oldest := next(iter(waiting))):
                self.work_out_next()
            else:
                del waiting[oldest]
                self._promises.pop(oldest, None)
        return promise

    def work_out_next(self) -> None:
        self._model = self._model or self._new_model()
        tick = next(iter(self._waiting))
        self._latest = tick, self._model.predict(tick, self._waiting.pop(tick))
        if promise := self._promise_for(tick):
            promise.value = sealed(self._latest[1])
        self._promises.pop(tick, None)

    def _promise_for(self, tick: int) -> Promise | None:
        return self._promises[tick]() if tick in self._promises else None

    def _new_model(self) -> Adaptive | Forecaster | WithOwn:
        series = dict(self._params["known"])
        own = series.pop("own", None)
        model = self._built_in(series)
        return WithOwn(model, self._size, self._steps, self._step_h, **own) if own else model

    def _built_in(self, series: Mapping[str, Any]) -> Adaptive | Forecaster:
        size, steps, params = self._size, self._steps, self._params
        known = Series("forecast", size, round(self._step_h * 3600, 6), **series)
        slots = np.asarray(params["day_slots"], np.int64)
        if params["method"] != "adaptive":
            return Forecaster(params["method"], size, steps, slots, known)
        weekends = np.asarray(params["weekends"], np.bool_)
        return Adaptive(known, size, steps, self._step_h, slots, weekends, params["is_pv"])
