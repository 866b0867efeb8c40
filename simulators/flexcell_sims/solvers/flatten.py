"""Plans for several stores behind one meter that make its power as flat as they can.

The stores take turns, and each lowers the sum of the squares of the net power within its own
limits. docs/methods.md derives the method.
"""

import numpy as np

from flexcell_sims.arrays import Floats, Ints, Out, Strided, Table
from flexcell_sims.compiling import helper, kernel
from flexcell_sims.solvers.scratch import STORE_ROWS, Store, store_in, take_store
from flexcell_sims.solvers.stores import Stores

MOST_ROUNDS = 6
_SETTLED = 1e-3
"""A round that moves the net power by less than this share of the largest demand is the last."""
_LEAST_SIZE_KWH = 1e-9


def flatten(
    demand_kw: Floats, stores: Stores, step_h: float, rounds: int = MOST_ROUNDS
) -> tuple[Floats, Floats]:
    """Each store's power per step, and its share of all the energy that they can move.

    `demand_kw` is the net power without them. Their tables must have a row for each.
    """
    count, steps = len(stores.max_kw), len(demand_kw)
    sizes_kwh, rates = np.empty(count), np.empty(count)
    scratch, knots = np.empty((STORE_ROWS + 3, steps)), np.empty((2, 8 * steps))
    _measure(stores, step_h, scratch, sizes_kwh, rates)
    # The slowest stores go first, as the faster ones can fill the gaps that they leave.
    order = np.argsort(rates, kind="stable")
    left_kwh = sizes_kwh[order[::-1]].cumsum()[::-1]
    rounds = 1 if count == 1 else rounds
    power_kw = np.zeros((count, steps))
    shares = sizes_kwh[order] / left_kwh
    _take_turns(demand_kw, stores, order, shares, rounds, step_h, scratch, knots, power_kw)
    return power_kw, sizes_kwh / left_kwh[0]


@helper
def extent(store: Store, step_h: float) -> tuple[float, float, float, float]:
    """Its size, which is the span of energy that it can reach, the part of that which it holds,
    and its greatest power in and out."""
    lowest_kwh = highest_kwh = reach_kwh = in_kw = out_kw = 0.0
    for t in range(len(store.max_kw)):
        in_kw, out_kw = max(in_kw, store.max_kw[t]), max(out_kw, -store.min_kw[t])
        reach_kwh += max(store.max_kw[t], 0.0) * step_h
        lowest_kwh = min(lowest_kwh, store.floor_kwh[t])
        highest_kwh = max(highest_kwh, store.ceiling_kwh[t])
    size_kwh = max(min(highest_kwh, reach_kwh) - lowest_kwh, _LEAST_SIZE_KWH)
    return size_kwh, -lowest_kwh, in_kw, out_kw


@kernel
def _measure(
    stores: Stores, step_h: float, scratch: Out[Table], sizes_kwh: Out[Floats], rates: Out[Floats]
) -> None:
    """Each store's size, and its greatest power in for that size."""
    store = store_in(scratch)
    for row in range(len(sizes_kwh)):
        take_store(stores, row, step_h, store)
        sizes_kwh[row], _, most_kw, _ = extent(store, step_h)
        rates[row] = most_kw / sizes_kwh[row]


