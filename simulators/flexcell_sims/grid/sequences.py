"""A pandapower network by phase, with the zero sequence that it may lack."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from flexcell_sims.arrays import Bools, Complexes, Floats, Ints
from flexcell_sims.grid.feeder import Element, Feeder, OwnLoad, UnfitError
from flexcell_sims.grid.network import Network, flags, numbers, texts
from flexcell_sims.grid.phase_case import PhaseCase, phase_case
from flexcell_sims.grid.plain import plain
from flexcell_sims.grid.switches import is_link, switch_ratings
from flexcell_sims.grid.symmetrical import ABC, TURNS, by_phase, opened, ratings, two_ports
from flexcell_sims.grid.windings import transformer_ports

ZERO_PER_POSITIVE = 4.0
"""A line's impedance where the current returns in a neutral as large as a phase: Z1 + 3 Z1."""
_STIFF_MVA = 1e8
_ALPHA_PER_K, _COLD_C, _SWITCH_RX = 0.004, 20.0, 2.0
"""pandapower's defaults."""
_UNKNOWN_ELEMENTS = (
    "trafo3w", "impedance", "ward", "xward", "dcline", "svc", "tcsc", "ssc", "vsc", "vsc_stacked",
    "vsc_bipolar",
)  # fmt: skip
_SIGNS = {"load": 1, "storage": 1, "sgen": -1, "asymmetric_load": 1, "asymmetric_sgen": -1}


