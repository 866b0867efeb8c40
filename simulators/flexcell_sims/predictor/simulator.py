"""The predictor simulator: a window of expected values at every step."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs, keywords
from flexcell_sims.predictor.model import Adaptive, Forecaster, Method, coarsen
from flexcell_sims.predictor.own import WithOwn
from flexcell_sims.timeseries.model import SERIES_PARAMS, Series

DAY_S = 86_400


class Predictor(Entity):
    attrs = ("measured", "scale", "column", "forecast", "sample")
    changing = ("_forecaster",)

    def setup(
        self,
        method: Method = "profile",
        window_s: float = DAY_S,
        resolution_s: float | None = None,
        day_slots: ArrayLike | None = None,
        weekends: ArrayLike = (False,),
        is_pv: bool = False,
        may_share: bool = False,
        own: Mapping[str, Any] | None = None,
        sampled: Mapping[str, Any] | None = None,
        **series: Any,
    ) -> None:
        """`own` has the parameters of `WithOwn`. The output `sample` is renewed `every` so many
        steps, with the forecast's columns `leads`. Both are keys of `sampled`."""
        self._every, self._sample = sampled["every"] if sampled else 0, np.empty(0)
        self._leads = np.array(sampled["leads"] if sampled else (), np.int64)
        may_share = may_share and not own
        resolution_s = resolution_s or self.step_s
        if resolution_s % self.step_s or window_s <= 0:
            raise ValueError("window_s must be positive, and resolution_s a multiple of the step.")
        self._block = round(resolution_s / self.step_s)
        steps = math.ceil(window_s / resolution_s) * self._block
        self._shared_steps = steps if may_share and (method, self._block) == ("profile", 1) else 0
        if day_slots is None:
            day_slots = np.arange(math.ceil(DAY_S / self.step_s))
        self._known = Series(self.full_id, self.size, self.step_s, **series) if series else None
        slots = np.asarray(day_slots, dtype=np.int64)
        self._forecaster: Forecaster | Adaptive | WithOwn
        if method == "adaptive":
            calendar = slots, np.asarray(weekends, np.bool_)
            self._forecaster = Adaptive(
                self._known, self.size, steps, self.step_h, *calendar, is_pv
            )
        else:
            self._forecaster = Forecaster(method, self.size, steps, slots, self._known)
        if own:
            self._forecaster = WithOwn(self._forecaster, self.size, steps, self.step_h, **own)

    params = (*keywords(setup), *SERIES_PARAMS)

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        measured = inputs.optional("measured")
        if self._known and ("scale" in inputs.attrs or "column" in inputs.attrs):
            self._known.adjust(inputs.optional("scale"), inputs.single("column"))
        is_due = self._every and (tick % self._every == 0 or not self._sample.size)
        if self._known and self._shared_steps and measured is not None:
            shared = self._known.shared(tick, self._shared_steps, measured)
            if shared:
                if is_due:
                    self._sample = shared._replace(shapes=shared.shapes[:, self._leads]).whole()
                return {"forecast": shared, "sample": self._sample}
        forecast = self._forecaster.predict(tick, measured)
        if is_due:
            self._sample = forecast.take(self._leads, axis=1)
        return {"forecast": coarsen(forecast, self._block), "sample": self._sample}


class Simulator(FleetSimulator):
    models = (Predictor,)
