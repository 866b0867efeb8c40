"""A town's stores as a few groups of like ones, and a group's power shared among its members."""

import math
from collections.abc import Sequence

import numpy as np

from flexcell_sims.arrays import Cube, Floats, Out, Table, records
from flexcell_sims.compiling import helper, kernel
from flexcell_sims.solvers.daily import keep_limits_now
from flexcell_sims.solvers.flatten import extent
from flexcell_sims.solvers.scratch import STORE_ROWS, store_in, take_store
from flexcell_sims.solvers.stores import Stores
from flexcell_sims.threads import over_rows

_CHARGING, _DISCHARGING, _FILLS = 14, 7, 6
"""The numbers of classes. Those of the powers span 1/32 to 4 times a store's size per hour."""
_GROUPS = _CHARGING * _DISCHARGING * _FILLS
_MOST_PASSES = 30


class _Member:
    group: int
    size_kwh: float
    min_kw: float
    max_kw: float
    """Its range of power at the first step."""


class Groups:
    """Stores are alike if they are about as full, and about as fast for their size."""

    def __init__(self, stores: Stores, steps: int, step_h: float) -> None:
        count, sums = len(stores.max_kw), np.zeros((_GROUPS, STORE_ROWS + 1, steps))
        self._members = records(_Member, count)
        given = stores, step_h, sums, self._members
        over_rows(_gather, count, lambda: np.empty((STORE_ROWS, steps)), *given, in_order=True)
        self._used = np.flatnonzero(sums[:, -1, 0])
        *limits, gain_h, drain_h, sizes_kwh = sums[self._used].transpose(1, 0, 2)
        weights = sizes_kwh[:, :1] * step_h
        self.stores = Stores._make([*limits, gain_h / weights, drain_h / weights])
        """The sum of each group."""

    def by_size_kw(self, groups_kw: Floats) -> Floats:
        """Each member's part of its group's plan, whatever its own limits are."""
        rows, size_kwh = (
            np.searchsorted(self._used, self._members["group"]),
            self._members["size_kwh"],
        )
        plans_kw: Floats = groups_kw[rows] * (size_kwh / np.bincount(rows, size_kwh)[rows])[:, None]
        return plans_kw

    def shared_kw(self, groups_kw: Floats) -> Floats:
        """Each member's power at the first step: its group's by its size, within its own limits."""
        left_kw, power_kw = np.zeros(_GROUPS), np.empty(len(self._members))
        left_kw[self._used] = groups_kw
        _share(self._members, left_kw, np.empty((2, _GROUPS)), power_kw)
        return power_kw


@helper
def _class_of(per_h: float, classes: int) -> int:
    return min(int((math.log2(max(per_h, 1 / 32)) + 5) / 7 * classes), classes - 1)


@kernel
def _gather(
    first: int, end: int, scratch: Out[Table],
    stores: Stores, step_h: float, sums: Out[Cube], members: Out[Sequence[_Member]],
) -> None:  # fmt: skip
    """A group's `sums` are its members' limits, their rates weighted by size, and their sizes."""
    store = store_in(scratch)
    for row in range(first, end):
        take_store(stores, row, step_h, store)
        size_kwh, stored_kwh, in_kw, out_kw = extent(store, step_h)
        speeds = _class_of(in_kw / size_kwh, _CHARGING) * _DISCHARGING
        speeds += _class_of(out_kw / size_kwh, _DISCHARGING)
        group = speeds * _FILLS + min(int(stored_kwh / size_kwh * _FILLS), _FILLS - 1)
        keep_limits_now(store)
        member = members[row]
        member.group, member.size_kwh = group, size_kwh
        member.min_kw, member.max_kw = store.min_kw[0], store.max_kw[0]
        for table in range(STORE_ROWS):
            weight = size_kwh if table >= STORE_ROWS - 2 else 1.0
            for t in range(scratch.shape[1]):
                sums[group, table, t] += weight * scratch[table, t]
        sums[group, STORE_ROWS, 0] += size_kwh


@kernel
def _share(
    members: Sequence[_Member], left_kw: Out[Floats], spare: Out[Table], power_kw: Out[Floats]
) -> None:
    """What a member cannot take goes, in the next pass, to those that have room."""
    free_kwh, per_kwh = spare[0], spare[1]
    for row, member in enumerate(members):
        power_kw[row] = min(max(0.0, member.min_kw), member.max_kw)
        left_kw[member.group] -= power_kw[row]
    for _ in range(_MOST_PASSES):
        for group in range(_GROUPS):
            free_kwh[group] = 0.0
        for row, member in enumerate(members):
            if power_kw[row] != (member.max_kw if left_kw[member.group] > 0 else member.min_kw):
                free_kwh[member.group] += member.size_kwh
        is_done = True
        for group in range(_GROUPS):
            is_open = free_kwh[group] > 0 and abs(left_kw[group]) > 1e-9 * free_kwh[group]
            per_kwh[group] = left_kw[group] / free_kwh[group] if is_open else 0.0
            is_done &= not is_open
        if is_done:
            break
        for row, member in enumerate(members):
            wanted_kw = power_kw[row] + per_kwh[member.group] * member.size_kwh
            taken_kw = min(max(wanted_kw, member.min_kw), member.max_kw)
            left_kw[member.group] -= taken_kw - power_kw[row]
            power_kw[row] = taken_kw
