"""The compiled search for the voltages at which inverters and a linear grid agree.

A terminal is a bus, or one phase of it, with at least one inverter.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from flexcell_sims.arrays import Floats, Ints, Out, Table
from flexcell_sims.compiling import helper, kernel

SCRATCH_ROWS = 8

_TOLERANCE_PU = 1e-11
_NUDGE_PU = 1e-9
_MOST_ROUNDS, _MOST_HALVINGS = 500, 40
_DAMPING, _RIDGE = 0.6, 1e-9
_FIRST_VAR_SHARE, _FULL_VAR_SHARE = 0.05, 0.2
"""Of the rated power, as in IEEE 1547-2018. Below the first an inverter exchanges no reactive
power, and up to the second at most in proportion to its active power."""


class Inverter:
    terminal: int
    kva: float
    var_base_kva: float
    watt_base_kw: float
    """What a 1 in each curve stands for."""
    rated_kw: float
    var_per_pu: float
    watt_per_pu: float
    """The voltage on each curve when the bus has its rated one."""


class Fleet(NamedTuple):
    inverters: Sequence[Inverter]
    offered_kw: Floats
    volt_var: Table
    volt_watt: Table


@helper
def _on_curve(curve: Floats, vm_pu: float) -> float:
    """Its rows are points, and it is level beyond them."""
    if vm_pu <= curve[0, 0]:
        return float(curve[0, 1])
    for point in range(1, len(curve)):
        if vm_pu < curve[point, 0]:
            part = (vm_pu - curve[point - 1, 0]) / (curve[point, 0] - curve[point - 1, 0])
            return float(curve[point - 1, 1] + part * (curve[point, 1] - curve[point - 1, 1]))
    return float(curve[-1, 1])


@helper
def _output(
    inverter: Inverter, offered_kw: float, vm_pu: float, var: Floats, watt: Floats
) -> tuple[float, float]:
    """The active and reactive power that it feeds in. The reactive power goes first."""
    if offered_kw <= 0:
        return offered_kw, 0.0
    has_sun = offered_kw >= _FIRST_VAR_SHARE * inverter.rated_kw
    share = _on_curve(var, vm_pu * inverter.var_per_pu) if has_sun else 0.0
    if offered_kw < _FULL_VAR_SHARE * inverter.rated_kw:
        part = offered_kw / (_FULL_VAR_SHARE * inverter.rated_kw)
        share = min(max(share, part * min(var[-1, 1], 0.0)), part * max(var[0, 1], 0.0))
    q_kvar = inverter.var_base_kva * share
    base_kw = max(inverter.watt_base_kw, min(offered_kw, inverter.kva))
    allowed_kw = _on_curve(watt, vm_pu * inverter.watt_per_pu) * base_kw
    room_kw = math.sqrt(max(inverter.kva * inverter.kva - q_kvar * q_kvar, 0.0))
    return min(offered_kw, min(allowed_kw, room_kw)), q_kvar


@kernel
def outputs(
    inverters: Sequence[Inverter],
    offered_kw: Floats,
    var: Table,
    watt: Table,
    u: Floats,
    fed: Out[Table],
) -> None:
    """Fill the two rows of `fed` with each one's output at the terminals' voltages `u`."""
    for n in range(len(inverters)):
        own = inverters[n]
        fed[0, n], fed[1, n] = _output(own, offered_kw[n], u[own.terminal], var, watt)


@helper
def _at_terminals(fleet: Fleet, u: Floats, nudge_pu: float, p_kw: Floats, q_kvar: Floats) -> None:
    inverters, offered_kw, var, watt = fleet
    for terminal in range(len(u)):
        p_kw[terminal] = q_kvar[terminal] = 0.0
    for n in range(len(inverters)):
        own = inverters[n]
        p, q = _output(own, offered_kw[n], u[own.terminal] + nudge_pu, var, watt)
        p_kw[own.terminal] += p
        q_kvar[own.terminal] += q


@helper
def _mismatch(
    fleet: Fleet, grid: Any, u: Floats, p_kw: Floats, q_kvar: Floats, gap: Floats
) -> float:
    """Fill `gap` with what the grid's voltages exceed `u` by, and return its length."""
    idle_pu, per_kw, per_kvar = grid
    _at_terminals(fleet, u, 0.0, p_kw, q_kvar)
    for row in range(len(u)):
        gap[row] = idle_pu[row] - u[row]
    for source in range(len(u)):
        p, q = p_kw[source], q_kvar[source]
        for row in range(len(u)):
            gap[row] += per_kw[source, row] * p + per_kvar[source, row] * q
    total = 0.0
    for row in range(len(u)):
        total += gap[row] * gap[row]
    return math.sqrt(total)


