"""The unbalanced power flow, by power-grid-model. docs/grid.md has the method."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from power_grid_model import CalculationMethod, PowerGridModel, initialize_array
from power_grid_model.errors import PowerGridError

from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.grid import BY_PHASE, by_phase
from flexcell_sims.grid.flow import Flow, unknown_flow

_COLLAPSED_PU = 0.4
"""Beyond a collapse, Newton's method may end at a root below this, which no grid runs at."""
_METHODS = (CalculationMethod.iterative_current, CalculationMethod.newton_raphson)
_CURRENTS = ["i_from", "i_to"]
_WANTED = {
    "node": ["u_pu", "u_angle"],
    "line": _CURRENTS,
    "transformer": _CURRENTS,
    "source": ["p", "q"],
    "shunt": ["p"],
    "sym_load": ["p"],
}


class UnfitError(ValueError):
    """Why the three-phase power flow cannot take a network."""


class PhaseCase(NamedTuple):
    """A network as plain arrays. Its nodes are the buses, joined by closed switches."""

    columns: dict[str, dict[str, Any]]
    """power-grid-model's input, by kind of element. Each node has an `asym_load`. The
    network's lines are followed by the switches that have an impedance."""
    f_hz: float
    node_of_bus: Ints
    pct_per_a: dict[str, Floats]
    """The loading that an ampere makes at each end of a line or transformer."""
    trafos: int
    switched: Ints
    switch_pct_per_a: Floats
    """Likewise for each rated switch, on its row among the lines and transformers."""
    assumed: dict[str, int]
    """How many elements each assumption was made for."""


