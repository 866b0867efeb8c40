"""The compiled three-phase power flow, in volts, amperes and watts. See docs/methods.md."""

import cmath
import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from flexcell_sims.arrays import Complexes, Floats, Ints, Out, Table
from flexcell_sims.compiling import helper, kernel
from flexcell_sims.grid.compiled import squared, sweep
from flexcell_sims.grid.factors import Entry
from flexcell_sims.grid.phase_case import Cable, Gauge

TOLERANCE_PU = 1e-8
"""Of the error that is left in any load's voltage, as the last two changes foretell it."""
_MOST_ITERATIONS, _MOST_IN_VAIN = 1000, 10
_COLLAPSED_PU = 0.4
"""Beyond a collapse, there may be a root below this, which no grid runs at."""
_TURN = cmath.rect(1, 2 * math.pi / 3)

Pairs = Annotated[Ints, 2]


class Loop:
    """Two conductors between which power is drawn."""

    node: np.uint32
    back: np.uint32
    place: np.uint32
    w_per_kw: float
    """What it takes of its place's power."""
    own_va: complex
    current_va: complex
    """What the network's own load draws, and how much more for each pu above the rated voltage."""
    per_v: float
    """One over its rated voltage."""
    idle_v: complex
    va: complex
    v: complex
    """These two are those of the present iteration."""


class Bus:
    a: np.int32
    b: np.int32
    c: np.int32
    neutral: np.int32
    per_v: float


class Reduced(NamedTuple):
    """The values are numbered so that the first `active` are all that the iteration needs. The
    currents that are fed in there lie as far past `values`."""

    loops: Out[Sequence[Loop]]
    entries: Sequence[Entry]
    """The first `iterated` give the active nodes' change of voltage from those currents. Those
    before `solved` give the other nodes', and the rest the branches' currents."""
    iterated: int
    solved: int
    active: int
    idle_v: Complexes
    buses: Sequence[Bus]
    gauges: Sequence[Gauge]
    cables: Sequence[Cable]
    pct_per_a: Floats
    lines: int
    trafos: int
    ports: Pairs
    """Those of the sources, and from `supplies` on those of the shunts."""
    supplies: int
    work: Out[Complexes]


@helper
def _iterate(grid: Reduced) -> bool:
    """Repeat `v = idle_v - Z conj(s / v)` at the loops, and say whether that converged."""
    loops, work, active = grid.loops, grid.work, grid.active
    entries, fed = grid.entries[: grid.iterated], work[len(work) - active :]
    last, least, in_vain = 0.0, math.inf, 0
    for _ in range(_MOST_ITERATIONS):
        for node in range(active):
            work[node] = fed[node] = 0
        for loop in loops:
            va, v, size = loop.va, loop.v, squared(loop.v)
            if loop.current_va:
                va += loop.current_va * (math.sqrt(size) * loop.per_v - 1)
            product, scale = va.conjugate() * v, 1 / size
            current = complex(product.real * scale, product.imag * scale)
            fed[loop.node] -= current
            if loop.back:
                fed[loop.back] += current
        sweep(entries, work)
        change = total = 0.0
        for loop in loops:
            v = loop.idle_v + work[loop.node] - work[loop.back]
            own = squared(v - loop.v) * (loop.per_v * loop.per_v)
            change, total, loop.v = max(change, own), total + own, v
        if not total < math.inf:
            return False
        change = math.sqrt(change)
        if change * change <= TOLERANCE_PU * max(last - change, 1e-4 * TOLERANCE_PU):
            return True
        in_vain = 0 if change < least else in_vain + 1
        if in_vain > _MOST_IN_VAIN:
            break
        last, least = change, min(least, change)
    return False


@helper
def _voltages(
    buses: Sequence[Bus], v: Complexes, vm_pu: Floats, positive: Complexes
) -> tuple[float, float, float]:
    lowest, highest, most_pct = math.inf, 0.0, -1.0
    for row in range(len(buses)):
        bus = buses[row]
        back, per_v = v[np.uint32(bus.neutral)], bus.per_v
        if (bus.a | bus.b | bus.c) >= 0:
            a, b, c = v[np.uint32(bus.a)], v[np.uint32(bus.b)], v[np.uint32(bus.c)]
            vm_pu[1, row] = a_pu = math.sqrt(squared(a - back)) * per_v
            vm_pu[2, row] = b_pu = math.sqrt(squared(b - back)) * per_v
            vm_pu[3, row] = c_pu = math.sqrt(squared(c - back)) * per_v
            lowest = min(lowest, min(a_pu, min(b_pu, c_pu)))
            highest = max(highest, max(a_pu, max(b_pu, c_pu)))
            both, apart = b + c, b - c
            even = complex(a.real - both.real / 2, a.imag - both.imag / 2)
            odd = complex(-_TURN.imag * apart.imag, _TURN.imag * apart.real)
            forward, backward = even + odd, even - odd
            if squared(backward) > squared(forward):  # The phases turn the other way.
                forward, backward = backward, forward
            size, third = squared(forward), per_v * (1 / 3)
            positive[row] = complex(forward.real * third, forward.imag * third)
            vm_pu[0, row] = math.sqrt(size) * third
            vm_pu[4, row] = unbalance_pct = 100 * math.sqrt(squared(backward) / size)
            most_pct = max(most_pct, unbalance_pct)
            continue
        phases, total_pu, first, turn = 0, 0.0, complex(math.nan), 1 + 0j
        for phase, node in enumerate((bus.a, bus.b, bus.c)):
            own_pu = math.nan
            if node >= 0:
                own_pu = math.sqrt(squared(v[node] - back)) * per_v
                lowest, highest = min(lowest, own_pu), max(highest, own_pu)
                first = first if phases else (v[node] - back) * turn * (per_v / own_pu)
                phases, total_pu = phases + 1, total_pu + own_pu
            vm_pu[1 + phase, row], turn = own_pu, turn * _TURN
        vm_pu[0, row] = mean_pu = total_pu / phases
        positive[row], vm_pu[4, row] = first * mean_pu, math.nan
    return lowest, highest, most_pct if most_pct >= 0 else math.nan


