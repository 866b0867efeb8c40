"""The meter simulator."""

from typing import Any

from numpy.typing import ArrayLike

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.arrays import per_member
from flexcell_sims.devices import kvar_per_kw
from flexcell_sims.meter.model import MEASURED, PER_HOME, SUMS, readings


class Meter(Entity):
    params = ("power_factor",)
    attrs = (*MEASURED, *PER_HOME, *SUMS)

    def setup(self, power_factor: ArrayLike = 1.0) -> None:
        self._kvar_per_kw = kvar_per_kw(per_member("power_factor", power_factor, self.size))

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        return readings({name: inputs.values(name, 0.0) for name in MEASURED}, self._kvar_per_kw)


class Simulator(FleetSimulator):
    models = (Meter,)
