"""The operator's own copy of the grid, on which it tries the homes' powers before they flow."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims import devices
from flexcell_sims.arrays import Floats, per_member
from flexcell_sims.grid.flow import Flow, PowerFlow
from flexcell_sims.grid.limits import Bounds
from flexcell_sims.grid.model import solver_of
from flexcell_sims.grid.network import from_json
from flexcell_sims.grid.taps import TapChangers


class Replica:
    """It takes the grid simulator's parameters.

    Its values are the voltages and then the loadings, those of three phases each on its own.
    """

    changing = ("taps", "_inverters")

    def __init__(
        self,
        json: str,
        buses: ArrayLike,
        power_factor: ArrayLike = 1.0,
        sites: Mapping[str, ArrayLike] | None = None,
        limits: Mapping[str, float] | None = None,
        three_phase: bool = False,
        phases: ArrayLike = 0,
        inverters: Mapping[str, Any] | None = None,
        tap_changer: Mapping[str, Any] | None = None,
    ) -> None:
        net, solver, homes = from_json(json), solver_of(three_phase), np.size(buses)
        self._taps = TapChangers(net, solver, **tap_changer) if tap_changer else None
        self._solver = self._taps.solver if self._taps else solver(net)
        self.taps = self._taps.positions if self._taps else None
        """Their positions after the last trial. Set this to the accepted one's before a step."""
        pairs = {name: np.reshape(own, (-1, 2)) for name, own in (sites or {}).items()}
        self.site_members = {name: own[:, 0] for name, own in pairs.items()}
        every = np.concatenate([np.ravel(buses), *(own[:, 1] for own in pairs.values())])
        self._at = net.bus.index.get_indexer(every)
        self._at[:homes] += len(net.bus) * np.asarray(phases, np.int64)
        self.places = np.unique(self._at, return_inverse=True)[1].astype(np.int64)
        """A number for each home and then each site. It is the same where their effect is."""
        self._nothing: Any = np.zeros(len(net.bus) * (4 if three_phase else 1))
        self._kvar_per_kw = devices.kvar_per_kw(per_member("power_factor", power_factor, homes))
        self._is_reactive = bool(self._kvar_per_kw.any())
        self._inverters = None
        if inverters:
            from flexcell_sims.grid.inverters import Inverters

            self._inverters = Inverters(self._at[:homes], **inverters)
        branches = len(net.line) + len(net.trafo) + len(net.trafo3w)
        counts = np.array([len(net.bus), branches]) * (3 if three_phase else 1)
        self.voltages, bounds = int(counts[0]), Bounds.of(**limits or {})
        self.lowest = np.repeat([bounds.vm_min_pu, -np.inf], counts)
        self.highest = np.repeat([bounds.vm_max_pu, bounds.loading_pct], counts)

    def begin(self, load_kw: Floats, sites_kw: Floats) -> None:
        """Start a step, with the powers that the operator cannot change."""
        self._sites_kw, self._q_kvar, self._first_taps = sites_kw, self._nothing, self.taps
        if self._is_reactive:
            homes_kvar = devices.q_kvar({"load_kw": load_kw}, self._kvar_per_kw)
            self._q_kvar = np.bincount(self._at[: len(load_kw)], homes_kvar, len(self._nothing))

    def with_sites(self, net_kw: Floats) -> Floats:
        return np.concatenate((net_kw, self._sites_kw)) if len(self._sites_kw) else net_kw

    def values(self, net_kw: Floats, pv_kw: Floats) -> Floats | None:
        """What the grid would show in this step. None if its power flow would not converge."""
        p_kw = self._drawn_kw(self.with_sites(net_kw))
        if not self._taps:
            return _values(self._solve(p_kw, pv_kw, self._solver)[0])
        assert self._first_taps is not None
        self._taps.positions = self._first_taps
        flow, _ = self._taps.regulate(partial(self._solve, p_kw, pv_kw))
        self.taps = self._taps.positions
        return _values(flow)

    def plain_values(self, power_kw: Floats) -> Floats | None:
        """For the homes' and then the sites' net power, while no inverter or tap responds."""
        return _values(self._solver.solve(self._drawn_kw(power_kw), self._q_kvar))

    def _drawn_kw(self, power_kw: Floats) -> Any:
        return np.bincount(self._at, power_kw, len(self._nothing))

    def _solve(self, p_kw: Floats, pv_kw: Floats, solver: PowerFlow) -> tuple[Flow, None]:
        if self._inverters:
            return self._inverters.settle(solver, p_kw, self._q_kvar, pv_kw).flow, None
        return solver.solve(p_kw, self._q_kvar), None


def _values(flow: Flow) -> Floats | None:
    if not flow.converged:
        return None
    if flow.phase_loading_pct:
        return np.concatenate((flow.phase_vm_pu, flow.phase_loading_pct()), axis=None)
    return np.concatenate((flow.vm_pu, flow.line_loading_pct, flow.trafo_loading_pct))
