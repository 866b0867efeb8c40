"""The compiled steps of the power flow. Powers, voltages and admittances are per unit."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Complexes, Floats, Ints, Out, Table
from flexcell_sims.compiling import helper, kernel
from flexcell_sims.grid.factors import Entry

MAX_ITERATIONS = 60
TOLERANCE_PU = 1e-10
"""Of the last change of all voltages. An iteration that gets there in time shrinks by a quarter or
more each round, so the error that is left is of the same size."""


class Branch:
    start: np.uint32
    end: np.uint32
    element: np.uint32
    """Its place among the loadings: lines, transformers, switches, and a spare."""
    is_lossy: np.uint32
    y_ss: complex
    y_se: complex
    y_es: complex
    y_ee: complex
    start_pct_per_pu: float
    end_pct_per_pu: float


class Topology(NamedTuple):
    slack_rows: Sequence[Entry]
    """Of the admittance matrix."""
    slack: Ints
    node_of_bus: Ints
    branches: Sequence[Branch]
    lines: int
    trafos: int
    base_kva: float


@helper
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@helper
def sweep(entries: Sequence[Entry], x: Complexes) -> None:
    for entry in entries:
        x[entry.row] -= entry.value * x[entry.column]


@kernel
def add_powers(
    own_s: Complexes,
    node_of_bus: Ints,
    p_kw: Floats,
    q_kvar: Floats,
    base_kva: float,
    s: Out[Complexes],
) -> None:
    """Fill `s` with what each node feeds in, once its buses draw this much more."""
    for node in range(len(s)):
        s[node] = own_s[node]
    for bus in range(len(node_of_bus)):
        if node_of_bus[bus] < len(s):
            s[node_of_bus[bus]] -= complex(p_kw[bus] / base_kva, q_kvar[bus] / base_kva)


@kernel
def iterate(
    lower: Sequence[Entry],
    inverse_pivots: Complexes,
    upper: Sequence[Entry],
    idle_v: Complexes,
    s: Complexes,
    x: Out[Complexes],
    v: Out[Complexes],
) -> bool:
    """Repeat `v = idle_v + Y⁻¹ conj(s / v)` from `idle_v`, and say whether that converged."""
    for node in range(len(v)):
        v[node] = idle_v[node]
    last_change = math.inf
    for _ in range(MAX_ITERATIONS):
        for node in range(len(v)):
            current, scale = s[node].conjugate() * v[node], 1 / squared(v[node])
            x[node] = complex(current.real * scale, current.imag * scale)
        sweep(lower, x)
        for node in range(len(v)):
            x[node] *= inverse_pivots[node]
        sweep(upper, x)
        change = 0.0  # A sum, so that a NaN is not lost.
        for node in range(len(v)):
            new_v = idle_v[node] + x[node]
            change += squared(new_v - v[node])
            v[node] = new_v
        if change < TOLERANCE_PU * TOLERANCE_PU:
            return True
        if not change < last_change:
            break
        last_change = change
    return False


@kernel
def measure(
    grid: Topology,
    v: Complexes,
    s: Complexes,
    bus_v: Out[Complexes],
    vm_pu: Out[Floats],
    loading_pct: Out[Floats],
) -> tuple[float, float, float, float, float, float, float]:
    """Fill the last three arrays, and return the first of a `Flow`'s fields."""
    slack_rows, slack, node_of_bus, branches, lines, trafos, base_kva = grid
    supply = 0j
    for entry in slack_rows:
        supply += v[entry.row] * (entry.value * v[entry.column]).conjugate()
    for node in slack:
        supply -= s[node]

    lowest, highest = math.inf, 0.0
    for bus in range(len(node_of_bus)):
        if node_of_bus[bus] < len(v):
            bus_v[bus] = v[node_of_bus[bus]]
            vm_pu[bus] = math.sqrt(squared(bus_v[bus]))
            lowest, highest = min(lowest, vm_pu[bus]), max(highest, vm_pu[bus])
        else:
            bus_v[bus] = vm_pu[bus] = math.nan

    loss = 0.0
    for branch in branches:
        start_v, end_v = v[branch.start], v[branch.end]
        start_i = branch.y_ss * start_v + branch.y_se * end_v
        end_i = branch.y_es * start_v + branch.y_ee * end_v
        if branch.is_lossy:
            loss += (start_v * start_i.conjugate() + end_v * end_i.conjugate()).real
        start_pct = math.sqrt(squared(start_i)) * branch.start_pct_per_pu
        end_pct = math.sqrt(squared(end_i)) * branch.end_pct_per_pu
        loading_pct[branch.element] = max(loading_pct[branch.element], max(start_pct, end_pct))

    line_pct = 0.0 if lines else math.nan
    trafo_pct = 0.0 if trafos else math.nan
    for element in range(lines):
        line_pct = max(line_pct, loading_pct[element])
    for element in range(lines, lines + trafos):
        trafo_pct = max(trafo_pct, loading_pct[element])
    p_kw, q_kvar = supply.real * base_kva, supply.imag * base_kva
    return p_kw, q_kvar, loss * base_kva, lowest, highest, line_pct, trafo_pct


@kernel
def extremes_v(vm_pu: Table, phases: Ints, buses: Ints, rated_v: Floats) -> tuple[float, float]:
    """The lowest and the highest voltage in these rows and columns, or NaN."""
    lowest, highest = math.inf, -math.inf
    for n in range(len(buses)):
        volts = vm_pu[phases[n], buses[n]] * rated_v[buses[n]]
        lowest = volts if volts < lowest else lowest
        highest = volts if volts > highest else highest
    return (lowest, highest) if lowest <= highest else (math.nan, math.nan)
