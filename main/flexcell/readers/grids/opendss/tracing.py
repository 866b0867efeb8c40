"""Which conductor each node really is, and its rated voltage, traced from the sources."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flexcell.readers.grids.opendss.circuit import Node
from flexcell.readers.grids.opendss.elements import Branch
from flexcell_sims.grid.feeder import EARTH, NEUTRAL

_PHASES = (1, 2, 3)
_LEAK_SIEMENS = 1e-9
"""From each node to the earth, so that parts without supply have a solution too."""
_NEUTRAL_SHARE = 0.25
"""Of a winding's voltage. An end that has less without load is a neutral."""


class Wire(NamedTuple):
    conductor: int
    rated_kv: float
    """As `Feeder.vn_kv`."""


class Traced(NamedTuple):
    conductors: dict[Node, int]
    rated_kv: dict[int, float]
    no_load_kv: dict[int, float]
    """By bus, like the rated voltage. It is 0 without supply."""


def trace(branches: list[Branch], others: list[Node]) -> Traced:
    """`others` are nodes of buses that only customers have."""
    nodes = [node for branch in branches for terminal in branch.terminals for node in terminal]
    nodes = list(dict.fromkeys(nodes + others))
    volts = _no_load_volts(branches, nodes)
    links = _links(branches)
    wires = _wires(branches, links, volts)
    earthed = _earthed(branches, links, wires)
    by_bus = defaultdict(list)
    for node in nodes:
        by_bus[node[0]].append(node)
    usual_kv = Counter(wire.rated_kv for wire in wires.values()).most_common(1)[0][0]
    traced = Traced({}, {}, {})
    for bus, own in by_bus.items():
        traced.conductors.update(_numbered(own, wires, earthed))
        first = min((node for node in own if node in wires), key=wires.__getitem__, default=None)
        traced.rated_kv[bus] = wires[first].rated_kv if first else usual_kv
        traced.no_load_kv[bus] = math.sqrt(3) * volts[first] / 1e3 if first else 0
    return traced


def _no_load_volts(branches: list[Branch], nodes: list[Node]) -> dict[Node, float]:
    """Magnitudes. Only single-phase windings and the choice of a voltage base need them."""
    from scipy.sparse import coo_array
    from scipy.sparse.linalg import splu

    size = len(nodes)
    positions = {node: position if node[1] else size for position, node in enumerate(nodes)}
    amperes = np.zeros(size + 1, complex)
    by_size = defaultdict(list)
    for branch in branches:
        if branch.part.is_closed:
            at = [positions[node] for terminal in branch.terminals for node in terminal]
            by_size[len(at)].append((at, branch.siemens))
            if branch.source_v is not None:
                np.add.at(amperes, at, branch.siemens @ branch.source_v)
    rows, columns = [np.arange(size + 1)], [np.arange(size + 1)]
    values = [np.full(size + 1, _LEAK_SIEMENS, complex)]
    for count, group in by_size.items():
        table = np.array([at for at, _ in group])
        rows.append(np.repeat(table, count, axis=1).ravel())
        columns.append(np.tile(table, count).ravel())
        values.append(np.array([siemens for _, siemens in group]).ravel())
    matrix = coo_array((np.concat(values), (np.concat(rows), np.concat(columns)))).tocsc()
    try:
        volts = abs(splu(matrix[:size, :size]).solve(amperes[:size]))
    except RuntimeError:  # The leak is lost in rounding beside a huge admittance.
        volts = np.zeros(size)
    return dict(zip(nodes, np.nan_to_num(volts).tolist(), strict=True))


def _links(branches: list[Branch]) -> dict[Node, list[tuple[Node, bool]]]:
    """For each node, the other ends of its conductors, and whether those are closed."""
    links = defaultdict(list)
    for branch in branches:
        if branch.kind in ("line", "impedance"):
            for one, other in zip(*branch.terminals, strict=True):
                links[one].append((other, branch.part.is_closed))
                links[other].append((one, branch.part.is_closed))
    return links


