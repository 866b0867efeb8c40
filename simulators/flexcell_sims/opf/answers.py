"""The stores' answers to the prices on the grid's limits.

A limit's price rises with its excess, as in the method of multipliers. Each store in turn plans for
its home's bill plus those prices, and so sees what its own power does to them. An answer to fixed
prices would jump between the ends of its range.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Cube, Floats, Ints, Out, Strided, Table, records
from flexcell_sims.compiling import helper, kernel
from flexcell_sims.opf import BATTERY, LOAD, PV
from flexcell_sims.solvers.cost_to_go import (
    CURVE_ROWS,
    Limits,
    add_piece,
    final_curve,
    gained_kwh,
    merge_back,
    power_for,
    take_limits,
)
from flexcell_sims.solvers.scratch import STORE_ROWS, store_in, take_store
from flexcell_sims.solvers.stores import Stores
from flexcell_sims.threads import over_rows

_AROUND = np.array([0.0, 0.015, -0.015, 0.06, -0.06, 0.25, -0.25])
"""Where a step's cost bends, beside the last plan and in shares of the store's range of power."""
_BENDS = len(_AROUND) + 4
_HALVINGS = 14


class Congestion(NamedTuple):
    """The limits as a linear grid has them. Each is scaled to kW at the home that bears most."""

    slopes: Cube
    """By `KINDS`, home and limit."""
    starts: Ints
    rows: Ints
    """From its start to the next home's, the limits on which a home bears."""
    excess_kw: Out[Table]
    prices: Table
    """Per kWh. Both are by limit and step."""
    stiffness: Table
    """How far a kW of excess raises that price."""


class Street(NamedTuple):
    """The homes, with the steps ahead on the last axis."""

    powers_kw: Out[Cube]
    """The plans, by `KINDS` and home. That of the PV is what is not curtailed."""
    pv_kw: Table
    cap_kw: Floats
    peak_kw: Floats
    """What a demand charge has been paid for."""
    tariff_of: Ints
    buy: Table
    sell: Table
    """By tariff, like `charges`."""
    charges: Table
    """The demand charge, the wear, and the worth of a kWh at the end."""
    step_h: float
    from_grid: bool


class _Scratch(NamedTuple):
    rows: Out[Table]
    steps: Out[Sequence[Limits]]
    curves: Out[Cube]
    pieces: Out[Cube]
    counts: Out[Ints]
    bends_kw: Out[Floats]
    near: Out[Ints]
    """The limits that may have a price in a step."""


def answer(
    kind: int, homes: Ints, stores: Stores, steps: int, street: Street, grid: Congestion
) -> None:
    """Let these homes' stores of one kind plan their first `steps` anew, one after another."""
    scratch = _Scratch(
        np.empty((STORE_ROWS, steps)),
        records(Limits, steps),
        np.empty((steps, CURVE_ROWS, 2)),
        np.empty((steps, _BENDS + 1, 2)),
        np.empty(steps, np.int64),
        np.empty(_BENDS),
        np.empty(len(grid.prices), np.int64),
    )
    given = kind, homes, stores, street, grid
    over_rows(_answer_rows, len(homes), lambda: scratch, *given, in_order=True)


@helper
def _net_kw(street: Street, home: int, t: int) -> float:
    net_kw = 0.0
    for kind in range(LOAD + 1):
        net_kw += street.powers_kw[kind, home, t]
    return net_kw


@helper
def _find_near(
    grid: Congestion, slopes: Floats, home: int, t: int, low_kw: float, high_kw: float, near: Ints
) -> int:
    """List the limits that have a price at some change of power in this range."""
    count = 0
    for at in range(grid.starts[home], grid.starts[home + 1]):
        row = grid.rows[at]
        most_kw = grid.excess_kw[row, t] + max(slopes[row] * low_kw, slopes[row] * high_kw)
        if grid.prices[row, t] + grid.stiffness[row, t] * most_kw > 0:
            near[count] = row
            count += 1
    return count


