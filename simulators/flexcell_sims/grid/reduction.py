"""Factorise a three-phase network once, so that its iteration visits only the nodes with a load.

The buses without one, where a cable merely goes on or ends, are eliminated first. That is Kron's
reduction. Their voltages then follow from the others' in one pass.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from flexcell_sims.arrays import Complexes, Ints, records
from flexcell_sims.grid.cache import cached
from flexcell_sims.grid.factors import ENTRY, Pivot, eliminate, rows_of
from flexcell_sims.grid.feeder import EARTH, UnfitError
from flexcell_sims.grid.phase_case import PhaseCase
from flexcell_sims.grid.phase_kernel import Bus, Loop, Reduced
from flexcell_sims.grid.phases import PHASES, loops

_NEGLIGIBLE = 1e-7
"""Of the largest factor beside it. On a cable with next to no capacitance, all but one are."""


@cached
def reduced(case: PhaseCase, places: Ints) -> tuple[Reduced, Ints]:
    """`places` has rows of a bus's position and a connection. Raises `UnfitError`.

    Also returns the new number of each of the case's nodes.
    """
    drawn = loops_at(case, places)
    loaded = {*drawn["node"].tolist(), *drawn["back"].tolist()} - {0}
    pivots = _pivots(case, loaded)
    for pivot in pivots:  # Those that pass on a load's current count as loaded too.
        if not loaded.isdisjoint(pivot.nodes):
            loaded.update(pivot.nodes, pivot.neighbors)
    first, rest = ([p for p in pivots if (p.nodes[0] in loaded) == is_so] for is_so in (1, 0))
    idle_v, active = _idle_voltages(case, pivots), len(loaded) + 1
    # A node's current has the node's number plus that of all values, before and after this.
    order = [0, *(node for pivot in first + rest for node in pivot.nodes)]
    numbers = np.arange(2 * case.values)
    numbers[order] = np.arange(len(order))
    numbers[case.values :] = case.values + numbers[: case.values]
    iterated = [*_forward(first, case.values), *_backward(first)]
    solved = np.array([*iterated, *_backward(rest)], ENTRY)
    entries: Any = np.concatenate([solved, case.to_currents])
    drawn["idle_v"] = idle_v[drawn["node"]] - idle_v[drawn["back"]]
    gauges, cables = case.gauges.copy(), case.cables.copy()
    for table, names in (
        (entries, "row column"),
        (drawn, "node back"),
        (gauges, "current"),
        (cables, "start_a start_b start_c end_a end_b end_c"),
    ):
        for name in names.split():
            table[name] = numbers[table[name]]
    idle_v[: len(order)] = idle_v[order]
    a, b, c, neutral = np.where(case.nodes < 0, -1, numbers[case.nodes]).T
    grid = Reduced(
        drawn,
        entries,
        len(iterated),
        len(solved),
        active,
        idle_v,
        records(Bus, len(a), a=a, b=b, c=c, neutral=neutral, per_v=1 / case.rated_v),
        gauges,
        cables,
        case.pct_per_a,
        case.lines,
        case.trafos,
        numbers[np.concatenate([case.supplies, case.shunts])],
        len(case.supplies),
        np.zeros(case.values + active, np.complex128),
    )
    return grid, numbers[: len(order)]


def loops_at(case: PhaseCase, places: Ints) -> Any:
    """A `Loop` for each pair of conductors that a place or one of the case's loads draws from."""
    found, phases, nodes = [], case.phases, case.nodes.tolist()
    asked: list[Any] = [
        (*place, number, 1.0, 0j, 0j) for number, place in enumerate(places.tolist())
    ]
    asked += [(bus, connection, 0, 0.0, *kva) for bus, connection, *kva in case.loads.tolist()]
    for bus, connection, place, *powers in asked:
        if not (connection or case.has_return[bus]) and phases[bus] == "abc":
            connection = PHASES.index("a-b-c")
        for pair in (pairs := loops(connection, phases[bus])):
            ends = (0 if conductor == EARTH else nodes[bus][conductor - 1] for conductor in pair)
            rated_v = case.rated_v[bus] * (math.sqrt(3) if EARTH < pair[1] <= 3 else 1)
            shares = (1000 * power / len(pairs) for power in powers)
            found.append((*ends, place, *shares, 1 / rated_v, 0, 0, 0))
    return np.array(found, records(Loop, 0).dtype)


def _pivots(case: PhaseCase, loaded: set[int]) -> list[Pivot]:
    bus_of = case.bus_of_node.tolist()

    def by_bus(nodes: Iterable[int]) -> list[list[int]]:
        return [list(group) for _, group in groupby(nodes, bus_of.__getitem__)]

    rows = rows_of(case.admittance, range(1, len(bus_of)))
    try:
        first = list(eliminate(rows, by_bus(n for n in rows if n not in loaded), bus_of, most=2))
        return first + list(eliminate(rows, by_bus(rows), bus_of))
    except ZeroDivisionError:
        raise UnfitError("it finds no solution. A part may have no earthed neutral") from None


def _idle_voltages(case: PhaseCase, pivots: list[Pivot]) -> Complexes:
    v, fed = case.fixed_v.tolist(), [0j] * len(case.fixed_v)
    behind = case.admittance[case.admittance["column"] >= len(case.bus_of_node)]
    for row, column, value in behind.tolist():
        fed[row] -= value * v[column]
    for nodes, neighbors, inverse, lower, _ in pivots:
        for position, node in enumerate(nodes):
            for other, value in zip(neighbors, lower[position], strict=True) if fed[node] else ():
                fed[other] -= value * fed[node]
            for other, row in zip(nodes, inverse, strict=True) if fed[node] else ():
                v[other] += row[position] * fed[node]
    for pivot in reversed(pivots):
        for node, row in zip(pivot.nodes, pivot.upper, strict=True):
            for other, value in zip(pivot.neighbors, row, strict=True):
                v[node] -= value * v[other]
    return np.array(v)


def _forward(pivots: list[Pivot], fed: int) -> Iterator[tuple[int, int, complex]]:
    for nodes, neighbors, inverse, lower, _ in pivots:
        for position, node in enumerate(nodes):
            for other, value in _kept(neighbors, lower[position]):
                yield fed + other, fed + node, value
            for other, row in zip(nodes, inverse, strict=True):
                if row[position]:
                    yield other, fed + node, -row[position]


def _backward(pivots: list[Pivot]) -> Iterator[tuple[int, int, complex]]:
    for pivot in reversed(pivots):
        for node, row in zip(pivot.nodes, pivot.upper, strict=True):
            for other, value in _kept(pivot.neighbors, row):
                yield node, other, value


def _kept(nodes: list[int], factors: Sequence[complex]) -> Iterable[tuple[int, complex]]:
    """The largest takes over those that are negligible, so that no current is lost."""
    sizes = list(map(abs, factors))
    if not (largest := max(sizes, default=0)):
        return ()
    kept: dict[int, complex] = {}
    heir = nodes[sizes.index(largest)]
    for node, factor, size in zip(nodes, factors, sizes, strict=True):
        node = node if size > _NEGLIGIBLE * largest else heir
        kept[node] = kept[node] + factor if node in kept else factor
    return kept.items()
