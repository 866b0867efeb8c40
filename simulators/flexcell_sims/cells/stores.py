"""Stores as leaves."""

from collections.abc import Mapping

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.cells.cell import SLACK_KW
from flexcell_sims.cells.leaf import Leaf
from flexcell_sims.ess.model import Battery


class StoreLeaves:
    """The members of a fleet that are leaves. `names` has them by their positions."""

    def __init__(
        self, names: Mapping[int, str], battery: Battery, min_power_kw: Floats, step_h: float
    ) -> None:
        self._battery, self._step_h = battery, step_h
        self._min_kw = battery.least_change_kw(min_power_kw)
        self.leaves = {n: Leaf(name, float(self._min_kw[n])) for n, name in names.items()}

    def measure(self, demand_kw: Floats, soc_kwh: Floats, pv_kw: Floats | None = None) -> None:
        battery, leaves = self._battery, self.leaves
        self._leeway = battery.leeway(soc_kwh, self._step_h, pv_kw)
        demand_kw = demand_kw + self._leeway.standby_kw
        in_kw = self._usable(self._leeway.highest_kw, battery.charge_kw)
        out_kw = self._usable(-self._leeway.lowest_kw, battery.discharge_kw)
        state = np.transpose([demand_kw, in_kw, out_kw, battery.capacity_kwh - soc_kwh, soc_kwh])
        for leaf, row in zip(leaves.values(), state[list(leaves)].tolist(), strict=True):
            leaf.measure(*row)

    def setpoints_kw(self) -> Floats:
        stores_kw = np.zeros(len(self._min_kw))
        stores_kw[list(self.leaves)] = [leaf.store_kw for leaf in self.leaves.values()]
        return self._leeway.setpoint_kw(stores_kw)

    def _usable(self, possible_kw: Floats, rated_kw: Floats) -> Floats:
        """A charge that is off by a rounding error changes no limit."""
        limit_kw = np.where(possible_kw > rated_kw - SLACK_KW, rated_kw, possible_kw)
        can_run = limit_kw > np.maximum(self._min_kw - SLACK_KW, SLACK_KW)
        return np.maximum(limit_kw, self._min_kw) * can_run
