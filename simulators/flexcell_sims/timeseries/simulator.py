"""The timeseries simulator: plays given series."""

from typing import Any, ClassVar

import numpy as np

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.timeseries.model import SERIES_PARAMS, Series


class Timeseries(Entity):
    params = SERIES_PARAMS
    attrs = ("scale", "column", "value", "clipped")
    description: ClassVar = {"any_inputs": True}
    """An input `table.NAME` takes the place of that column."""

    def setup(self, **params: Any) -> None:
        self._series = Series(self.full_id, self.size, self.step_s, **params)
        self._nothing = np.zeros(self.size)
        self._columns = {f"table.{name}": name for name in self._series.column_names()}

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        if inputs.attrs:
            self._adjust(inputs)
        if self._series.has_maximum:
            return {"value": self._series.now(tick), "clipped": self._series.clipped(tick)}
        return {"value": self._series.now(tick), "clipped": self._nothing}

    def _adjust(self, inputs: Inputs) -> None:
        for attr in inputs.attrs - {"scale", "column"}:
            if attr not in self._columns:
                raise ValueError(f"There is no input {attr}. Use scale, column or table.NAME.")
            if (value := inputs.single(attr)) is not None:
                self._series.hold(self._columns[attr], value)
        self._series.adjust(inputs.optional("scale"), inputs.single("column"))


class Simulator(FleetSimulator):
    models = (Timeseries,)
