"""A store's cost to go: the least bill from a step on, as a function of its energy.

That function is piecewise linear. A *curve* holds it as an array of two columns. Its first row is
the least energy and the cost there. Each further row is a piece: a length in kWh, and what each of
these kWh saves. A length of 0 ends them. At ordinary prices the savings fall from piece to piece.
"""

from collections.abc import Sequence

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.compiling import helper
from flexcell_sims.solvers.nonconvex import go_back_exactly
from flexcell_sims.solvers.scratch import Store

CURVE_ROWS = 128
STEP_PIECES = 6
"""A step's cost bends where the store idles, where the meter stands, at the peak, and at the limits
of export and import."""
_TIE = 1e-10
"""Costs closer than this are equal, relative to what the step can cost."""
_THINNING = 1e-4
"""Relative to what a step can cost, by how much a curve that is not convex may err."""


class Limits:
    """One step of a store in one scenario, as a record of a structured array."""

    supply_kw: float
    """The most that it may draw."""
    min_kw: float
    max_kw: float
    floor_kwh: float
    ceiling_kwh: float
    gain_h: float
    drain_h: float


class Step(Limits):
    """With its home's bill. Prices are for a kW over the step."""

    demand_kw: float
    buy: float
    sell: float
    wear: float
    peak_kw: float
    demand_charge: float
    """For each kW of import above `peak_kw`."""
    export_kw: float
    """Any export beyond this is curtailed, and earns nothing. Below 0, so much import is paid for
    whether it is taken or not."""
    import_kw: float
    penalty: float
    """For each kW of import above `import_kw`."""


@helper
def take_limits(store: Store, steps: Sequence[Limits]) -> None:
    """Fill in those of `store`, given each step's `supply_kw`. The floor is lowered to what can be
    reached. The power is cut to what the range of energy allows, which tightens the convex hull."""
    reach_kwh = 0.0
    for t in range(len(steps)):
        step = steps[t]
        min_kw, max_kw = store.min_kw[t], min(store.max_kw[t], step.supply_kw)
        gain_h, drain_h, ceiling_kwh = store.gain_h[t], store.drain_h[t], store.ceiling_kwh[t]
        reach_kwh = min(reach_kwh + max_kw * gain_h, ceiling_kwh)
        step.supply_kw, step.gain_h, step.drain_h = max_kw, gain_h, drain_h
        step.floor_kwh, step.ceiling_kwh = min(store.floor_kwh[t], reach_kwh), ceiling_kwh
        if t:
            min_kw = max(min_kw, min(step.floor_kwh - steps[t - 1].ceiling_kwh, 0.0) / drain_h)
            max_kw = min(max_kw, max(ceiling_kwh - steps[t - 1].floor_kwh, 0.0) / gain_h)
        step.min_kw, step.max_kw = min_kw, max(min_kw, max_kw)


def new_curves(scenarios: int, steps: int) -> Floats:
    """Room for those of `curve_after`. The last is for a step's pieces."""
    return np.empty((scenarios + steps + 3, CURVE_ROWS, 2))


@helper
def curve_after(t: int, scenario: int, scenarios: int, steps: int) -> int:
    """The position of the curve after step `t`. Each scenario keeps that of the first step. Only
    scenario 0, the forecast, keeps the later ones for its plan. The others take turns in two."""
    if t == 0:
        return scenario
    return scenarios + steps + t % 2 if scenario else scenarios + t


@helper
def gained_kwh(step: Limits, power_kw: float) -> float:
    return power_kw * (step.gain_h if power_kw > 0 else step.drain_h)


@helper
def power_for(step: Limits, gained_kwh: float) -> float:
    return gained_kwh / (step.gain_h if gained_kwh > 0 else step.drain_h)


@helper
def _cost(step: Step, power_kw: float) -> float:
    net_kw = max(step.demand_kw + power_kw, -step.export_kw)
    cost = net_kw * (step.buy if net_kw > 0 else step.sell) - step.wear * min(power_kw, 0.0)
    if net_kw > step.import_kw:
        cost += step.penalty * (net_kw - step.import_kw)
    return cost + step.demand_charge * max(net_kw - step.peak_kw, 0.0)


@helper
def _bends_kw(step: Step) -> tuple[float, float, float, float, float]:
    kw = step.demand_kw
    return 0.0, -kw, step.peak_kw - kw, -step.export_kw - kw, step.import_kw - kw


