"""The unbalanced power flow, on the admittance matrix of all conductors."""

import numpy as np

from flexcell_sims.arrays import Complexes, Floats, Ints
from flexcell_sims.grid import BY_PHASE, CURRENTS, phase_kernel
from flexcell_sims.grid.flow import Flow
from flexcell_sims.grid.phase_case import PhaseCase
from flexcell_sims.grid.reduction import reduced


class ThreePhaseFlow:
    """Powers are drawn at `places`, each a row of a bus's position and a connection.

    Every step starts from the same voltages, so no step depends on the one before.
    """

    def __init__(self, case: PhaseCase, places: Ints) -> None:
        (self._grid, self._numbers), self._places = reduced(case, places), len(places)
        self._sizes = len(case.nodes), len(case.pct_per_a), case.lines, case.lines + case.trafos

    def node_v(self) -> Complexes:
        """The last solution's voltages against the earth, by the case's nodes."""
        return self._grid.work[self._numbers]

    def solve(self, p_kw: Floats, q_kvar: Floats) -> Flow:
        if not len(p_kw) == len(q_kvar) == self._places:
            raise ValueError(f"The power flow needs a power for each of {self._places} places.")
        buses, branches, lines, rest = self._sizes
        vm_pu, voltage_pu = np.empty((1 + len(BY_PHASE), buses)), np.empty(buses, np.complex128)
        rows = np.empty((len(CURRENTS) + 1, branches))
        found = phase_kernel.solve(self._grid, p_kw, q_kvar, vm_pu, voltage_pu, rows.ravel())
        by_phase = vm_pu[1:], rows[:-1], found[-1]
        flow = Flow(*found[:-1], vm_pu[0], voltage_pu, rows[-1], lines, rest, *by_phase)
        return flow if flow.converged else flow.as_unknown()
