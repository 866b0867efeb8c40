"""The grid simulator: one AC power flow per step, with the network's elements as children."""

from collections import defaultdict
from typing import Any, ClassVar

import numpy as np

from flexcell_sims import devices
from flexcell_sims.adapter import Entity, FleetSimulator, Inputs, keywords
from flexcell_sims.grid import AT_HOMES, BY_PHASE, CURRENTS, TOTALS, VIOLATIONS
from flexcell_sims.grid.children import ELEMENTS
from flexcell_sims.grid.flow import Flow, largest
from flexcell_sims.grid.model import SOURCES, GridModel

_OF_ALL = (*TOTALS, *VIOLATIONS, *AT_HOMES)
_CURRENTS = tuple(f"branch_{name}" for name in CURRENTS)
_POWERS = (*devices.POWERS, "load_kvar")
_NO_SITES = np.zeros(0)
_BY_PHASE = tuple(f"bus_{name}" for name in BY_PHASE)
_OF_INVERTERS = ("delivered_kw", "all_curtailed_kw", "inverter_kvar")


class Grid(Entity):
    """A network, with a fleet of `size` homes on `buses` (pandapower's bus indices)."""

    params = (*SOURCES, "three_phase", *keywords(GridModel), *keywords(GridModel.place))
    attrs = (
        *_POWERS,
        "bus_vm_pu",
        "branch_loading_pct",
        *_OF_ALL,
        "limits",
        *_BY_PHASE,
        *_CURRENTS,
        "bus_rise_pct",
        "voltage_rise_max_pct",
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
        model, powers = self._model, inputs.several(_POWERS)
        if powers and not model.has_homes:
            raise ValueError("Homes are connected but not placed. Give the parameter buses.")
        added_kva, places = self._added_kva(), model.places
        net_kw = devices.net_kw(powers) if powers else np.zeros(len(places.of()))
        sites = [inputs.flat(attr)[members] for attr, members in model.sites.items()]
        sites_kw = np.concatenate(sites) if sites else _NO_SITES
        p_kw = places.drawn(places.member_kw(net_kw, sites_kw, powers))
        q_kvar, added_kw = model.drawn_kvar(powers), 0.0
        if added_kva is not None:
            p_kw, q_kvar = p_kw + (added_kw := added_kva.real), q_kvar + added_kva.imag
        offered_kw = inputs.values("pv_kw", 0.0) if model.inverters else self._no_kw
        flow, of_inverters = model.solve(p_kw, q_kvar, offered_kw)
        self.flow, without = flow, None
        if model.bounds.rise_pct:
            consumed_kw = places.drawn(places.consumed_kw(powers, sites_kw)) + np.maximum(
                added_kw, 0
            )
            without = model.solve_plainly(consumed_kw, q_kvar)
        totals = flow[: len(TOTALS)] + model.bounds.violations(flow, without) + model.homes_v(flow)
        outputs: dict[str, Any] = dict(
            zip(_OF_ALL, totals, strict=True),
            bus_vm_pu=flow.vm_pu,
            branch_loading_pct=flow.loading_pct,
            limits=model.limits,
        )
        if without:
            outputs["bus_rise_pct"] = rise_pct = model.bounds.risen_pct(flow, without)
            outputs["voltage_rise_max_pct"] = largest(rise_pct)
        if of_inverters:
            pv_kw, inverter_kvar = of_inverters
            curtailed_kw = inputs.values("curtailed_kw", 0.0) + (offered_kw - pv_kw)
            outputs.update(zip(_OF_INVERTERS, (pv_kw, curtailed_kw, inverter_kvar), strict=True))
        if flow.first_switch < len(flow.loading_pct):
            outputs["switch_loading_max_pct"] = largest(flow.switch_loading_pct)
        if model.taps:
            outputs["tap_pos"] = model.taps.positions
        if flow.by_phase is not None and flow.current_a is not None:
            outputs.update(zip(_BY_PHASE, flow.by_phase, strict=True))
            outputs.update(zip(_CURRENTS, flow.current_a, strict=True))
            outputs["unbalance_max_pct"] = flow.unbalance_max_pct
        return outputs

    def _added_kva(self) -> Any:
        """What the children draw at each place, or None."""
        if not self.added_kva:
            return None
        first = self._model.open_all_buses()
        added_kva = np.zeros(len(self._model.places.no_power), complex)
        added_kva[first:][list(self.added_kva)] = list(self.added_kva.values())
        self.added_kva.clear()
        return added_kva

    def warnings(self) -> list[str]:
        if self._model.built.case:
            return []
        return ["The fast power flow cannot take this network, so pandapower solved every step."]


class Simulator(FleetSimulator):
    models = (Grid, *ELEMENTS)
