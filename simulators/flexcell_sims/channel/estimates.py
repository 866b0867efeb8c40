"""A planner's estimate of the homes, from reports that are some steps old.

Each function takes `steps`: for each row, how long before the step in question it was reported.
`ordered_kw` has what the planner ordered for the steps before that one, the latest first.
"""

import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.ess.model import Battery, stored_kwh
from flexcell_sims.flexible import Flexibility
from flexcell_sims.solvers.stores import Stores


def later_forecast_kw(forecast_kw: Floats, steps: Ints, day_steps: int) -> Floats:
    """Beyond its end, a forecast repeats its last day, or if it is shorter its last value."""
    horizon = forecast_kw.shape[1]
    period = day_steps if horizon >= day_steps else 1
    at = steps[:, None] + np.arange(horizon)
    at = np.where(at < horizon, at, horizon - period + (at - horizon) % period)
    return np.take_along_axis(forecast_kw, at, 1)


def later_soc_kwh(
    battery: Battery, soc_kwh: Floats, steps: Ints, ordered_kw: Floats, step_h: float
) -> Floats:
    since_kw = ordered_kw * (np.arange(ordered_kw.shape[1]) < steps[:, None])
    gained_kwh = stored_kwh(since_kw, battery.efficiency[:, None], step_h).sum(axis=1)
    return np.where(steps, np.clip(soc_kwh + gained_kwh, 0, battery.capacity_kwh), soc_kwh)


def later_flexibility(
    reported: Flexibility, steps: Ints, ordered_kw: Floats, step_h: float
) -> Flexibility:
    """The loads are taken to have followed their orders, as far as their limits let them.

    All tables of the `reported` stores must have a column for each step of the horizon.
    """
    assert reported.stores
    horizon = reported.stores.max_kw.shape[1]
    steps = np.minimum(steps, horizon)
    stores = reported.stores.extended(int(steps.max()), step_h)
    least_kwh, most_kwh = _reachable_kwh(stores, step_h)
    back = steps[:, None] - 1 - np.arange(horizon)
    since_kw = np.take_along_axis(ordered_kw, back.clip(0), 1)
    since_kw = since_kw.clip(reported.stores.min_kw, reported.stores.max_kw) * (back >= 0)
    gained_kwh = _energy_kwh(reported.stores, since_kw, step_h).sum(axis=1)
    rows, is_old = np.arange(len(steps)), steps > 0
    gained_kwh = gained_kwh.clip(least_kwh[rows, steps - 1], most_kwh[rows, steps - 1]) * is_old

    at = steps[:, None] + np.arange(horizon)
    later = Stores(*(np.take_along_axis(table, at, 1) for table in stores))
    later.floor_kwh[:] -= gained_kwh[:, None]
    later.ceiling_kwh[:] -= gained_kwh[:, None]
    change_kwh = np.array([least_kwh[rows, steps], most_kwh[rows, steps]]) - gained_kwh
    range_kw = change_kwh / step_h / np.where(change_kwh > 0, later.gain[:, 0], later.drain[:, 0])
    range_kw = range_kw.clip(later.min_kw[:, 0], later.max_kw[:, 0])
    powers_kw = np.where(is_old, [reported.wanted_kw.clip(*range_kw), *range_kw], reported[1:4])
    return Flexibility(reported.homes, powers_kw[0], powers_kw[1], powers_kw[2], later)


def _energy_kwh(stores: Stores, power_kw: Floats, step_h: float) -> Floats:
    return power_kw * step_h * np.where(power_kw > 0, stores.gain, stores.drain)


def _reachable_kwh(stores: Stores, step_h: float) -> tuple[Floats, Floats]:
    """The least and the most energy after each step from which all later limits can be kept."""
    slowest_kwh, fastest_kwh = (
        _energy_kwh(stores, kw, step_h).cumsum(axis=1) for kw in (stores.min_kw, stores.max_kw)
    )
    need_kwh = np.maximum.accumulate((stores.floor_kwh - fastest_kwh)[:, ::-1], axis=1)[:, ::-1]
    room_kwh = np.minimum.accumulate((stores.ceiling_kwh - slowest_kwh)[:, ::-1], axis=1)[:, ::-1]
    return need_kwh + fastest_kwh, room_kwh + slowest_kwh
