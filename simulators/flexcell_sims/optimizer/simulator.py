"""The optimizer simulator: plans once per step, for the least peaks or for the least bill."""

from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.optimizer.limits import NAMES
from flexcell_sims.optimizer.orders import Orders
from flexcell_sims.optimizer.peak_shavers import CURVES, DeviceShaver, LocalShaver, PooledShaver
from flexcell_sims.optimizer.planner import TariffPlanner, flexibility, forecasts
from flexcell_sims.shared import Shared


class PeakShaver(Entity):
    """A `DeviceShaver` if it `offers_stores`, and otherwise a `PooledShaver`."""

    params = (*PooledShaver.params, "delay_steps", "offers_stores")
    attrs = DeviceShaver.attrs
    description: ClassVar = DeviceShaver.description
    changing = ("_shaver",)

    def setup(self, offers_stores: bool = False, **params: Any) -> None:
        kind = DeviceShaver if offers_stores else PooledShaver
        self._shaver = kind(self.full_id, self.size, self.step_s)
        self._shaver.setup(**{name: params[name] for name in kind.params if name in params})

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        self._shaver.outputs = self.outputs
        return self._shaver.step(tick, inputs)

    def warnings(self) -> list[str]:
        return self._shaver.warnings()


class BillSaver(TariffPlanner):
    """It has a planner for each stretch of homes with one tariff."""

    params: ClassVar[tuple[str, ...]] = (*TariffPlanner.params, "positions")
    attrs: ClassVar[tuple[str, ...]] = (*TariffPlanner.attrs, *CURVES)
    changing: ClassVar[tuple[str, ...]] = ("_planners",)

    def setup(self, positions: ArrayLike | None = None, **params: Any) -> None:  # type: ignore[override]
        """With the `positions` of its homes among all, it steers their cars and heat pumps."""
        from flexcell_sims.optimizer.prices import BillPlanner

        super().setup(**params)
        changes = (np.flatnonzero(np.diff(self._tariff_of)) + 1).tolist()
        self._stretches = [slice(*ends) for ends in pairwise([0, *changes, self.size])]
        self._planners = [
            BillPlanner(
                self._batteries.select(homes),
                self._tariffs[self._tariff_of[homes.start]],
                self._doubts and self._doubts.select(homes),
                None if positions is None else np.ravel(positions).item(0) + homes.start,
                self._dimming and self._dimming.select(homes),
            )
            for homes in self._stretches
        ]

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        return self._plan(tick, inputs, None)

    def _plan(
        self, tick: int, inputs: Inputs, orders: Orders | None, steps: int | None = None
    ) -> dict[str, Any]:
        """With `steps`, only so much of the forecasts counts."""
        soc_kwh, limits_kw = inputs.values("soc_kwh"), inputs.several(NAMES)
        (load, pv), loads, found = forecasts(inputs), flexibility(inputs), []
        if steps:
            load, pv = (Shared.of(own.whole()[:, :steps], self.size) for own in (load, pv))
            loads = {
                kind: own._replace(stores=own.stores and own.stores.first(steps))
                for kind, own in loads.items()
            }
        if len(self._planners) == 1:
            return self._planners[0].plan(tick, soc_kwh, load, pv, loads, limits_kw, orders)
        for homes, planner in zip(self._stretches, self._planners, strict=True):
            given = soc_kwh[homes], load.select(homes), pv.select(homes), loads
            own_kw = {name: kw[homes] for name, kw in limits_kw.items()}
            found.append(planner.plan(tick, *given, own_kw, orders and orders.select(homes)))
        return {name: np.concatenate([outputs[name] for outputs in found]) for name in found[0]}


class Simulator(FleetSimulator):
    models = (LocalShaver, PooledShaver, DeviceShaver, PeakShaver, BillSaver)
    mosaik_type = "hybrid"
