"""From the plans to each home's band: its planned net power, and its part of the room left."""

from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Bools, Cube, Floats, Out, Table
from flexcell_sims.compiling import kernel
from flexcell_sims.opf import LOAD, PV
from flexcell_sims.opf.answers import Congestion, Street
from flexcell_sims.solvers.scenarios import Band, Errors

_CLOSE = 0.01
"""A limit binds if some scenario leaves less than this share of it."""
_LOADS_WEIGHT = 0.2
"""Cars and heat pumps plan for the forecast alone, and so need less room than batteries."""


class _Shares(NamedTuple):
    """By home and limit, how far a home may move for a kW of room, or must for one of excess."""

    of_room: Table
    of_excess: Table


def bands(
    street: Street, grid: Congestion, sizes_kw: Floats, ranges_kw: Floats, errors: Errors,
    penalty: float,
) -> tuple[Bools, Band, Floats]:  # fmt: skip
    """The homes that bear on a binding limit, all homes' bands, and their prices at each step.

    `ranges_kw` has the range of power of each kind of store, by home.
    """
    shape = len(street.pv_kw), len(errors.at) + 1, street.pv_kw.shape[1]
    net_kw, excess_kw = np.empty(shape), grid.excess_kw[:, None].repeat(shape[1], axis=1)
    _in_scenarios(street, grid.slopes, errors, np.empty((2, shape[2])), net_kw, excess_kw)
    binds = (excess_kw.max(axis=(1, 2)) > -_CLOSE * sizes_kw) | grid.prices.any(axis=1)
    weights = ranges_kw * np.array([_LOADS_WEIGHT, _LOADS_WEIGHT, 1.0])[:, None]
    weight = weights.sum(axis=0)[:, None]
    slopes = np.einsum("kh,khr->hr", weights, grid.slopes[:PV]) / np.maximum(weight, 1e-12) * binds
    shares = _Shares(
        np.sign(slopes) * weight / np.maximum((np.abs(slopes) * weight).sum(axis=0), 1e-12),
        slopes * weight / np.maximum((slopes**2 * weight).sum(axis=0), 1e-12),
    )
    prices = np.einsum("hr,rt->ht", np.where(weight > 0, slopes, grid.slopes[LOAD]), grid.prices)
    lowest_kw, highest_kw = np.full(shape, -np.inf), np.full(shape, np.inf)
    _fill(shares, net_kw, excess_kw, prices, lowest_kw, highest_kw)
    return slopes.any(axis=1), Band(lowest_kw, highest_kw, penalty), prices


@kernel
def _in_scenarios(
    street: Street, slopes: Cube, errors: Errors, changes_kw: Out[Table],
    net_kw: Out[Cube], excess_kw: Out[Cube],
) -> None:  # fmt: skip
    """If the stores keep to their plans, and a home that curtails keeps to its export."""
    powers_kw, past_kw, steps = street.powers_kw, errors.past_kw, net_kw.shape[2]
    for home in range(len(net_kw)):
        planned_kw = net_kw[home, 0]
        for t in range(steps):
            planned_kw[t] = 0.0
            for kind in range(LOAD + 1):
                planned_kw[t] += powers_kw[kind, home, t]
        for n in range(1, net_kw.shape[1]):
            for t in range(steps):
                past, weight = errors.at[n - 1, t] + errors.shift, errors.weights[t]
                past -= past_kw.shape[2] if past >= past_kw.shape[2] else 0
                load, pv = powers_kw[LOAD, home, t], street.pv_kw[home, t]
                more_kw = max(load + weight * past_kw[home, 0, past], min(load, 0.0)) - load
                sun_kw = max(pv + weight * past_kw[home, 1, past], min(pv, 0.0))
                is_cut = powers_kw[PV, home, t] + pv > 0
                least_kw = planned_kw[t] if is_cut else min(-street.cap_kw[home], planned_kw[t])
                kw = max(planned_kw[t] + more_kw - sun_kw - powers_kw[PV, home, t], least_kw)
                net_kw[home, n, t] = kw
                changes_kw[0, t], changes_kw[1, t] = more_kw, kw - planned_kw[t] - more_kw
            for row in range(len(excess_kw)):
                of_load, of_pv = slopes[LOAD, home, row], slopes[PV, home, row]
                if of_load or of_pv:
                    for t in range(steps):
                        excess_kw[row, n, t] += (
                            of_load * changes_kw[0, t] + of_pv * changes_kw[1, t]
                        )


@kernel
def _fill(
    shares: _Shares, net_kw: Cube, excess_kw: Cube, prices: Table,
    lowest_kw: Out[Cube], highest_kw: Out[Cube],
) -> None:  # fmt: skip
    """A band includes 0, unless a price asks the home to import or export as it has planned."""
    for home in range(len(net_kw)):
        for row in range(len(excess_kw)):
            of_room, of_excess = shares.of_room[home, row], shares.of_excess[home, row]
            for n in range(net_kw.shape[1] if of_room else 0):
                for t in range(net_kw.shape[2]):
                    kw, excess = net_kw[home, n, t], excess_kw[row, n, t]
                    edge_kw = kw - excess * (of_excess if excess > 0 else of_room)
                    if of_room > 0:
                        edge_kw = max(edge_kw, min(kw, 0.0) if prices[home, t] > 0 else 0.0)
                        highest_kw[home, n, t] = min(highest_kw[home, n, t], edge_kw)
                    else:
                        edge_kw = min(edge_kw, max(kw, 0.0) if prices[home, t] < 0 else 0.0)
                        lowest_kw[home, n, t] = max(lowest_kw[home, n, t], edge_kw)
