"""The compiled steps before and after power-grid-model's three-phase power flow."""

import cmath
import math

from flexcell_sims.arrays import Complexes, Floats, Ints, Out, Table
from flexcell_sims.compiling import kernel

_TURN = cmath.rect(1, 2 * math.pi / 3)


@kernel
def load_powers(power_kw: Floats, load_of_bus: Ints, own_w: Table, power_w: Out[Table]) -> float:
    """Fill `power_w`, by load and phase. Return what it had no load for, or NaN for a NaN."""
    buses, lost_kw = len(load_of_bus), 0.0
    for load in range(len(own_w)):
        for phase in range(3):
            power_w[load, phase] = own_w[load, phase]
    for bus in range(buses):
        for phase in range(3):
            drawn_kw = power_kw[bus] / 3 + power_kw[(phase + 1) * buses + bus]
            if load_of_bus[bus] >= 0:
                power_w[load_of_bus[bus], phase] += 1000 * drawn_kw
                lost_kw += 0 * drawn_kw
            else:
                lost_kw += abs(drawn_kw)
    return lost_kw


@kernel
def bus_voltages(
    u_pu: Table,
    u_angle: Table,
    node_of_bus: Ints,
    by_phase: Out[Table],
    positive: Out[Complexes],
    positive_pu: Out[Floats],
) -> tuple[float, float]:
    """Fill the last three arrays, and return the lowest and the highest voltage of any phase."""
    lowest, highest = math.inf, 0.0
    for bus in range(len(node_of_bus)):
        node = node_of_bus[bus]
        if u_pu[node, 0] == 0:  # It has no supply.
            for row in range(4):
                by_phase[row, bus] = math.nan
            positive[bus] = positive_pu[bus] = math.nan
            continue
        forward, backward, turn = 0j, 0j, 1 + 0j
        for phase in range(3):
            by_phase[phase, bus] = vm_pu = u_pu[node, phase]
            lowest, highest = min(lowest, vm_pu), max(highest, vm_pu)
            angle = u_angle[node, phase]
            third = complex(vm_pu / 3 * math.cos(angle), vm_pu / 3 * math.sin(angle))
            forward, backward = forward + third * turn, backward + third * turn.conjugate()
            turn *= _TURN
        positive[bus] = forward
        positive_pu[bus] = math.sqrt(forward.real**2 + forward.imag**2)
        by_phase[3, bus] = 100 * math.sqrt(backward.real**2 + backward.imag**2) / positive_pu[bus]
    return lowest, highest


@kernel
def loadings(start_a: Table, end_a: Table, pct_per_a: Table, loading_pct: Out[Floats]) -> float:
    """Fill in each branch's worst phase at its worse end, and return the largest."""
    largest = 0.0
    for branch in range(len(start_a)):
        own = 0.0
        for phase in range(3):
            own = max(own, start_a[branch, phase] * pct_per_a[0, branch])
            own = max(own, end_a[branch, phase] * pct_per_a[1, branch])
        loading_pct[branch], largest = own, max(largest, own)
    return largest
