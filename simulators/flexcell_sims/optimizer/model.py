"""A home's plan and its flexibility margins: equations (3.5) to (3.18) of the thesis."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flexcell_sims.arrays import ZERO, Floats
from flexcell_sims.ess.model import Battery, stored_kwh
from flexcell_sims.solvers.stores import Stores


@dataclass(frozen=True)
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
        empty = empty_stores(self.battery)._replace(min_kw=self.min_kw, max_kw=self.max_kw)
        final_kwh = self.final_kwh if self.final_kwh.any() else None
        return charged(empty, self.soc_kwh, final_kwh, self.demand_kw.shape[1])


def empty_stores(battery: Battery) -> Stores:
    """The batteries without charge, as far as their ratings limit them."""
    own = battery.select(np.s_[:, None])
    energy_kwh, rates = (
        (0 * own.capacity_kwh, own.capacity_kwh),
        (own.efficiency, own.drain),
    )
    return Stores(-own.discharge_kw, own.charge_kw, *energy_kwh, *rates)


def charged(empty: Stores, soc_kwh: Floats, final_kwh: Floats | None, steps: int) -> Stores:
    """The same with this charge, and with at least `final_kwh` after the last of `steps`."""
    now_kwh = soc_kwh[:, None]
    floor_kwh = -now_kwh
    if final_kwh is not None:
        floor_kwh = floor_kwh.repeat(steps, axis=1)
        floor_kwh[:, -1] += final_kwh
    energy_kwh = floor_kwh, empty.ceiling_kwh - now_kwh
    return Stores(empty.min_kw, empty.max_kw, *energy_kwh, empty.gain, empty.drain)


Solver = Callable[[Problem], Floats]
"""Gives the battery's power per home and step."""


@dataclass
class Plan:
    """What each home means to do, and how far it could depart from that at each step."""

    plan_kw: Floats
    plan_soc_kwh: Floats
    flex_min_kw: Floats
    flex_max_kw: Floats


def pose(
    battery: Battery,
    step_h: float,
    soc_kwh: Floats,
    load_kw: Floats,
    pv_kw: Floats,
    target_kwh: Floats,
    request_kw: Floats | None = None,
    *,
    from_grid: bool = False,
) -> Problem:
    """The problem for these forecasts. A request that is already known fixes the first step.

    Unless `from_grid`, the battery charges from PV only (3.14). `target_kwh` is lowered to what
    can be reached.
    """
    demand_kw = load_kw - pv_kw
    max_kw = np.minimum(battery.charge_kw[:, None], supply_kw(pv_kw, from_grid))
    min_kw = np.broadcast_to(-battery.discharge_kw[:, None], max_kw.shape)
    if request_kw is not None:
        now_kw = grant(battery, step_h, soc_kwh, demand_kw[:, 0], max_kw[:, 0], request_kw)
        min_kw = min_kw.copy()
        min_kw[:, 0] = max_kw[:, 0] = now_kw
    final_kwh = target_kwh
    if target_kwh.any():
        gain_kwh = stored_kwh(max_kw, battery.efficiency[:, None], step_h).sum(axis=1)
        final_kwh = np.minimum(target_kwh, soc_kwh + gain_kwh)
    return Problem(battery, step_h, soc_kwh, demand_kw, min_kw, max_kw, final_kwh)


def supply_kw(pv_kw: Floats, from_grid: bool) -> Floats:
    """The most that a battery may take."""
    return np.full(pv_kw.shape, np.inf) if from_grid else np.maximum(pv_kw, ZERO)


def grant(
    battery: Battery,
    step_h: float,
    soc_kwh: Floats,
    demand_kw: Floats,
    most_kw: Floats,
    request_kw: Floats,
) -> Floats:
    """The battery power within the present margins that comes closest to a requested net power."""
    return battery.limit(np.minimum(request_kw - demand_kw, most_kw), soc_kwh, step_h)


def plan(problem: Problem, battery_kw: Floats) -> Plan:
    """A schedule's net power, charge and margins.

    Unlike (3.17) and (3.18) as printed, the lower margin is negative, and both use the efficiency
    and the charge at the start of the step.
    """
    battery = problem.battery.select(np.s_[:, None])
    gained_kwh = stored_kwh(battery_kw, battery.efficiency, problem.step_h)
    soc_kwh = battery.clip(np.column_stack([problem.soc_kwh, gained_kwh]).cumsum(axis=1))
    lowest_kw, highest_kw = battery.power_range(soc_kwh[:, :-1], problem.step_h)
    return Plan(
        plan_kw=problem.demand_kw + battery_kw,
        plan_soc_kwh=soc_kwh[:, 1:],
        flex_min_kw=np.minimum(np.maximum(lowest_kw, problem.min_kw) - battery_kw, 0.0),
        flex_max_kw=np.maximum(np.minimum(highest_kw, problem.max_kw) - battery_kw, 0.0),
    )


def open_plan(problem: Problem, solve: Solver) -> Plan:
    """A plan that leaves all to a coordinator: idle, with the battery's whole power as its margins.

    Only a home with a target for its charge plans for itself.
    """
    battery_kw = np.clip(0.0, problem.min_kw, problem.max_kw)
    if (has_target := problem.final_kwh > 0).any():
        battery_kw[has_target] = solve(problem)[has_target]
    found = plan(problem, battery_kw)
    rows = (problem.battery.capacity_kwh > 0) & ~has_target
    found.flex_min_kw[rows, 1:] = problem.min_kw[rows, 1:]
    found.flex_max_kw[rows, 1:] = problem.max_kw[rows, 1:]
    return found


def exact_solver() -> Solver:
    """The compiled kernel, loaded now."""
    from flexcell_sims.solvers.kernel import shave

    def solve(problem: Problem) -> Floats:
        return shave(problem.demand_kw, problem.stores(), problem.step_h)

    return solve
