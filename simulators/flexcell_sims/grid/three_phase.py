"""The unbalanced power flow, by power-grid-model. docs/grid.md has the method."""

from typing import Any

import numpy as np
from power_grid_model import CalculationMethod, PowerGridModel
from power_grid_model.errors import PowerGridError

from flexcell_sims.arrays import Floats
from flexcell_sims.grid import BY_PHASE
from flexcell_sims.grid.flow import Flow, largest, unknown_flow
from flexcell_sims.grid.network import Network, numbers
from flexcell_sims.grid.sequences import Sequences
from flexcell_sims.grid.windings import UnfitError

MOST_GAP_PU = 5e-4
"""From pandapower's balanced flow. Their transformer models differ by far less."""

_METHODS = (CalculationMethod.iterative_current, CalculationMethod.newton_raphson)
_CURRENTS = ["i_from", "i_to"]
_WANTED = {
    "node": ["u_pu", "u_angle"],
    "line": _CURRENTS,
    "transformer": _CURRENTS,
    "source": ["p", "q"],
    "shunt": ["p"],
}
_TURN = np.exp(2j * np.pi / 3)


class ThreePhaseFlow:
    """Powers have four blocks over the buses: shared by all phases, and on a, b and c alone."""

    def __init__(self, net: Network) -> None:
        case = Sequences(net)
        self.assumed = +case.assumed
        self._model = _model(case, net)
        self._wanted: Any = {kind: names for kind, names in _WANTED.items() if kind in case.data}
        self._node_of_bus, self._load_ids = case.node_of_bus, case.data["asym_load"]["id"].copy()
        self._places = (3 * case.node_of_bus + np.arange(3)[:, None]).ravel()
        self._own_w, self._own_var = case.own_va.real.copy(), case.own_va.imag.copy()
        self._pct_per_a, self._trafos3w = _pct_per_a(net), np.zeros(len(net.trafo3w))
        unknown = unknown_flow(len(net.bus), len(net.line), len(net.trafo) + len(net.trafo3w))
        self._unknown = unknown._replace(by_phase=np.full((len(BY_PHASE), len(net.bus)), np.nan))

    def solve(self, p_kw: Floats, q_kvar: Floats) -> Flow:
        p_w, q_var = self._own_w + self._by_node(p_kw), self._own_var + self._by_node(q_kvar)
        if not np.isfinite(p_w.sum() + q_var.sum()):  # A NaN would keep the last step's power.
            return self._unknown
        loads: Any = {"asym_load": {"id": self._load_ids, "p_specified": p_w, "q_specified": q_var}}
        self._model.update(update_data=loads)
        for method in _METHODS:
            try:
                found = self._model.calculate_power_flow(
                    symmetric=False, calculation_method=method, output_component_types=self._wanted
                )
            except PowerGridError:
                continue
            return self._flow(found, p_w)
        return self._unknown

    def _by_node(self, power_kw: Floats) -> Floats:
        blocks = power_kw.reshape(4, -1)
        by_phase = 1000 * (blocks[1:] + blocks[0] / 3)
        by_node_w: Any = np.bincount(self._places, by_phase.ravel(), self._own_w.size)
        return np.reshape(by_node_w, (-1, 3))

    def _flow(self, found: Any, p_w: Floats) -> Flow:
        nodes = found["node"]
        is_supplied = nodes["u_pu"][:, 0] > 0
        if not is_supplied.any() or not np.isfinite(nodes["u_pu"].sum()):
            return self._unknown
        by_phase = np.empty((len(BY_PHASE), len(self._node_of_bus)))
        vm_pu = by_phase[:3]
        vm_pu[:] = np.where(is_supplied, nodes["u_pu"].T, np.nan)[:, self._node_of_bus]
        a, b, c = vm_pu * np.exp(1j * nodes["u_angle"].T[:, self._node_of_bus])
        positive = (a + _TURN * b + _TURN**2 * c) / 3
        positive_pu = abs(positive)
        by_phase[3] = 100 / 3 * abs(a + _TURN**2 * b + _TURN * c) / positive_pu
        line_pct, trafo_pct = (self._loading_pct(found, kind) for kind in ("line", "transformer"))
        p_kw, q_kvar = (float(found["source"][part].sum()) / 1000 for part in "pq")
        drawn_w = p_w[is_supplied].sum() + (found["shunt"]["p"].sum() if "shunt" in found else 0)
        return Flow(
            *(p_kw, q_kvar, p_kw - float(drawn_w) / 1000, -largest(-vm_pu), largest(vm_pu)),
            *(largest(line_pct), largest(trafo_pct), True, positive_pu, positive),
            *(line_pct, np.concatenate((trafo_pct, self._trafos3w)), by_phase),
        )

    def _loading_pct(self, found: Any, kind: str) -> Floats:
        """In the worst phase, at the worse end."""
        if kind not in found:
            return np.zeros(0)
        start, end = self._pct_per_a[kind]
        a, b, c = np.maximum(found[kind]["i_from"] * start, found[kind]["i_to"] * end).T
        return np.asarray(np.maximum(np.maximum(a, b), c))


def check_like_balanced(net: Network, balanced: Flow) -> None:
    """Raises `UnfitError` unless the network, loaded evenly, gives pandapower's voltages."""
    case = Sequences(net, is_stiff=True)
    try:
        found: Any = _model(case, net).calculate_power_flow()
    except PowerGridError as error:
        raise _refusal(error) from None
    gaps_pu = abs(found["node"]["u_pu"][case.node_of_bus] - np.nan_to_num(balanced.vm_pu))
    if not gaps_pu.max() <= MOST_GAP_PU:
        raise UnfitError(
            f"it puts bus {net.bus.index[gaps_pu.argmax()]} {gaps_pu.max():.2g} pu away from the "
            "balanced flow, as it lacks phase shifters, tap tables and switches with an impedance"
        )


def _model(case: Sequences, net: Network) -> Any:
    data: Any = case.data
    try:
        return PowerGridModel(data, system_frequency=float(net.f_hz))
    except PowerGridError as error:
        raise _refusal(error) from None


def _refusal(error: Exception) -> UnfitError:
    return UnfitError(f'power-grid-model says "{str(error).strip().splitlines()[0]}"')


def _pct_per_a(net: Network) -> dict[str, list[Floats]]:
    """The loading that an ampere makes at each end, and 0 without a rating."""
    lines, trafos = (numbers(t, "df", 1) * numbers(t, "parallel", 1) for t in (net.line, net.trafo))
    trafos = trafos * numbers(net.trafo, "sn_mva") / np.sqrt(3)
    rated_ka = {
        "line": [lines * numbers(net.line, "max_i_ka")] * 2,
        "transformer": [trafos / numbers(net.trafo, f"vn_{side}_kv") for side in ("hv", "lv")],
    }
    return {
        kind: [0.1 / np.where(ka > 0, ka, np.inf)[:, None] for ka in ends]
        for kind, ends in rated_ka.items()
    }
