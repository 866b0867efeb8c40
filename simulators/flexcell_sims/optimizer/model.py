"""A home's plan and its flexibility margins: equations (3.5) to (3.18) of the thesis."""

from dataclasses import dataclass

import numpy as np

from flexcell_sims.arrays import ZERO, Floats
from flexcell_sims.ess.model import Battery, stored_kwh
from flexcell_sims.solvers.stores import Stores


class PlannedBatteries:
    """A fleet's batteries as a planner has them. Each should hold `target_kwh` at the end of the
    horizon. Unless `from_grid`, it charges from PV only (3.14)."""

    def __init__(
        self, battery: Battery, target_kwh: Floats, step_h: float, from_grid: bool
    ) -> None:
        self.battery, self.target_kwh = battery, target_kwh
        self.step_h, self.from_grid = step_h, from_grid
        self.homes = np.flatnonzero(battery.can_move)
        """Those whose battery can move. `rows` selects them too, and faster."""
        self.rows = slice(None) if battery.can_move.all() else self.homes
        self._empty, self._final_kwh = battery.stores.select(self.rows), target_kwh[self.rows]

    def select(self, homes: slice) -> "PlannedBatteries":
        battery, target_kwh = self.battery.select(homes), self.target_kwh[homes]
        return PlannedBatteries(battery, target_kwh, self.step_h, self.from_grid)

    def stores(self, soc_kwh: Floats, steps: int) -> Stores:
        """With a row for each of `homes`, from the charge of all."""
        return self._empty.charged(soc_kwh[self.rows], self._final_kwh, steps)

    def pose(
        self, soc_kwh: Floats, load_kw: Floats, pv_kw: Floats, now_kw: Floats | None = None
    ) -> "Problem":
        """The problem for these forecasts. `now_kw` fixes the batteries' power at the first step.

        The targets are lowered to what can be reached.
        """
        battery, final_kwh = self.battery, self.target_kwh
        max_kw = np.minimum(battery.charge_kw[:, None], self._supply_kw(pv_kw))
        min_kw = np.broadcast_to(-battery.discharge_kw[:, None], max_kw.shape)
        if now_kw is not None:
            min_kw = min_kw.copy()
            min_kw[:, 0] = max_kw[:, 0] = now_kw
        if final_kwh.any():
            gain_kwh = stored_kwh(max_kw, battery.efficiency[:, None], self.step_h).sum(axis=1)
            final_kwh = np.minimum(final_kwh, soc_kwh + gain_kwh)
        return Problem(battery, self.step_h, soc_kwh, load_kw - pv_kw, min_kw, max_kw, final_kwh)

    def grant(self, soc_kwh: Floats, pv_kw: Floats, wanted_kw: Floats) -> Floats:
        """The battery power within the present margins that comes closest to `wanted_kw`."""
        possible_kw = np.minimum(wanted_kw, self._supply_kw(pv_kw))
        return self.battery.limit(possible_kw, soc_kwh, self.step_h)

    def _supply_kw(self, pv_kw: Floats) -> Floats:
        """The most that a battery may take."""
        return np.full(pv_kw.shape, np.inf) if self.from_grid else np.maximum(pv_kw, ZERO)


@dataclass
class Problem:
    """Peak shaving for a fleet. Curves have one row per home and one column per step."""

    battery: Battery
    step_h: float
    soc_kwh: Floats
    demand_kw: Floats
    """Load less PV."""
    min_kw: Floats
    max_kw: Floats
    """The battery's power range, apart from its charge."""
    final_kwh: Floats
    """The least charge at the end of the horizon, which must be within reach."""

    def stores(self) -> Stores:
        empty = self.battery.stores._replace(min_kw=self.min_kw, max_kw=self.max_kw)
        return empty.charged(self.soc_kwh, self.final_kwh, self.demand_kw.shape[1])


@dataclass
class Plan:
    """What each home means to do, and how far it could depart from that at each step.

    Unlike (3.17) and (3.18) as printed, the lower margin is negative, and both use the efficiency
    and the charge at the start of the step.
    """

    plan_kw: Floats
    plan_soc_kwh: Floats
    flex_min_kw: Floats
    flex_max_kw: Floats
