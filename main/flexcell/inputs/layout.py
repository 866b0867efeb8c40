"""A network's buses and what joins them, as plain columns that outlive pandapower's tables."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from flexcell.scenario.limits import Limits
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.grid.feeder import Feeder
from flexcell_sims.grid.limits import DECLARED_V, Bounds
from flexcell_sims.grid.phase_case import PhaseCase, rated_a

LOADED = ("line", "trafo", "trafo3w")
"""The elements that have a loading, in the order in which a power flow gives them. The rated
switches follow."""

_NO_RATING_A = 1e5
"""From here on a rating only stands for none, as in converted MATPOWER cases."""
_WORDS = {"trafo": "transformer", "trafo3w": "three-winding transformer"}
_ENDS = {
    "line": ("l", [("from_bus", "to_bus")]),
    "trafo": ("t", [("hv_bus", "lv_bus")]),
    "trafo3w": ("t3", [("hv_bus", "mv_bus"), ("hv_bus", "lv_bus")]),
    "impedance": (None, [("from_bus", "to_bus")]),
}
"""Each kind's code in the table of switches, and the pairs of buses that it joins."""


class Element(NamedTuple):
    kind: str
    number: int
    """Its index in pandapower's table."""
    name: str | None

    def __str__(self) -> str:
        """By its name. The index stays beside a name that could be taken for one."""
        word, name = _WORDS.get(self.kind, self.kind), self.name or str(self.number)
        first, _, last = name.rpartition(" ")
        if name == str(self.number):
            return f"{word} {name}"
        if name.isdecimal():
            return f'{word} "{name}" (index {self.number})'
        if last.isdecimal() and first.lower() in (self.kind, word):
            return f'{word} {self.number} ("{name}")'
        is_word = name[0].isalpha() and all(c.isalnum() or c in "_-./" for c in name)
        return f"{word} {name}" if is_word else f'{word} "{name}"'


@dataclass(frozen=True)
class Layout:
    buses: list[Element]
    branches: list[Element]
    """Those that are `LOADED`, and the rated switches."""
    vn_kv: Floats
    """NaN at a bus without supply."""
    rows: list[tuple[Element, dict[str, Any]]]
    """For the table `network`: the buses, and then all that joins two of them."""
    rated_a: Floats = field(default_factory=lambda: np.zeros(0))
    """Of each of the `branches`, and NaN without a rating. A transformer's is of its low side."""
    declared_v: float = DECLARED_V

    @property
    def rated_v(self) -> Floats:
        """From a phase to the neutral."""
        return self.vn_kv * (1000 / math.sqrt(3))

    @property
    def lines_unchecked(self) -> int:
        """How many have no ampacity."""
        return int(
            np.isnan(self.rated_a[[branch.kind == "line" for branch in self.branches]]).sum()
        )

    def bounds(self, limits: Limits) -> Bounds:
        return Bounds(self.rated_v, self.declared_v, **limits.in_force)

    def positions(self, buses: Ints) -> Ints:
        """Of the buses with these indices."""
        position = {bus.number: row for row, bus in enumerate(self.buses)}
        return np.array([position[bus] for bus in buses.tolist()], np.int64)

    @cached_property
    def tree(self) -> dict[int, tuple[int | None, list[Element]]]:
        """The supplied buses, nearest first, each with the bus before it and what lies between."""
        live = {bus.number for bus, kv in zip(self.buses, self.vn_kv, strict=True) if kv > 0}
        joins: dict[int, dict[int, list[Element]]] = defaultdict(lambda: defaultdict(list))
        for element, row in self.rows[len(self.buses) :]:
            if row["is_closed"] and {start := row["from_bus"], end := row["to_bus"]} <= live:
                joins[start][end].append(element)
                joins[end][start].append(element)
        supplies = [bus.number for bus, row in self.rows if row.get("is_supply")]
        tree: dict[int, tuple[int | None, list[Element]]] = {}
        for roots in (supplies, *([bus] for bus in sorted(live))):  # A TCSC's link has no row.
            tree |= dict.fromkeys(
                found := [b for b in roots if b in live and b not in tree], (None, [])
            )
            for bus in found:
                for below, between in joins[bus].items():
                    if below not in tree:
                        tree[below] = bus, between
                        found.append(below)
        return tree

    @property
    def has_rated_switches(self) -> bool:
        return bool(self.branches) and self.branches[-1].kind == "switch"

    @property
    def phases(self) -> list[str]:
        """For each bus, the letters of the phases that it has."""
        return [row.get("phases", "abc") for _, row in self.rows[: len(self.buses)]]

    @classmethod
    def of(cls, branches: list[Any], vn_kv: Floats, rows: list[Any], *rest: Any) -> Self:
        """From what `plain_layout` or `feeder_layout` gives."""
        rows = [(Element(*element), row) for element, row in rows]
        buses = [bus for bus, _ in rows[: len(vn_kv)]]
        return cls(buses, [Element(*branch) for branch in branches], vn_kv, rows, *rest)


