"""The grid simulator: one AC power flow per step, with the network's elements as children."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims import devices
from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.arrays import per_member
from flexcell_sims.grid import TOTALS
from flexcell_sims.grid import network as networks
from flexcell_sims.grid.children import ELEMENTS
from flexcell_sims.grid.model import Flow, ReferenceFlow, largest, power_flow


class Grid(Entity):
    """A network, with a fleet of `size` homes on `buses` (pandapower's bus indices)."""

    params = ("network", "json", "elements", "buses", "power_factor", "sites")
    attrs = (*devices.POWERS, "bus_vm_pu", *TOTALS)
    description: ClassVar = {"any_inputs": True}
    """An input `sites.NAME` is the net power of another fleet. Under that name, the parameter
    `sites` lists its members that are on the network, each as [MEMBER, BUS]."""

    def setup(
        self,
        buses: ArrayLike | None = None,
        power_factor: ArrayLike = 1.0,
        sites: Mapping[str, ArrayLike] | None = None,
        **source: Any,
    ) -> None:
        if len(source) != 1:
            raise ValueError("Give exactly one of network, json and elements.")
        ((kind, value),) = source.items()
        net = _BUILDERS[kind](value)
        self._solver = power_flow(net)
        self.flow = Flow.unknown(net)
        self.added_kva = np.zeros(len(net.bus), dtype=complex)
        self._homes = None
        if buses is not None:
            self._homes = net.bus.index.get_indexer(per_member("buses", buses, self.size))
            if np.any(self._homes < 0):
                raise ValueError("buses must hold indices of the network's bus table.")
        self._sites = {
            f"sites.{name}": (members, np.array([net.bus.index.get_loc(bus) for bus in places]))
            for name, pairs in (sites or {}).items()
            for members, places in [np.transpose(pairs)]
        }
        self._kvar_per_kw = devices.kvar_per_kw(per_member("power_factor", power_factor, self.size))
        self._net = net

    def children(self) -> dict[str, Entity]:
        return {
            f"{model.table}-{index}": model(self, self._net, index)
            for model in ELEMENTS
            for index in self._net[model.table].index
        }

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        p_kw, q_kvar = self.added_kva.real, self.added_kva.imag
        self.added_kva = np.zeros_like(self.added_kva)
        if self._homes is not None:
            powers = {name: inputs.values(name, 0.0) for name in devices.POWERS}
            p_kw = p_kw + np.bincount(self._homes, devices.net_kw(powers), len(p_kw))
            homes_kvar = devices.q_kvar(powers, self._kvar_per_kw)
            q_kvar = q_kvar + np.bincount(self._homes, homes_kvar, len(p_kw))
        elif inputs.several(devices.POWERS):
            raise ValueError("Homes are connected but not placed. Give the parameter buses.")
        if unknown := inputs.attrs - {*self.attrs, *self._sites}:
            raise ValueError(f"There is no input {min(unknown)}. Check its name.")
        for attr, (members, places) in self._sites.items():
            p_kw = p_kw + np.bincount(places, inputs.flat(attr)[members], len(p_kw))
        self.flow = flow = self._solver.solve(p_kw, q_kvar)
        return {
            "p_kw": flow.p_kw,
            "q_kvar": flow.q_kvar,
            "loss_kw": flow.loss_kw,
            "vm_min_pu": -largest(-flow.vm_pu),
            "vm_max_pu": largest(flow.vm_pu),
            "line_loading_max_pct": largest(flow.line_loading_pct),
            "trafo_loading_max_pct": largest(flow.trafo_loading_pct),
            "converged": flow.converged,
            "bus_vm_pu": flow.vm_pu,
        }

    def warnings(self) -> list[str]:
        if not isinstance(self._solver, ReferenceFlow):
            return []
        return ["The fast power flow cannot take this network, so pandapower solved every step."]


_BUILDERS: dict[str, Any] = {
    "network": networks.by_name,
    "json": networks.from_json,
    "elements": networks.from_elements,
}


class Simulator(FleetSimulator):
    models = (Grid, *ELEMENTS)
