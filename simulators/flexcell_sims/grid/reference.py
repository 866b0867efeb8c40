"""The power flow by pandapower's `runpp`, which takes any network but is slow."""

import copy
import warnings

import numpy as np
import pandapower as pp

from flexcell_sims.arrays import Floats
from flexcell_sims.grid.flow import Flow, largest, unknown_flow
from flexcell_sims.grid.network import Network
from flexcell_sims.grid.newton import MAX_ITERATIONS, TOLERANCE_PU

LOSSY = ("line", "trafo", "trafo3w", "impedance")
"""The branches whose losses are counted."""


class ReferenceFlow:
    def __init__(self, net: Network) -> None:
        self.net = copy.deepcopy(net)
        self.unknown = unknown_flow(len(net.bus), len(net.line), len(net.trafo) + len(net.trafo3w))
        self._added = pp.create_sgens(self.net, self.net.bus.index, p_mw=0.0)

    def solve(self, p_kw: Floats, q_kvar: Floats, tolerance_pu: float = TOLERANCE_PU) -> Flow:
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
        return _results(net)


def _results(net: Network) -> Flow:
    supplies = (net.res_ext_grid, net.res_gen[net.gen.slack])
    vm_pu = net.res_bus.vm_pu.to_numpy(copy=True)
    line_pct = np.nan_to_num(net.res_line.loading_percent.to_numpy(float))
    trafo_pct = np.append(net.res_trafo.loading_percent, net.res_trafo3w.loading_percent)
    trafo_pct = np.nan_to_num(trafo_pct.astype(float))
    return Flow(
        p_kw=1000 * float(sum(supply.p_mw.sum() for supply in supplies)),
        q_kvar=1000 * float(sum(supply.q_mvar.sum() for supply in supplies)),
        loss_kw=1000 * float(sum(net[f"res_{kind}"].pl_mw.sum() for kind in LOSSY)),
        vm_min_pu=-largest(-vm_pu),
        vm_max_pu=largest(vm_pu),
        line_loading_max_pct=largest(line_pct),
        trafo_loading_max_pct=largest(trafo_pct),
        converged=True,
        vm_pu=vm_pu,
        voltage_pu=vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree.to_numpy())),
        line_loading_pct=line_pct,
        trafo_loading_pct=trafo_pct,
    )
