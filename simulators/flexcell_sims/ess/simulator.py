"""The ess simulator: batteries that follow a set point as far as they can."""

from typing import Any

import numpy as np

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.arrays import per_member
from flexcell_sims.ess.model import WITH_LOSSES, Batteries, above_reserve


class Storage(Entity):
    params = (*WITH_LOSSES, "initial_kwh", "reserve_kwh", "self_discharge_pct_per_day")
    attrs = (
        *("battery_setpoint_kw", "pv_kw"),
        *("battery_kw", "soc_kwh", "above_reserve_kwh", "battery_loss_kw"),
    )
    held = ("battery_setpoint_kw",)
    changing = ("_batteries",)

    def setup(self, **params: Any) -> None:
        self._batteries = Batteries(self.size, self.step_h, **above_reserve(params))
        self._reserve_kwh, self._capacity_kwh = (
            per_member(key, params.get(key, 0), self.size)
            for key in ("reserve_kwh", "capacity_kwh")
        )
        if not np.all((self._reserve_kwh >= 0) & (self._reserve_kwh <= self._capacity_kwh)):
            raise ValueError("reserve_kwh must lie between 0 and capacity_kwh.")
        self._has_reserve = bool(self._reserve_kwh.any())

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        batteries, losses = self._batteries, self._batteries.battery.losses
        pv_kw = inputs.optional("pv_kw") if losses and losses.has_dc else None
        battery_kw = batteries.step(inputs.values("battery_setpoint_kw", 0.0), pv_kw)
        soc_kwh = above_kwh = batteries.soc_kwh
        if self._has_reserve:
            soc_kwh = np.minimum(above_kwh + self._reserve_kwh, self._capacity_kwh)
        outputs = {"battery_kw": battery_kw, "soc_kwh": soc_kwh, "above_reserve_kwh": above_kwh}
        return outputs | {"battery_loss_kw": batteries.loss_kw} if losses else outputs


class Simulator(FleetSimulator):
    models = (Storage,)