def _wires(
    branches: list[Branch], links: dict[Node, list[tuple[Node, bool]]], volts: dict[Node, float]
) -> dict[Node, Wire]:
    """Closed lines come before transformers, and those before whatever is open or cut off."""
    queues: list[deque[tuple[Node, Wire]]] = [deque() for _ in range(5)]
    closed, transformed, opened, behind_open, cut_off = queues
    transformers = defaultdict(list)
    for branch in branches:
        if branch.rated_kv:
            ends = list(_ends(branch, volts))
            is_supply = branch.kind == "ext_grid" and branch.part.is_closed
            (closed if is_supply else cut_off).extend(ends)
            for node, _ in ends if branch.kind == "trafo" else ():
                transformers[node].append((ends, branch.part.is_closed))
    wires: dict[Node, Wire] = {}
    while queue := closed or transformed or opened or behind_open or cut_off:
        node, wire = queue.popleft()
        if node[1] == EARTH or node in wires:
            continue
        wires[node] = wire
        for other, is_closed in links.get(node, ()):
            if other not in wires:
                (closed if is_closed else opened).append((other, wire))
        for ends, is_closed in transformers.get(node, ()):
            (transformed if is_closed else behind_open).extend(ends)
    return wires


def _ends(branch: Branch, volts: dict[Node, float]) -> Iterator[tuple[Node, Wire]]:
    """A winding's or a source's phases keep their nodes' numbers, if those are 1 to 3."""
    phases = branch.part.values["phases"]
    windings = branch.terminals
    if branch.kind == "ext_grid":
        windings = [[node for terminal in windings for node in terminal]]
    for nodes, kv in zip(windings, branch.rated_kv, strict=False):
        live = nodes[:phases]
        if phases == 1:
            least = _NEUTRAL_SHARE * 1e3 * kv
            live = [node for node in nodes if volts[node] > least]
            live = live or [node for node in nodes if node[1] in _PHASES]
            kv *= math.sqrt(3) if len(live) < 2 else 1
        is_numbered = all(number <= 3 for _, number in live)
        for node in nodes:
            if node not in live:
                yield node, Wire(NEUTRAL, kv)
            else:
                yield node, Wire(node[1] if is_numbered else live.index(node) % 3 + 1, kv)


def _earthed(
    branches: list[Branch], links: dict[Node, list[tuple[Node, bool]]], wires: dict[Node, Wire]
) -> set[Node]:
    """The neutrals that reach no winding: they start at the earth, or at a node from 4."""
    stack = [node for node in links if node[1] not in _PHASES and node not in wires]
    for branch in branches:
        is_rod = branch.kind == "shunt" and branch.part.item.kind != "capacitor"
        if is_rod and len(branch.terminals[0]) == 1:
            stack += branch.terminals[0]
    found = set()
    while stack:
        if (node := stack.pop()) not in found and node not in wires:
            found.add(node)
            stack += [other for other, _ in links.get(node, ())]
    return found


def _numbered(nodes: list[Node], wires: dict[Node, Wire], earthed: set[Node]) -> dict[Node, int]:
    """One bus's. Where two nodes are the same conductor, the second takes a free number."""
    numbers = {node: EARTH for node in nodes if node[1] == EARTH}
    left = []
    for node in sorted(nodes, key=lambda node: (node not in wires, node[1] != NEUTRAL, node)):
        if node[1] != EARTH:
            untraced = NEUTRAL if node in earthed else min(node[1], NEUTRAL)
            wanted = wires[node].conductor if node in wires else untraced
            if wanted in numbers.values():
                left.append((node, wanted))
            else:
                numbers[node] = wanted
    for node, wanted in left:
        further = range(NEUTRAL + 1, NEUTRAL + 1 + len(nodes))
        choices = further if wanted == NEUTRAL else (*_PHASES, *further)
        numbers[node] = next(number for number in choices if number not in numbers.values())
    return numbers
