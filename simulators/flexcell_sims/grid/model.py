"""AC power flow for added power at the buses of a fixed network. docs/models.md has the method."""

from collections.abc import Callable

import numpy as np

from flexcell_sims.arrays import Complexes, Floats
from flexcell_sims.grid import compiled
from flexcell_sims.grid.case import Case
from flexcell_sims.grid.factors import Factors, factor
from flexcell_sims.grid.flow import Flow, PowerFlow, unknown_flow
from flexcell_sims.grid.kept import keepable
from flexcell_sims.grid.network import Network
from flexcell_sims.grid.newton import TOLERANCE_PU, Newton
from flexcell_sims.grid.reference import ReferenceFlow


def solver_of(three_phase: bool) -> Callable[[Network], PowerFlow]:
    if not three_phase:
        return power_flow
    from flexcell_sims.grid.three_phase import ThreePhaseFlow

    return ThreePhaseFlow


@keepable
def power_flow(net: Network) -> PowerFlow:
    """The fast solver, if the network suits it and a trial agrees with pandapower."""
    reference = ReferenceFlow(net)
    nothing = np.zeros(len(net.bus))
    if not reference.solve(nothing, nothing).converged:
        return reference
    trial_kw = np.linspace(0, 20, len(net.bus)) / len(net.bus)
    try:
        if not (case := Case.of(reference.net)):
            return reference
        fast = FastFlow(case)
        found = fast.solve(trial_kw, trial_kw / 3)
    except (AttributeError, LookupError, TypeError, ValueError):
        return reference  # A case is read from private parts of pandapower, which may change.
    # Under a large base power, runpp's usual tolerance leaves it too far from the solution.
    trials = (reference.solve(trial_kw, trial_kw / 3, TOLERANCE_PU / n) for n in (1, 1000))
    return fast if any(_agree(found, trial) for trial in trials) else reference


class FastFlow:
    """A fixed-point iteration on factors that are found once, and else Newton's method.

    Every step starts from the same voltages, so no step depends on the one before.
    """

    def __init__(self, case: Case) -> None:
        self._case = case
        self._unknown = unknown_flow(len(case.node_of_bus), case.lines, case.trafos)
        self._newton = Newton(case.admittance, case.solved_v, case.pv, case.pq)
        self._s, self._x, self._v = np.zeros((3, len(case.own_s)), np.complex128)
        self._slack_rows = case.admittance[np.isin(case.admittance["row"], case.slack)]
        self._factors = None if len(case.pv) else factor(case.admittance, case.pq, len(self._v))
        if self._factors:
            self._idle_v = _idle_voltages(case, self._factors)

    def solve(self, p_kw: Floats, q_kvar: Floats) -> Flow:
        case, s, v = self._case, self._s, self._v
        p_kw, q_kvar = np.ascontiguousarray(p_kw, float), np.ascontiguousarray(q_kvar, float)
        compiled.add_powers(case.own_s, case.node_of_bus, p_kw, q_kvar, case.base_kva, s)
        if not (self._factors and compiled.iterate(*self._factors, self._idle_v, s, self._x, v)):
            if (found_v := self._newton.solve(s)) is None:
                return self._unknown
            v = found_v
        buses, lines = len(case.node_of_bus), case.lines
        bus_v, vm_pu = np.empty(buses, np.complex128), np.empty(buses)
        loading_pct = np.zeros(lines + case.trafos + 1)
        totals = compiled.measure(
            v, s, self._slack_rows, case.slack, case.node_of_bus, case.branches, lines,
            case.base_kva, bus_v, vm_pu, loading_pct,
        )  # fmt: skip
        return Flow(*totals, True, vm_pu, bus_v, loading_pct[:lines], loading_pct[lines:-1])


def _idle_voltages(case: Case, factors: Factors) -> Complexes:
    """Those at which no node but the slack ones draws or feeds in a current."""
    slack_v = dict(zip(case.slack.tolist(), case.solved_v[case.slack].tolist(), strict=True))
    x = [0j] * len(case.own_s)
    for row, column, value in case.admittance.tolist():
        x[row] -= value * slack_v.get(column, 0j)
    idle_v = np.array(factors.solve(x))
    idle_v[case.slack] = case.solved_v[case.slack]
    return idle_v


def _agree(one: Flow, other: Flow) -> bool:
    return all(
        np.allclose(
            getattr(one, name),
            getattr(other, name),
            rtol=0,
            atol=1e-7 if name.endswith("_pu") else 1e-2,
            equal_nan=True,
        )
        for name in Flow._fields
        if name not in Flow._field_defaults
    )