@helper
def _price(
    grid: Congestion, slopes: Floats, t: int, near: Ints, count: int, change_kw: float
) -> float:
    """Of a further kWh, after this change of the home's net power."""
    price = 0.0
    for at in range(count):
        row = near[at]
        excess_kw = grid.excess_kw[row, t] + slopes[row] * change_kw
        price += slopes[row] * max(grid.prices[row, t] + grid.stiffness[row, t] * excess_kw, 0.0)
    return price


@helper
def _move(street: Street, grid: Congestion, kind: int, home: int, t: int, power_kw: float) -> None:
    change_kw = power_kw - street.powers_kw[kind, home, t]
    if change_kw != 0:
        street.powers_kw[kind, home, t] = power_kw
        for at in range(grid.starts[home], grid.starts[home + 1]):
            row = grid.rows[at]
            grid.excess_kw[row, t] += grid.slopes[kind, home, row] * change_kw


@helper
def _curtail(street: Street, grid: Congestion, home: int, t: int, near: Ints) -> None:
    """Export as far as that earns more than the limits' prices."""
    pv_kw, planned_kw = street.pv_kw[home, t], street.powers_kw[PV, home, t]
    export_kw = planned_kw + pv_kw - _net_kw(street, home, t)
    high_kw = max(min(export_kw, pv_kw), 0.0)
    low_kw = min(max(export_kw - street.cap_kw[home], 0.0), high_kw)
    if low_kw < high_kw:
        slopes, now_kw = grid.slopes[PV, home], planned_kw + pv_kw
        count = _find_near(grid, slopes, home, t, low_kw - now_kw, high_kw - now_kw, near)
        sell = max(street.sell[street.tariff_of[home], t], 0.0)
        if sell + _price(grid, slopes, t, near, count, low_kw - now_kw) < 0:
            for _ in range(_HALVINGS):
                middle_kw = (low_kw + high_kw) / 2
                if sell + _price(grid, slopes, t, near, count, middle_kw - now_kw) < 0:
                    low_kw = middle_kw
                else:
                    high_kw = middle_kw
            low_kw = high_kw
    _move(street, grid, PV, home, t, low_kw - pv_kw)


@helper
def _demand_kw(street: Street, kind: int, home: int, t: int) -> float:
    """The net power without this store and without curtailment."""
    own_kw = street.powers_kw[kind, home, t] + street.powers_kw[PV, home, t]
    return float(_net_kw(street, home, t) - own_kw - street.pv_kw[home, t])


@helper
def _step_pieces(
    scratch: _Scratch, street: Street, grid: Congestion, kind: int, home: int, t: int
) -> int:
    """The step's cost from the most power down, as in `cost_to_go`."""
    step, bends_kw, near = scratch.steps[t], scratch.bends_kw, scratch.near
    if step.max_kw <= step.min_kw:
        return 0
    tariff, slopes, step_h = street.tariff_of[home], grid.slopes[kind, home], street.step_h
    demand_kw, cap_kw, peak_kw = (
        _demand_kw(street, kind, home, t),
        street.cap_kw[home],
        street.peak_kw[home],
    )
    unchanged_kw = _net_kw(street, home, t) - demand_kw
    priced = _find_near(
        grid, slopes, home, t, step.min_kw - unchanged_kw, step.max_kw - unchanged_kw, near
    )
    bends_kw[0], bends_kw[1], bends_kw[2] = 0.0, -demand_kw, -cap_kw - demand_kw
    bends_kw[3] = peak_kw - demand_kw if street.charges[tariff, 0] else 0.0
    bends = _BENDS if priced else 4
    for at in range(4, bends):
        bends_kw[at] = unchanged_kw + _AROUND[at - 4] * (step.max_kw - step.min_kw)
    count, top_kw, pieces = 0, step.max_kw, scratch.pieces[t]
    while top_kw > step.min_kw:
        bottom_kw = step.min_kw
        for at in range(bends):
            if bottom_kw < bends_kw[at] < top_kw:
                bottom_kw = bends_kw[at]
        middle_kw = (top_kw + bottom_kw) / 2
        price, net_kw = (
            _price(grid, slopes, t, near, priced, middle_kw - unchanged_kw),
            demand_kw + middle_kw,
        )
        if net_kw > 0:
            price += street.buy[tariff, t] + (net_kw > peak_kw) * street.charges[tariff, 0] / step_h
        elif net_kw < -cap_kw:
            price = 0.0
        else:
            sell = street.sell[tariff, t]
            price = max(price + sell, min(sell, 0.0)) if street.pv_kw[home, t] > 0 else price + sell
        if top_kw <= 0 and kind == BATTERY:
            price -= street.charges[tariff, 1]
        rate_h = step.gain_h if top_kw > 0 else step.drain_h
        count = add_piece(pieces, count, (top_kw - bottom_kw) * rate_h, price * step_h / rate_h)
        top_kw = bottom_kw
    return count


