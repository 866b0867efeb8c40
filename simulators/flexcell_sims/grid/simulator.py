"""The grid simulator: one AC power flow per step, with the network's elements as children."""

from collections import defaultdict
from typing import Any, ClassVar

import numpy as np

from flexcell_sims import devices
from flexcell_sims.adapter import Entity, FleetSimulator, Inputs, keywords
from flexcell_sims.arrays import Floats
from flexcell_sims.grid import BY_PHASE, TOTALS, VIOLATIONS
from flexcell_sims.grid.children import ELEMENTS
from flexcell_sims.grid.flow import Flow, largest
from flexcell_sims.grid.model import SOURCES, GridModel

_OF_ALL = (*TOTALS, *VIOLATIONS)
_BY_PHASE = tuple(f"bus_{name}" for name in BY_PHASE)
_OF_INVERTERS = ("delivered_kw", "all_curtailed_kw", "inverter_kvar")


class Grid(Entity):
    """A network, with a fleet of `size` homes on `buses` (pandapower's bus indices)."""

    params = (*SOURCES, "three_phase", *keywords(GridModel))
    attrs = (
        *devices.POWERS,
        "bus_vm_pu",
        "branch_loading_pct",
        *_OF_ALL,
        "limits",
        *_BY_PHASE,
        "unbalance_max_pct",
        "switch_loading_max_pct",
        "tap_pos",
        "curtailed_kw",
        *_OF_INVERTERS,
    )
    description: ClassVar = {"any_inputs": True}
    """An input `sites.NAME` is the net power of another fleet. Under that name, the parameter
    `sites` lists its members that are on the network, each as [MEMBER, BUS]."""
    flow: Flow
    changing = ("_model",)

    def setup(self, **params: Any) -> None:
        self._model = GridModel.of(self.size, **params)
        self.added_kva: defaultdict[int, complex] = defaultdict(complex)
        self._known, self._no_kw = {*self.attrs, *self._model.sites}, np.zeros(self.size)

    def children(self) -> dict[str, Entity]:
        built = self._model.built
        return {
            f"{kind.table}-{index}": kind(self, built, row)
            for kind in ELEMENTS
            for row, index in enumerate(built.indices[kind.table].tolist())
        }

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        if not inputs.attrs <= self._known:
            raise ValueError(
                f"There is no input {min(inputs.attrs - self._known)}. Check its name."
            )
        model = self._model
        offered_kw = inputs.values("pv_kw", 0.0) if model.inverters else self._no_kw
        flow, of_inverters = model.solve(*self._drawn(inputs), offered_kw)
        self.flow = flow
        outputs: dict[str, Any] = dict(
            zip(_OF_ALL, flow[: len(TOTALS)] + model.bounds.violations(flow), strict=True),
            bus_vm_pu=flow.vm_pu,
            branch_loading_pct=flow.loading_pct,
            limits=model.limits,
        )
        if of_inverters:
            pv_kw, inverter_kvar = of_inverters
            curtailed_kw = inputs.values("curtailed_kw", 0.0) + (offered_kw - pv_kw)
            outputs.update(zip(_OF_INVERTERS, (pv_kw, curtailed_kw, inverter_kvar), strict=True))
        if len(flow.switch_loading_pct):
            outputs["switch_loading_max_pct"] = largest(flow.switch_loading_pct)
        if model.taps:
            outputs["tap_pos"] = model.taps.positions
        if flow.by_phase is not None:
            outputs.update(zip(_BY_PHASE, flow.by_phase, strict=True))
            outputs["unbalance_max_pct"] = largest(flow.by_phase[3])
        return outputs

    def _drawn(self, inputs: Inputs) -> tuple[Floats, Floats]:
        """The active and the reactive power at each place, from the homes, sites and children."""
        model, powers = self._model, inputs.several(devices.POWERS)
        if powers and not model.has_homes:
            raise ValueError("Homes are connected but not placed. Give the parameter buses.")
        net_kw = devices.net_kw(powers) if powers else np.zeros(self.size if model.has_homes else 0)
        if model.sites:
            sites_kw = (inputs.flat(attr)[members] for attr, members in model.sites.items())
            net_kw = np.concatenate([net_kw, *sites_kw])
        p_kw, q_kvar = model.drawn_kw(net_kw), model.drawn_kvar(powers)
        if self.added_kva:
            added_kva = np.zeros(len(p_kw), complex)
            added_kva[list(self.added_kva)] = list(self.added_kva.values())
            self.added_kva.clear()
            p_kw, q_kvar = p_kw + added_kva.real, q_kvar + added_kva.imag
        return p_kw, q_kvar

    def warnings(self) -> list[str]:
        if self._model.built.case:
            return []
        return ["The fast power flow cannot take this network, so pandapower solved every step."]


class Simulator(FleetSimulator):
    models = (Grid, *ELEMENTS)
