"""The best that any control could have done in a run, knowing all of it ahead.

It is worked out from the run folder alone. docs/results.md says where it is a relaxation.
"""

import json
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from flexcell.control import declared
from flexcell.inputs import Clock
from flexcell.results.days import Days
from flexcell.results.folder import BOUND, RunFolder
from flexcell.results.members import is_member
from flexcell.results.settings import Settings
from flexcell.results.stored import StoredRun
from flexcell_sims import devices
from flexcell_sims.ess.losses import LOSSES, STANDBY

GOALS = {
    "peak_import_kw": "peak_import_without_battery_kw",
    "peak_export_kw": "peak_export_without_battery_kw",
    "daily_swing_kw": "daily_swing_without_battery_kw",
    "cost": "cost_without_battery",
}
"""The KPIs that have a bound, each with its figure without any control."""

WITHIN, NOT_WITHIN = "cost_within_limits", "no_cost_within_limits"
"""The bound of the cost that keeps the grid's limits, or why it could not be found."""
OF_THE_GRID = (WITHIN, NOT_WITHIN, "keeps_limits")

QUICK_STEPS = 10_000
QUICK_BILL_STEPS = 50_000
"""Of all stores together. Larger runs get their bound only when it is asked for."""
QUICK_JOINT_STEPS = 15_000
"""The same for a community, whose stores are all in one program."""
QUICK_GRID_STEPS = 10_000
"""The same for the homes of the bound within the grid's limits."""
QUICK_LOAD_STEPS = 1_000_000
"""The same for the flexible loads alone, without a tariff."""
QUICK_EXACT_WORK, MOST_EXACT_WORK = 80_000, 600_000
"""Beyond these, at the end of a run and when asked, the stores are pooled for the peaks."""
QUICK_SEARCHED, MOST_SEARCHED = 200, 1_000
"""The same for steps times stores, beyond which odd prices get no search for the exact cost."""
_WORK_EXPONENT = 1.3
"""The work is the steps times this power of the kinds of store."""


def is_possible(result: StoredRun) -> bool:
    """It takes the power of every device of every home."""
    record = Settings(result.path).record
    needed = {name for name in (*devices.POWERS, "curtailed_kw") if name in result.total}
    has_all = "q_kvar" not in result.total and needed <= {*record.get("quantities", needed)}
    return has_all and len(result.ratings) > 0


def is_quick(result: StoredRun) -> bool:
    steps, batteries = result.summary["steps"], (result.ratings.capacity_kwh > 0).sum()
    rated = [f"{device.simulator}_power_kw" for device in devices.FLEXIBLE]
    loads = result.ratings.filter(rated).count().sum()
    most = QUICK_BILL_STEPS if result.members is None else QUICK_JOINT_STEPS
    return bool(
        steps <= QUICK_STEPS
        and steps * loads <= QUICK_LOAD_STEPS
        and ("bills" not in result.kpis or steps * (batteries + loads) <= most)
    )


def wants_grid_bound(runs: Sequence[StoredRun], is_asked: bool) -> bool:
    """It needs a tariff and a grid. Unasked, only `opf` is scored against it."""
    first = runs[0]
    if not ("bills" in first.kpis and "violation_h" in first.kpis):
        return False
    is_short = first.summary["steps"] * len(first.ratings) <= QUICK_GRID_STEPS
    return is_asked or (is_short and any("congestion_h" in run.kpis for run in runs))


def charges_from_grid(result: StoredRun) -> bool:
    """Whether its batteries may, or did, take more than their own homes' or community's PV."""
    control = Settings(result.path).control
    strategy = declared(control["strategy"])
    if strategy.charges_from == "anywhere" or (strategy.plans and control["grid_charging"]):
        return True
    members = is_member(result)
    standby_kw = result.ratings.filter(STANDBY).max(axis=1).fillna(0).to_numpy() / 1000
    for part in result.parts("homes", ["battery_kw", "pv_kw"]):
        battery_kw, pv_kw = part[["battery_kw", "pv_kw"]].to_numpy().T.reshape(2, -1, len(members))
        over_kw = battery_kw * (battery_kw > standby_kw + 1e-9) - pv_kw
        if (over_kw[:, ~members] > 1e-6).any() or (over_kw[:, members].sum(axis=1) > 1e-6).any():
            return True
    return False


def is_final(bound: dict[str, Any]) -> bool:
    """One that had to be quick may come out tighter with more time."""
    return not bound.get("pooled") and bound.get("cost_is_exact", "cost" not in bound)


def has_loose_limits(result: StoredRun) -> bool:
    """Whether a device has a rule that the bound leaves out or widens."""
    rules = ["target_kwh", "car_min_power_kw", "heat_pump_hot_water_kwh_per_day", *LOSSES]
    return bool((result.ratings.filter(rules) > 0).any(axis=None))


def save_bound(result: StoredRun, bound: dict[str, Any]) -> None:
    """With the share of each possible gain that this run has reached.

    The bound knows none of the grid's measures, so a run that they may have cut has no share. Only
    that of the cost curtails as `control.curtail` does.
    """
    shares: dict[str, float | None] = {}
    measures = Settings(result.path).scenario.get("grid", {}).get("measures") or {}
    is_cut = result.kpis.get("curtailed_kwh") or any(map(measures.get, ("dimming", "envelopes")))
    for goal, without in GOALS.items():
        if goal in bound:
            possible, gain = (result.kpis[without] - k[goal] for k in (bound, result.kpis))
            is_some = possible > 1e-6 * max(abs(result.kpis[without]), 1)
            is_fair = not is_cut or (goal == "cost" and not any(measures.values()))
            shares[goal] = 100 * gain / possible if is_some and is_fair else None
    if WITHIN in bound:
        possible = result.kpis[GOALS["cost"]] - bound[WITHIN]
        gain = result.kpis[GOALS["cost"]] - result.kpis["cost"]
        is_some = possible > 1e-6 * max(abs(result.kpis[GOALS["cost"]]), 1)
        is_fair = not (result.kpis["violation_h"] and bound["keeps_limits"])
        shares[WITHIN] = 100 * gain / possible if is_some and is_fair else None
    text = json.dumps(bound | {"share_pct": shares}, indent=2)
    RunFolder(result.path).write_text(BOUND, text + "\n")


def find_bound(result: StoredRun, grid_charging: bool, *, patient: bool = True) -> dict[str, Any]:
    from flexcell.results.cost_bound import least_cost
    from flexcell.results.peak_bound import peak_bounds
    from flexcell.results.stores import flexible_loads

    settings, steps = Settings(result.path), len(result.total)
    clock = Clock(settings.start_s, settings.step_s, steps, 0, settings.timezone)
    days = Days(clock)
    # Runs without this key took their daily swing over parts of days too.
    counted = days.whole(steps) if "whole_days" in result.summary else range(steps)
    is_counted = (days.of_step >= counted.start) & (days.of_step < counted.stop)
    periods = np.where(is_counted, days.of_step - counted.start, -1 if counted else 0)
    most = int(((MOST_EXACT_WORK if patient else QUICK_EXACT_WORK) / steps) ** (1 / _WORK_EXPONENT))
    loads = flexible_loads(result, clock)
    bound = peak_bounds(result, loads, grid_charging, clock.step_s / 3600, periods, most)
    if "bills" in result.kpis:
        most = MOST_SEARCHED if patient else QUICK_SEARCHED
        given = list(chain(*loads)), grid_charging, clock.months(), most
        bound["cost"], is_exact = least_cost(result, *given)
        bound["cost_is_exact"] = is_exact and not has_loose_limits(result)
    return bound | {"grid_charging": grid_charging}
