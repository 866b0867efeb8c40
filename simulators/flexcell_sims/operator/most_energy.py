"""The limits that cut the least power in all: a linear program, by the dual simplex method.

Cutting nothing is the start, and it takes about one pivot for each limit that binds. A general
solver would spend ten times as long on taking in the program.
"""

import math

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints, Out, Table
from flexcell_sims.compiling import helper, kernel
from flexcell_sims.hems.limit_enforcer import EXPORT, IMPORT
from flexcell_sims.operator.sharing import NOTHING


def most(
    slopes: Floats, excess: Floats, floor_kw: Floats, limits_kw: Floats, net_kw: Floats
) -> None:
    """Like `sharing.equally`. A home that is not cut gets no limit."""
    count = len(net_kw) + len(excess)
    work = np.empty(len(net_kw)), np.empty(count), np.arange(count), np.zeros(count, np.bool_)
    _solve(slopes, excess, floor_kw, limits_kw, net_kw, *work)


@helper
def _worst_row(values: Floats, ceilings: Floats, basic: Ints) -> int:
    """The row whose variable is furthest out of its range, or -1."""
    worst, found = NOTHING, -1
    for row, value in enumerate(values):
        beyond = max(-value, value - ceilings[basic[row]])
        if value < math.inf and beyond > worst:
            worst, found = beyond, row
    return found


@helper
def _cheapest_column(rates: Floats, costs: Floats) -> int:
    """The variable that raises a row at the least cost, or -1."""
    lowest, found = math.inf, -1
    for column, rate in enumerate(rates):
        if rate > NOTHING and costs[column] < lowest * rate:
            lowest, found = costs[column] / rate, column
    return found


@helper
def _pivot(table: Floats, values: Floats, costs: Floats, row: int, column: int) -> None:
    own, rate = table[row], table[row, column]
    own[column] = -1.0
    for index in range(len(own)):
        own[index] /= -rate
    values[row] /= -rate
    for other in range(len(values) + 1):
        line = table[other] if other < len(values) else costs
        share = line[column]
        if other != row and share:
            line[column] = 0.0
            for index in range(len(own)):
                line[index] += share * own[index]
            if other < len(values):
                values[other] += share * values[row]


@kernel
def _solve(
    table: Out[Table],
    values: Out[Floats],
    floor_kw: Floats,
    limits_kw: Out[Table],
    net_kw: Out[Floats],
    costs: Out[Floats],
    ceilings: Out[Floats],
    variables: Out[Ints],
    is_mirrored: Out[Bools],
) -> None:
    """The variables are the homes' cuts, and then the room under each of the grid's limits.

    A row gives a basic variable as its value plus its rates times the free ones, which are all 0.
    A variable that is mirrored counts down from its ceiling.
    """
    homes = len(net_kw)
    free, basic = variables[:homes], variables[homes:]
    for home, kw in enumerate(net_kw):
        costs[home], ceilings[home] = 1.0, max(-kw, kw - max(floor_kw[home], 0.0), 0.0)
    for row in range(len(values)):
        values[row], ceilings[homes + row] = -values[row], math.inf
        for home in range(homes):
            table[row, home] *= math.copysign(ceilings[home] > 0, net_kw[home])

    for _ in range(10 * len(variables)):
        row = _worst_row(values, ceilings, basic)
        if row < 0:
            break
        if values[row] > 0:
            values[row] = ceilings[basic[row]] - values[row]
            is_mirrored[basic[row]] ^= True
            for index in range(homes):
                table[row, index] *= -1
        column = _cheapest_column(table[row], costs)
        while column >= 0:
            ceiling = ceilings[free[column]]
            if values[row] + table[row, column] * ceiling >= 0:
                _pivot(table, values, costs, row, column)
                basic[row], free[column] = free[column], basic[row]
                break
            for other in range(len(values)):
                values[other] += table[other, column] * ceiling
                table[other, column] *= -1
            costs[column] *= -1
            is_mirrored[free[column]] ^= True
            column = _cheapest_column(table[row], costs)
        if column < 0:
            values[row] = 0.0  # The limits contradict each other, so this one gives way.

    for place, home in enumerate(variables):
        if home < homes:
            value = min(max(values[place - homes], 0.0), ceilings[home]) if place >= homes else 0.0
            cut_kw = ceilings[home] - value if is_mirrored[home] else value
            if cut_kw > NOTHING:
                left_kw = abs(net_kw[home]) - cut_kw
                limits_kw[IMPORT if net_kw[home] > 0 else EXPORT, home] = left_kw
                net_kw[home] = math.copysign(left_kw, net_kw[home])
