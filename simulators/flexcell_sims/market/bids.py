"""What a kWh is worth to each store, from its cost to go. docs/communities.md gives the method."""

from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.compiling import FLOAT, INT, given, helper, kernel, written
from flexcell_sims.solvers.cost_to_go import (
    CURVE_ROWS,
    add_piece,
    final_curve,
    join_two,
    merge_back,
)
from flexcell_sims.solvers.kernel import SCRATCH_ROWS, STORES, TABLE, copy_row, take_store
from flexcell_sims.solvers.stores import Stores
from flexcell_sims.threads import on_all_cores

BID_ROWS = 24
EDGE = 1e-7
"""Per kWh. A trade with the grid must gain this much, so a tie goes towards self-consumption."""
WEAR, DEMAND_CHARGE, PEAK, WORTH = range(4)
"""The columns of a home's own terms."""


class Outlook(NamedTuple):
    """What the stores expect, by scenario and step ahead."""

    home_kw: Floats
    """For each home, its net power with its stores' plans."""
    joint_kw: Floats
    """The members' sum of that."""
    prices: Floats
    """For each kind of home, those of a further kWh: by whether the home imports, and whether the
    community does."""
    kind_of: Ints
    terms: Floats
    export_kw: Floats
    """These three have a row for each home."""


class Bidders(NamedTuple):
    """The stores of one kind."""

    homes: Ints
    stores: Stores
    parts: Floats
    """A table of the part that each takes on of the community's net power."""
    supply_kw: Floats
    """The most that each may draw, by scenario and step. Empty if only its ratings limit that."""


def bids(bidders: Bidders, outlook: Outlook, step_h: float, plan_kw: Floats) -> Floats:
    """Each store's bid for the present step. `plan_kw` has their last plans, and gets the new ones.

    A bid's first row has the least power. Each further row is a range of power in kW, and the most
    that a kWh of it is worth. A range of 0 ends them.
    """
    (count, steps), scenarios = plan_kw.shape, len(outlook.joint_kw)
    found = np.zeros((count, BID_ROWS, 2))
    problem = bidders.homes, *bidders.stores, *bidders[2:], *outlook, step_h

    def work(first: int, end: int) -> None:
        scratch = np.empty((SCRATCH_ROWS, steps)), np.empty((3, steps))
        curves, cursors = np.empty((scenarios + steps + 3, CURVE_ROWS, 2)), np.empty((scenarios, 2))
        _bid_rows(first, end, *problem, *scratch, curves, cursors, plan_kw, found)

    on_all_cores(work, count)
    return found


class _Case(NamedTuple):
    """One store in one scenario."""

    store: Floats
    """As `take_store` fills it. Its last two rows are the export limit and the store's part."""
    own: Floats
    """The most power, the least energy, and the last plan."""
    home_kw: Floats
    joint_kw: Floats
    prices: Floats
    terms: Floats
    step_h: float


@helper
def _range_kw(case: _Case, t: int) -> tuple[float, float]:
    """Of the power, as far as the range of energy allows."""
    store, own = case.store, case.own
    min_kw, max_kw = store[1, t], own[0, t]
    if t:
        min_kw = max(min_kw, min(own[1, t] - store[4, t - 1], 0.0) / store[6, t])
        max_kw = min(max_kw, max(store[4, t] - own[1, t - 1], 0.0) / store[5, t])
    return min_kw, max(min_kw, max_kw)


@helper
def _gained_kwh(store: Floats, t: int, power_kw: float) -> float:
    return float(power_kw * store[5 if power_kw > 0 else 6, t])


@helper
def _power_kw(store: Floats, t: int, gained_kwh: float) -> float:
    return float(gained_kwh / store[5 if gained_kwh > 0 else 6, t])


@helper
def _pieces(case: _Case, t: int, edge: float, pieces: Floats) -> tuple[int, float]:
    """The cost of a step from the most power down. Gives the pieces' number and the most gain."""
    store, terms, planned_kw = case.store, case.terms, case.own[2, t]
    home_kw, joint_kw = planned_kw - case.home_kw[t], planned_kw - store[-1, t] * case.joint_kw[t]
    peak_kw = home_kw + terms[PEAK] if terms[DEMAND_CHARGE] else np.inf
    limit_kw = home_kw - store[-2, t]
    min_kw, top_kw = _range_kw(case, t)
    count, top_kwh = 0, _gained_kwh(store, t, top_kw)
    while top_kw > min_kw:
        bottom_kw = min_kw
        for bend_kw in (0.0, home_kw, joint_kw, peak_kw, limit_kw):
            if bottom_kw < bend_kw < top_kw:
                bottom_kw = bend_kw
        price = case.prices[int(top_kw > home_kw), int(top_kw > joint_kw), t]
        price = price * (top_kw > limit_kw) - terms[WEAR] * (top_kw <= 0)
        price += edge if top_kw > (joint_kw if store[-1, t] else home_kw) else -edge
        price = price * case.step_h + terms[DEMAND_CHARGE] * (top_kw > peak_kw)
        rate_h = store[5 if top_kw > 0 else 6, t]
        count = add_piece(pieces, count, (top_kw - bottom_kw) * rate_h, price / rate_h)
        top_kw = bottom_kw
    return count, top_kwh