@helper
def _step_pieces(step: Step, pieces: Floats) -> int:
    """The step's cost from the most power down, as pieces of a curve. Gives their number.

    Where selling beats buying or a price is negative, these are its convex hull.
    """
    count, top_kw = 0, step.max_kw
    while top_kw > step.min_kw:
        bottom_kw = step.min_kw
        for bend_kw in _bends_kw(step):
            if bottom_kw < bend_kw < top_kw:
                bottom_kw = bend_kw
        price = step.buy if top_kw > -step.demand_kw else step.sell
        if top_kw > step.peak_kw - step.demand_kw:
            price += step.demand_charge
        elif top_kw <= -step.export_kw - step.demand_kw:
            price = 0.0
        if top_kw > step.import_kw - step.demand_kw:
            price += step.penalty
        rate_h = step.gain_h if top_kw > 0 else step.drain_h
        length_kwh = (top_kw - bottom_kw) * rate_h
        saving = (price if top_kw > 0 else price - step.wear) / rate_h
        count = add_piece(pieces, count, length_kwh, saving)
        top_kw = bottom_kw
    return count


@helper
def add_piece(pieces: Floats, count: int, length_kwh: float, saving: float) -> int:
    """Append it to the first `count`, joined with any that save less. Gives their new number."""
    while count and pieces[count - 1, 1] < saving:
        count -= 1
        saved = saving * length_kwh + pieces[count, 0] * pieces[count, 1]
        length_kwh += pieces[count, 0]
        saving = saved / length_kwh
    if length_kwh > 0:
        pieces[count, 0], pieces[count, 1] = length_kwh, saving
        count += 1
    return count


@helper
def final_curve(last: Limits, worth: float, curve: Floats) -> None:
    """After the last step, where each kWh is `worth` the same."""
    curve[0, 0], curve[0, 1] = last.floor_kwh, -worth * last.floor_kwh
    curve[1, 0], curve[1, 1] = max(last.ceiling_kwh - last.floor_kwh, 0.0), worth
    curve[2, 0] = 0.0


@helper
def is_convex(step: Step) -> bool:
    """Whether its cost is, as a function of the change in energy."""
    crosses = step.min_kw < -step.demand_kw < step.max_kw
    turns = step.min_kw < 0 < step.max_kw and step.gain_h != step.drain_h
    price = step.buy if step.demand_kw > 0 else step.sell
    is_cut = step.sell < 0 and step.min_kw < -step.export_kw - step.demand_kw
    return not ((crosses and step.sell > step.buy) or (turns and price < 0) or is_cut)


@helper
def step_path(step: Step, path: Floats) -> int:
    """Fill in the step's cost as `nonconvex` takes it, and give the number of rows."""
    power_kw, count = step.min_kw, 0
    while True:
        path[count, 0], path[count, 1] = gained_kwh(step, power_kw), _cost(step, power_kw)
        count += 1
        if power_kw >= step.max_kw - _TIE:
            return count
        next_kw = step.max_kw
        for bend_kw in _bends_kw(step):
            if power_kw + _TIE < bend_kw < next_kw:
                next_kw = bend_kw
        power_kw = next_kw


@helper
def go_back(
    steps: Sequence[Step], n: int, scenarios: int, worth: float, curves: Floats, work: Floats
) -> None:
    """Fill the curves of scenario `n`, from its last step to its first.

    Without `work`, a step's cost that is not convex is replaced by its convex hull.
    """
    after, pieces = curves[curve_after(len(steps) - 1, n, scenarios, len(steps))], curves[-1]
    final_curve(steps[-1], worth, after)
    is_rough = False
    for t in range(len(steps) - 1, 0, -1):
        step, before = steps[t], curves[curve_after(t - 1, n, scenarios, len(steps))]
        if len(work) and (is_rough or not is_convex(step)):
            tolerance = _THINNING * (abs(step.buy) + abs(step.sell)) * (step.max_kw - step.min_kw)
            range_kwh = steps[t - 1].floor_kwh, steps[t - 1].ceiling_kwh
            path = pieces[: step_path(step, pieces)]
            go_back_exactly(path, after, range_kwh, tolerance + _TIE, before, work)
            is_rough = _is_rough(before)
        else:
            count, top_cost = _step_pieces(step, pieces), _cost(step, step.max_kw)
            merge_back(step, pieces, count, top_cost, after, steps[t - 1], before)
        after = before


@helper
def _is_rough(curve: Floats) -> bool:
    """Whether it is not convex."""
    row = 1
    while curve[row, 0] > 0 and curve[row + 1, 0] > 0:
        if curve[row + 1, 1] > curve[row, 1]:
            return True
        row += 1
    return False


