"""The bound of the peaks and the daily swing, with a battery for each home if the size allows."""

from collections.abc import Iterator
from hashlib import sha256
from typing import Any

import numpy as np

from flexcell.results.members import is_member
from flexcell.results.result import Result
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.ess.model import retention
from flexcell_sims.solvers.peaks import Bank, least_peaks
from flexcell_sims.solvers.reservoirs import Bracket

_SIZES = ("discharge_kw", "capacity_kwh", "initial_kwh")

_last: dict[bytes, dict[str, float]] = {}
"""The latest answer, by a hash of its problem. The runs of a comparison all pose the same."""


def max_charge_kw(result: Result, ratings: Any, grid_charging: bool) -> Iterator[Floats]:
    """The most that each of these batteries may take: a row for each step, part by part.

    A community's member may take the PV of all members.
    """
    members = is_member(result)
    for part in result.parts("homes", [n for n in ("pv_kw", "curtailed_kw") if n in result.total]):
        pv_kw = part.to_numpy().sum(axis=1).reshape(-1, len(result.ratings))
        pv_kw = np.where(members, pv_kw[:, members].sum(axis=1)[:, None], pv_kw)[:, ratings.index]
        yield np.minimum(ratings.charge_kw.to_numpy(), pv_kw + (np.inf if grid_charging else 0))


def banks_of(
    result: Result, ratings: Any, grid_charging: bool, step_h: float, most: int
) -> tuple[list[Bank], bool]:
    """One bank for each kind of battery, or one pool if there are more than `most`, and which.

    Batteries are of a kind if they have the same ratings and may take the same at every step.
    """
    rng, marks, pooled_kw = np.random.default_rng(0), np.zeros(len(ratings)), []
    for max_kw in max_charge_kw(result, ratings, grid_charging):
        marks += (max_kw * rng.random((len(max_kw), 1))).sum(axis=0)
        pooled_kw.append(max_kw.sum(axis=1))
    sizes = ratings[list(_SIZES)].to_numpy()
    kept = retention(ratings.self_discharge_pct_per_day.to_numpy(), step_h)
    losses = np.column_stack([ratings.efficiency, kept])
    _, firsts, counts = np.unique(
        np.column_stack([sizes, losses, marks]), axis=0, return_index=True, return_counts=True
    )
    if len(firsts) > max(most, 1):
        extremes = dict.fromkeys((tuple(losses.max(axis=0)), tuple(losses.min(axis=0))))
        return [Bank(np.concatenate(pooled_kw), tuple(extremes), *sizes.sum(axis=0))], True
    max_kw = np.concatenate(list(max_charge_kw(result, ratings.iloc[firsts], grid_charging)))
    banks = [
        Bank(count * own_kw, (tuple(losses[first]),), *(count * sizes[first]))
        for own_kw, first, count in zip(max_kw.T, firsts, counts, strict=True)
    ]
    return banks, False


def peak_bounds(
    banks: list[Bank],
    is_pool: bool,
    loads: list[Bracket],
    demand_kw: Floats,
    step_h: float,
    days: Ints,
) -> dict[str, float]:
    """`days` numbers the day of each step that counts for the swing, and is -1 for the others."""
    digest = sha256(repr((is_pool, step_h, [bank[1:] for bank in banks])).encode())
    for values in (demand_kw, days, *(bank.max_kw for bank in banks)):
        digest.update(values.tobytes())
    for table in (table for bracket in loads for table in bracket.best):
        digest.update(table.tobytes())
    if not (found := _last.get(digest.digest())):
        whole_run = np.zeros(len(demand_kw), np.int64)
        goals = {
            "peak_import_kw": (whole_run, (1,)),
            "peak_export_kw": (whole_run, (-1,)),
            "daily_swing_kw": (days, (1, -1)),
        }
        found = {
            goal: least_peaks(
                banks, demand_kw, step_h, periods, sides, is_pool=is_pool, loads=loads
            )
            for goal, (periods, sides) in goals.items()
        }
        _last.clear()
        _last[digest.digest()] = found
    return dict(found)
