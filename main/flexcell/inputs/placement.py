"""Place the homes on the network."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Any

import numpy as np

from flexcell.errors import KeyPath, KeyProblemError, suggest
from flexcell.inputs.findings import Findings
from flexcell.inputs.groups import Group
from flexcell.inputs.network import Network
from flexcell_sims.arrays import Ints


@dataclass(frozen=True)
class PlacedNetwork:
    json: str
    buses: Ints
    """The index of each bus, in the order of the network's table."""
    home_buses: Ints
    """The index of each home's bus."""


def place_homes(network: Network, groups: Sequence[Group], findings: Findings) -> PlacedNetwork:
    from flexcell_sims.grid.network import to_json

    net, supplied = network.net, network.supplied
    loads = net.load if len(net.load) else net.asymmetric_load
    load_buses = [bus for bus in loads.bus[loads.in_service].unique() if bus in supplied]
    free = cycle(load_buses)
    placed: list[int] = []
    for group in groups:
        with findings.at(*group.key):
            if group.bus is not None:
                placed += [_find_bus(net, supplied, group.bus, ("bus",))] * len(group.names)
            elif load_buses:
                placed += islice(free, len(group.names))
            else:
                problem = "has no place, as the network has no supplied loads. Add the key bus."
                raise KeyProblemError((), problem)
    return PlacedNetwork(to_json(net), net.bus.index.to_numpy(np.int64), np.array(placed, np.int64))


def _find_bus(net: Any, supplied: set[int], wanted: str | int, path: KeyPath) -> int:
    names = net.bus.name.dropna().astype(str)
    if isinstance(wanted, int):
        found = [wanted] if wanted in net.bus.index else []
        said = f"is {wanted}"
        remedy = f"Use an index of its bus table, up to {net.bus.index.max()}, or a name in quotes."
    else:
        found = names.index[names == wanted].tolist()
        said = f'is "{wanted}"'
        remedy = suggest(wanted, names) if len(names) else "Its buses have no names: use an index."
    if not found:
        raise KeyProblemError(path, f"{said}, which the network lacks. {remedy}")
    if len(found) > 1:
        raise KeyProblemError(path, f"{said}, the name of the buses {found}. Use the index of one.")
    if found[0] not in supplied:
        raise KeyProblemError(path, f"{said}, which has no supply. Connect it, or use another.")
    return int(found[0])
