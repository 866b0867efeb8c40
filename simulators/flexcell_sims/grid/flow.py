"""The result of one power flow."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from flexcell_sims.arrays import Complexes, Floats

_MOST_ROUNDS = 50
_SETTLED_PU = 1e-9


class Flow(NamedTuple):
    """It starts with the `TOTALS`. Arrays are in the order of the network's tables."""

    p_kw: float
    q_kvar: float
    """Drawn from the upstream grid."""
    loss_kw: float
    vm_min_pu: float
    vm_max_pu: float
    line_loading_max_pct: float
    trafo_loading_max_pct: float
    converged: bool
    vm_pu: Floats
    """NaN at a bus without supply. Of three phases, this and the next are the positive sequence."""
    voltage_pu: Complexes
    line_loading_pct: Floats
    trafo_loading_pct: Floats
    """Two-winding transformers, then three-winding ones."""
    switch_loading_pct: Floats
    """Of the rated switches."""
    by_phase: Floats | None = None
    """Of a three-phase flow, a row over the buses for each of `BY_PHASE`."""
    phase_loading_pct: Callable[[], Floats] | None = None
    """And what works out the loadings of each phase, with a row for each branch."""

    @property
    def phase_vm_pu(self) -> Floats:
        """A row for each phase, or a single one if the flow is balanced."""
        return self.vm_pu[None] if self.by_phase is None else self.by_phase[:3]

    @property
    def loading_pct(self) -> Floats:
        """The lines', the transformers', and then the switches'."""
        return np.concatenate(self._loadings)

    @property
    def _loadings(self) -> tuple[Floats, Floats, Floats]:
        return self.line_loading_pct, self.trafo_loading_pct, self.switch_loading_pct

    @property
    def va_degree(self) -> Floats:
        return np.angle(self.voltage_pu, deg=True)

    def limited_values(self) -> Floats | None:
        """The voltages and then the loadings, those of three phases each on its own."""
        if not self.converged:
            return None
        if self.phase_loading_pct:
            return np.concatenate((self.phase_vm_pu, self.phase_loading_pct()), axis=None)
        return np.concatenate((self.vm_pu, *self._loadings))

    def as_unknown(self) -> "Flow":
        """The flow of the same network in a step that has no solution."""
        sizes = map(len, (self.vm_pu, *self._loadings))
        by_phase = None if self.by_phase is None else np.full_like(self.by_phase, np.nan)
        return unknown_flow(*sizes)._replace(by_phase=by_phase)


def unknown_flow(buses: int, lines: int, trafos: int, switches: int = 0) -> Flow:
    """A step that did not converge: no value is left over from an earlier one."""
    vm_pu, *loadings = (np.full(size, np.nan) for size in (buses, lines, trafos, switches))
    line_pct, trafo_pct, switch_pct = loadings
    totals = (np.nan,) * 7
    return Flow(*totals, False, vm_pu, vm_pu + 0j, line_pct, trafo_pct, switch_pct)


def with_currents(
    solve: Callable[[Floats, Floats], Flow], current_kva: Complexes, p_kw: Floats, q_kvar: Floats
) -> Flow:
    """Repeat a flow of constant powers, until each bus's `current_kva` follows its voltage."""
    added_kva = np.zeros_like(current_kva)
    for _ in range(_MOST_ROUNDS):
        flow = solve(p_kw + added_kva.real, q_kvar + added_kva.imag)
        before_kva, added_kva = added_kva, current_kva * np.nan_to_num(flow.vm_pu - 1)
        is_settled = abs(added_kva - before_kva) <= _SETTLED_PU * abs(current_kva)
        if is_settled.all() or not flow.converged:
            return flow
    return flow.as_unknown()


def largest(values: Floats) -> float:
    """The largest value that is a number, and NaN if there is none."""
    return float(np.fmax.reduce(values, axis=None, initial=np.nan))


class PowerFlow(Protocol):
    def solve(self, p_kw: Floats, q_kvar: Floats) -> Flow:
        """The flow with this much more power drawn at each bus."""