class ThreePhaseFlow:
    """Powers have four blocks over the buses: shared by all phases, and on a, b and c alone."""

    def __init__(self, case: PhaseCase) -> None:
        self._case, self._data, self._pct_per_a = case, input_data(case.columns), case.pct_per_a
        self._wanted: Any = {kind: names for kind, names in _WANTED.items() if kind in self._data}
        buses, loads = len(case.node_of_bus), self._data["asym_load"]
        unknown = unknown_flow(
            buses, case.pct_per_a["line"].shape[1], case.trafos, len(case.switched)
        )
        self._unknown = unknown._replace(by_phase=np.full((len(BY_PHASE), buses), np.nan))
        has_power = loads["p_specified"].any(axis=1) | loads["q_specified"].any(axis=1)
        self._place_loads(np.union1d(np.flatnonzero(has_power), [0]))

    def _place_loads(self, nodes: Ints) -> None:
        """Each load takes time, so a node gets one only once it has had some power."""
        case, self._nodes = self._case, nodes
        loads = self._data["asym_load"][nodes]
        self._model = model_of(self._data | {"asym_load": loads}, case.f_hz)
        load_of_node = np.full(len(self._data["node"]), -1)
        load_of_node[nodes] = np.arange(len(nodes))
        self._load_of_bus = load_of_node[case.node_of_bus]
        self._own = loads["p_specified"].copy(), loads["q_specified"].copy()
        self._p_w, self._q_var = np.zeros((2, len(nodes), 3))
        self._update = {"asym_load": {"p_specified": self._p_w, "q_specified": self._q_var}}

    def solve(self, p_kw: Floats, q_kvar: Floats) -> Flow:
        p_kw, q_kvar = np.ascontiguousarray(p_kw, float), np.ascontiguousarray(q_kvar, float)
        lost = by_phase.load_powers(p_kw, self._load_of_bus, self._own[0], self._p_w)
        lost += by_phase.load_powers(q_kvar, self._load_of_bus, self._own[1], self._q_var)
        if not math.isfinite(lost):  # A NaN would keep the last step's power.
            return self._unknown
        if lost:
            has_power = np.reshape([p_kw, q_kvar], (8, -1)).any(axis=0)
            self._place_loads(np.union1d(self._nodes, self._case.node_of_bus[has_power]))
            return self.solve(p_kw, q_kvar)
        self._model.update(update_data=self._update)
        for method in _METHODS:
            try:
                found = self._model.calculate_power_flow(
                    symmetric=False, calculation_method=method, output_component_types=self._wanted
                )
            except PowerGridError:
                continue
            return self._flow(found)
        return self._unknown

    def _flow(self, found: Any) -> Flow:
        node_of_bus, u_pu = self._case.node_of_bus, found["node"]["u_pu"]
        buses = len(node_of_bus)
        rows, vm_pu = np.empty((len(BY_PHASE), buses)), np.empty(buses)
        voltage_pu = np.empty(buses, np.complex128)
        lowest, highest = by_phase.bus_voltages(
            u_pu, found["node"]["u_angle"], node_of_bus, rows, voltage_pu, vm_pu
        )
        line_pct, line_max = self._loadings(found, "line", self._unknown.line_loading_pct)
        trafo_pct, trafo_max = self._loadings(found, "transformer", self._unknown.trafo_loading_pct)
        p_kw, q_kvar = (sum(found["source"][part].ravel().tolist()) / 1000 for part in "pq")
        if not (math.isfinite(p_kw) and lowest > _COLLAPSED_PU):
            return self._unknown
        # Without the zeros, no bit depends on which nodes have had power in earlier steps.
        drawn_w = self._p_w[(u_pu[self._nodes] > 0) & (self._p_w != 0)].sum()
        drawn_w += sum(found[kind]["p"].sum() for kind in ("shunt", "sym_load") if kind in found)
        totals = p_kw, q_kvar, p_kw - float(drawn_w) / 1000, lowest, highest, line_max, trafo_max
        each_phase = partial(self._phase_loadings, found)
        switch_pct = self._unknown.switch_loading_pct
        if len(switch_pct):
            switch_pct = self._switch_loadings(found).max(axis=1)
        loadings = line_pct, trafo_pct, switch_pct
        return Flow(*totals, True, vm_pu, voltage_pu, *loadings, rows, each_phase)

    def _switch_loadings(self, found: Any) -> Floats:
        branches = [found[kind] for kind in ("line", "transformer") if kind in found]
        ends_a = np.array([np.concatenate([own[end] for own in branches]) for end in _CURRENTS])
        ends_pct = ends_a[:, self._case.switched] * self._case.switch_pct_per_a[:, :, None]
        return np.asarray(ends_pct.max(axis=0))

    def _phase_loadings(self, found: Any) -> Floats:
        loading_pct, first = np.zeros((len(self._unknown.loading_pct), 3)), 0
        for kind in ("line", "transformer"):
            if kind in found:
                start, end = self._pct_per_a[kind][:, :, None]
                start_a, end_a = (found[kind][name][: len(start)] for name in _CURRENTS)
                own_pct = np.maximum(start_a * start, end_a * end)
                loading_pct[first : first + len(own_pct)] = own_pct
                first += len(own_pct)
        if switches := len(self._case.switched):
            loading_pct[-switches:] = self._switch_loadings(found)
        return loading_pct

    def _loadings(self, found: Any, kind: str, like: Floats) -> tuple[Floats, float]:
        loading_pct = np.zeros(len(like))
        if kind not in found or not len(like):
            return loading_pct, np.nan
        currents_a = found[kind]["i_from"][: len(like)], found[kind]["i_to"][: len(like)]
        return loading_pct, by_phase.loadings(*currents_a, self._pct_per_a[kind], loading_pct)


def model_of(data: Any, f_hz: float) -> Any:
    with refusing():
        return PowerGridModel(data, system_frequency=f_hz)


@contextmanager
def refusing() -> Iterator[None]:
    try:
        yield
    except PowerGridError as error:
        raise UnfitError(f'power-grid-model says "{str(error).strip().splitlines()[0]}"') from None


def input_data(columns: dict[str, dict[str, Any]]) -> dict[str, Any]:
    data = {kind: initialize_array("input", kind, len(columns[kind]["id"])) for kind in columns}
    for kind, rows in data.items():
        for name, values in columns[kind].items():
            rows[name] = values
    return data
