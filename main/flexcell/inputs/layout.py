"""A network's buses and what joins them, as plain columns that outlive pandapower's tables."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from flexcell_sims.arrays import Floats

LOADED = ("line", "trafo", "trafo3w")
"""The elements that have a loading, in the order in which a power flow gives them. The rated
switches follow."""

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
        name = f' ("{self.name}")' if self.name else ""
        return f"{_WORDS.get(self.kind, self.kind)} {self.number}{name}"


@dataclass(frozen=True)
class Layout:
    buses: list[Element]
    branches: list[Element]
    """Those that are `LOADED`, and the rated switches."""
    vn_kv: Floats
    """NaN at a bus without supply."""
    rows: list[tuple[Element, dict[str, Any]]]
    """For the table `network`: the buses, and then all that joins two of them."""

    @property
    def has_rated_switches(self) -> bool:
        return bool(self.branches) and self.branches[-1].kind == "switch"

    @property
    def phases(self) -> list[str]:
        """For each bus, the letters of the phases that it has."""
        return [row.get("phases", "abc") for _, row in self.rows[: len(self.buses)]]

    @classmethod
    def of(cls, branches: list[Any], vn_kv: Floats, rows: list[Any]) -> Self:
        """From what `plain_layout` gives."""
        rows = [(Element(*element), row) for element, row in rows]
        buses = [bus for bus, _ in rows[: len(vn_kv)]]
        return cls(buses, [Element(*branch) for branch in branches], vn_kv, rows)


def plain_layout(net: Any, supplied: set[int]) -> tuple[list[Any], Floats, list[Any]]:
    """A network's layout in a form that can be stored."""
    from flexcell_sims.grid.switches import rated_switches

    loaded = {kind: net[kind] for kind in LOADED} | {"switch": rated_switches(net)}
    branches = [tuple(element) for kind in loaded for element in _elements(loaded, kind)]
    rows = [(tuple(element), row) for element, row in (*_bus_rows(net), *_link_rows(net))]
    return branches, net.bus.vn_kv.where(net.bus.index.isin(supplied)).to_numpy(float), rows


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
                length_km = getattr(row, "length_km", None)
                yield element, _link(start, end, bool(row.in_service) and not is_cut, length_km)
    for element, row in zip(_elements(net, "switch"), switches.itertuples(), strict=True):
        if row.et == "b" and row.closed:
            yield element, _link(int(row.bus), int(row.element), True, None)


def _link(start: int, end: int, is_closed: bool, length_km: float | None) -> dict[str, Any]:
    return {"from_bus": start, "to_bus": end, "length_km": length_km, "is_closed": is_closed}
