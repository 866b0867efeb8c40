"""The power flow by pandapower's `runpp`, which takes any network but is slow."""

import copy
import warnings
from functools import partial
from typing import Any

import numpy as np
import pandapower as pp

from flexcell_sims.arrays import Floats
from flexcell_sims.grid.flow import Flow, largest, unknown_flow, with_currents
from flexcell_sims.grid.network import Network, numbers
from flexcell_sims.grid.newton import MAX_ITERATIONS, TOLERANCE_PU
from flexcell_sims.grid.plain import plain
from flexcell_sims.grid.switches import rated_switches

LOSSY = ("line", "trafo", "trafo3w", "impedance", "switch")
"""The branches whose losses are counted."""


class ReferenceFlow:
    def __init__(self, net: Network) -> None:
        net, self.current_kva = plain(net)
        self.net, self._switches = copy.deepcopy(net), rated_switches(net).index
        trafos = len(net.trafo) + len(net.trafo3w)
        self.unknown = unknown_flow(len(net.bus), len(net.line), trafos, len(self._switches))
        self._added = pp.create_sgens(self.net, self.net.bus.index, p_mw=0.0)

    def solve(self, p_kw: Floats, q_kvar: Floats, tolerance_pu: float = TOLERANCE_PU) -> Flow:
        solve = partial(self.at_constant_power, tolerance_pu=tolerance_pu)
        return with_currents(solve, self.current_kva, p_kw, q_kvar)

    def at_constant_power(
        self, p_kw: Floats, q_kvar: Floats, tolerance_pu: float = TOLERANCE_PU
    ) -> Flow:
        net = self.net
        net.sgen.loc[self._added, "p_mw"] = -p_kw / 1000
        net.sgen.loc[self._added, "q_mvar"] = -q_kvar / 1000
        try:
            with warnings.catch_warnings(action="ignore"):  # overflows on the way to divergence
                pp.runpp(
                    net,
                    max_iteration=MAX_ITERATIONS,
                    tolerance_mva=tolerance_pu,  # It is per unit, despite its name.
                    numba=False,
                    lightsim2grid=False,
                )
        except pp.LoadflowNotConverged:
            return self.unknown
        return _results(net, self._switches)


def _loss_mw(results: Any) -> float:
    """The results of switches have no column for it."""
    return float(results.filter(regex="^p_(from|to|hv|mv|lv)_mw$").sum(axis=1).sum())


def _results(net: Network, switches: Any) -> Flow:
    supplies = (net.res_ext_grid, net.res_gen[net.gen.slack])
    vm_pu = net.res_bus.vm_pu.to_numpy(copy=True)
    line_pct = np.nan_to_num(net.res_line.loading_percent.to_numpy(float), posinf=0)
    trafo_pct = np.append(net.res_trafo.loading_percent, net.res_trafo3w.loading_percent)
    trafo_pct = np.nan_to_num(trafo_pct.astype(float))
    switch_pct = numbers(net.res_switch.loc[switches], "loading_percent", 0)
    return Flow(
        p_kw=1000 * float(sum(supply.p_mw.sum() for supply in supplies)),
        q_kvar=1000 * float(sum(supply.q_mvar.sum() for supply in supplies)),
        loss_kw=1000 * sum(_loss_mw(net[f"res_{kind}"]) for kind in LOSSY),
        vm_min_pu=-largest(-vm_pu),
        vm_max_pu=largest(vm_pu),
        line_loading_max_pct=largest(line_pct),
        trafo_loading_max_pct=largest(trafo_pct),
        converged=True,
        vm_pu=vm_pu,
        voltage_pu=vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree.to_numpy())),
        loading_pct=np.concatenate([line_pct, trafo_pct, switch_pct]),
        first_trafo=len(line_pct),
        first_switch=len(line_pct) + len(trafo_pct),
    )
