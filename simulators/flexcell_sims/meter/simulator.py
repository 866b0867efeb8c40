"""The meter simulator."""

from typing import Any

from numpy.typing import ArrayLike

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.arrays import per_member
from flexcell_sims.devices import kvar_per_kw, net_kw, q_kvar
from flexcell_sims.meter import MEASURED, PER_HOME


class Meter(Entity):
    params = ("power_factor",)
    attrs = (*MEASURED, *PER_HOME, *(f"total_{name}" for name in (*MEASURED, *PER_HOME)))

    def setup(self, power_factor: ArrayLike = 1.0) -> None:
        self._kvar_per_kw = kvar_per_kw(per_member("power_factor", power_factor, self.size))

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        measured = {name: inputs.values(name, 0.0) for name in MEASURED}
        per_home = {"net_kw": net_kw(measured), "q_kvar": q_kvar(measured, self._kvar_per_kw)}
        columns = (measured | per_home).items()
        return per_home | {f"total_{name}": values.sum(keepdims=True) for name, values in columns}


class Simulator(FleetSimulator):
    models = (Meter,)