@helper
def merge_back(
    step: Limits, pieces: Floats, count: int, top_cost: float,
    after: Floats, earlier: Limits, before: Floats,
) -> None:  # fmt: skip
    """The curve before a step, within the limits of the `earlier` one, from that after it.

    The step costs `top_cost` at its most power, and has these pieces below. A further kWh is used
    in it or kept for later, whichever saves more. So the two's pieces are merged by their savings.
    """
    floor_kwh, ceiling_kwh = earlier.floor_kwh, earlier.ceiling_kwh
    level_kwh = after[0, 0] - gained_kwh(step, step.max_kw)
    left_kwh, cost = level_kwh, after[0, 1] + top_cost
    now, later, last = 0, 1, 0
    while level_kwh < ceiling_kwh:
        if after[later, 0] > 0 and (now == count or after[later, 1] > pieces[now, 1]):
            length_kwh, saving = after[later, 0], after[later, 1]
            later += 1
        elif now < count:
            length_kwh, saving = pieces[now, 0], pieces[now, 1]
            now += 1
        else:
            break
        start_kwh, end_kwh = level_kwh, level_kwh + length_kwh
        if start_kwh < floor_kwh:
            left_kwh = start_kwh = min(end_kwh, floor_kwh)
            cost -= saving * (start_kwh - level_kwh)
        level_kwh, length_kwh = end_kwh, min(end_kwh, ceiling_kwh) - start_kwh
        if length_kwh <= 0:
            continue
        if last and before[last, 1] == saving:
            before[last, 0] += length_kwh
        else:
            if last == len(before) - 2:
                last = join_two(before, last)
            last += 1
            before[last, 0], before[last, 1] = length_kwh, saving
    before[0, 0], before[0, 1], before[last + 1, 0] = left_kwh, cost, 0.0


@helper
def join_two(curve: Floats, last: int) -> int:
    """Make room in a full curve where that changes it least. Gives its new last row."""
    at, least = 1, np.inf
    for row in range(1, last):
        error = min(curve[row, 0], curve[row + 1, 0]) * (curve[row, 1] - curve[row + 1, 1])
        if error < least:
            at, least = row, error
    length_kwh = curve[at, 0] + curve[at + 1, 0]
    curve[at, 1] += (curve[at + 1, 1] - curve[at, 1]) * curve[at + 1, 0] / length_kwh
    curve[at, 0] = length_kwh
    for row in range(at + 1, last):
        curve[row, 0], curve[row, 1] = curve[row + 1, 0], curve[row + 1, 1]
    return last - 1


@helper
def _cost_at(curves: Floats, n: int, level_kwh: float) -> float:
    rest_kwh, cost, row = level_kwh - curves[n, 0, 0], float(curves[n, 0, 1]), 1
    while rest_kwh > 0 and curves[n, row, 0] > 0:
        cost -= curves[n, row, 1] * min(rest_kwh, curves[n, row, 0])
        rest_kwh -= curves[n, row, 0]
        row += 1
    return cost


@helper
def _total(step: Step, power_kw: float, safe_kw: float, level_kwh: float, curves: Floats) -> float:
    """The cost of the step, plus the mean of the curves after it, plus a charge for risk.

    That is the standard error of what this power gains over `safe_kw`, from curve to curve.
    """
    if len(curves) == 1:
        return _cost(step, power_kw) + _cost_at(curves, 0, level_kwh + gained_kwh(step, power_kw))
    safe_kwh = level_kwh + gained_kwh(step, safe_kw)
    level_kwh += gained_kwh(step, power_kw)
    count, total, mean, squares = len(curves), 0.0, 0.0, 0.0
    for n in range(count):
        cost = _cost_at(curves, n, level_kwh)
        total += cost
        departure = cost - _cost_at(curves, n, safe_kwh) - mean
        mean += departure / (n + 1)
        squares += departure**2 * n / (n + 1)
    risk = (squares / (count - 1) / count) ** 0.5
    return _cost(step, power_kw) + total / count + float(risk)


@helper
def best_power(step: Step, level_kwh: float, curves: Floats, found: Floats) -> tuple[float, float]:
    """The power with the least `_total`, and that total. A tie goes towards self-consumption.

    It tries every bend of the step's cost and of the curves. `found` has room for them all.
    """
    low_kw, high_kw, count = step.min_kw, step.max_kw, 0
    for n in range(len(curves)):
        edge_kwh, row = curves[n, 0, 0] - level_kwh, 1
        low_kw = max(low_kw, power_for(step, edge_kwh))
        while curves[n, row, 0] > 0:
            edge_kwh += curves[n, row, 0]
            row += 1
            found[count] = power_for(step, edge_kwh)
            if found[count] > low_kw and found[count] < high_kw:
                count += 1
        high_kw = max(min(high_kw, power_for(step, edge_kwh)), step.min_kw)
    found[count], found[count + 1] = low_kw, high_kw
    count += 2
    for power_kw in _bends_kw(step):
        if power_kw > low_kw and power_kw < high_kw:
            found[count] = power_kw
            count += 1

    tie = _TIE * (abs(step.buy) + abs(step.sell)) * (step.max_kw - step.min_kw)
    safe_kw = min(max(-step.demand_kw, low_kw), high_kw)
    best_kw, least = 0.0, np.inf
    for at in range(count):
        power_kw = min(max(found[at], low_kw), high_kw)
        cost = _total(step, power_kw, safe_kw, level_kwh, curves)
        is_closer = abs(power_kw + step.demand_kw) < abs(best_kw + step.demand_kw)
        if cost < least - tie or (cost <= least + tie and is_closer):
            best_kw, least = power_kw, min(cost, least)
    return best_kw, least
