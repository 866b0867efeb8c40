"""The cells simulator: set points for a fleet's stores, and the flows that go with them."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from flexcell_sims import devices
from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.arrays import per_member
from flexcell_sims.cells.actual import ActualFlows
from flexcell_sims.cells.metrics import READINGS, Metrics
from flexcell_sims.cells.model import System
from flexcell_sims.cells.tree import Node
from flexcell_sims.ess.model import WITH_LOSSES, Battery


class CellSystem(Entity):
    params = (*WITH_LOSSES, "min_power_kw", "nodes", "code", "time_limit_s")
    attrs = (*devices.DEMANDS, "soc_kwh", "battery_setpoint_kw", "flow_kw", *READINGS)
    changing = ("_system",)

    def setup(
        self, nodes: Sequence[Mapping[str, Any]], min_power_kw: ArrayLike = 0.0, **params: Any
    ) -> None:
        tree = [Node(**node) for node in nodes]
        least_kw = per_member("min_power_kw", min_power_kw, self.size)
        battery = Battery.taken_from(params, self.size)
        self._system = System(tree, battery, least_kw, self.step_h, **params)
        self._metrics = Metrics(tree)

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        demand_kw = devices.demand_kw({name: inputs.values(name, 0.0) for name in devices.DEMANDS})
        soc_kwh, pv_kw = inputs.values("soc_kwh"), inputs.optional("pv_kw")
        stores_kw, flows_kw = self._system.step(demand_kw, soc_kwh, pv_kw)
        readings = self._metrics.read(flows_kw)
        return {"battery_setpoint_kw": stores_kw, "flow_kw": flows_kw, **readings}

    def warnings(self) -> list[str]:
        return self._system.warnings()


class Simulator(FleetSimulator):
    models = (CellSystem, ActualFlows)