@helper
def _eliminate(system: Floats, size: int) -> None:
    """Gauss's method with pivoting. The column after the matrix becomes the solution."""
    for step in range(size):
        best = step
        for row in range(step + 1, size):
            if abs(system[row, step]) > abs(system[best, step]):
                best = row
        for column in range(step, size + 1):
            system[step, column], system[best, column] = system[best, column], system[step, column]
        pivots = system[step, step + 1 : size + 1]
        for row in range(step + 1, size):
            share, own = system[row, step] / system[step, step], system[row, step + 1 : size + 1]
            for column in range(len(own)):
                own[column] -= share * pivots[column]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            system[row, size] -= system[row, column] * system[column, size]
        system[row, size] /= system[row, row]


@helper
def _newton_step(
    grid: Any, dp: Floats, dq: Floats, gap: Floats, sloped: Ints, system: Floats, move: Floats
) -> None:
    """Only the terminals on a slope of their curves need a system of equations."""
    _, per_kw, per_kvar = grid
    size = 0
    for terminal in range(len(gap)):
        move[terminal] = gap[terminal]
        if dp[terminal] != 0 or dq[terminal] != 0:
            sloped[size] = terminal
            size += 1
    for i in range(size):
        for j in range(size):
            row, source = sloped[i], sloped[j]
            system[i, j] = -per_kw[source, row] * dp[source] - per_kvar[source, row] * dq[source]
        system[i, i] += 1
        system[i, size] = gap[sloped[i]]
    _eliminate(system, size)
    for j in range(size):
        source = sloped[j]
        p, q = dp[source] * system[j, size], dq[source] * system[j, size]
        for row in range(len(gap)):
            move[row] += per_kw[source, row] * p + per_kvar[source, row] * q


@kernel
def settle(
    fleet: Fleet,
    known_pu: Floats,
    known_fed: Table,
    per_kw: Table,
    per_kvar: Table,
    u: Out[Floats],
    scratch: Out[Table],
    sloped: Out[Ints],
    system: Out[Table],
) -> None:
    """Move `u` to where the inverters' outputs give these voltages, by Newton's method.

    The grid has the voltages `known_pu` at the outputs `known_fed`, and the rows of `per_kw` and
    `per_kvar` say how a terminal's output changes them.
    """
    idle_pu, p_kw, q_kvar, dp, dq = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    gap, move, trial, by_terminal = scratch[5], scratch[6], scratch[7], scratch[1:3]
    for row in range(len(u)):
        idle_pu[row], p_kw[row], q_kvar[row] = known_pu[row], 0.0, 0.0
    for n in range(len(fleet.inverters)):
        for kind in range(2):
            by_terminal[kind, fleet.inverters[n].terminal] += known_fed[kind, n]
    for source in range(len(u)):
        p, q = p_kw[source], q_kvar[source]
        for row in range(len(u)):
            idle_pu[row] -= per_kw[source, row] * p + per_kvar[source, row] * q
    grid = idle_pu, per_kw, per_kvar
    length = _mismatch(fleet, grid, u, p_kw, q_kvar, gap)
    for _ in range(_MOST_ROUNDS):
        if not length > _TOLERANCE_PU:
            return
        _at_terminals(fleet, u, _NUDGE_PU, dp, dq)
        for row in range(len(u)):
            dp[row], dq[row] = (
                (dp[row] - p_kw[row]) / _NUDGE_PU,
                (dq[row] - q_kvar[row]) / _NUDGE_PU,
            )
        _newton_step(grid, dp, dq, gap, sloped, system, move)
        # A shortened step must end past the corner that spoiled the whole one, or the next
        # would run into it again. There the mismatch has shrunk, but by less than predicted.
        short, long, part, before = 0.0, 1.0, 1.0, length
        for _ in range(_MOST_HALVINGS):
            for row in range(len(u)):
                trial[row] = u[row] + part * move[row]
            length = _mismatch(fleet, grid, trial, p_kw, q_kvar, gap)
            if length > (1 - part / 10) * before:
                long = part
            elif part < 1 and length < (1 - part / 2) * before:
                short = part
            else:
                break
            if (long - short) * before < _NUDGE_PU and part == long:
                break
            part = (short + long) / 2
        for row in range(len(u)):
            u[row] = trial[row]


@kernel
def mix(tried: Table, gaps: Table, system: Out[Table], u: Out[Floats]) -> None:
    """Anderson's method: `u` is the mix of the rows of `tried` whose `gaps` cancel best, moved on
    by what is left of them. The latest is the first row."""
    size = len(tried) - 1
    for i in range(size):
        for j in range(i, size + 1):
            total, other = 0.0, gaps[j + 1] if j < size else gaps[0]
            for n in range(len(u)):
                change = gaps[0, n] - other[n] if j < size else other[n]
                total += (gaps[0, n] - gaps[i + 1, n]) * change
            system[i, j] = total
            if j < size:
                system[j, i] = total
        system[i, i] = system[i, i] * (1 + _RIDGE) + _TOLERANCE_PU**3
    _eliminate(system, size)
    for n in range(len(u)):
        u[n] = first = tried[0, n] + _DAMPING * gaps[0, n]
        for i in range(size):
            u[n] -= system[i, size] * (first - tried[i + 1, n] - _DAMPING * gaps[i + 1, n])
