"""The ess simulator: batteries that follow a set point as far as they can."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.arrays import per_member
from flexcell_sims.ess.model import RATINGS, Battery, retention


class Storage(Entity):
    params = (*RATINGS, "initial_kwh", "self_discharge_pct_per_day")
    attrs = ("battery_setpoint_kw", "battery_kw", "soc_kwh")
    held = ("battery_setpoint_kw",)
    changing = ("_soc_kwh",)

    def setup(
        self,
        initial_kwh: ArrayLike = 0.0,
        self_discharge_pct_per_day: ArrayLike = 0.0,
        **ratings: ArrayLike,
    ) -> None:
        self._battery = Battery.fleet(self.size, **ratings)
        self._soc_kwh = self._battery.charge("initial_kwh", initial_kwh)
        loss_pct = per_member("self_discharge_pct_per_day", self_discharge_pct_per_day, self.size)
        if not np.all((loss_pct >= 0) & (loss_pct <= 100)):
            raise ValueError("self_discharge_pct_per_day must lie between 0 and 100.")
        self._retention = retention(loss_pct, self.step_h)

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        setpoint_kw = inputs.values("battery_setpoint_kw", 0.0)
        battery_kw, soc_kwh = self._battery.step(setpoint_kw, self._soc_kwh, self.step_h)
        self._soc_kwh = soc_kwh * self._retention
        return {"battery_kw": battery_kw, "soc_kwh": self._soc_kwh}


class Simulator(FleetSimulator):
    models = (Storage,)
