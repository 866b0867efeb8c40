"""The tree as plain data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from flexcell_sims.devices import ELECTRICITY

OUTSIDE = "outside"
"""What lies above the root."""

LARGE_NODES = 500
"""From this size on, the strategies limit their effort."""

Ports = Mapping[str, float]
Kind = Literal["hierarchical", "local", "leaf"]


@dataclass(frozen=True)
class Node:
    """In a list of these, the root comes first, and each node after its parent."""

    name: str
    kind: Kind
    parent: str = OUTSIDE
    strategy: str | None = None
    """A controller's."""
    neighbors: Sequence[str] = ()
    """A local controller's, in the order in which it asks them. Each lists it too."""
    member: int | None = None
    """A leaf's position in the fleet. Converters have none, nor have the further carriers."""
    rounds: int = 1
    """How often a controller may ask, when it balances its own cell."""
    ports: Ports = field(default_factory=dict)
    """For a leaf outside the fleet, by carrier: the kW that flow into it for each kW of its power.
    That is 1 for a consumer, a store and a converter's input, and below 0 for what it gives."""


def carriers(nodes: Sequence[Node]) -> list[str]:
    """Those besides electricity, which is that of the fleet."""
    return list(dict.fromkeys(c for node in nodes for c in node.ports if c != ELECTRICITY))


def of_carrier(nodes: Sequence[Node], carrier: str = ELECTRICITY) -> list[Node]:
    """The root, the leaves with this carrier, and the controllers between."""
    kept = {nodes[0].name}
    for node in reversed(nodes):
        is_member = node.member is not None and carrier == ELECTRICITY
        if is_member or carrier in node.ports or node.name in kept:
            kept |= {node.name, node.parent}
    if len(kept) > len(nodes):
        return list(nodes)
    return [
        replace(node, neighbors=[name for name in node.neighbors if name in kept])
        for node in nodes
        if node.name in kept
    ]


def links(nodes: Sequence[Node]) -> list[tuple[str, str]]:
    """Each pair of neighbours once."""
    position = {node.name: n for n, node in enumerate(nodes)}
    return [
        (node.name, other)
        for node in nodes
        for other in node.neighbors
        if position[other] > position[node.name]
    ]


def edges(nodes: Sequence[Node]) -> list[tuple[str, str]]:
    """From each node's parent to it, and then the links. A positive flow goes this way."""
    return [*((node.parent, node.name) for node in nodes), *links(nodes)]


def levels(nodes: Sequence[Node]) -> dict[str, tuple[int, int]]:
    """The hierarchical controllers above each node, and the local ones since the last of those.

    Neighbours share a level. A request then only ever goes down or sideways, and cannot circle.
    """
    found, below = {}, {OUTSIDE: (0, 0)}
    for node in nodes:
        depth, local = found[node.name] = below[node.parent]
        below[node.name] = (depth, local + 1) if node.kind == "local" else (depth + 1, 0)
    return found


def optimizers(nodes: Sequence[Node]) -> dict[str, str]:
    """For each node that an `optimal` controller runs, the topmost such controller."""
    found: dict[str, str] = {}
    for node in nodes:
        if node.parent in found:
            found[node.name] = found[node.parent]
        elif node.kind == "hierarchical" and node.strategy == "optimal":
            found[node.name] = node.name
    return found
