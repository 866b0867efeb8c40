"""The meter simulator."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.arrays import per_member
from flexcell_sims.devices import POWERS, kvar_per_kw, net_kw, q_kvar
from flexcell_sims.meter import EMISSIONS, MEASURED, PER_HOME, co2_kg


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


class CarbonMeter(Entity):
    """The emissions of all homes and sites together."""

    params = ("carbon_g_per_kwh", "sites")
    attrs = (*POWERS, "sites_kw", "emissions")

    def setup(self, carbon_g_per_kwh: ArrayLike, sites: Mapping[str, list[int]]) -> None:
        """`sites` has, for each simulator that sends `sites_kw`, the members that count."""
        self._intensity, self._sites = np.array(carbon_g_per_kwh, np.float64, ndmin=1), sites

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        sent = {name.partition(".")[0]: kw for name, kw in inputs.by_sender("sites_kw").items()}
        sites_kw = [np.ravel(sent[name])[members] for name, members in self._sites.items()]
        total_kw = net_kw(inputs.several(POWERS)).sum() + np.concatenate([[], *sites_kw]).sum()
        intensity = self._intensity[tick]
        both_kg = co2_kg(np.array([total_kw, -total_kw]), intensity, self.step_h).tolist()
        return {"emissions": dict(zip(EMISSIONS, [float(intensity), *both_kg], strict=True))}


class Simulator(FleetSimulator):
    models = (Meter, CarbonMeter)