class Sequences:
    """Raises `UnfitError`. With `is_stiff`, the supplies have no impedance."""

    def __init__(self, net: Network, *, is_stiff: bool = False) -> None:
        net, current_kva = plain(net)
        _refuse_unknown(net)
        self._net, self.joined = net, _joined(net)
        """For each bus, the one that stands for it in the `feeder`."""
        self.assumed: Counter[str] = Counter()
        """How many elements each assumption was made for."""
        lines, links, trafos = self._lines(), self._links(), self._trafos()
        branches = [*lines, *links, *trafos]
        first_rows = {"line": 0, "switch": len(lines), "trafo": len(lines) + len(links)}
        rows, switch_ka = switch_ratings(net, first_rows)
        switches = [
            branches[row]._replace(kind="switch", rated_a=rated_a)
            for row, rated_a in zip(rows, ratings(*switch_ka), strict=True)
        ]
        idle = Element("trafo", "", (0, 0), ABC[[0, 0]], np.zeros((6, 6), complex), is_closed=False)
        elements = [*branches, *[idle] * len(net.trafo3w), *switches]
        elements += [*self._sources(is_stiff), *self._shunts()]
        vn_kv, loads = numbers(net.bus, "vn_kv"), tuple(self._own_loads(current_kva))
        self.feeder = Feeder(
            [""] * len(vn_kv), vn_kv, np.zeros((0, 2)), elements, float(net.f_hz), loads
        )

    def case(self) -> PhaseCase:
        return phase_case(self.feeder, self.joined)

    def _rows(self, buses: Any) -> list[int]:
        return list(self.joined[self._net.bus.index.get_indexer(buses)].tolist())

    def _is_on(self, table: Any, bus: str = "bus") -> Bools:
        on_bus = self._net.bus.in_service[table[bus]].to_numpy(bool)
        return np.asarray(table.in_service.to_numpy(bool) & on_bus)

    def _branches(self, kind: str, ends: list[str], ports: Complexes, *ka: Floats) -> list[Element]:
        table, switches = self._net[kind], self._net.switch
        cut = switches[(switches.et == kind[0]) & ~switches.closed.astype(bool)]
        cuts = set(zip(cut.element, cut.bus, strict=True))
        is_cut = np.array([[pair in cuts for pair in table[end].items()] for end in ends], bool)
        is_on = np.transpose([self._is_on(table, end) for end in ends] & ~is_cut)
        buses = zip(*(self._rows(table[end]) for end in ends), strict=True)
        found = zip(buses, by_phase(opened(ports, is_on)), ratings(*ka), is_on, strict=True)
        counts, km = numbers(table, "parallel", 1).tolist(), numbers(table, "length_km").tolist()
        rest = zip(texts(table, "std_type").tolist(), km, strict=True)
        return [
            Element(
                kind,
                "",
                at,
                ABC[[0, 0]],
                siemens,
                rated_a,
                None,
                *more,
                bool(own.any()),
                int(count),
            )
            for (at, siemens, rated_a, own), more, count in zip(found, rest, counts, strict=True)
        ]

    def _lines(self) -> list[Element]:
        net, lines = self._net, self._net.line
        length_km, parallel = numbers(lines, "length_km"), numbers(lines, "parallel", 1)
        ohm, lacks = np.zeros((len(lines), 3), complex), np.zeros(len(lines), np.bool_)
        for part, unit in (("r", 1), ("x", 1j)):
            positive = numbers(lines, f"{part}_ohm_per_km")
            if part == "r" and net.user_pf_options.get("consider_line_temperature"):
                alpha = numbers(lines, "alpha", 0) if "alpha" in lines else _ALPHA_PER_K
                warmer_k = numbers(lines, "temperature_degree_celsius", _COLD_C) - _COLD_C
                positive = positive * (1 + alpha * warmer_k)
            zero = numbers(lines, f"{part}0_ohm_per_km")
            lacks |= ~(zero > 0) & (positive > 0)
            zero = np.where(zero > 0, zero, ZERO_PER_POSITIVE * positive)
            ohm += unit * (np.array([zero, positive, positive]) * (length_km / parallel)).T
        assumption = f"a line's R0 and X0 are {ZERO_PER_POSITIVE:g} times its R and X"
        self.assumed[assumption] += int(lacks.sum())
        nf_per_km, per_nf = numbers(lines, "c_nf_per_km", 0), 2e-9j * np.pi * net.f_hz
        zero_nf = numbers(lines, "c0_nf_per_km", nf_per_km)
        leak_s = 1e-6 * numbers(lines, "g_us_per_km", 0)
        shunt_s = leak_s + per_nf * nf_per_km
        zero_s = leak_s * zero_nf / np.where(nf_per_km > 0, nf_per_km, np.inf) + per_nf * zero_nf
        shunts_s = (np.array([zero_s, shunt_s, shunt_s]) * (length_km * parallel)).T
        rated_ka = numbers(lines, "df", 1) * parallel * numbers(lines, "max_i_ka", 0)
        ports = two_ports(1 / np.where(ohm == 0, np.inf, ohm), shunts_s)
        return self._branches("line", ["from_bus", "to_bus"], ports, rated_ka, rated_ka)

    def _trafos(self) -> list[Element]:
        trafos = self._net.trafo
        mva = numbers(trafos, "df", 1) * numbers(trafos, "parallel", 1) * numbers(trafos, "sn_mva")
        rated_ka = (mva / np.sqrt(3) / numbers(trafos, f"vn_{side}_kv") for side in ("hv", "lv"))
        ports = transformer_ports(trafos, self.assumed)
        return self._branches("trafo", ["hv_bus", "lv_bus"], ports, *rated_ka)

    def _links(self) -> list[Element]:
        """The switches with an impedance. The neutral does not pass through them."""
        links = self._net.switch[is_link(self._net)]
        rx = self._net.user_pf_options.get("switch_rx_ratio", _SWITCH_RX)
        siemens = np.hypot(1, rx) / (numbers(links, "z_ohm") * (rx + 1j))
        pattern = np.kron([[1, -1], [-1, 1]], np.eye(3))
        found = zip(self._rows(links.bus), self._rows(links.element), siemens, strict=True)
        return [Element("impedance", "", tuple(at), ABC[[0, 0]], y * pattern) for *at, y in found]

    def _sources(self, is_stiff: bool) -> Iterator[Element]:
        for table in (self._net.ext_grid, self._net.gen[self._net.gen.slack.astype(bool)]):
            table = table[self._is_on(table)]
            is_known = (mva := numbers(table, "s_sc_max_mva")) > 0
            self.assumed["the supply has no impedance"] += int((~is_known).sum())
            kv, rx = self._net.bus.vn_kv[table.bus].to_numpy(float), numbers(table, "rx_max", 0.1)
            siemens = np.where(is_known & (not is_stiff), mva, _STIFF_MVA) / kv**2
            siemens = siemens * np.hypot(1, rx) / (rx + 1j)
            zero_s = siemens / np.where((ratio := numbers(table, "x0x_max")) > 0, ratio, 1)
            matrices = by_phase(np.transpose([zero_s, siemens, siemens])[:, :, None, None])
            volts = 1000 * kv / np.sqrt(3) * numbers(table, "vm_pu")
            volts = volts * np.exp(1j * np.radians(numbers(table, "va_degree", 0)))
            for bus, matrix, own_v in zip(self._rows(table.bus), matrices, volts, strict=True):
                yield Element("ext_grid", "", (bus,), ABC, matrix, source_v=own_v * TURNS)

    def _shunts(self) -> Iterator[Element]:
        shunts = self._net.shunt[self._is_on(self._net.shunt)]
        mva = numbers(shunts, "p_mw", 0) - 1j * numbers(shunts, "q_mvar", 0)
        siemens = mva * numbers(shunts, "step", 1) / numbers(shunts, "vn_kv") ** 2
        for bus, own_s in zip(self._rows(shunts.bus), siemens, strict=True):
            yield Element("shunt", "", (bus,), ABC, own_s * np.eye(3))

    def _own_loads(self, current_kva: Complexes) -> Iterator[OwnLoad]:
        for bus in np.flatnonzero(current_kva * flags(self._net.bus, "in_service")).tolist():
            yield OwnLoad(bus, 0, 0j, current_kva[bus])
        for kind, sign in _SIGNS.items():
            table = _limited_sgens(self._net) if kind == "sgen" else self._net[kind]
            share = sign * 1000 * numbers(table, "scaling", 1) * self._is_on(table)
            _refuse_delta(kind, table[share != 0])
            by_phases = enumerate(("_a", "_b", "_c"), 1) if "asymmetric" in kind else [(0, "")]
            for phases, name in by_phases:
                mva = numbers(table, f"p{name}_mw", 0) + 1j * numbers(table, f"q{name}_mvar", 0)
                found = zip(self._rows(table.bus), share * mva, strict=True)
                yield from (OwnLoad(bus, phases, kva) for bus, kva in found if kva)


def _joined(net: Network) -> Ints:
    """For each bus, the first of those that closed switches make one with it."""
    fuses = (net.switch.et == "b") & flags(net.switch, "closed") & ~is_link(net)
    switches, buses = net.switch[fuses], net.bus
    ends = np.array([buses.index.get_indexer(switches[end]) for end in ("bus", "element")])
    ends = ends[:, buses.in_service.to_numpy(bool)[ends].all(axis=0)]
    joined = coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(len(buses), len(buses)))
    parts = connected_components(joined, directed=False)[1]
    return np.asarray(np.unique(parts, return_index=True)[1][parts], np.int64)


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
