"""Plans for the least bill in a fleet whose homes may have different tariffs."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.ess.model import Battery
from flexcell_sims.optimizer.prices import BillPlanner
from flexcell_sims.shared import Shared

if TYPE_CHECKING:
    from flexcell_sims.optimizer.loads import Loads


class ByTariff:
    """A `BillPlanner` for each stretch of homes with one tariff.

    With `first_home`, the position of its first among all, it steers cars and heat pumps too.
    """

    changing = ("_planners", "_loads")

    def __init__(
        self,
        battery: Battery,
        target_kwh: Floats,
        step_h: float,
        tariffs: Sequence[Mapping[str, Any]],
        tariff_of: Ints,
        *,
        first_home: int | None,
        learns_pv: Floats,
        from_grid: bool,
        foresight: bool,
    ) -> None:
        self._stretches: list[slice] = []
        self._planners: list[BillPlanner] = []
        self._loads: list[Loads | None] = []
        changes = (np.flatnonzero(np.diff(tariff_of)) + 1).tolist()
        for first, end in pairwise([0, *changes, len(tariff_of)]):
            homes, own_loads = slice(first, end), None
            tariff = tariffs[int(tariff_of[first])]
            given = battery.select(homes), target_kwh[homes], step_h, tariff
            if first_home is not None:
                from flexcell_sims.optimizer import loads

                own_loads = loads.Loads(first_home + first, end - first, step_h)
            planner = BillPlanner(
                *given, learns_pv=learns_pv[homes], from_grid=from_grid, foresight=foresight
            )
            self._stretches.append(homes)
            self._planners.append(planner)
            self._loads.append(own_loads)

    def plan(
        self,
        tick: int,
        soc_kwh: Floats,
        load: Shared,
        pv: Shared,
        offers: Mapping[str, Any],
        export_limit_kw: Floats | None,
    ) -> dict[str, Floats]:
        """The plans' curves and the set points. The limit is that of the step before."""
        found, is_whole = [], len(self._stretches) == 1
        for homes, planner, loads in zip(self._stretches, self._planners, self._loads, strict=True):
            if loads:
                loads.receive(offers)
            if export_limit_kw is not None:
                planner.note_export_limit(tick, export_limit_kw[homes])
            own_load, own_pv = (load, pv) if is_whole else (load.select(homes), pv.select(homes))
            plan, setpoints_kw = planner.plan(tick, soc_kwh[homes], own_load, own_pv, loads)
            found.append(vars(plan) | setpoints_kw | {"net_setpoint_kw": plan.plan_kw[:, 0]})
        if is_whole:
            return found[0]
        return {name: np.concatenate([own[name] for own in found]) for name in found[0]}
