"""A store's cost to go: the least bill from a step on, as a function of its energy.

That function is convex and piecewise linear. A *curve* holds it as an array of two columns. Its
first row is the least energy and the cost there. Each further row is a piece: a length in kWh, and
what each of these kWh saves. The savings fall from piece to piece, and a length of 0 ends them.
"""

from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.compiling import helper

CURVE_ROWS = 128
STEP_PIECES = 5
"""A step's cost bends where the store idles, where the meter stands, at the peak, and at the export
limit."""
_TIE = 1e-10
"""Costs closer than this are equal, relative to what the step can cost."""


class Step(NamedTuple):
    """One step of one store. Its prices and its rates are for a kW over the step."""

    demand_kw: float
    min_kw: float
    max_kw: float
    gain_h: float
    drain_h: float
    buy: float
    sell: float
    wear: float
    peak_kw: float
    demand_charge: float
    """For each kW of import above `peak_kw`."""
    export_kw: float
    """Any export beyond this is curtailed, and earns nothing."""


@helper
def gained_kwh(step: Step, power_kw: float) -> float:
    return power_kw * (step.gain_h if power_kw > 0 else step.drain_h)


@helper
def _power_kw(step: Step, gained_kwh: float) -> float:
    return gained_kwh / (step.gain_h if gained_kwh > 0 else step.drain_h)


@helper
def _cost(step: Step, power_kw: float) -> float:
    net_kw = max(step.demand_kw + power_kw, -step.export_kw)
    cost = net_kw * (step.buy if net_kw > 0 else step.sell) - step.wear * min(power_kw, 0.0)
    return cost + step.demand_charge * max(net_kw - step.peak_kw, 0.0)


@helper
def _bends_kw(step: Step) -> tuple[float, float, float, float]:
    return 0.0, -step.demand_kw, step.peak_kw - step.demand_kw, -step.export_kw - step.demand_kw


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
def final_curve(floor_kwh: float, ceiling_kwh: float, worth: float, curve: Floats) -> None:
    """After the last step, where each kWh is `worth` the same."""
    curve[0, 0], curve[0, 1] = floor_kwh, -worth * floor_kwh
    curve[1, 0], curve[1, 1] = max(ceiling_kwh - floor_kwh, 0.0), worth
    curve[2, 0] = 0.0


@helper
def step_back(
    step: Step, after: Floats, floor_kwh: float, ceiling_kwh: float, pieces: Floats, before: Floats
) -> None:
    """The curve before a step, within these limits, from that after it."""
    count = _step_pieces(step, pieces)
    top_kwh, top_cost = gained_kwh(step, step.max_kw), _cost(step, step.max_kw)
    merge_back(pieces, count, top_kwh, top_cost, after, floor_kwh, ceiling_kwh, before)


@helper
def merge_back(
    pieces: Floats, count: int, top_kwh: float, top_cost: float,
    after: Floats, floor_kwh: float, ceiling_kwh: float, before: Floats,
) -> None:  # fmt: skip
    """`step_back` for a step that gains `top_kwh` at its most power, and has these pieces below.

    A further kWh is used in this step or kept for later, whichever saves more. So the pieces of
    the two are merged by their savings.
    """
    level_kwh = after[0, 0] - top_kwh
    left_kwh, cost = level_kwh, after[0, 1] + top_cost
    own, later, last = 0, 1, 0
    while level_kwh < ceiling_kwh:
        if after[later, 0] > 0 and (own == count or after[later, 1] > pieces[own, 1]):
            length_kwh, saving = after[later, 0], after[later, 1]
            later += 1
        elif own < count:
            length_kwh, saving = pieces[own, 0], pieces[own, 1]
            own += 1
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
        low_kw = max(low_kw, _power_kw(step, edge_kwh))
        while curves[n, row, 0] > 0:
            edge_kwh += curves[n, row, 0]
            row += 1
            found[count] = _power_kw(step, edge_kwh)
            if found[count] > low_kw and found[count] < high_kw:
                count += 1
        high_kw = max(min(high_kw, _power_kw(step, edge_kwh)), step.min_kw)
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
