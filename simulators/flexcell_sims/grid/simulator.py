"""The grid simulator: one AC power flow per step, with the network's elements as children."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims import devices
from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.arrays import Floats, per_member
from flexcell_sims.grid import TOTALS, VIOLATIONS
from flexcell_sims.grid import network as networks
from flexcell_sims.grid.children import ELEMENTS
from flexcell_sims.grid.flow import Flow
from flexcell_sims.grid.limits import Bounds
from flexcell_sims.grid.model import power_flow
from flexcell_sims.grid.reference import ReferenceFlow

_OF_ALL = (*TOTALS, *VIOLATIONS)


class Grid(Entity):
    """A network, with a fleet of `size` homes on `buses` (pandapower's bus indices)."""

    params = ("network", "json", "elements", "buses", "power_factor", "sites", "limits")
    attrs = (*devices.POWERS, "bus_vm_pu", "branch_loading_pct", *_OF_ALL, "limits")
    description: ClassVar = {"any_inputs": True}
    """An input `sites.NAME` is the net power of another fleet. Under that name, the parameter
    `sites` lists its members that are on the network, each as [MEMBER, BUS]."""
    flow: Flow

    def setup(
        self,
        buses: ArrayLike | None = None,
        power_factor: ArrayLike = 1.0,
        sites: Mapping[str, ArrayLike] | None = None,
        limits: Mapping[str, float] | None = None,
        **source: Any,
    ) -> None:
        if len(source) != 1:
            raise ValueError("Give exactly one of network, json and elements.")
        ((kind, value),) = source.items()
        net = _BUILDERS[kind](value)
        self._solver = power_flow(net)
        self._limits = dict(limits or {})
        self._bounds = Bounds.of(**self._limits)
        self._buses = len(net.bus)
        self._nothing: Any = np.zeros(self._buses)
        self.added_kva: defaultdict[int, complex] = defaultdict(complex)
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
        self._is_reactive = bool(self._kvar_per_kw.any())
        self._net, self._known = net, {*self.attrs, *self._sites}

    def children(self) -> dict[str, Entity]:
        return {
            f"{model.table}-{index}": model(self, self._net, index)
            for model in ELEMENTS
            for index in self._net[model.table].index
        }

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        if not inputs.attrs <= self._known:
            raise ValueError(
                f"There is no input {min(inputs.attrs - self._known)}. Check its name."
            )
        self.flow = flow = self._solver.solve(*self._drawn(inputs))
        return dict(
            zip(_OF_ALL, flow[: len(TOTALS)] + self._bounds.violations(flow), strict=True),
            bus_vm_pu=flow.vm_pu,
            branch_loading_pct=flow.loading_pct,
            limits=self._limits,
        )

    def _drawn(self, inputs: Inputs) -> tuple[Floats, Floats]:
        """The active and the reactive power at each bus, from the homes, sites and children."""
        p_kw = q_kvar = self._nothing
        if powers := inputs.several(devices.POWERS):
            if self._homes is None:
                raise ValueError("Homes are connected but not placed. Give the parameter buses.")
            p_kw = np.bincount(self._homes, devices.net_kw(powers), self._buses)
            if self._is_reactive:
                homes_kvar = devices.q_kvar(powers, self._kvar_per_kw)
                q_kvar = np.bincount(self._homes, homes_kvar, self._buses)
        for attr, (members, places) in self._sites.items():
            p_kw = p_kw + np.bincount(places, inputs.flat(attr)[members], self._buses)
        if self.added_kva:
            added_kva = np.zeros(self._buses, complex)
            added_kva[list(self.added_kva)] = list(self.added_kva.values())
            self.added_kva.clear()
            p_kw, q_kvar = p_kw + added_kva.real, q_kvar + added_kva.imag
        return p_kw, q_kvar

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
