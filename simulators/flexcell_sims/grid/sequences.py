"""A pandapower network as power-grid-model's input, with the zero sequence that it may lack."""

import copy
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from flexcell_sims.arrays import Bools, Complexes, Floats, Ints
from flexcell_sims.grid.flow import largest
from flexcell_sims.grid.network import Network, flags, numbers, texts
from flexcell_sims.grid.plain import BALANCED_OPTIONS, plain, used_options
from flexcell_sims.grid.reference import ReferenceFlow
from flexcell_sims.grid.switches import is_link, switch_ratings
from flexcell_sims.grid.three_phase import PhaseCase, ThreePhaseFlow, UnfitError
from flexcell_sims.grid.windings import transformer_fields

MOST_GAP_PU = 5e-4
MOST_GAP_PCT = 1.0
"""From pandapower's balanced flow. Their transformer models differ by far less."""
ZERO_PER_POSITIVE = 4.0
"""A line's impedance where the current returns in a neutral as large as a phase: Z1 + 3 Z1."""
_TRIAL_DROP_PU = 0.03
_MOST_TRIAL_PCT = 100.0
_STIFF_MVA = 1e8
_LEAST_NF_PER_KM = 1e-6
"""power-grid-model takes a line's conductance as a share of its susceptance."""
_ALPHA_PER_K, _COLD_C, _SWITCH_RX = 0.004, 20.0, 2.0
"""pandapower's defaults."""
_CONSTANT_CURRENT = 2
"""power-grid-model's `LoadGenType`."""
_UNKNOWN_ELEMENTS = (
    "trafo3w", "impedance", "ward", "xward", "dcline", "svc", "tcsc", "ssc", "vsc", "vsc_stacked",
    "vsc_bipolar",
)  # fmt: skip
_SIGNS = {"load": 1, "storage": 1, "sgen": -1, "asymmetric_load": 1, "asymmetric_sgen": -1}


def phase_case(net: Network, *, is_stiff: bool = False) -> PhaseCase:
    """Raises `UnfitError`. With `is_stiff`, the supplies have no impedance."""
    found, lines = _Sequences(*plain(net), is_stiff), len(net.line)
    first_rows = {"line": 0, "switch": lines, "trafo": lines + int(is_link(net).sum())}
    switched, switch_ka = switch_ratings(net, first_rows)
    return PhaseCase(
        found.data,
        float(net.f_hz),
        found.node_of_bus,
        _pct_per_a(net),
        len(net.trafo) + len(net.trafo3w),
        np.array(switched, np.int64),
        0.1 / switch_ka,
        dict(+found.assumed),
    )


def check_like_balanced(net: Network) -> None:
    """Raises `UnfitError` unless the network, under an even load, gives pandapower's flow."""
    net = copy.copy(net)
    net["user_pf_options"] = used_options(net) | BALANCED_OPTIONS
    case = phase_case(net, is_stiff=True)
    for name in ("p_specified", "q_specified"):
        own = case.columns["asym_load"][name]
        own[:] = own.mean(axis=1, keepdims=True)
    solver, buses = ThreePhaseFlow(case), len(net.bus)
    is_free = ~np.isin(case.node_of_bus, case.columns["source"]["node"])
    trial_kw = _trial_kw(solver, numbers(net.bus, "vn_kv", 0) * is_free)
    reference = ReferenceFlow(net)
    for p_kw in (trial_kw, 0 * trial_kw):  # A network may be near its collapse as it is.
        ours, theirs = solver.solve(p_kw, p_kw / 3), reference.solve(p_kw[:buses], p_kw[:buses] / 3)
        if ours.converged and theirs.converged:
            break
    else:
        raise UnfitError("it finds no solution. A part may have no earthed neutral")
    cause = "away from the balanced flow, as happens with a phase shifter in a mesh"
    gaps_pu = abs(np.nan_to_num(ours.vm_pu) - np.nan_to_num(theirs.vm_pu))
    if gaps_pu.max() > MOST_GAP_PU:
        bus = net.bus.index[gaps_pu.argmax()]
        raise UnfitError(f"it puts bus {bus} {gaps_pu.max():.2g} pu {cause}")
    gaps_pct = abs(ours.loading_pct - theirs.loading_pct)
    if (gaps_pct > MOST_GAP_PCT * np.maximum(1, ours.loading_pct / 100)).any():
        raise UnfitError(f"it puts a loading {gaps_pct.max():.2g} % of the rating {cause}")


