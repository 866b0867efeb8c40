"""The bound of the peaks and the daily swing, with each store apart if the size allows."""

import pickle
from hashlib import sha256

import numpy as np

from flexcell.results.stored import StoredRun
from flexcell.results.stores import batteries, max_charge_kw, relaxed_losses
from flexcell_sims import devices
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.ess.model import drain_of
from flexcell_sims.solvers.peaks import least_peaks
from flexcell_sims.solvers.reservoirs import Reservoir, pooled

_last: dict[bytes, dict[str, float]] = {}
"""The latest answer, by a hash of its problem. The runs of a comparison all pose the same."""


def peak_bounds(
    result: StoredRun,
    loads: list[list[Reservoir]],
    grid_charging: bool,
    step_h: float,
    days: Ints,
    most: int,
) -> dict[str, float]:
    """With `pooled`, which says if there were more than `most` kinds of store.

    `days` numbers the day of each step that counts for the swing, and is -1 for the others.
    """
    pools_loads = sum(map(len, loads)) > most
    stores = [store for kind in loads for store in (pooled(kind) if pools_loads else kind)]
    kinds, is_pool = _kinds_of_battery(result, grid_charging, step_h, most - len(stores))
    stores += _curtailment(result, step_h)
    linear = relaxed_losses(result)
    standby_kw, waste_kw = (linear.standby_kw.sum(), linear.waste_kw.sum()) if linear else (0, 0)
    problem = kinds + stores, devices.fixed_kw(result.total) + result.sites_kw + standby_kw, step_h
    key = sha256(pickle.dumps((problem, days, is_pool))).digest()
    if not (found := _last.get(key)):
        found = {
            "peak_import_kw": least_peaks(*problem, 0 * days, (1,), is_pool=is_pool),
            "peak_export_kw": least_peaks(*problem, 0 * days, (-1,), is_pool=is_pool),
            "daily_swing_kw": least_peaks(*problem, days, (1, -1), is_pool=is_pool),
        }
        _last.clear()
        _last[key] = found
    if waste_kw:
        wasting = ("peak_export_kw", "daily_swing_kw")
        found = found | {key: max(found[key] - float(waste_kw), 0.0) for key in wasting}
    return found | {"pooled": is_pool or pools_loads}


def _curtailment(result: StoredRun, step_h: float) -> list[Reservoir]:
    """What the homes' own feed-in limits may curtail, as a store that never fills or gives."""
    if "feed_in_limit_kw" not in result.ratings:
        return []
    limits_kw = result.ratings.feed_in_limit_kw.fillna(np.inf).to_numpy()
    parts = result.parts("homes", [*devices.FIXED, "curtailed_kw"])
    fixed_kw = (devices.fixed_kw(part).reshape(-1, len(limits_kw)) for part in parts)
    most_kw = np.concatenate([(-kw - limits_kw).clip(0).sum(axis=1) for kw in fixed_kw])
    if not most_kw.any():
        return []
    return [Reservoir.battery(most_kw, 0, most_kw.sum() * step_h + 1, 0, 1, 1)]


def _kinds_of_battery(
    result: StoredRun, grid_charging: bool, step_h: float, most: int
) -> tuple[list[Reservoir], bool]:
    """One store for each kind, or one pool if there are more than `most`, and which.

    Batteries are of a kind if they have the same ratings and may take the same at every step.
    """
    table = batteries(result, step_h)
    rng, marks, pooled_kw = np.random.default_rng(0), np.zeros(len(table)), []
    for max_kw in max_charge_kw(result, table.index, grid_charging):
        marks += (max_kw * rng.random((len(max_kw), 1))).sum(axis=0)
        pooled_kw.append(max_kw.sum(axis=1))
    sizes, losses = table.to_numpy()[:, :3], table[["efficiency", "kept"]].to_numpy()
    _, firsts, counts = np.unique(
        np.column_stack([sizes, losses, marks]), axis=0, return_index=True, return_counts=True
    )
    if len(firsts) > max(most, 1):
        pool = np.concatenate(pooled_kw), sizes.sum(axis=0)
        best, worst = _battery(*pool, *losses.max(axis=0)), _battery(*pool, *losses.min(axis=0))
        return [best._replace(worst=worst)], True
    max_kw = np.concatenate(list(max_charge_kw(result, table.index[firsts], grid_charging)))
    kinds = (max_kw * counts).T, sizes[firsts] * counts[:, None], *losses[firsts].T
    return list(map(_battery, *kinds)), False


def _battery(max_kw: Floats, sizes: Floats, efficiency: float, kept: float) -> Reservoir:
    """Its energy is that after a step's self-discharge, which relaxes its capacity a little."""
    discharge_kw, capacity_kwh, initial_kwh = sizes
    rates = kept * efficiency, kept * drain_of(efficiency)
    battery = Reservoir.battery(max_kw, discharge_kw, capacity_kwh, initial_kwh, *rates, kept)
    return battery._replace(outflow_kwh=(1 - kept) * initial_kwh)
