"""AC power flow for added power at the buses of a fixed network.

`ReferenceFlow` is pandapower's `runpp`. `FastFlow` keeps the admittance matrix that `runpp` built
and hands it to lightsim2grid's Newton-Raphson solver. lightsim2grid's own import of a network is
not used, since it ignores switches and refuses three-winding transformers.
"""

import copy
import warnings
from dataclasses import dataclass, fields
from typing import Protocol, Self

import numpy as np
import pandapower as pp
from lightsim2grid import algorithm
from pandapower.pypower.idx_brch import F_BUS, T_BUS
from pandapower.pypower.idx_bus import BASE_KV

from flexcell_sims.arrays import Floats
from flexcell_sims.grid.network import Network

_MAX_ITERATIONS = 15
_TOLERANCE_PU = 1e-8
_LOSSY = ("line", "trafo", "trafo3w", "impedance")
# With these, a power flow is more than fixed powers on a fixed admittance matrix.
_SLOW_ELEMENTS = ("svc", "tcsc", "ssc", "vsc", "bus_dc")
_SLOW_OPTIONS = ("voltage_depend_loads", "enforce_q_lims", "distributed_slack", "tdpf")


@dataclass(frozen=True)
class Flow:
    """One solution, in the order of the network's tables. What has no supply has no voltage."""

    converged: bool
    p_kw: float
    q_kvar: float
    """Drawn from the upstream grid."""
    loss_kw: float
    vm_pu: Floats
    va_degree: Floats
    line_loading_pct: Floats
    trafo_loading_pct: Floats
    """Two-winding transformers, then three-winding ones."""

    @classmethod
    def unknown(cls, net: Network) -> Self:
        """A step that did not converge: no value is left over from an earlier one."""
        sizes = (len(net.bus), len(net.bus), len(net.line), len(net.trafo) + len(net.trafo3w))
        return cls(False, np.nan, np.nan, np.nan, *(np.full(size, np.nan) for size in sizes))


class PowerFlow(Protocol):
    def solve(self, p_kw: Floats, q_kvar: Floats) -> Flow:
        """The flow with this much more power drawn at each bus."""


def power_flow(net: Network) -> PowerFlow:
    """The fast solver, if the network suits it and a trial agrees with pandapower."""
    reference = ReferenceFlow(net)
    nothing = np.zeros(len(net.bus))
    if not reference.solve(nothing, nothing).converged or not _suits_fast(reference.net):
        return reference
    fast = FastFlow(reference.net)
    trial_kw = np.linspace(0, 20, len(net.bus)) / len(net.bus)
    trials = [solver.solve(trial_kw, trial_kw / 3) for solver in (fast, reference)]
    return fast if _agree(*trials) else reference


def largest(values: Floats) -> float:
    """The largest value that is a number, and NaN if there is none."""
    return float(np.fmax.reduce(values, initial=np.nan))


class ReferenceFlow:
    def __init__(self, net: Network) -> None:
        self.net = copy.deepcopy(net)
        self._added = pp.create_sgens(self.net, self.net.bus.index, p_mw=0.0)

    def solve(self, p_kw: Floats, q_kvar: Floats) -> Flow:
        net = self.net
        net.sgen.loc[self._added, "p_mw"] = -p_kw / 1000
        net.sgen.loc[self._added, "q_mvar"] = -q_kvar / 1000
        try:
            with warnings.catch_warnings(action="ignore"):  # overflows on the way to divergence
                pp.runpp(net, max_iteration=_MAX_ITERATIONS, numba=False, lightsim2grid=False)
        except pp.LoadflowNotConverged:
            return Flow.unknown(net)
        return _results(net)


