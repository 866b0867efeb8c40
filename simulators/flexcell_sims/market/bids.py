"""What a kWh is worth to each store, from its cost to go. See docs/methods.md."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from flexcell_sims.arrays import Cube, Floats, Ints, Out, Strided, Table, records
from flexcell_sims.compiling import helper, kernel
from flexcell_sims.solvers.cost_to_go import (
    Limits,
    add_piece,
    curve_after,
    final_curve,
    gained_kwh,
    join_two,
    merge_back,
    new_curves,
    power_for,
    take_limits,
)
from flexcell_sims.solvers.scratch import STORE_ROWS, copy_row, store_in, take_store
from flexcell_sims.solvers.stores import Stores
from flexcell_sims.threads import over_rows

BID_ROWS = 24
EDGE = 1e-7
"""Per kWh. A trade with the grid must gain this much, so a tie goes towards self-consumption."""


class Outlook(NamedTuple):
    """What the stores expect, by scenario and step ahead. It may reach beyond their plans."""

    home_kw: Cube
    """For each home, its net power with its stores' plans."""
    joint_kw: Cube
    """The members' sum of that, as one row. Under a static key, each store has its own row."""
    prices: Annotated[Floats, 5]
    """For each kind of home, those of a further kWh: by whether the home imports, and whether the
    community does."""
    kind_of: Ints
    export_kw: Strided[Table]
    peak_kw: Floats
    demand_charge_per_kw: Floats
    wear_per_kwh: Floats
    worth: Floats
    """Of a kWh that a store can give after the last step. These six have a row for each home."""


class Bidders(NamedTuple):
    """The stores of one kind."""

    homes: Ints
    stores: Stores
    parts: Strided[Table]
    """A table of the part that each takes on of the community's net power."""
    supply_kw: Cube
    """The most that each may draw, by scenario and step. Empty if only its ratings limit that."""


def bids(bidders: Bidders, outlook: Outlook, step_h: float, plan_kw: Floats) -> Floats:
    """Each store's bid for the present step. `plan_kw` has their last plans, and gets the new ones.

    A bid's first row has the least power. Each further row is a range of power in kW, and the most
    that a kWh of it is worth. A range of 0 ends them.
    """
    (count, steps), scenarios = plan_kw.shape, outlook.joint_kw.shape[1]
    found = np.zeros((count, BID_ROWS, 2))

    def scratch() -> _Scratch:
        rows, cursors = np.empty((STORE_ROWS + 2, steps)), np.empty((scenarios, 2))
        return _Scratch(rows, records(_Step, steps), new_curves(scenarios, steps), cursors)

    over_rows(_bid_rows, count, scratch, bidders, outlook, step_h, plan_kw, found)
    return found


class _Step(Limits):
    """With the store's powers at which the price of a further kWh changes."""

    home_kw: float
    joint_kw: float
    """Above these, the home and the community import."""
    grid_kw: float
    """That of the two at which the store starts to trade with the grid."""
    peak_kw: float
    """Above this, the month's peak rises."""
    curtailed_kw: float
    """Below this, the export is curtailed."""
    wear_per_kwh: float
    demand_charge_per_kw: float
    step_h: float


class _Scratch(NamedTuple):
    rows: Out[Table]
    steps: Out[Sequence[_Step]]
    """Those of one store in one scenario."""
    curves: Out[Cube]
    cursors: Out[Table]


@helper
def _pieces(step: _Step, prices: Floats, t: int, edge: float, pieces: Floats) -> int:
    """The cost of step `t` from the most power down. Gives the pieces' number."""
    count, top_kw = 0, step.max_kw
    while top_kw > step.min_kw:
        bottom_kw = step.min_kw
        for bend_kw in (0.0, step.home_kw, step.joint_kw, step.peak_kw, step.curtailed_kw):
            if bottom_kw < bend_kw < top_kw:
                bottom_kw = bend_kw
        price = prices[int(top_kw > step.home_kw), int(top_kw > step.joint_kw), t]
        price = price * (top_kw > step.curtailed_kw) - step.wear_per_kwh * (top_kw <= 0)
        price += edge if top_kw > step.grid_kw else -edge
        price = price * step.step_h + step.demand_charge_per_kw * (top_kw > step.peak_kw)
        rate_h = step.gain_h if top_kw > 0 else step.drain_h
        count = add_piece(pieces, count, (top_kw - bottom_kw) * rate_h, price / rate_h)
        top_kw = bottom_kw
    return count


@helper
def _go_back(scratch: _Scratch, prices: Floats, n: int, worth: float) -> None:
    """Fill the curves of scenario `n`, from its last step to its first."""
    steps, curves, count = scratch.steps, scratch.curves, len(scratch.cursors)
    after, pieces = curves[curve_after(len(steps) - 1, n, count, len(steps))], curves[-1]
    final_curve(steps[-1], worth * steps[-1].step_h / steps[-1].drain_h, after)
    for t in range(len(steps) - 1, 0, -1):
        before = curves[curve_after(t - 1, n, count, len(steps))]
        number = _pieces(steps[t], prices, t, 0.0, pieces)
        merge_back(steps[t], pieces, number, 0.0, after, steps[t - 1], before)
        after = before