def _trial_kw(solver: ThreePhaseFlow, vn_kv: Floats) -> Floats:
    """It lowers a voltage by up to 3 %, or takes a branch to its rating, at each voltage level."""
    levels, trial_kw = np.unique(vn_kv[vn_kv > 0]), np.zeros(4 * len(vn_kv))
    empty = solver.solve(trial_kw, trial_kw)
    for kv in levels:
        nudge_kw = np.pad((vn_kv == kv) * kv**2 / len(vn_kv), (0, 3 * len(vn_kv)))
        nudged = solver.solve(nudge_kw, nudge_kw / 3)
        drops = abs(nudged.vm_pu - empty.vm_pu) / _TRIAL_DROP_PU
        rises = abs(nudged.loading_pct - empty.loading_pct) / _MOST_TRIAL_PCT
        if (share := largest(np.append(drops, rises))) > 0:
            trial_kw += nudge_kw / share / len(levels)
    return trial_kw


def _pct_per_a(net: Network) -> dict[str, Floats]:
    """The loading that an ampere makes at each end, and 0 without a rating."""
    lines, trafos = (numbers(t, "df", 1) * numbers(t, "parallel", 1) for t in (net.line, net.trafo))
    trafos = trafos * numbers(net.trafo, "sn_mva") / np.sqrt(3)
    rated_ka = {
        "line": [lines * numbers(net.line, "max_i_ka")] * 2,
        "transformer": [trafos / numbers(net.trafo, f"vn_{side}_kv") for side in ("hv", "lv")],
    }
    return {
        kind: np.array([0.1 / np.where(ka > 0, ka, np.inf) for ka in ends])
        for kind, ends in rated_ka.items()
    }


