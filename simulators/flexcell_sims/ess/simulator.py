"""The ess simulator: batteries that follow a set point as far as they can."""

from typing import Any

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.ess.model import RATINGS, Batteries


class Storage(Entity):
    params = (*RATINGS, "initial_kwh", "self_discharge_pct_per_day")
    attrs = ("battery_setpoint_kw", "battery_kw", "soc_kwh")
    held = ("battery_setpoint_kw",)
    changing = ("_batteries",)

    def setup(self, **params: Any) -> None:
        self._batteries = Batteries(self.size, self.step_h, **params)

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        battery_kw = self._batteries.step(inputs.values("battery_setpoint_kw", 0.0))
        return {"battery_kw": battery_kw, "soc_kwh": self._batteries.soc_kwh}


class Simulator(FleetSimulator):
    models = (Storage,)
