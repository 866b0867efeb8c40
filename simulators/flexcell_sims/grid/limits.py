"""When a power flow breaks the grid's limits."""

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.grid import VIOLATIONS
from flexcell_sims.grid.flow import Flow

ROUNDING = 1e-9
"""A value that is this close to a limit keeps it."""
DECLARED_V = 230.0

_SAME_LEVEL = 0.15


def nominal_v(rated_v: Floats, declared_v: float) -> Floats:
    """What each bus's customers are promised: the declared voltage, unless it is of another level.

    A transformer of 433 V has a rated 250 V from a phase to the neutral, and serves 230 V.
    """
    return np.where(abs(rated_v / declared_v - 1) <= _SAME_LEVEL, declared_v, rated_v)


class Bounds:
    """A value strictly beyond one of these is a violation. The voltages are by bus, and in pu."""

    def __init__(
        self,
        rated_v: Floats,
        declared_v: float = DECLARED_V,
        *,
        vm_min_pu: float = 0.9,
        vm_max_pu: float = 1.1,
        loading_pct: float = 100,
        voltage_min_v: float | None = None,
        voltage_max_v: float | None = None,
        voltage_rise_pct: float | None = None,
    ) -> None:
        self.nominal_pu = nominal_v(rated_v, declared_v) / np.where(rated_v > 0, rated_v, np.nan)
        self.is_declared = nominal_v(rated_v, declared_v) == declared_v
        """Limits in volts hold at these buses, and those in pu at the others."""

        def by_bus(pu: float, volts: float | None) -> Floats:
            own_pu = volts / declared_v * self.nominal_pu if volts else pu
            return np.where(self.is_declared, own_pu, pu)

        self.lowest_pu = by_bus(vm_min_pu, voltage_min_v) - ROUNDING
        self.highest_pu = by_bus(vm_max_pu, voltage_max_v) + ROUNDING
        self.loading_pct = loading_pct + ROUNDING
        self.rise_pct = voltage_rise_pct and voltage_rise_pct + ROUNDING
        self._safe_pu = float(self.lowest_pu.max()), float(self.highest_pu.min())

    def risen_pct(self, flow: Flow, without: Flow) -> Floats:
        """At each bus, in its worst phase, and in percent of its nominal voltage."""
        rise_pu = np.fmax.reduce(flow.phase_vm_pu - without.phase_vm_pu)
        return np.asarray(100 * rise_pu / self.nominal_pu)

    def ceiling_pu(self, without: Flow) -> Floats:
        """By phase and bus, the highest voltage that also keeps the limit of its rise."""
        assert self.rise_pct
        return np.fmin(self.highest_pu, without.phase_vm_pu + self.rise_pct / 100 * self.nominal_pu)

    def violations(self, flow: Flow, without: Flow | None = None) -> tuple[float, ...]:
        """The `VIOLATIONS` of a step. They are unknown if it did not converge.

        `without` is the flow without the generators, if the voltage's rise has a limit.
        """
        if not flow.converged:
            return (np.nan,) * len(VIOLATIONS)
        buses = branches = low = high = 0.0
        if without or flow.vm_min_pu < self._safe_pu[0] or flow.vm_max_pu > self._safe_pu[1]:
            is_low = np.fmin.reduce(flow.phase_vm_pu) < self.lowest_pu
            is_high = np.fmax.reduce(flow.phase_vm_pu) > self.highest_pu
            is_beyond = is_low | is_high
            if without and self.rise_pct:
                is_beyond |= self.risen_pct(flow, without) > self.rise_pct
            buses, low, high = map(float, map(np.count_nonzero, (is_beyond, is_low, is_high)))
        if (
            flow.line_loading_max_pct > self.loading_pct
            or flow.trafo_loading_max_pct > self.loading_pct
            or flow.first_switch < len(flow.loading_pct)
        ):
            branches = float(np.count_nonzero(flow.loading_pct > self.loading_pct))
        return buses, branches, low, high
