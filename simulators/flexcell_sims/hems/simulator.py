"""The hems simulator: a set point or a band for each home's net power, (3.4) of the thesis."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims import devices
from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.arrays import ZERO, Floats, per_member
from flexcell_sims.ess.model import WITH_LOSSES, Battery
from flexcell_sims.flexible import Flexibility
from flexcell_sims.hems.plans import followed_kw
from flexcell_sims.hems.proposals import PROPOSED, offered


class _Hems(Entity):
    params: ClassVar[tuple[str, ...]] = WITH_LOSSES
    attrs: ClassVar[tuple[str, ...]] = (*devices.DEMANDS, "soc_kwh", "battery_setpoint_kw")

    def setup(self, **ratings: ArrayLike) -> None:
        self._battery = Battery.fleet(self.size, **ratings)

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        """The possible battery power that brings the net power closest to its goal."""
        demand_kw = devices.demand_kw(inputs.several(devices.DEMANDS))
        wanted_kw, soc_kwh = self._goal_kw(demand_kw, inputs) - demand_kw, inputs.values("soc_kwh")
        battery = self._battery
        if not battery.losses:
            return {"battery_setpoint_kw": battery.limit(wanted_kw, soc_kwh, self.step_h)}
        if "net_setpoint_kw" in inputs.attrs:
            wanted_kw = followed_kw(battery, wanted_kw, ZERO - demand_kw, soc_kwh, self.step_h)
        # The plant knows its range and its least power, and finding them twice is slow.
        rated_kw = np.minimum(np.maximum(wanted_kw, -battery.discharge_kw), battery.charge_kw)
        return {"battery_setpoint_kw": rated_kw}

    def _goal_kw(self, demand_kw: Floats, inputs: Inputs) -> Floats:
        raise NotImplementedError


class SetPointHEMS(_Hems):
    """Follows `net_setpoint_kw`. Unconnected, that is 0: self-consumption."""

    attrs = (*_Hems.attrs, "net_setpoint_kw")
    held = ("net_setpoint_kw",)

    def _goal_kw(self, demand_kw: Floats, inputs: Inputs) -> Floats:
        goal_kw = inputs.optional("net_setpoint_kw")
        return ZERO if goal_kw is None else goal_kw


class FallbackHEMS(SetPointHEMS):
    """Passes `ordered_kw` on to the battery. Where that is NaN, it follows self-consumption."""

    attrs = (*SetPointHEMS.attrs, "ordered_kw")

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        own_kw = super().step(tick, inputs)["battery_setpoint_kw"]
        ordered_kw = inputs.values("ordered_kw")
        return {"battery_setpoint_kw": np.where(np.isnan(ordered_kw), own_kw, ordered_kw)}


class MinMaxHEMS(_Hems):
    """Acts only beyond its limits. They are parameters, and inputs override them."""

    params = (*WITH_LOSSES, "import_limit_kw", "export_limit_kw")
    attrs = (*_Hems.attrs, "import_limit_kw", "export_limit_kw")
    held = ("import_limit_kw", "export_limit_kw")

    def setup(
        self,
        import_limit_kw: ArrayLike = np.inf,
        export_limit_kw: ArrayLike = np.inf,
        **ratings: ArrayLike,
    ) -> None:
        super().setup(**ratings)
        self._import_kw = per_member("import_limit_kw", import_limit_kw, self.size)
        self._export_kw = per_member("export_limit_kw", export_limit_kw, self.size)

    def _goal_kw(self, demand_kw: Floats, inputs: Inputs) -> Floats:
        import_kw = inputs.values("import_limit_kw", self._import_kw)
        export_kw = inputs.values("export_limit_kw", self._export_kw)
        return np.minimum(np.maximum(demand_kw, -export_kw), import_kw)


class ProposedLoad(Entity):
    """What the cars or the heat pumps would draw at a set point, before any limit of the grid's."""

    params = ("min_power_kw",)
    attrs = ("flexibility", "setpoint_kw", "power_kw", "offer")
    held = ("setpoint_kw",)

    def setup(self, min_power_kw: ArrayLike = 0.0) -> None:
        self._min_power_kw = per_member("min_power_kw", min_power_kw, self.size)

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        flexibility = Flexibility.received(inputs.single("flexibility"))
        offer = offered(flexibility, inputs.optional("setpoint_kw"), self._min_power_kw)
        return {"power_kw": offer[PROPOSED], "offer": offer}


class Simulator(FleetSimulator):
    models = (SetPointHEMS, FallbackHEMS, MinMaxHEMS, ProposedLoad)
