"""Enforce the operator's limits: turn a strategy's proposal into powers that keep them."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from flexcell_sims.arrays import Bools, Cube, Floats, Out, Strided, Table
from flexcell_sims.compiling import helper, kernel
from flexcell_sims.devices import FLEXIBLE
from flexcell_sims.hems.proposals import HIGHEST, LEAST_ON, LOWEST, PROPOSED

IMPORT, EXPORT, DIMMED = range(3)
"""The rows of a table of limits, which has a column for each home. Infinity is no limit. `DIMMED`
is what a home's dimmable devices may draw from the grid together."""

SETTLED = (*(load.power for load in FLEXIBLE), "battery_kw", "pv_kw", "net_kw")
"""The rows of a settled table."""
LOADS = len(FLEXIBLE)
BATTERY, PV, NET = range(LOADS, len(SETTLED))


class Proposal(NamedTuple):
    """What the homes would do in a step, and what they can do."""

    load_kw: Floats
    pv_kw: Floats
    stores_kw: Floats
    """By `hems.proposals.OFFERED`, by flexible load and then the battery, and by home."""
    is_small: Bools
    """Which of them dimming spares, by flexible load and then the battery, and by home."""

    @property
    def floor_kw(self) -> Floats:
        """The lowest net power that a home can reach."""
        given_kw: Floats = np.minimum(self.stores_kw[LOWEST], 0).sum(axis=0)
        return self.load_kw - self.pv_kw + given_kw

    def settled(self, limits_kw: Floats) -> Floats:
        """The devices' powers within these limits, with the rows `SETTLED`."""
        powers_kw = np.empty((len(SETTLED), len(self.load_kw)))
        _settle(*self, limits_kw, powers_kw)
        return powers_kw


@helper
def _move(powers_kw: Floats, stores_kw: Floats, row: int, end_kw: float, by_kw: float) -> float:
    """Move a power by `by_kw`, but not past `end_kw`. Returns what is left of `by_kw`."""
    start_kw = powers_kw[row]
    if (end_kw - start_kw) * by_kw <= 0:
        return by_kw
    if abs(end_kw - start_kw) <= abs(by_kw):
        powers_kw[row] = end_kw
        return float(by_kw - (end_kw - start_kw))
    if start_kw * end_kw > 0 or abs(start_kw + by_kw) >= stores_kw[LEAST_ON, row]:
        powers_kw[row] += by_kw
        return 0.0
    powers_kw[row] = 0.0  # A charger cannot run this low.
    return float(by_kw + start_kw) if start_kw * by_kw >= 0 else 0.0


@helper
def _draw_less(powers_kw: Floats, stores_kw: Floats, by_kw: float, is_spared: Bools) -> None:
    """Stop charging the battery, defer the loads, discharge, and only then cut the loads."""
    left_kw, lowest_kw = _move(powers_kw, stores_kw, BATTERY, 0.0, -by_kw), stores_kw[LOWEST]
    for load in range(LOADS):
        if not is_spared[load]:
            left_kw = _move(powers_kw, stores_kw, load, max(lowest_kw[load], 0.0), left_kw)
    left_kw = _move(powers_kw, stores_kw, BATTERY, lowest_kw[BATTERY], left_kw)
    for load in range(LOADS):
        if not is_spared[load]:
            left_kw = _move(powers_kw, stores_kw, load, lowest_kw[load], left_kw)
    for load in range(LOADS):
        if not is_spared[load]:
            left_kw = _move(powers_kw, stores_kw, load, 0.0, left_kw)


@helper
def _feed_less(powers_kw: Floats, stores_kw: Floats, by_kw: float) -> None:
    """Stop discharging, charge the battery, run the loads higher, and only then curtail."""
    for store in range(LOADS + 1):
        by_kw = _move(powers_kw, stores_kw, store, 0.0, by_kw)
    by_kw = _move(powers_kw, stores_kw, BATTERY, stores_kw[HIGHEST, BATTERY], by_kw)
    for load in range(LOADS):
        by_kw = _move(powers_kw, stores_kw, load, stores_kw[HIGHEST, load], by_kw)
    powers_kw[PV] = max(powers_kw[PV] - by_kw, 0.0)


@helper
def _beyond_dimming_kw(powers_kw: Floats, load_kw: float, is_small: Bools, kw: float) -> float:
    """How far the devices draw more than `kw`, the surplus of PV and the battery's discharge."""
    drawn_kw, surplus_kw, battery_kw = 0.0, powers_kw[PV] - load_kw, powers_kw[BATTERY]
    for load in range(LOADS):
        if is_small[load]:
            surplus_kw -= powers_kw[load]
        else:
            drawn_kw += powers_kw[load]
    if is_small[BATTERY] and battery_kw > 0 and drawn_kw <= kw + max(surplus_kw - battery_kw, 0.0):
        return 0.0
    return float(drawn_kw + battery_kw - kw - max(surplus_kw, 0.0))


@helper
def _net_kw(powers_kw: Floats, load_kw: float) -> float:
    for load in range(LOADS):
        load_kw += powers_kw[load]
    return float(load_kw - powers_kw[PV] + powers_kw[BATTERY])


_NONE_SPARED = np.zeros(LOADS, np.bool_)


@kernel
def _settle(
    load_kw: Strided[Floats], pv_kw: Strided[Floats], stores_kw: Cube,
    is_small: Annotated[Bools, 2], limits_kw: Table, powers_kw: Out[Table],
) -> None:  # fmt: skip
    for home, used_kw in enumerate(load_kw):
        home_kw, stores = powers_kw[:, home], stores_kw[:, :, home]
        for store in range(LOADS + 1):
            home_kw[store] = stores[PROPOSED, store]
        home_kw[BATTERY] = min(
            max(home_kw[BATTERY], stores[LOWEST, BATTERY]), stores[HIGHEST, BATTERY]
        )
        home_kw[PV] = pv_kw[home]
        if limits_kw[DIMMED, home] < math.inf:
            over_kw = _beyond_dimming_kw(
                home_kw, used_kw, is_small[:, home], limits_kw[DIMMED, home]
            )
            if over_kw > 0:
                _draw_less(home_kw, stores, over_kw, is_small[:, home])
        over_kw = _net_kw(home_kw, used_kw) - limits_kw[IMPORT, home]
        if over_kw > 0:
            _draw_less(home_kw, stores, over_kw, _NONE_SPARED)
        over_kw = -_net_kw(home_kw, used_kw) - limits_kw[EXPORT, home]
        if over_kw > 0:
            _feed_less(home_kw, stores, over_kw)
        home_kw[NET] = _net_kw(home_kw, used_kw)
