"""The grid simulator: one AC power flow per step, with the network's elements as children."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims import devices
from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.arrays import Floats, per_member
from flexcell_sims.grid import BY_PHASE, TOTALS, VIOLATIONS
from flexcell_sims.grid import network as networks
from flexcell_sims.grid.children import ELEMENTS
from flexcell_sims.grid.flow import Flow, PowerFlow, largest
from flexcell_sims.grid.limits import Bounds
from flexcell_sims.grid.model import solver_of
from flexcell_sims.grid.reference import ReferenceFlow
from flexcell_sims.grid.taps import TapChangers

_OF_ALL = (*TOTALS, *VIOLATIONS)
_BY_PHASE = tuple(f"bus_{name}" for name in BY_PHASE)
_OF_INVERTERS = ("delivered_kw", "all_curtailed_kw", "inverter_kvar")


class Grid(Entity):
    """A network, with a fleet of `size` homes on `buses` (pandapower's bus indices)."""

    params = (
        "network",
        "json",
        "elements",
        "buses",
        "power_factor",
        "sites",
        "limits",
        "three_phase",
        "phases",
        "inverters",
        "tap_changer",
    )
    attrs = (
        *devices.POWERS,
        "bus_vm_pu",
        "branch_loading_pct",
        *_OF_ALL,
        "limits",
        *_BY_PHASE,
        "unbalance_max_pct",
        "tap_pos",
        "curtailed_kw",
        *_OF_INVERTERS,
    )
    description: ClassVar = {"any_inputs": True}
    """An input `sites.NAME` is the net power of another fleet. Under that name, the parameter
    `sites` lists its members that are on the network, each as [MEMBER, BUS]."""
    flow: Flow
    changing = ("_taps", "_inverters")

    def setup(
        self,
        buses: ArrayLike | None = None,
        power_factor: ArrayLike = 1.0,
        sites: Mapping[str, ArrayLike] | None = None,
        limits: Mapping[str, float] | None = None,
        three_phase: bool = False,
        phases: ArrayLike = 0,
        inverters: Mapping[str, Any] | None = None,
        tap_changer: Mapping[str, Any] | None = None,
        **source: Any,
    ) -> None:
        if len(source) != 1:
            raise ValueError("Give exactly one of network, json and elements.")
        ((kind, value),) = source.items()
        net = _BUILDERS[kind](value)
        solver = solver_of(three_phase)
        self._taps = TapChangers(net, solver, **tap_changer) if tap_changer else None
        self._solver = self._taps.solver if self._taps else solver(net)
        self._limits = dict(limits or {})
        self._bounds = Bounds.of(**self._limits)
        self._places = len(net.bus) * (4 if three_phase else 1)
        self._nothing: Any = np.zeros(self._places)
        self.added_kva: defaultdict[int, complex] = defaultdict(complex)
        self._homes = None
        if buses is not None:
            self._homes = net.bus.index.get_indexer(per_member("buses", buses, self.size))
            if np.any(self._homes < 0):
                raise ValueError("buses must hold indices of the network's bus table.")
            phases = per_member("phases", phases, self.size)
            if not np.isin(phases, range(4 if three_phase else 1)).all():
                raise ValueError("phases must be 0, or under three_phase 1 to 3 for a to c.")
            self._homes += len(net.bus) * phases.astype(np.int64)
        self._inverters = None
        if inverters:
            from flexcell_sims.grid.inverters import Inverters

            if self._homes is None:
                raise ValueError("The inverters are not placed. Give the parameter buses.")
            self._inverters = Inverters(self._homes, **inverters)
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
        p_kw, q_kvar = self._drawn(inputs)
        outputs: dict[str, Any]
        if self._taps:
            solve = partial(self._solve, inputs, p_kw, q_kvar)
            flow, outputs = self._taps.regulate(solve)
            outputs["tap_pos"] = self._taps.positions
        else:
            flow, outputs = self._solve(inputs, p_kw, q_kvar, self._solver)
        self.flow = flow
        outputs.update(
            zip(_OF_ALL, flow[: len(TOTALS)] + self._bounds.violations(flow), strict=True),
            bus_vm_pu=flow.vm_pu,
            branch_loading_pct=flow.loading_pct,
            limits=self._limits,
        )
        if flow.by_phase is not None:
            outputs.update(zip(_BY_PHASE, flow.by_phase, strict=True))
            outputs["unbalance_max_pct"] = largest(flow.by_phase[3])
        return outputs

    def _solve(
        self, inputs: Inputs, p_kw: Floats, q_kvar: Floats, solver: PowerFlow
    ) -> tuple[Flow, dict[str, Any]]:
        """The flow, and what the inverters do in it."""
        if not self._inverters:
            return solver.solve(p_kw, q_kvar), {}
        offered_kw = inputs.values("pv_kw", 0.0)
        flow, pv_kw, inverter_kvar = self._inverters.settle(solver, p_kw, q_kvar, offered_kw)
        curtailed_kw = inputs.values("curtailed_kw", 0.0) + (offered_kw - pv_kw)
        return flow, dict(zip(_OF_INVERTERS, (pv_kw, curtailed_kw, inverter_kvar), strict=True))

    def _drawn(self, inputs: Inputs) -> tuple[Floats, Floats]:
        """The active and the reactive power at each bus, from the homes, sites and children."""
        p_kw = q_kvar = self._nothing
        if powers := inputs.several(devices.POWERS):
            if self._homes is None:
                raise ValueError("Homes are connected but not placed. Give the parameter buses.")
            p_kw = np.bincount(self._homes, devices.net_kw(powers), self._places)
            if self._is_reactive:
                homes_kvar = devices.q_kvar(powers, self._kvar_per_kw)
                q_kvar = np.bincount(self._homes, homes_kvar, self._places)
        for attr, (members, places) in self._sites.items():
            p_kw = p_kw + np.bincount(places, inputs.flat(attr)[members], self._places)
        if self.added_kva:
            added_kva = np.zeros(self._places, complex)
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
