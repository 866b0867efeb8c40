"""The cells simulator: set points for a fleet's devices, and the flows that go with them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims import devices
from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.arrays import Floats, per_member
from flexcell_sims.cells.actual import ActualFlows
from flexcell_sims.cells.metrics import READINGS, Metrics
from flexcell_sims.cells.model import System
from flexcell_sims.cells.plant import TOTALS, Plant
from flexcell_sims.cells.tree import Node, edges, of_carrier
from flexcell_sims.devices import ELECTRICITY, LOAD_KEYS
from flexcell_sims.ess.model import WITH_LOSSES, Battery
from flexcell_sims.flexible import Flexibility


class CellSystem(Entity):
    """`loads` has, by kind, the `homes` with a flexible load and each one's `min_power_kw`.

    With a `plant`, the input `series_kw` has the powers of its consumers and producers, and the
    output `converted_kw` the electricity of its converters.
    """

    params = (
        *WITH_LOSSES, "min_power_kw", "nodes", "plant", "loads", "code", "time_limit_s",
        "limits_effort",
    )  # fmt: skip
    attrs = (
        *devices.DEMANDS, "soc_kwh", "battery_setpoint_kw", "flow_kw", *READINGS,
        *(f"{kind}_{attr}" for kind in LOAD_KEYS for attr in ("flexibility", "setpoint_kw")),
        "series_kw", "converted_kw", "carriers",
    )  # fmt: skip
    changing = ("_system",)

    def setup(
        self,
        nodes: Sequence[Mapping[str, Any]],
        min_power_kw: ArrayLike = 0.0,
        plant: Mapping[str, Any] | None = None,
        loads: Mapping[str, Mapping[str, Any]] | None = None,
        **params: Any,
    ) -> None:
        tree = [Node(**node) for node in nodes]
        least_kw = per_member("min_power_kw", min_power_kw, self.size)
        battery = Battery.taken_from(params, self.size)
        self._least_kw = {
            kind: per_member("min_power_kw", own["min_power_kw"], self.size)
            for kind, own in (loads or {}).items()
        }
        params["loads"] = {kind: np.ravel(own["homes"]) for kind, own in (loads or {}).items()}
        params["plant"] = Plant(tree, self.step_h, **plant) if plant else None
        self._system = System(tree, battery, least_kw, self.step_h, **params)
        electric = of_carrier(tree)
        self._metrics, self._edges = Metrics(electric), len(edges(electric))
        self._members = [node.member for node in tree if node.member is not None]

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        system = self._system
        demand_kw = devices.demand_kw({name: inputs.values(name, 0.0) for name in devices.DEMANDS})
        soc_kwh = inputs.values("soc_kwh", None if self._members else 0.0)
        for kind in system.loads:
            self._measure(kind, Flexibility.received(inputs.single(f"{kind}_flexibility")))
        if system.plant:
            system.plant.measure(inputs.flat("series_kw"))
        stores_kw, flows_kw = system.step(demand_kw, soc_kwh, inputs.optional("pv_kw"))
        outputs: dict[str, Any] = {"battery_setpoint_kw": stores_kw, "flow_kw": flows_kw}
        for kind, leaves in system.loads.items():
            outputs[f"{kind}_setpoint_kw"] = setpoint_kw = np.full(self.size, np.nan)
            setpoint_kw[list(leaves)] = [leaf.flow_kw for leaf in leaves.values()]
        if system.plant:
            outputs["converted_kw"] = system.plant.converted_kw(ELECTRICITY)
            outputs["carriers"] = self._totals(system.plant)
        return outputs | self._metrics.read(flows_kw[: self._edges])

    def warnings(self) -> list[str]:
        return self._system.warnings()

    def _measure(self, kind: str, offer: Flexibility) -> None:
        leaves, least_kw = self._system.loads[kind], self._least_kw[kind][offer.homes]
        # The last of a session's energy may be less than a step at the least power.
        least_kw = np.where(offer.highest_kw > 0, np.minimum(least_kw, offer.highest_kw), least_kw)
        rows = np.transpose([offer.lowest_kw, offer.highest_kw, least_kw]).tolist()
        for home, (low_kw, high_kw, min_kw) in zip(offer.homes.tolist(), rows, strict=True):
            leaves[home].span(low_kw, high_kw, min_kw, self.step_h)

    def _totals(self, plant: Plant) -> dict[str, Floats]:
        """Electricity's charge and unresolved power are among the fleet's and the root's."""
        rows = []
        for carrier, balance in self._system.balances.items():
            taken_kw, own = plant.converted_kw(carrier), (np.nan, np.nan)
            if carrier != ELECTRICITY:
                own = plant.soc_kwh(carrier), round(balance.root.flow_kw, 8) + 0.0
            rows.append([taken_kw.clip(0).sum(), (-taken_kw).clip(0).sum(), *own])
        return dict(zip(TOTALS, np.transpose(rows), strict=True))


class Outlet(Entity):
    """The converters as a fleet of their own, as the grid and the meters take it."""

    attrs = ("converted_kw", "net_kw")

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        return {"net_kw": inputs.values("converted_kw")}


class Simulator(FleetSimulator):
    models = (CellSystem, ActualFlows, Outlet)
