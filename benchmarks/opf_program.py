"""The least sum of bills within a grid's limits, found without any of flexcell's code.

SciPy solves the linear program. The power flow is a fixed-point iteration on pandapower's
admittances, and the limits are linearised on it anew until the schedule keeps them.
"""

import copy
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandapower as pp
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linprog

Floats = NDArray[np.float64]
_MOST_ROUNDS, _KEPT = 40, 2e-4


class Street(NamedTuple):
    """Tables have a row for each home and a column for each hour."""

    load_kw: Floats
    pv_kw: Floats
    capacity_kwh: Floats
    power_kw: Floats
    efficiency: float
    charger_kw: float
    sessions: list[tuple[int, int, int, float]]
    """The home, the hours of arrival and departure, and the kWh."""
    buy: Floats
    sell: Floats
    from_grid: bool


class Flow:
    """Of a network with one supply, and homes at these buses."""

    def __init__(self, net: Any, buses: Any, limits: Mapping[str, float]) -> None:
        net, self._limits = copy.deepcopy(net), limits
        net.load["p_mw"] = net.load["q_mvar"] = 0.0
        pp.runpp(net, numba=False)
        case, lookups = net._ppc["internal"], net._pd2ppc_lookups
        self._empty, free = case["V"], case["pq"]
        self._impedance = np.zeros((len(self._empty),) * 2, complex)
        self._impedance[np.ix_(free, free)] = np.linalg.inv(case["Ybus"].toarray()[free][:, free])
        self._at, self._kva = lookups["bus"][np.asarray(buses)], 1000 * case["baseMVA"]
        line_kv = net.bus.vn_kv[net.line.from_bus].to_numpy()
        rated_mva = np.append(3**0.5 * line_kv * net.line.max_i_ka, net.trafo.sn_mva)
        ends = np.vstack([case["Yf"].toarray(), case["Yt"].toarray()])
        self._loadings = ends * np.tile(100 * case["baseMVA"] / rated_mva, 2)[:, None]

    def excess(self, net_kw: Floats) -> Floats:
        """By limit and hour. 1 is a tenth of a pu, or the whole loading that is allowed."""
        volts, limits = self._empty[:, None].repeat(net_kw.shape[1], axis=1), self._limits
        for _ in range(25):
            drawn = np.conj(net_kw / self._kva / volts[self._at])
            volts = self._empty[:, None] - self._impedance[:, self._at] @ drawn
        loadings = np.abs(self._loadings @ volts) / limits["loading_pct"] - 1
        over, under = np.abs(volts) - limits["vm_max_pu"], limits["vm_min_pu"] - np.abs(volts)
        return np.vstack([10 * over, 10 * under, loadings])


def least_cost(street: Street, flow: Flow) -> float:
    """The batteries start empty. PV may be curtailed as far as it is exported."""
    homes, hours = street.load_kw.shape
    count, eye = homes * hours, sparse.eye_array(homes * hours)
    is_plugged, needs = np.zeros((homes, hours)), sparse.lil_array((len(street.sessions), count))
    for row, (home, first, end, _) in enumerate(street.sessions):
        is_plugged[home, first:end] = needs[row, home * hours + np.arange(first, end)] = 1
    before = sparse.kron(sparse.eye_array(homes), sparse.eye_array(hours, k=-1))
    gain, drain = street.efficiency, 2 - street.efficiency
    # The columns: import, export, charge, discharge, energy, curtailment and the car.
    equal = sparse.block_array(
        [
            [eye, -eye, -eye, eye, None, -eye, -eye],
            [None, None, -gain * eye, drain * eye, eye - before, None, None],
            [None, None, None, None, None, None, needs],
        ]
    )
    wanted = (
        (street.load_kw - street.pv_kw).ravel(),
        np.zeros(count),
        [s[3] for s in street.sessions],
    )
    power_kw = street.power_kw[:, None] + 0 * street.pv_kw
    charge_kw = power_kw if street.from_grid else np.minimum(power_kw, street.pv_kw)
    highest = [np.inf, np.inf, charge_kw, power_kw, street.capacity_kwh[:, None]]
    highest += [(street.pv_kw - street.load_kw).clip(0), street.charger_kw * is_plugged]
    high = np.ravel([own + np.zeros((homes, hours)) for own in highest])
    cost = np.concatenate(
        [np.tile(street.buy, homes), -np.tile(street.sell, homes), np.zeros(5 * count)]
    )
    cuts: dict[tuple[int, int, int], tuple[Floats, float]] = {}
    cost_before = np.inf
    for number in range(_MOST_ROUNDS):
        rows = sparse.lil_array((len(cuts), 7 * count))
        for row, ((_, hour, _), (slopes, _)) in enumerate(cuts.items()):
            columns = np.arange(homes) * hours + hour
            rows[row, columns], rows[row, count + columns] = slopes, -slopes
        most = [own[1] for own in cuts.values()]
        bounds = np.column_stack([np.zeros(len(high)), high])
        found = linprog(cost, rows, most, equal, np.concatenate(wanted), bounds)
        assert found.success, found.message
        net_kw = np.subtract(*found.x[: 2 * count].reshape(2, homes, hours))
        excess = flow.excess(net_kw)
        if excess.max() < 10 * _KEPT and abs(found.fun - cost_before) < _KEPT * abs(found.fun):
            return float(found.fun)
        cost_before = found.fun
        for hour in np.flatnonzero(excess.max(axis=0) > -0.05).tolist():
            nudged = flow.excess(net_kw[:, [hour]] + 0.01 * np.eye(homes))
            worst = np.argsort(-excess[:, hour])[:12]
            broken = worst[excess[worst, hour] > 0].tolist()
            for limit in {*broken, *(own for own, at, kept in cuts if at == hour and not kept)}:
                if excess[limit, hour] > -0.3:
                    slopes = (nudged[limit] - excess[limit, hour]) / 0.01
                    scale, room = (
                        np.abs(slopes).max(),
                        slopes @ net_kw[:, hour] - excess[limit, hour],
                    )
                    # A limit of the import is convex, so its earlier tangents still hold.
                    cuts[limit, hour, (number + 1) * int(slopes.sum() > 0)] = (
                        slopes / scale,
                        room / scale,
                    )
    raise ArithmeticError("The linearisation has not settled.")
