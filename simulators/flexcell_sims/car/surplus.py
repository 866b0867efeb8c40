"""Chargers that follow their home's PV surplus."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.adapter import Entity, Inputs
from flexcell_sims.arrays import per_member
from flexcell_sims.flexible import Flexibility


class SurplusCharging(Entity):
    """Asks the cars that are `on_surplus` for what the load and the heat pump leave of the PV.

    A car that could otherwise not leave with its energy takes more by itself.
    """

    params = ("on_surplus", "min_power_kw")
    attrs = ("load_kw", "pv_kw", "car_flexibility", "heat_pump_flexibility", "car_setpoint_kw")

    def setup(self, on_surplus: ArrayLike = 1.0, min_power_kw: ArrayLike = 0.0) -> None:
        self._is_on = per_member("on_surplus", on_surplus, self.size) > 0
        self._min_power_kw = per_member("min_power_kw", min_power_kw, self.size)

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        surplus_kw = inputs.values("pv_kw") - inputs.values("load_kw")
        if "heat_pump_flexibility" in inputs.attrs:
            pumps = Flexibility.received(inputs.single("heat_pump_flexibility"))
            surplus_kw[pumps.homes] -= pumps.wanted_kw
        cars = Flexibility.received(inputs.single("car_flexibility"))
        least_kw = self._min_power_kw.copy()
        # The last of a session's energy may be less than a step at the least power.
        least_kw[cars.homes] = np.minimum(least_kw[cars.homes], cars.highest_kw)
        setpoint_kw = np.where(surplus_kw >= least_kw, surplus_kw, 0.0)
        return {"car_setpoint_kw": np.where(self._is_on, setpoint_kw, np.nan)}
