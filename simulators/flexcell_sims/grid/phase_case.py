"""A feeder as plain arrays: its admittance matrix, and how currents follow from its voltages."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple, TypeVar

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints, record_dtype
from flexcell_sims.grid.factors import ENTRY
from flexcell_sims.grid.feeder import EARTH, NEUTRAL, Element, Feeder, OwnLoad

T = TypeVar("T")

LOADED = ("line", "trafo", "switch")
"""The elements that have a loading, in the order in which a power flow gives them."""

_LEAST_CHARGING_A = 1e-3
"""A line that charges with less counts as having the same current at both ends."""
_LEAST_ZERO_SEQUENCE = 1e-5
"""Of a winding's admittance, the share in the zero sequence that shows a star point."""
_LEAK = 1e-9
"""Of its own admittance, what ties a conductor without supply to the earth."""

_Node = tuple[int, int]
"""A bus and a conductor."""


class Gauge:
    """One conductor's current at one end of a branch."""

    current: np.uint32
    slot: np.uint32
    """In a table with a row for each of `CURRENTS`, and a column for each branch."""
    scale: float
    """What refers it to the end whose amperes are given."""


class Cable:
    """A line of the three phases that hardly charges. Most lines are, and need no gauges."""

    branch: np.uint32
    start_a: np.uint32
    start_b: np.uint32
    start_c: np.uint32
    end_a: np.uint32
    end_b: np.uint32
    end_c: np.uint32
    aa: complex
    ab: complex
    ac: complex
    bb: complex
    bc: complex
    cc: complex
    """Its symmetric matrix of admittances."""


class PhaseCase(NamedTuple):
    """A power flow fills one list of values: the earth's voltage of 0, the nodes' voltages, the
    sources' own, and then currents. A node is a conductor at a supplied bus."""

    admittance: Any
    """In siemens, as a list of `ENTRY`. Its rows are the nodes, and its columns any voltage."""
    bus_of_node: Ints
    conductor_of_node: Ints
    fixed_v: Any
    """The voltages, with 0 for those of the nodes."""
    nodes: Ints
    """For each bus, those of a, b and c, or -1 without that phase, and then of the neutral."""
    has_return: Bools
    """Whether a current can return from a bus to its source through the neutral or the earth."""
    rated_v: Floats
    """Of each bus, from a phase to the neutral."""
    to_currents: Any
    """A list of `ENTRY`. In turn, each takes its multiple of one value from another."""
    values: int
    gauges: Any
    cables: Any
    pct_per_a: Floats
    """Of each branch, and NaN without a rating."""
    lines: int
    trafos: int
    supplies: Ints
    shunts: Ints
    """Pairs of a voltage and the current that flows into a source or a shunt there."""
    loads: Any
    """An array of `OwnLoad`."""

    @property
    def phases(self) -> list[str]:
        """For each bus, the letters of its phases that have a supply."""
        names = ("", "a", "b", "ab", "c", "ac", "bc", "abc")
        return [names[bits] for bits in ((self.nodes[:, :3] >= 0) * [1, 2, 4]).sum(axis=1).tolist()]