class FastFlow:
    """Every step starts from the voltages of `solved`, so no step depends on the one before."""

    def __init__(self, solved: Network) -> None:
        case = solved._ppc["internal"]
        self._unknown = Flow.unknown(solved)
        self._base_kva = case["baseMVA"] * 1000
        self._y_bus, self._y_from, self._y_to = case["Ybus"].tocsc(), case["Yf"], case["Yt"]
        self._start_v, self._start_s = case["V"].copy(), case["Sbus"].copy()
        self._nodes = len(self._start_v)
        # Closed switches join buses into one node. Buses without supply get a spare last node.
        node_of_bus = solved._pd2ppc_lookups["bus"][solved.bus.index]
        self._node_of_bus = np.minimum(node_of_bus, self._nodes)
        self._slack, pv, pq = (case[kind].astype(np.int32) for kind in ("ref", "pv", "pq"))
        weights = np.zeros(self._nodes)
        weights[self._slack] = 1 / len(self._slack)
        self._roles = (self._slack, weights, pv, pq)
        self._solver = getattr(algorithm, "NRSing_KLU", algorithm.NRSing_SparseLU)()

        self._in_use = case["branch_is"]
        self._from, self._to = case["branch"][:, [F_BUS, T_BUS]].real.astype(int).T
        spans = solved._pd2ppc_lookups["branch"]
        self._rows = {kind: slice(*spans.get(kind, (0, 0))) for kind in _LOSSY}
        lossy = np.zeros(len(self._in_use), dtype=bool)
        for rows in self._rows.values():
            lossy[rows] = True
        self._lossy = lossy[self._in_use]
        ka_per_pu = case["baseMVA"] / np.sqrt(3) / case["bus"][:, BASE_KV].real
        rated_ka = _rated_ka(solved, self._rows, len(self._in_use))[:, self._in_use]
        with np.errstate(divide="ignore"):
            self._pct_per_pu = 100 * ka_per_pu[[self._from, self._to]] / rated_ka

        start = _results(solved)
        self._slack_offset_kva = start.p_kw + 1j * start.q_kvar - self._slack_kva(self._start_v)

    def solve(self, p_kw: Floats, q_kvar: Floats) -> Flow:
        active, reactive = (
            np.bincount(self._node_of_bus, power, self._nodes + 1)[:-1] for power in (p_kw, q_kvar)
        )
        added_kva = active + 1j * reactive
        s_pu = self._start_s - added_kva / self._base_kva
        if not self._solver.solve(
            self._y_bus, self._start_v.copy(), s_pu, *self._roles, _MAX_ITERATIONS, _TOLERANCE_PU
        ):
            self._solver.reset()
            return self._unknown
        v = self._solver.get_V()
        i_from, i_to = self._y_from @ v, self._y_to @ v
        loss_pu = (v[self._from] * i_from.conj() + v[self._to] * i_to.conj()).real[self._lossy]
        loading_pct = np.zeros(len(self._in_use))
        loading_pct[self._in_use] = np.maximum(
            np.abs(i_from) * self._pct_per_pu[0], np.abs(i_to) * self._pct_per_pu[1]
        )
        windings_pct = loading_pct[self._rows["trafo3w"]].reshape(3, -1).max(axis=0)
        supply_kva = self._slack_kva(v) + self._slack_offset_kva + added_kva[self._slack].sum()
        bus_v = np.append(v, np.nan)[self._node_of_bus]
        return Flow(
            converged=True,
            p_kw=float(supply_kva.real),
            q_kvar=float(supply_kva.imag),
            loss_kw=float(loss_pu.sum() * self._base_kva),
            vm_pu=np.abs(bus_v),
            va_degree=np.angle(bus_v, deg=True),
            line_loading_pct=loading_pct[self._rows["line"]],
            trafo_loading_pct=np.append(loading_pct[self._rows["trafo"]], windings_pct),
        )

    def _slack_kva(self, v: np.ndarray) -> complex:
        """The power that flows from the slack nodes into the network."""
        return complex((v * (self._y_bus @ v).conj())[self._slack].sum() * self._base_kva)


def _results(net: Network) -> Flow:
    supplies = (net.res_ext_grid, net.res_gen[net.gen.slack])
    trafo_pct = np.append(net.res_trafo.loading_percent, net.res_trafo3w.loading_percent)
    return Flow(
        converged=True,
        p_kw=1000 * float(sum(supply.p_mw.sum() for supply in supplies)),
        q_kvar=1000 * float(sum(supply.q_mvar.sum() for supply in supplies)),
        loss_kw=1000 * float(sum(net[f"res_{kind}"].pl_mw.sum() for kind in _LOSSY)),
        vm_pu=net.res_bus.vm_pu.to_numpy(copy=True),
        va_degree=net.res_bus.va_degree.to_numpy(copy=True),
        line_loading_pct=np.nan_to_num(net.res_line.loading_percent.to_numpy(float)),
        trafo_loading_pct=np.nan_to_num(trafo_pct.astype(float)),
    )


def _rated_ka(net: Network, rows: dict[str, slice], branches: int) -> Floats:
    """The rated current at both ends of each branch, and infinity where there is none."""
    rated_ka = np.full((2, branches), np.inf)
    line, trafo, trafo3w = net.line, net.trafo, net.trafo3w
    rated_ka[:, rows["line"]] = (line.max_i_ka * line.df * line.parallel).to_numpy(float)
    for end, side in enumerate(("hv", "lv")):
        mva = trafo.sn_mva * trafo.df * trafo.parallel
        rated_ka[end, rows["trafo"]] = mva / trafo[f"vn_{side}_kv"] / np.sqrt(3)
    # A three-winding transformer is three branches: hv to the star point, and from it to mv and lv.
    for winding, (end, side) in enumerate([(0, "hv"), (1, "mv"), (1, "lv")]):
        first = rows["trafo3w"].start + winding * len(trafo3w)
        winding_ka = trafo3w[f"sn_{side}_mva"] / trafo3w[f"vn_{side}_kv"] / np.sqrt(3)
        rated_ka[end, first : first + len(trafo3w)] = winding_ka
    return np.where(np.isnan(rated_ka), np.inf, rated_ka)


def _suits_fast(solved: Network) -> bool:
    return (
        "V" in solved._ppc["internal"]  # a network of slack buses alone is not iterated
        and not any(len(solved.get(kind, ())) for kind in _SLOW_ELEMENTS)
        and not any(solved._options.get(option) for option in _SLOW_OPTIONS)
    )


def _agree(one: Flow, other: Flow) -> bool:
    return all(
        np.allclose(
            getattr(one, field.name),
            getattr(other, field.name),
            rtol=0,
            atol=1e-7 if field.name == "vm_pu" else 1e-2,
            equal_nan=True,
        )
        for field in fields(Flow)
    )