@helper
def flatten_row(demand: Floats, store: Store, knots: Floats, power_kw: Floats) -> None:
    """The schedule that holds the net power at one level for as long as the energy allows.

    The energy after a step is a rising, piecewise linear function of that level. It is kept as
    its two ends and a sorted list of knots, at each of which the slope changes by `bends`. The
    range of levels at each step takes the place of the store's floor and ceiling.
    """
    low, high, lowest, highest, gain_h, drain_h = store
    levels, bends = knots[0], knots[1]
    first = end = 4 * len(demand)
    least_kwh = most_kwh = 0.0
    for t in range(len(demand)):
        low_h = gain_h[t] if low[t] >= 0 else drain_h[t]
        high_h = gain_h[t] if high[t] > 0 else drain_h[t]
        least_kwh += low[t] * low_h
        most_kwh += high[t] * high_h
        if low[t] < high[t]:
            first, end = _insert(levels, bends, first, end, demand[t] + low[t], low_h)
            if low_h != high_h:
                first, end = _insert(levels, bends, first, end, demand[t], high_h - low_h)
            first, end = _insert(levels, bends, first, end, demand[t] + high[t], -high_h)

        floor, ceiling, lowest[t], highest[t] = lowest[t], highest[t], -np.inf, np.inf
        if most_kwh <= floor:
            lowest[t], least_kwh, most_kwh, first = np.inf, floor, floor, end
        elif least_kwh >= ceiling:
            highest[t], least_kwh, most_kwh, first = -np.inf, ceiling, ceiling, end
        else:
            if least_kwh < floor and first < end:
                first, lowest[t] = _cut(levels, bends, first, end - 1, 1, floor - least_kwh)
                least_kwh = floor
            if most_kwh > ceiling and first < end:
                last, highest[t] = _cut(levels, bends, end - 1, first, -1, most_kwh - ceiling)
                end, most_kwh = last + 1, ceiling

    level_kw = 0.0
    for t in range(len(demand) - 1, -1, -1):
        level_kw = min(max(level_kw, lowest[t]), highest[t])
        power_kw[t] = min(max(level_kw - demand[t], low[t]), high[t])


@helper
def _insert(
    levels: Floats, bends: Floats, first: int, end: int, level_kw: float, bend: float
) -> tuple[int, int]:
    """Add a knot from the nearer end of the list, and give the list's new range."""
    if first < end and level_kw < levels[(first + end) // 2]:
        at = first
        while levels[at] < level_kw:
            levels[at - 1], bends[at - 1] = levels[at], bends[at]
            at += 1
        levels[at - 1], bends[at - 1] = level_kw, bend
        return first - 1, end
    at = end
    while at > first and levels[at - 1] > level_kw:
        levels[at], bends[at] = levels[at - 1], bends[at - 1]
        at -= 1
    levels[at], bends[at] = level_kw, bend
    return first, end + 1


@helper
def _cut(
    levels: Floats, bends: Floats, at: int, last: int, way: int, excess_kwh: float
) -> tuple[int, float]:
    """Cut `excess_kwh` off the end of the function at the knot `at`. Gives the new end's knot."""
    slope = bends[at]
    while at != last:
        rise_kwh = slope * (levels[at + way] - levels[at])
        if rise_kwh >= excess_kwh:
            levels[at] += excess_kwh / slope
            break
        excess_kwh -= rise_kwh
        at += way
        slope += bends[at]
    bends[at] = slope
    return at, levels[at]


@kernel
def _take_turns(
    demand_kw: Strided[Floats], stores: Stores, order: Ints, shares: Floats, rounds: int,
    step_h: float, scratch: Out[Table], knots: Out[Table], power_kw: Out[Table],
) -> None:  # fmt: skip
    """In the first round, each store takes on its share of what those before it have left."""
    store, its_kw, net_kw, before_kw = store_in(scratch), scratch[-3], scratch[-2], scratch[-1]
    steps, largest_kw = len(demand_kw), 0.0
    for t in range(steps):
        net_kw[t] = demand_kw[t]
        largest_kw = max(largest_kw, abs(demand_kw[t]))
    for number in range(rounds):
        for t in range(steps):
            before_kw[t] = net_kw[t]
        for turn in range(len(order)):
            take_store(stores, order[turn], step_h, store)
            plan_kw, share = power_kw[order[turn]], 1.0 if number else shares[turn]
            for t in range(steps):
                net_kw[t] -= plan_kw[t]
                its_kw[t] = share * net_kw[t]
            flatten_row(its_kw, store, knots, plan_kw)
            for t in range(steps):
                net_kw[t] += plan_kw[t]
        moved_kw = 0.0
        for t in range(steps):
            moved_kw = max(moved_kw, abs(net_kw[t] - before_kw[t]))
        if moved_kw <= _SETTLED * largest_kw:
            break
