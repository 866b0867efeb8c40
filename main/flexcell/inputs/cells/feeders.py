"""A tree for the homes, along the network: stations, their feeders, and the homes on each."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from flexcell.inputs.layout import Layout
from flexcell.scenario.cells import Cell, Cells
from flexcell_sims.arrays import Ints

_Place = tuple[int, int | None]
"""The bus of a station, and the first bus of a feeder unless it is the station's own."""


def derived(root: Cells, homes: Sequence[str], layout: Layout | None, buses: Ints | None) -> Cell:
    """Without a network, the homes are one feeder in their listed order."""
    own = {"strategy": root.strategy, "rounds": root.rounds}
    if layout is None or buses is None:
        return _controller(root.name or "neighborhood", _row(homes, root)).model_copy(update=own)
    at_bus = defaultdict(list)
    for home, bus in zip(homes, buses.tolist(), strict=True):
        at_bus[bus].append(home)
    places: dict[int, dict[int | None, list[str]]] = defaultdict(lambda: defaultdict(list))
    for bus, (station, feeder) in _walk(layout):
        if bus in at_bus:
            places[station][feeder] += at_bus[bus]
    stations = []
    for station, feeders in places.items():
        children = [Cell.model_construct(home=home) for home in feeders.pop(None, ())]
        children += [_controller(f"feeder {bus}", _row(on, root)) for bus, on in feeders.items()]
        stations.append(_controller(f"station {station}", children))
    top = stations[0] if len(stations) == 1 else _controller("grid", stations)
    return top.model_copy(update={"name": root.name or top.name} | own)


def _controller(name: str, children: Sequence[Cell]) -> Cell:
    return Cell.model_construct(name=name, children=tuple(children))


def _row(homes: Sequence[str], root: Cells) -> list[Cell]:
    """Each home has a local controller, whose neighbours are those before and after it."""
    leaves = [Cell.model_construct(home=home) for home in homes]
    if len(homes) < 2 or not root.use_neighbors:
        return leaves
    names = [f"lc {home}" for home in homes]
    return [
        Cell.model_construct(name=name, child=leaf, neighbors=tuple(names[n + 1 : n + 2]))
        for n, (name, leaf) in enumerate(zip(names, leaves, strict=True))
    ]


def _walk(layout: Layout) -> Iterator[tuple[int, _Place]]:
    """Each bus by its shortest way from a supply. Short branches come before the cable goes on."""
    sizes: dict[int | None, int] = defaultdict(int)
    beyond: dict[int | None, list[int]] = defaultdict(list)
    for bus, (before, _) in reversed(layout.tree.items()):
        sizes[bus] += 1
        sizes[before] += sizes[bus]
        beyond[before].append(bus)
    waiting: list[tuple[int | None, _Place]] = [(None, (0, None))]
    while waiting:
        above, (station, feeder) = waiting.pop()
        if above is not None:
            yield above, (station, feeder)
        for below in sorted(beyond[above], key=lambda b: (sizes[b], b), reverse=True):
            kinds = {element.kind for element in layout.tree[below][1]}
            if above is None or kinds & {"trafo", "trafo3w"}:
                waiting.append((below, (below, None)))
            else:
                starts = feeder is None and "switch" not in kinds
                waiting.append((below, (station, below if starts else feeder)))