@helper
def _go_back(case: _Case, n: int, count: int, curves: Floats) -> None:
    """Fill row `n` with the curve after the first step. Scenario 0 keeps the later ones too."""
    store, last = case.store, case.store.shape[1] - 1
    spare, pieces = count + last + 1, curves[-1]
    after = n if last == 0 else spare + last % 2 if n else count + last
    worth = case.terms[WORTH] * case.step_h / store[6, last]
    final_curve(case.own[1, last], store[4, last], worth, curves[after])
    for t in range(last, 0, -1):
        before = n if t == 1 else spare + (t - 1) % 2 if n else count + t - 1
        number, top_kwh = _pieces(case, t, 0.0, pieces)
        limits_kwh = case.own[1, t - 1], store[4, t - 1]
        merge_back(pieces, number, top_kwh, 0.0, curves[after], *limits_kwh, curves[before])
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
def _go_ahead(case: _Case, count: int, curves: Floats, plan_kw: Floats) -> None:
    """The cheapest plan under the forecast."""
    level_kwh, pieces = 0.0, curves[-1]
    for t in range(len(plan_kw)):
        number, gained_kwh = _pieces(case, t, EDGE, pieces)
        for at in range(number):
            over_kwh = (
                level_kwh + gained_kwh - _filled_kwh(curves[count + t if t else 0], pieces[at, 1])
            )
            gained_kwh -= min(max(over_kwh, 0.0), pieces[at, 0])
        plan_kw[t] = _power_kw(case.store, t, gained_kwh)
        level_kwh += gained_kwh


@helper
def _write_bid(case: _Case, curves: Floats, cursors: Floats, bid: Floats) -> None:
    """The mean slope of the scenarios' curves. A cursor is a curve's row, and where that ends."""
    store, (min_kw, max_kw) = case.store, _range_kw(case, 0)
    level_kwh, top_kwh = _gained_kwh(store, 0, min_kw), _gained_kwh(store, 0, max_kw)
    for n in range(len(cursors)):
        level_kwh = min(max(level_kwh, curves[n, 0, 0]), _gained_kwh(store, 0, max_kw))
        top_kwh = min(top_kwh, _filled_kwh(curves[n], -np.inf))
        cursors[n, 0], cursors[n, 1] = 0, curves[n, 0, 0]
    bid[0, 0], last = _power_kw(store, 0, level_kwh), 0
    while level_kwh < top_kwh:
        end_kwh, saving = min(top_kwh, 0.0) if level_kwh < 0 else top_kwh, 0.0
        for n in range(len(cursors)):
            while cursors[n, 1] <= level_kwh:
                cursors[n, 0] += 1
                cursors[n, 1] += curves[n, int(cursors[n, 0]), 0]
            end_kwh = min(end_kwh, cursors[n, 1])
            saving += curves[n, int(cursors[n, 0]), 1] / len(cursors)
        rate_h = store[5 if end_kwh > 0 else 6, 0]
        value = saving * rate_h / case.step_h + case.terms[WEAR] * (end_kwh <= 0)
        if last and value >= bid[last, 1]:
            bid[last, 0] += (end_kwh - level_kwh) / rate_h
        else:
            last = 1 + (join_two(bid, last) if last == len(bid) - 1 else last)
            bid[last, 0], bid[last, 1] = (end_kwh - level_kwh) / rate_h, value
        level_kwh = end_kwh


@kernel(
    INT, INT, given(int), *STORES, TABLE, given(float, 3),
    given(float, 3), given(float, 2), given(float, 5), given(int), given(float, 2), TABLE, FLOAT,
    *[written(float, 2)] * 2, written(float, 3), *[written(float, 2)] * 2, written(float, 3),
)  # fmt: skip
def _bid_rows(
    first: int, end: int, homes: Ints,
    min_kw: Floats, max_kw: Floats, floor: Floats, ceiling: Floats, gain: Floats, drain: Floats,
    parts: Floats, supply_kw: Floats,
    home_kw: Floats, joint_kw: Floats, prices: Floats, kind_of: Ints, terms: Floats,
    export_kw: Floats, step_h: float,
    store: Floats, own: Floats, curves: Floats, cursors: Floats, plan_kw: Floats, found: Floats,
) -> None:  # fmt: skip
    count, steps = joint_kw.shape
    for row in range(first, end):
        home = homes[row]
        take_store((min_kw, max_kw, floor, ceiling, gain, drain), row, step_h, store)
        copy_row(export_kw, home, 1.0, store[-2])
        copy_row(parts, row, 1.0, store[-1])
        copy_row(plan_kw, row, 1.0, own[2])
        for n in range(count - 1, -1, -1):
            reach_kwh = 0.0
            for t in range(steps):
                own[0, t] = min(store[2, t], supply_kw[row, n, t] if len(supply_kw) else np.inf)
                reach_kwh = min(reach_kwh + own[0, t] * store[5, t], store[4, t])
                own[1, t] = min(store[3, t], reach_kwh)
            expected = home_kw[home, n], joint_kw[n], prices[kind_of[home], n]
            case = _Case(store, own, *expected, terms[home], step_h)
            _go_back(case, n, count, curves)
        _write_bid(case, curves, cursors, found[row])
        _go_ahead(case, count, curves, plan_kw[row])