class _Sequences:
    def __init__(self, net: Network, current_kva: Complexes, is_stiff: bool) -> None:
        _refuse_unknown(net)
        self._net, self._ids = net, 0
        self.assumed: Counter[str] = Counter()
        self.node_of_bus = _nodes(net)
        rated_v = np.zeros(self.node_of_bus.max() + 1)
        rated_v[self.node_of_bus] = 1000 * numbers(net.bus, "vn_kv")
        ends: dict[str, Any] = self._ends("line", "from_bus", "to_bus") | self._line_fields()
        links = self._link_fields()
        ends = {name: np.append(values, links[name]) for name, values in ends.items()}
        # A line that a switch bridges carries no load, and needs a node of its own to end at.
        bridged = np.flatnonzero(ends["from_node"] == ends["to_node"])
        spares = len(rated_v) + np.arange(len(bridged))
        rated_v = np.append(rated_v, rated_v[ends["to_node"][bridged]])
        ends["to_node"][bridged], self.nodes = spares, len(rated_v)
        self.data: dict[str, dict[str, Any]] = {}
        self._add("node", u_rated=rated_v)
        self._add("line", **ends)
        ends = self._ends("trafo", "hv_bus", "lv_bus")
        self._add("transformer", **ends, **transformer_fields(net.trafo, self.assumed))
        self._add("source", **self._source_fields(is_stiff))
        self._add("shunt", **self._shunt_fields())
        current_va = np.zeros(self.nodes, np.complex128)
        np.add.at(current_va, self.node_of_bus, 1000 * current_kva * flags(net.bus, "in_service"))
        nodes = np.flatnonzero(current_va)
        currents = {"p_specified": current_va[nodes].real, "q_specified": current_va[nodes].imag}
        self._add("sym_load", node=nodes, status=1, type=_CONSTANT_CURRENT, **currents)
        own_va = self._own_powers() - current_va[:, None] / 3
        own = {"p_specified": own_va.real, "q_specified": own_va.imag}
        self._add("asym_load", node=np.arange(self.nodes), status=1, type=0, **own)

    def _add(self, kind: str, **fields: Any) -> None:
        if count := len(next(iter(fields.values()))):
            self.data[kind] = {"id": self._ids + np.arange(count), **fields}
            self._ids += count

    def _nodes_of(self, buses: Any) -> Ints:
        return np.asarray(self.node_of_bus[self._net.bus.index.get_indexer(buses)])

    def _is_on(self, table: Any, bus: str = "bus") -> Bools:
        on_bus = self._net.bus.in_service[table[bus]].to_numpy(bool)
        return np.asarray(table.in_service.to_numpy(bool) & on_bus)

    def _ends(self, kind: str, start: str, end: str) -> dict[str, Any]:
        table, switches = self._net[kind], self._net.switch
        opened = switches[(switches.et == kind[0]) & ~switches.closed.astype(bool)]
        cuts = set(zip(opened.element, opened.bus, strict=True))
        fields: dict[str, Any] = {}
        for side, bus in (("from", start), ("to", end)):
            is_cut = np.array([pair in cuts for pair in table[bus].items()], np.bool_)
            fields[f"{side}_node"] = self._nodes_of(table[bus])
            fields[f"{side}_status"] = self._is_on(table, bus) & ~is_cut
        return fields

    def _line_fields(self) -> dict[str, Floats]:
        lines = self._net.line
        length_km, parallel = numbers(lines, "length_km"), numbers(lines, "parallel", 1)
        fields, lacks = {}, np.zeros(len(lines), np.bool_)
        for part in "rx":
            positive = numbers(lines, f"{part}_ohm_per_km")
            if part == "r" and self._net.user_pf_options.get("consider_line_temperature"):
                alpha = numbers(lines, "alpha", 0) if "alpha" in lines else _ALPHA_PER_K
                warmer_k = numbers(lines, "temperature_degree_celsius", _COLD_C) - _COLD_C
                positive = positive * (1 + alpha * warmer_k)
            zero = numbers(lines, f"{part}0_ohm_per_km")
            lacks |= ~(zero > 0) & (positive > 0)
            fields[f"{part}1"] = positive * length_km / parallel
            zero = np.where(zero > 0, zero, ZERO_PER_POSITIVE * positive)
            fields[f"{part}0"] = zero * length_km / parallel
        assumption = f"a line's R0 and X0 are {ZERO_PER_POSITIVE:g} times its R and X"
        self.assumed[assumption] += int(lacks.sum())
        nf_per_km = numbers(lines, "c_nf_per_km", 0)
        leaks = (nf_per_km == 0) & flags(lines, "g_us_per_km")
        nf_per_km = np.where(leaks, _LEAST_NF_PER_KM, nf_per_km)
        fields["c1"] = 1e-9 * nf_per_km * length_km * parallel
        fields["c0"] = 1e-9 * numbers(lines, "c0_nf_per_km", nf_per_km) * length_km * parallel
        us_per_km = 2e-3 * np.pi * self._net.f_hz * np.where(nf_per_km > 0, nf_per_km, np.inf)
        fields["tan1"] = numbers(lines, "g_us_per_km", 0) / us_per_km
        fields["tan0"] = fields["tan1"] * ~leaks
        return fields

    def _link_fields(self) -> dict[str, Any]:
        """The switches with an impedance, as lines. The neutral does not pass through them."""
        links = self._net.switch[is_link(self._net)]
        rx = self._net.user_pf_options.get("switch_rx_ratio", _SWITCH_RX)
        x_ohm = numbers(links, "z_ohm") / np.hypot(1, rx)
        return {
            "from_node": self._nodes_of(links.bus),
            "to_node": self._nodes_of(links.element),
            **dict.fromkeys(("from_status", "to_status"), np.ones(len(links), np.bool_)),
            **dict.fromkeys(("r1", "r0"), rx * x_ohm),
            **dict.fromkeys(("x1", "x0"), x_ohm),
            **dict.fromkeys(("c1", "c0", "tan1", "tan0"), 0 * x_ohm),
        }

    def _source_fields(self, is_stiff: bool) -> dict[str, Any]:
        tables = (self._net.ext_grid, self._net.gen[self._net.gen.slack.astype(bool)])

        def joined(column: str, default: float = np.nan) -> Floats:
            return np.concatenate([numbers(table, column, default) for table in tables])

        status = np.concatenate([self._is_on(table) for table in tables])
        is_known = joined("s_sc_max_mva") > 0
        self.assumed["the supply has no impedance"] += int((status & ~is_known).sum())
        return {
            "node": self._nodes_of(joined("bus").astype(np.int64)),
            "status": status,
            "u_ref": joined("vm_pu"),
            "u_ref_angle": np.radians(joined("va_degree", 0)),
            "sk": 1e6 * np.where(is_known & (not is_stiff), joined("s_sc_max_mva"), _STIFF_MVA),
            "rx_ratio": joined("rx_max", 0.1),
            "z01_ratio": np.where(joined("x0x_max") > 0, joined("x0x_max"), 1),
        }

    def _shunt_fields(self) -> dict[str, Any]:
        shunts = self._net.shunt
        siemens_per_mva = numbers(shunts, "step", 1) / numbers(shunts, "vn_kv") ** 2
        g, b = (numbers(shunts, name, 0) * siemens_per_mva for name in ("p_mw", "q_mvar"))
        place = {"node": self._nodes_of(shunts.bus), "status": self._is_on(shunts)}
        return place | {"g1": g, "b1": -b, "g0": g, "b0": -b}

    def _own_powers(self) -> NDArray[np.complex128]:
        """What the network's own elements draw, by node and phase."""
        own_va = np.zeros((self.nodes, 3), np.complex128)
        for kind, sign in _SIGNS.items():
            table = _limited_sgens(self._net) if kind == "sgen" else self._net[kind]
            share = sign * 1e6 * numbers(table, "scaling", 1) * self._is_on(table)
            is_by_phase = kind.startswith("asymmetric")
            _refuse_delta(kind, table[share != 0])
            for column, phase in enumerate(("_a", "_b", "_c") if is_by_phase else [""] * 3):
                mva = numbers(table, f"p{phase}_mw", 0) + 1j * numbers(table, f"q{phase}_mvar", 0)
                drawn_va = share * mva / (1 if is_by_phase else 3)
                np.add.at(own_va[:, column], self._nodes_of(table.bus), drawn_va)
        return own_va