@helper
def _best_gain(
    step: Limits, pieces: Floats, count: int, after: Floats, level_kwh: float, own_kw: float
) -> float:  # fmt: skip
    """Each kWh above the least is used in the step or kept, whichever saves more.

    A tie goes towards `own_kw`, at which the meter stands.
    """
    gain_kwh, own_kwh = gained_kwh(step, step.max_kw), gained_kwh(step, own_kw) + 1e-9
    rest_kwh, later = level_kwh + gain_kwh - after[0, 0], 1
    for now in range(count):
        while after[later, 0] > 0 and (
            after[later, 1] > pieces[now, 1]
            or (after[later, 1] == pieces[now, 1] and gain_kwh <= own_kwh)
        ):
            rest_kwh -= after[later, 0]
            later += 1
        if rest_kwh <= 0:
            break
        gain_kwh -= min(rest_kwh, pieces[now, 0])
        rest_kwh -= pieces[now, 0]
    return gain_kwh


@kernel
def _answer_rows(
    first: int, end: int, scratch: _Scratch, kind: int, homes: Strided[Ints], stores: Stores,
    street: Street, grid: Congestion,
) -> None:  # fmt: skip
    store, steps, curves, pieces, counts = store_in(scratch.rows), *scratch[1:5]
    for row in range(first, end):
        home = homes[row]
        take_store(stores, row, street.step_h, store)
        for t in range(len(steps)):
            is_own = kind == BATTERY and not street.from_grid
            steps[t].supply_kw = max(street.pv_kw[home, t], 0.0) if is_own else np.inf
        take_limits(store, steps)
        worth = street.charges[street.tariff_of[home], 2]
        final_curve(steps[-1], worth * street.step_h / store.drain_h[-1], curves[-1])
        for t in range(len(steps) - 1, -1, -1):
            counts[t] = _step_pieces(scratch, street, grid, kind, home, t)
            if t:
                merge_back(
                    steps[t], pieces[t], counts[t], 0.0, curves[t], steps[t - 1], curves[t - 1]
                )
        level_kwh = 0.0
        for t in range(len(steps)):
            own_kw = -_demand_kw(street, kind, home, t)
            gain_kwh = _best_gain(steps[t], pieces[t], counts[t], curves[t], level_kwh, own_kw)
            level_kwh += gain_kwh
            _move(street, grid, kind, home, t, power_for(steps[t], gain_kwh))
            if street.pv_kw[home, t] > 0:
                _curtail(street, grid, home, t, scratch.near)


@kernel
def curtail(homes: Ints, street: Street, grid: Congestion, near: Out[Ints]) -> None:
    """The answers of homes without a store."""
    for home in homes:
        for t in range(street.pv_kw.shape[1]):
            if street.pv_kw[home, t] > 0:
                _curtail(street, grid, home, t, near)


@kernel
def add_effect(slopes: Cube, powers_kw: Cube, excess_kw: Out[Table]) -> None:
    """Add what these powers do to each limit."""
    for kind in range(len(slopes)):
        for home in range(slopes.shape[1]):
            for row in range(slopes.shape[2]):
                slope = slopes[kind, home, row]
                if slope != 0:
                    for t in range(excess_kw.shape[1]):
                        excess_kw[row, t] += slope * powers_kw[kind, home, t]
