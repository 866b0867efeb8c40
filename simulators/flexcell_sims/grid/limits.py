"""When a power flow breaks the grid's limits."""

from typing import NamedTuple, Self

import numpy as np

from flexcell_sims.grid.flow import Flow

ROUNDING = 1e-9
"""A value that is this close to a limit keeps it."""


class Bounds(NamedTuple):
    """A value strictly beyond one of these is a violation."""

    vm_min_pu: float
    vm_max_pu: float
    loading_pct: float

    @classmethod
    def of(cls, vm_min_pu: float = 0.9, vm_max_pu: float = 1.1, loading_pct: float = 100) -> Self:
        return cls(vm_min_pu - ROUNDING, vm_max_pu + ROUNDING, loading_pct + ROUNDING)

    def violations(self, flow: Flow) -> tuple[float, float]:
        """The `VIOLATIONS` of a step. They are unknown if it did not converge."""
        if not flow.converged:
            return np.nan, np.nan
        buses = branches = 0.0
        if flow.vm_min_pu < self.vm_min_pu or flow.vm_max_pu > self.vm_max_pu:
            vm_pu = flow.phase_vm_pu
            buses = float(((vm_pu < self.vm_min_pu) | (vm_pu > self.vm_max_pu)).any(axis=0).sum())
        if flow.line_loading_max_pct > self.loading_pct:
            branches += np.count_nonzero(flow.line_loading_pct > self.loading_pct)
        if flow.trafo_loading_max_pct > self.loading_pct:
            branches += np.count_nonzero(flow.trafo_loading_pct > self.loading_pct)
        if len(flow.switch_loading_pct):
            branches += np.count_nonzero(flow.switch_loading_pct > self.loading_pct)
        return buses, float(branches)