@helper
def _filled_kwh(curve: Floats, price: float) -> float:
    """The energy up to which a kWh saves more than `price`."""
    level_kwh, row = float(curve[0, 0]), 1
    while curve[row, 0] > 0 and curve[row, 1] > price:
        level_kwh += curve[row, 0]
        row += 1
    return level_kwh


@helper
def _go_ahead(scratch: _Scratch, prices: Floats, plan_kw: Floats) -> None:
    """The cheapest plan under the forecast."""
    level_kwh, pieces = 0.0, scratch.curves[-1]
    for t, step in enumerate(scratch.steps):
        curve = scratch.curves[curve_after(t, 0, len(scratch.cursors), len(plan_kw))]
        change_kwh = gained_kwh(step, step.max_kw)
        for at in range(_pieces(step, prices, t, EDGE, pieces)):
            over_kwh = level_kwh + change_kwh - _filled_kwh(curve, pieces[at, 1])
            change_kwh -= min(max(over_kwh, 0.0), pieces[at, 0])
        plan_kw[t] = power_for(step, change_kwh)
        level_kwh += change_kwh


@helper
def _write_bid(step: _Step, curves: Floats, cursors: Floats, bid: Floats) -> None:
    """The mean slope of the scenarios' curves. A cursor is a curve's row, and where that ends."""
    level_kwh, top_kwh = gained_kwh(step, step.min_kw), gained_kwh(step, step.max_kw)
    for n in range(len(cursors)):
        level_kwh = min(max(level_kwh, curves[n, 0, 0]), gained_kwh(step, step.max_kw))
        top_kwh = min(top_kwh, _filled_kwh(curves[n], -np.inf))
        cursors[n, 0], cursors[n, 1] = 0, curves[n, 0, 0]
    bid[0, 0], last = power_for(step, level_kwh), 0
    while level_kwh < top_kwh:
        end_kwh, saving = min(top_kwh, 0.0) if level_kwh < 0 else top_kwh, 0.0
        for n in range(len(cursors)):
            while cursors[n, 1] <= level_kwh:
                cursors[n, 0] += 1
                cursors[n, 1] += curves[n, int(cursors[n, 0]), 0]
            end_kwh = min(end_kwh, cursors[n, 1])
            saving += curves[n, int(cursors[n, 0]), 1] / len(cursors)
        rate_h = step.gain_h if end_kwh > 0 else step.drain_h
        value = saving * rate_h / step.step_h + step.wear_per_kwh * (end_kwh <= 0)
        if last and value >= bid[last, 1]:
            bid[last, 0] += (end_kwh - level_kwh) / rate_h
        else:
            last = 1 + (join_two(bid, last) if last == len(bid) - 1 else last)
            bid[last, 0], bid[last, 1] = (end_kwh - level_kwh) / rate_h, value
        level_kwh = end_kwh


@kernel
def _bid_rows(
    first: int, end: int, scratch: _Scratch,
    bidders: Bidders, outlook: Outlook, step_h: float, plan_kw: Out[Table], found: Out[Cube],
) -> None:  # fmt: skip
    store, export_kw, part = store_in(scratch.rows), scratch.rows[-2], scratch.rows[-1]
    for row in range(first, end):
        home = bidders.homes[row]
        prices, charge = outlook.prices[outlook.kind_of[home]], outlook.demand_charge_per_kw[home]
        joint_kw = outlook.joint_kw[min(row, len(outlook.joint_kw) - 1)]
        take_store(bidders.stores, row, step_h, store)
        copy_row(outlook.export_kw, home, 1.0, export_kw)
        copy_row(bidders.parts, row, 1.0, part)
        for step in scratch.steps:
            step.wear_per_kwh, step.demand_charge_per_kw = outlook.wear_per_kwh[home], charge
            step.step_h = step_h
        for n in range(len(scratch.cursors) - 1, -1, -1):
            for t, step in enumerate(scratch.steps):
                step.supply_kw = bidders.supply_kw[row, n, t] if len(bidders.supply_kw) else np.inf
                step.home_kw = home_kw = plan_kw[row, t] - outlook.home_kw[home, n, t]
                step.joint_kw = plan_kw[row, t] - part[t] * joint_kw[n, t]
                step.grid_kw = step.joint_kw if part[t] else home_kw
                step.peak_kw = home_kw + outlook.peak_kw[home] if charge else np.inf
                step.curtailed_kw = home_kw - export_kw[t]
            take_limits(store, scratch.steps)
            _go_back(scratch, prices[n], n, outlook.worth[home])
        _write_bid(scratch.steps[0], scratch.curves, scratch.cursors, found[row])
        _go_ahead(scratch, prices[0], plan_kw[row])