def phase_case(feeder: Feeder, joined: Ints | None = None) -> PhaseCase:
    """`joined` has, for each bus, the one that stands for it in the elements."""
    closed = [e for e in feeder.elements if e.is_closed and e.kind != "switch"]
    rated_v, has_return = feeder.vn_kv * (1000 / math.sqrt(3)), np.zeros(len(feeder.vn_kv), bool)
    sourced = [n for e in closed if e.source_v is not None for n in _nodes(e) if n[1] != EARTH]
    supplied = _reached(sourced, [pair for element in closed for pair in _joins(element)])
    wires = [e.buses for e in closed if e.kind != "trafo" and len(e.buses) == 2]
    has_return[list(_reached([bus for e in closed for bus in _star_points(e)], wires))] = True
    buses = {bus for bus, _ in supplied}
    used = {n for e in closed if not buses.isdisjoint(e.buses) for n in _nodes(e) if n[1] != EARTH}
    numbers = {node: number for number, node in enumerate(sorted(used), 1)}
    sources = [e.source_v for e in closed if e.source_v is not None]
    fixed_v = np.concatenate([np.zeros(len(numbers) + 1, complex), *sources])
    found = _Assembly(numbers, len(fixed_v))
    branches = [element for kind in LOADED for element in feeder.of_kind(kind)]
    others = [element for element in feeder.elements if element.kind not in LOADED]
    for branch, element in enumerate((*branches, *others)):
        if element.is_closed and not buses.isdisjoint(element.buses):
            found.add(element, branch, len(branches), rated_v[element.buses[0]])
    nodes = np.tile([-1, -1, -1, 0], (len(rated_v), 1))
    for (bus, conductor), number in numbers.items():
        if conductor == NEUTRAL or (conductor < NEUTRAL and (bus, conductor) in supplied):
            nodes[bus, conductor - 1] = number
    floating = {numbers[node] for node in used - supplied}
    diagonal = (own for own in found.entries if own[0] == own[1] and own[0] in floating)
    leaks = [(node, node, _LEAK * abs(value)) for node, _, value in diagonal] if floating else []
    leaks += [(node, node, _LEAK) for node in sorted(floating)]
    return PhaseCase(
        np.array(found.entries + leaks, ENTRY),
        np.array([-1, *(bus for bus, _ in numbers)], np.int64),
        np.array([EARTH, *(conductor for _, conductor in numbers)], np.int64),
        fixed_v,
        nodes[rows := np.arange(len(nodes)) if joined is None else joined],
        has_return[rows],
        rated_v,
        np.array(found.to_currents, ENTRY),
        next(found.values),
        np.array(found.gauges, record_dtype(Gauge)),
        np.array(found.cables, record_dtype(Cable)),
        np.array([100 / rated_a(e) if e.rated_a else math.nan for e in branches], np.float64),
        len(feeder.of_kind("line")),
        len(feeder.of_kind("trafo")),
        np.array(found.ports["ext_grid"], np.int64).reshape(-1, 2),
        np.array(found.ports["shunt"], np.int64).reshape(-1, 2),
        np.array(list(feeder.loads), record_dtype(OwnLoad)),
    )


def rated_a(element: Element) -> float:
    """At the end whose amperes are given: a transformer's second. Infinity without a rating."""
    return element.rated_a[_shown_end(element)] if element.rated_a else math.inf


def gauge_of(element: Element, end: int, conductor: int) -> tuple[int, float]:
    """The row of `CURRENTS` that a conductor's current counts in, and its factor, or 0."""
    is_phase = EARTH < conductor < NEUTRAL
    is_other_side = element.kind == "trafo" and end != _shown_end(element)
    scale = rated_a(element) / element.rated_a[end] if element.rated_a else 1 - is_other_side
    row = conductor - 1 if is_phase and not is_other_side else NEUTRAL - 1
    return row, scale * (is_phase or element.kind != "trafo")


def _shown_end(element: Element) -> int:
    return int(len(element.rated_a) > 1 and element.rated_a[1] < math.inf)


def _nodes(element: Element) -> list[_Node]:
    terminals = zip(element.buses, element.conductors.tolist(), strict=True)
    return [(bus, conductor) for bus, conductors in terminals for conductor in conductors]


def _reached(waiting: list[T], pairs: Sequence[Sequence[T]]) -> set[T]:
    joins: dict[T, list[T]] = defaultdict(list)
    for start, end in pairs:
        joins[start].append(end)
        joins[end].append(start)
    found: set[T] = set()
    while waiting:
        if (node := waiting.pop()) not in found:
            found.add(node)
            waiting += joins[node]
    return found


def _joins(element: Element) -> list[tuple[_Node, _Node]]:
    """The nodes that one of its wires or windings joins."""
    nodes, wires, pairs = _nodes(element), element.conductors.shape[1], []
    if element.kind == "trafo":
        coupled = zip(*element.siemens[:wires, wires:].nonzero(), strict=True)
        pairs = [(nodes[start], nodes[wires + end]) for start, end in coupled]
        pairs = [(start, end) for start, end in pairs if start[1] != NEUTRAL]
    elif len(element.buses) == 2:
        through = enumerate(element.siemens.diagonal(wires).tolist())
        pairs = [(nodes[wire], nodes[wires + wire]) for wire, value in through if value]
    return [(start, end) for start, end in pairs if EARTH not in (start[1], end[1])]


