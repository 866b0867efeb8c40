"""The timeseries simulator: plays given series."""

from typing import Any

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.timeseries.model import SERIES_PARAMS, Series


class Timeseries(Entity):
    params = SERIES_PARAMS
    attrs = ("scale", "column", "value")

    def setup(self, **params: Any) -> None:
        self._series = Series(self.full_id, self.size, self.step_s, **params)

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        self._series.adjust(inputs.optional("scale"), inputs.single("column"))
        return {"value": self._series.window(tick, 1)[:, 0]}


class Simulator(FleetSimulator):
    models = (Timeseries,)
