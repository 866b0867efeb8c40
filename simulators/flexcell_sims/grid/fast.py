"""The balanced power flow on a fixed admittance matrix. docs/methods.md has the method."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexcell_sims.arrays import Complexes, Floats, Ints
from flexcell_sims.grid import compiled
from flexcell_sims.grid.factors import Factors
from flexcell_sims.grid.flow import Flow, unknown_flow, with_currents

if TYPE_CHECKING:
    from flexcell_sims.grid.newton import Newton


class Case(NamedTuple):
    """A network as plain arrays. Its nodes are the supplied buses, joined by closed switches."""

    base_kva: float
    admittance: NDArray[Any]
    """A sparse matrix, as a list of `ENTRY`. This and the next two are per unit."""
    own_s: Complexes
    """What the network's own elements feed in at each node, apart from the supplies."""
    solved_v: Complexes
    slack: Ints
    pv: Ints
    pq: Ints
    """The nodes whose voltage is given, whose magnitude a generator holds, and the rest."""
    node_of_bus: Ints
    """Past the last node for a bus without supply."""
    branches: Any
    lines: int
    trafos: int
    switches: int
    current_kva: Complexes
    """At each bus, the part of its own loads that has a constant current."""
    factors: Factors | None
    """None if only Newton's method can solve it."""
    idle_v: Complexes
    """The voltages at which no node but the slack ones draws or feeds in a current."""


class FastFlow:
    """A fixed-point iteration on factors that are found once, and else Newton's method.

    Every step starts from the same voltages, so no step depends on the one before.
    """

    def __init__(self, case: Case) -> None:
        self._case = case
        self._unknown = unknown_flow(len(case.node_of_bus), case.lines, case.trafos, case.switches)
        self._has_currents = bool(case.current_kva.any())
        self._s, self._x, self._v = np.zeros((3, len(case.own_s)), np.complex128)
        slack_rows: Any = case.admittance[np.isin(case.admittance["row"], case.slack)]
        self._topology = compiled.Topology(
            slack_rows,
            case.slack,
            case.node_of_bus,
            case.branches,
            case.lines,
            case.trafos,
            case.base_kva,
        )

    @cached_property
    def _newton(self) -> "Newton":
        from flexcell_sims.grid.newton import Newton  # Most runs need no SciPy.

        return Newton(self._case.admittance, self._case.solved_v, self._case.pv, self._case.pq)

    def solve(self, p_kw: Floats, q_kvar: Floats) -> Flow:
        if self._has_currents:
            return with_currents(self._at_constant_power, self._case.current_kva, p_kw, q_kvar)
        return self._at_constant_power(p_kw, q_kvar)

    def _at_constant_power(self, p_kw: Floats, q_kvar: Floats) -> Flow:
        case, s, v = self._case, self._s, self._v
        p_kw, q_kvar = np.ascontiguousarray(p_kw, float), np.ascontiguousarray(q_kvar, float)
        compiled.add_powers(case.own_s, case.node_of_bus, p_kw, q_kvar, case.base_kva, s)
        if not (case.factors and compiled.iterate(*case.factors, case.idle_v, s, self._x, v)):
            if (found_v := self._newton.solve(s)) is None:
                return self._unknown
            v = found_v
        buses, lines, rest = len(case.node_of_bus), case.lines, case.lines + case.trafos
        bus_v, vm_pu = np.empty(buses, np.complex128), np.empty(buses)
        loading_pct = np.zeros(rest + case.switches + 1)
        totals = compiled.measure(self._topology, v, s, bus_v, vm_pu, loading_pct)
        return Flow(*totals, True, vm_pu, bus_v, loading_pct[:-1], lines, rest)
