"""Envelopes against pandapower: replay the homes' power, and search for the best equal limit."""

import copy
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandapower as pp

import flexcell
from flexcell_sims.arrays import Floats
from flexcell_sims.grid.network import Network

_HALVINGS = 12


class Replay:
    """`runpp` on a copy of `net`, whose own loads and generators give way to homes at `buses`."""

    def __init__(self, net: Network, buses: Any, limits: Mapping[str, float]) -> None:
        self._net, self._limits = copy.deepcopy(net), limits
        for kind in ("load", "sgen", "asymmetric_load"):
            self._net[kind]["in_service"] = False
        self._homes = pp.create_loads(self._net, buses, p_mw=0.0)

    def keeps_limits(self, net_kw: Floats) -> bool:
        net, limits = self._net, self._limits
        net.load.loc[self._homes, "p_mw"] = net_kw / 1000
        try:
            pp.runpp(net, numba=False, max_iteration=30)
        except pp.LoadflowNotConverged:
            return False
        loading_pct = np.append(net.res_line.loading_percent, net.res_trafo.loading_percent)
        return bool(
            net.res_bus.vm_pu.between(limits["vm_min_pu"] - 1e-7, limits["vm_max_pu"] + 1e-7).all()
            and np.nanmax(loading_pct) <= limits["loading_pct"] + 1e-4
        )

    def best_equal_export_kw(self, offered_kw: Floats) -> float:
        """All homes' export under the highest equal limit, by bisection. `offered_kw` is net."""
        low_kw, high_kw = 0.0, max(-offered_kw.min(), 0.0)
        if self.keeps_limits(offered_kw):
            low_kw = high_kw
        for _ in range(_HALVINGS if low_kw < high_kw else 0):
            middle_kw = (low_kw + high_kw) / 2
            if self.keeps_limits(np.maximum(offered_kw, -middle_kw)):
                low_kw = middle_kw
            else:
                high_kw = middle_kw
        return float(np.clip(-offered_kw, 0, low_kw).sum())


def against_runpp(
    study: dict[str, Any], net: Network, limits: Mapping[str, float]
) -> dict[str, Any]:
    """Run `study`, whose homes have only load and PV, on `net` with each way of sharing.

    Gives the export in kW by step, and each sharing's steps in which a limit is `broken`.
    """
    found: dict[str, Any] = {"broken": {}}
    with TemporaryDirectory() as folder:
        pp.to_json(net, file := str(Path(folder, "grid.json")))
        for sharing in ("equal", "most_energy"):
            grid = {"file": file, "keep_loads": False, "limits": dict(limits)}
            grid["measures"] = {"envelopes": {"sharing": sharing}}
            result = flexcell.run(study | {"grid": grid}, Path(folder, sharing), report=False)
            assert result.placement is not None
            replay, shape = Replay(net, result.placement.bus, limits), (len(result.total), -1)
            net_kw = result.homes.net_kw.to_numpy().reshape(shape)
            offered_kw = net_kw - result.homes.curtailed_kw.to_numpy().reshape(shape)
            found["broken"][sharing] = sum(not replay.keeps_limits(row) for row in net_kw)
            found[sharing] = (-net_kw).clip(0).sum(axis=1)
    found["offered"] = (-offered_kw).clip(0).sum(axis=1)
    found["best_equal"] = np.array([replay.best_equal_export_kw(row) for row in offered_kw])
    return found
