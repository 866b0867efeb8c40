"""The result of one power flow."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from flexcell_sims.arrays import Complexes, Floats
from flexcell_sims.grid import TOTALS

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
    """NaN at a bus without supply. Of three phases, this and the next are the positive sequence,
    and at a bus with fewer their mean."""
    voltage_pu: Complexes
    loading_pct: Floats
    """Of the lines, the two-winding transformers, the three-winding ones and the rated switches."""
    first_trafo: int
    first_switch: int
    by_phase: Floats | None = None
    """Of a three-phase flow, a row over the buses for each of `BY_PHASE`. A phase that a bus lacks
    is NaN, and so is its unbalance."""
    current_a: Floats | None = None
    """And a row over the branches for each of `CURRENTS`."""
    unbalance_max_pct: float = np.nan

    @property
    def phase_vm_pu(self) -> Floats:
        """A row for each phase, or a single one if the flow is balanced."""
        return self.vm_pu[None] if self.by_phase is None else self.by_phase[:3]

    @property
    def line_loading_pct(self) -> Floats:
        return self.loading_pct[: self.first_trafo]

    @property
    def trafo_loading_pct(self) -> Floats:
        return self.loading_pct[self.first_trafo : self.first_switch]

    @property
    def switch_loading_pct(self) -> Floats:
        return self.loading_pct[self.first_switch :]

    @property
    def va_degree(self) -> Floats:
        return np.angle(self.voltage_pu, deg=True)

    def as_unknown(self) -> "Flow":
        """The flow of the same network in a step that has no solution."""
        arrays: Any = {
            name: np.full_like(own, np.nan) for name, own in self._asdict().items() if np.ndim(own)
        }
        totals: Any = dict.fromkeys((*TOTALS, "unbalance_max_pct"), np.nan) | {"converged": False}
        return self._replace(**totals, **arrays)


def unknown_flow(buses: int, lines: int, trafos: int, switches: int = 0) -> Flow:
    """A step that did not converge: no value is left over from an earlier one."""
    vm_pu, loading_pct = np.full(buses, np.nan), np.full(lines + trafos + switches, np.nan)
    totals = (np.nan,) * 7
    return Flow(*totals, False, vm_pu, vm_pu + 0j, loading_pct, lines, lines + trafos)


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
        """The flow with this much more power drawn at each of its places."""
