"""The operator's own copy of the grid, on which it tries the homes' powers before they flow."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims import devices
from flexcell_sims.arrays import Floats, per_member
from flexcell_sims.grid.flow import Flow
from flexcell_sims.grid.model import power_flow
from flexcell_sims.grid.network import from_json


class Replica:
    """It takes the grid simulator's parameters. Its values are the voltages, then the loadings."""

    def __init__(
        self,
        json: str,
        buses: ArrayLike,
        power_factor: ArrayLike = 1.0,
        sites: Mapping[str, ArrayLike] | None = None,
        limits: Mapping[str, float] | None = None,
    ) -> None:
        net = from_json(json)
        self._solver, self._buses = power_flow(net), len(net.bus)
        pairs = {name: np.reshape(own, (-1, 2)) for name, own in (sites or {}).items()}
        self.site_members = {name: own[:, 0] for name, own in pairs.items()}
        homes = np.ravel(buses)
        every = np.concatenate([homes, *(own[:, 1] for own in pairs.values())])
        self._at = net.bus.index.get_indexer(every)
        self.places = np.unique(self._at, return_inverse=True)[1].astype(np.int64)
        """A number for each home and then each site. It is the same where their effect is."""
        factor = per_member("power_factor", power_factor, len(homes))
        self._kvar_per_kw = devices.kvar_per_kw(factor)
        self._nothing: Any = np.zeros(self._buses)
        self._is_reactive = bool(self._kvar_per_kw.any())
        self.voltages = self._buses
        bounds = {"vm_min_pu": 0.9, "vm_max_pu": 1.1, "loading_pct": 100.0, **(limits or {})}
        counts = self.voltages, len(net.line) + len(net.trafo) + len(net.trafo3w)
        self.lowest = np.repeat([bounds["vm_min_pu"], -np.inf], counts)
        self.highest = np.repeat([bounds["vm_max_pu"], bounds["loading_pct"]], counts)

    def begin(self, load_kw: Floats, sites_kw: Floats) -> None:
        """Start a step, with the powers that the operator cannot change."""
        self.sites_kw, self._q_kvar = sites_kw, self._nothing
        if self._is_reactive:
            homes_kvar = devices.q_kvar({"load_kw": load_kw}, self._kvar_per_kw)
            self._q_kvar = np.bincount(self._at[: len(load_kw)], homes_kvar, self._buses)

    def with_sites(self, net_kw: Floats) -> Floats:
        return np.concatenate((net_kw, self.sites_kw)) if len(self.sites_kw) else net_kw

    def values(self, net_kw: Floats, pv_kw: Floats) -> Floats | None:
        """What the grid would show in this step. None if its power flow would not converge."""
        return self.plain_values(self.with_sites(net_kw))

    def plain_values(self, power_kw: Floats) -> Floats | None:
        """For the homes' and then the sites' net power, while no inverter or tap responds."""
        p_kw: Any = np.bincount(self._at, power_kw, self._buses)
        return _values(self._solver.solve(p_kw, self._q_kvar))


def _values(flow: Flow) -> Floats | None:
    if not flow.converged:
        return None
    return np.concatenate((flow.vm_pu, flow.line_loading_pct, flow.trafo_loading_pct))
