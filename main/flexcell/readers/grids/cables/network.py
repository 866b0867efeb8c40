"""A pandapower network from the sorted rows."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from flexcell.readers.grids.cables.branches import (
    Branch,
    check_lengths,
    read_branch,
    without_repeats,
)
from flexcell.readers.grids.cables.catalogue import Catalogue
from flexcell.readers.grids.cables.loads import add_customers
from flexcell.readers.grids.cables.nodes import Nodes
from flexcell.readers.grids.cables.rows import Rows
from flexcell.readers.grids.cables.supply import rated_kv, supplies

_NEEDED = ("r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "max_i_ka")
_OPTIONAL = ("r0_ohm_per_km", "x0_ohm_per_km", "c0_nf_per_km")


def build_network(rows: Rows, warnings: list[str]) -> Any:
    import pandapower as pp

    net = pp.create_empty_network()
    catalogue = Catalogue(net.std_types)
    for record in rows.types:
        catalogue.add(record)
    branches = [read_branch(record, catalogue) for record in rows.branches]
    nodes = Nodes(branches)
    for n, own in enumerate(branches):
        start, end = (nodes.get(own.record, node, "this cable") for node in own.ends)
        branches[n] = own._replace(ends=(start, end))
    customers = [
        own._replace(node=nodes.get(own.record, own.node, f'the customer "{own.name or own.node}"'))
        for own in rows.customers
    ]
    marked = [nodes.get(own.record, own.node, "the supply") for own in rows.supplies]
    served = {(own.record, own.node) for own in customers}
    serving = {own.record for own in branches if (own.record, own.ends[1]) in served}
    branches = without_repeats(branches, serving, warnings)
    kv_of = rated_kv(nodes.names, branches, customers)
    check_lengths([own for own in branches if own.kind == "line"], kv_of)
    places = nodes.places(rows, warnings)
    warnings += nodes.warnings()

    bus_of = {node: bus for bus, node in enumerate(nodes.names)}
    pp.create_buses(net, len(bus_of), list(kv_of.values()), name=nodes.names)
    net.bus["geo"] = [_point(places[node]) if node in places else None for node in bus_of]
    for node in supplies(nodes.names, branches, marked, customers, warnings):
        pp.create_ext_grid(net, bus_of[node], name=node)
    for kind, add in (("line", _add_lines), ("trafo", _add_trafos), ("switch", _add_switches)):
        if alike := [own for own in branches if own.kind == kind]:
            add(pp, net, alike, np.array([[bus_of[node] for node in own.ends] for own in alike]))
    net.std_types["line"].update(catalogue.own.values())
    add_customers(net, customers, bus_of, warnings)
    return net


def _point(place: tuple[float, float]) -> str:
    return json.dumps({"coordinates": place, "type": "Point"})


def _add_lines(pp: Any, net: Any, lines: Sequence[Branch], ends: Any) -> None:
    pp.create_lines_from_parameters(
        net,
        *ends.T,
        [own.length_km for own in lines],
        *([own.parameters[name] for own in lines] for name in _NEEDED),
        name=[own.label for own in lines],
        in_service=[own.is_closed for own in lines],
        parallel=[own.parallel for own in lines],
    )
    net.line["std_type"] = [own.std_type for own in lines]
    net.line["type"] = [own.parameters.get("type") for own in lines]
    for name in _OPTIONAL:  # pandapower takes these only all together.
        if any(name in own.parameters for own in lines):
            net.line[name] = [own.parameters.get(name, np.nan) for own in lines]


def _add_trafos(pp: Any, net: Any, trafos: Sequence[Branch], ends: Any) -> None:
    for own, (high, low) in zip(trafos, ends, strict=True):
        state = {"name": own.label, "in_service": own.is_closed, "parallel": own.parallel}
        pp.create_transformer(net, high, low, own.std_type, **state)


def _add_switches(pp: Any, net: Any, switches: Sequence[Branch], ends: Any) -> None:
    closed, names = [own.is_closed for own in switches], [own.label for own in switches]
    pp.create_switches(net, *ends.T, "b", closed=closed, name=names)