@helper
def _largest(values: Floats) -> float:
    """Of those that are numbers, and none is negative."""
    largest = -1.0
    for value in values:
        largest = value if value > largest else largest
    return largest if largest >= 0 else math.nan


@helper
def _loadings(grid: Reduced, current_a: Floats) -> tuple[float, float]:
    branches, lines = len(grid.pct_per_a), grid.lines
    a, b, c = current_a, current_a[branches:], current_a[2 * branches :]
    other, loading_pct = current_a[3 * branches :], current_a[4 * branches :]
    for slot in range(4 * branches):
        current_a[slot] = 0
    v = grid.work
    for cable in grid.cables:
        to_a, to_b = v[cable.start_a] - v[cable.end_a], v[cable.start_b] - v[cable.end_b]
        to_c = v[cable.start_c] - v[cable.end_c]
        a[cable.branch] = squared(cable.aa * to_a + cable.ab * to_b + cable.ac * to_c)
        b[cable.branch] = squared(cable.ab * to_a + cable.bb * to_b + cable.bc * to_c)
        c[cable.branch] = squared(cable.ac * to_a + cable.bc * to_b + cable.cc * to_c)
    for gauge in grid.gauges:
        own = squared(v[gauge.current]) * (gauge.scale * gauge.scale)
        current_a[gauge.slot] = max(current_a[gauge.slot], own)
    for slot in range(4 * branches):
        current_a[slot] = math.sqrt(current_a[slot])
    for n in range(branches):
        loading_pct[n] = max(max(a[n], b[n]), max(c[n], other[n])) * grid.pct_per_a[n]
    return _largest(loading_pct[:lines]), _largest(loading_pct[lines : lines + grid.trafos])


@kernel
def solve(
    grid: Reduced,
    p_kw: Floats,
    q_kvar: Floats,
    vm_pu: Out[Table],
    positive: Out[Complexes],
    current_a: Out[Floats],
) -> tuple[float, float, float, float, float, float, float, bool, float]:
    """Returns the `TOTALS` and the highest unbalance. `vm_pu` gets the positive sequence and the
    rows `BY_PHASE`, and `current_a` the rows `CURRENTS` and the loadings, one after the other."""
    work, drawn_w = grid.work, 0.0
    for loop in grid.loops:
        share, place = loop.w_per_kw, loop.place
        loop.va = loop.own_va + (
            complex(p_kw[place] * share, q_kvar[place] * share) if share else 0
        )
        loop.v = loop.idle_v
    converged = _iterate(grid)
    for loop in grid.loops:
        vm = math.sqrt(squared(loop.v)) * loop.per_v
        drawn_w += loop.va.real + loop.current_va.real * (vm - 1)
        converged &= vm > _COLLAPSED_PU or not loop.va
    rest = work[grid.active :]
    for value in range(len(rest)):
        rest[value] = 0
    sweep(grid.entries[grid.iterated : grid.solved], work)
    for value in range(len(grid.idle_v)):
        work[value] += grid.idle_v[value]
    sweep(grid.entries[grid.solved :], work)
    supply = 0j
    for port in range(len(grid.ports)):
        va = work[grid.ports[port, 0]] * work[grid.ports[port, 1]].conjugate()
        if port < grid.supplies:
            supply -= va
        else:
            drawn_w += va.real
    lowest, highest, unbalance_pct = _voltages(grid.buses, work, vm_pu, positive)
    line_pct, trafo_pct = _loadings(grid, current_a)
    kva, loss_kw = supply / 1000, (supply.real - drawn_w) / 1000
    return (
        kva.real,
        kva.imag,
        loss_kw,
        lowest,
        highest,
        line_pct,
        trafo_pct,
        converged,
        unbalance_pct,
    )