def _star_points(element: Element) -> Iterator[int]:
    """The buses at which a source or a winding takes a current that is the same in all phases."""
    for end, bus in enumerate(element.buses if element.kind in ("trafo", "ext_grid") else ()):
        conductors = element.conductors[end]
        rows = end * len(conductors) + np.flatnonzero((conductors > EARTH) & (conductors < NEUTRAL))
        block = element.siemens[np.ix_(rows, rows)]
        if abs(block.sum()) > _LEAST_ZERO_SEQUENCE * abs(block.trace()):
            yield bus


class _Assembly:
    def __init__(self, numbers: dict[_Node, int], voltages: int) -> None:
        self._numbers, self._sources, self.values = (
            numbers,
            count(len(numbers) + 1),
            count(voltages),
        )
        self.entries: list[tuple[int, int, complex]] = []
        self.to_currents: list[tuple[int, int, complex]] = []
        self.gauges: list[tuple[int, int, float]] = []
        self.cables: list[tuple[complex, ...]] = []
        self.ports: dict[str, list[tuple[int, int]]] = {"ext_grid": [], "shunt": []}

    def add(self, element: Element, branch: int, branches: int, rated_v: float) -> None:
        ends, matrix = _nodes(element), element.siemens.tolist()
        nodes, wires = [self._numbers.get(end, 0) for end in ends], element.conductors.shape[1]
        if element.kind != "switch":
            self._stamp(nodes, nodes, matrix)
        if element.source_v is not None:
            behind = [next(self._sources) for _ in nodes]
            self._stamp(nodes, behind, (-element.siemens).tolist())
            currents = self._currents(self._drops(nodes, behind), matrix)
        elif element.kind == "line" and _charging_s(matrix, wires) * rated_v < _LEAST_CHARGING_A:
            series = [[-value for value in row[wires:]] for row in matrix[:wires]]
            if [conductor for _, conductor in ends] == [1, 2, 3] * 2:
                self.cables.append((branch, *nodes, *series[0], *series[1][1:], series[2][2]))
                return
            currents = self._currents(self._drops(nodes[:wires], nodes[wires:]), series)
        elif element.kind != "impedance":
            currents = self._currents(nodes, matrix)
        if element.kind in self.ports:
            ports = zip(nodes, currents, ends, strict=True)
            # What an earthing of the neutral takes is a loss, and no shunt's load.
            self.ports[element.kind] += [
                (node, current)
                for node, current, (_, conductor) in ports
                if conductor < NEUTRAL or element.kind != "shunt"
            ]
        elif element.kind in LOADED:
            for position, current in enumerate(currents):
                end, conductor = position // wires, ends[position][1]
                self._gauge(element, end, conductor, current, branch, branches)

    def _stamp(self, rows: list[int], columns: list[int], matrix: list[list[complex]]) -> None:
        self.entries += [
            (row, column, value)
            for row, values in zip(rows, matrix, strict=True)
            for column, value in zip(columns, values, strict=True)
            if row and column and value
        ]

    def _drops(self, starts: list[int], ends: list[int]) -> list[int]:
        drops = [next(self.values) for _ in starts]
        for nodes, sign in ((starts, -1), (ends, 1)):
            self.to_currents += [(drop, n, sign) for drop, n in zip(drops, nodes, strict=True) if n]
        return drops

    def _currents(self, voltages: list[int], matrix: list[list[complex]]) -> list[int]:
        currents = [next(self.values) for _ in matrix]
        self.to_currents += [
            (current, voltage, -row[column])
            for column, voltage in enumerate(voltages)
            for current, row in zip(currents, matrix, strict=True)
            if voltage and row[column]
        ]
        return currents

    def _gauge(
        self, element: Element, end: int, conductor: int, current: int, branch: int, branches: int
    ) -> None:
        row, scale = gauge_of(element, end, conductor)
        if scale:
            self.gauges.append((current, row * branches + branch, scale))


def _charging_s(matrix: list[list[complex]], wires: int) -> float:
    """The most that a wire's admittances to the earth add up to, at one end."""
    return max(sum(abs(row[n] + row[wires + n]) for n in range(wires)) for row in matrix)