def plain_layout(net: Any, supplied: set[int]) -> tuple[Any, ...]:
    """A network's layout in a form that can be stored."""
    from flexcell_sims.grid.switches import rated_switches

    loaded = {kind: net[kind] for kind in LOADED} | {"switch": rated_switches(net)}
    branches = [tuple(element) for kind in loaded for element in _elements(loaded, kind)]
    rows = [(tuple(element), row) for element, row in (*_bus_rows(net), *_link_rows(net))]
    vn_kv = net.bus.vn_kv.where(net.bus.index.isin(supplied)).to_numpy(float)
    lines, trafos, trafos3w = (net[kind] for kind in LOADED)
    rated_ka = (
        lines.max_i_ka * lines.df * lines.parallel,
        trafos.sn_mva * trafos.df * trafos.parallel / trafos.vn_lv_kv / math.sqrt(3),
        trafos3w.sn_lv_mva / trafos3w.vn_lv_kv / math.sqrt(3),
        loaded["switch"].get("in_ka", ()),
    )
    amperes = 1000 * np.concatenate([np.array(own, float) for own in rated_ka])
    return (
        branches,
        vn_kv,
        rows,
        np.where((amperes > 0) & (amperes < _NO_RATING_A), amperes, np.nan),
    )


def feeder_layout(feeder: Feeder, case: PhaseCase) -> tuple[Any, ...]:
    """Likewise for a network that is given by its conductors."""
    supplies = {source.buses[0] for source in feeder.of_kind("ext_grid") if source.is_closed}
    buses = zip(feeder.names, feeder.vn_kv.tolist(), feeder.xy.tolist(), case.phases, strict=True)
    rows: list[Any] = []
    for bus, (name, kv, (x, y), phases) in enumerate(buses):
        columns = {"vn_kv": kv, "is_supply": bus in supplies, "phases": phases}
        rows.append((("bus", bus, name), columns | ({"x": x, "y": y} if x == x else {})))
    branches, amperes = [], []
    for kind in ("line", "trafo", "impedance"):
        for index, own in enumerate(feeder.of_kind(kind)):
            label, km = (
                (kind, index, own.name),
                None if math.isnan(own.length_km) else own.length_km,
            )
            for end in dict.fromkeys(own.buses[1:]):
                rows.append(
                    (label, _link(own.buses[0], end, own.is_closed, km, own.type, own.parallel))
                )
            if kind in LOADED:
                branches.append(label)
                amperes.append(rated_a(own) if own.rated_a else math.nan)
    vn_kv = np.where(list(map(bool, case.phases)), feeder.vn_kv, np.nan)
    return branches, vn_kv, rows, np.array(amperes)


def _elements(net: Any, kind: str) -> list[Element]:
    names = net[kind].name
    known = names.notna() & (names.astype(str) != "")
    return [
        Element(kind, int(index), _text(name) if is_known else None)
        for index, name, is_known in zip(names.index, names, known, strict=True)
    ]


def _text(name: object) -> str:
    return str(name).encode(errors="replace").decode()


def _bus_rows(net: Any) -> Iterator[tuple[Element, dict[str, Any]]]:
    grids, gens = net.ext_grid, net.gen
    supplies = {*grids.bus[grids.in_service], *gens.bus[gens.in_service & gens.slack]}
    places = net.bus.get("geo", [None] * len(net.bus))
    for bus, vn_kv, geo in zip(_elements(net, "bus"), net.bus.vn_kv, places, strict=True):
        yield bus, {"vn_kv": vn_kv, **_point(geo), "is_supply": bus.number in supplies}


def _point(geo: Any) -> dict[str, float]:
    """From pandapower's GeoJSON, which a bus may lack."""
    try:
        x, y = map(float, (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"][:2])
    except (LookupError, TypeError, ValueError):
        return {}
    return {"x": x, "y": y} if np.isfinite([x, y]).all() else {}


def _link_rows(net: Any) -> Iterator[tuple[Element, dict[str, Any]]]:
    switches = net.switch
    opened = switches[~switches.closed.astype(bool)]
    cuts = set(zip(opened.et, opened.element, opened.bus, strict=True))
    for kind, (code, pairs) in _ENDS.items():
        for element, row in zip(_elements(net, kind), net[kind].itertuples(), strict=True):
            for pair in pairs:
                start, end = (int(getattr(row, side)) for side in pair)
                is_cut = any((code, element.number, bus) in cuts for bus in (start, end))
                more = (
                    getattr(row, column, None) for column in ("length_km", "std_type", "parallel")
                )
                yield element, _link(start, end, bool(row.in_service) and not is_cut, *more)
    for element, row in zip(_elements(net, "switch"), switches.itertuples(), strict=True):
        if row.et == "b" and row.closed:
            yield element, _link(int(row.bus), int(row.element), True)


def _link(
    start: int, end: int, is_closed: bool, km: Any = None, kind: Any = None, parallel: Any = None
) -> dict[str, Any]:
    columns = {"from_bus": start, "to_bus": end, "length_km": km, "is_closed": is_closed}
    kind = _text(kind) if kind and isinstance(kind, str) else None
    return columns | {"type": kind, "parallel": int(parallel) if parallel and parallel > 1 else 1}
