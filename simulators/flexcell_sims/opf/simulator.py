"""The opf simulator: the planner of the grid, and the homes' own plans within its orders."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.adapter import FleetSimulator, Inputs
from flexcell_sims.arrays import per_member
from flexcell_sims.grid.model import GridModel
from flexcell_sims.optimizer.orders import BATTERY
from flexcell_sims.optimizer.planner import flexibility, forecasts
from flexcell_sims.optimizer.simulator import BillSaver


class GridSaver(BillSaver):
    params = (*BillSaver.params, "grid", "cap_kw", "horizon_steps", "home_steps", "channel")
    attrs = (*BillSaver.attrs, "load_kvar", "congestion_price")
    description: ClassVar = {"any_inputs": True}
    """An input `sites.NAME` is the same as the grid simulator's."""
    changing = (*BillSaver.changing, "_centre", "_peak_kw", "_messages")

    def setup(  # type: ignore[override]
        self, grid: Mapping[str, Any], horizon_steps: int, cap_kw: ArrayLike = np.inf,
        home_steps: int | None = None, channel: Mapping[str, Any] | None = None, **params: Any,
    ) -> None:  # fmt: skip
        """`grid` has the grid simulator's parameters, and `cap_kw` the homes' feed-in limits.

        With `home_steps`, the homes' own plans are shorter than the horizon.
        """
        from flexcell_sims.opf.messages import Messages
        from flexcell_sims.opf.model import GridPlanner

        super().setup(**params)
        model = GridModel.of(self.size, **grid)
        self._sites, self._peak_kw = model.sites, np.zeros(self.size)
        homes = self._tariff_of, per_member("cap_kw", cap_kw, self.size), self._doubts
        self._centre = GridPlanner(
            model, self._tariffs, *homes, self._batteries.from_grid, horizon_steps, self.step_h
        )
        self._home_steps = home_steps
        self._messages = Messages(channel, self.step_h) if channel else None

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        from flexcell_sims.opf.model import Reports
        from flexcell_sims.solvers.shifting import Metered

        load_kw, pv_kw = (curves.whole() for curves in forecasts(inputs))
        stores = {}
        for kind, (homes, *_, own) in flexibility(inputs).items():
            assert own
            lacking = load_kw.shape[1] - own.floor_kwh.shape[1]
            stores[kind] = Metered(homes, own.extended(lacking, self.step_h) if lacking else own)
        if len(homes := self._batteries.homes):
            soc_kwh = inputs.values("soc_kwh")
            stores[BATTERY] = Metered(homes, self._batteries.stores(soc_kwh, load_kw.shape[1]))
        reports = Reports(np.ones(self.size, np.bool_), load_kw, pv_kw, self._peak_kw, stores)
        sites = [inputs.flat(attr)[members] for attr, members in self._sites.items()]
        measured = inputs.several(["load_kvar"]) | {"sites_kw": np.concatenate([[], *sites])}
        if messages := self._messages:
            reports, measured = messages.up(tick, reports, measured)
        orders = self._centre.plan(tick, reports, measured)
        if messages:
            orders = messages.down(tick, orders, list(stores))
        outputs = self._plan(tick, inputs, orders, self._home_steps)
        paid_kw = np.concatenate([planner.peak_kw for planner in self._planners])
        self._peak_kw = np.maximum(paid_kw, outputs["plan_kw"].max(axis=1))
        return outputs | {"congestion_price": orders.price[:, 0].copy()}


class Simulator(FleetSimulator):
    models = (GridSaver,)