def _nodes(net: Network) -> Ints:
    fuses = (net.switch.et == "b") & flags(net.switch, "closed") & ~is_link(net)
    switches, buses = net.switch[fuses], net.bus
    ends = np.array([buses.index.get_indexer(switches[end]) for end in ("bus", "element")])
    ends = ends[:, buses.in_service.to_numpy(bool)[ends].all(axis=0)]
    joined = coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(len(buses), len(buses)))
    return np.asarray(connected_components(joined, directed=False)[1], np.int64)


def _refuse_unknown(net: Network) -> None:
    tables = {kind: net[kind] for kind in _UNKNOWN_ELEMENTS if len(net.get(kind, ()))}
    tables["gen"] = net.gen[~net.gen.slack.astype(bool)]
    tables["motor"] = net.motor[numbers(net.motor, "scaling", 1) != 0]
    for kind, table in tables.items():
        if len(used := table.index[flags(table, "in_service")]):
            raise UnfitError(f"it has no model for {kind} {used[0]}")


def _refuse_delta(kind: str, table: Any) -> None:
    if len(odd := table.index[np.char.lower(texts(table, "type")) == "delta"]):
        raise UnfitError(
            f'{kind} {odd[0]} is connected in delta, and only the type "wye" is modelled'
        )


def _limited_sgens(net: Network) -> Any:
    """Within the limits that the network's options enforce."""
    sgens = net.sgen.copy()
    for part, column in (("p", "p_mw"), ("q", "q_mvar")):
        if net.user_pf_options.get(f"enforce_{part}_lims"):
            least = np.fmax(numbers(sgens, column), numbers(sgens, f"min_{column}"))
            sgens[column] = np.fmin(least, numbers(sgens, f"max_{column}"))
    return sgens
