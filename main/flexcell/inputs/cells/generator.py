"""Random systems, after the paper's large example."""

from itertools import count, pairwise
from random import Random

from flexcell.scenario.cells import Cell, RandomTree

_MIX = {"consumer": 47, "producer": 28, "storage": 32}
"""As many as the paper has."""


def expanded(top: Cell, seed: int) -> Cell:
    """`top` with the children that its key `random` asks for.

    The neighbours are drawn last, so the same seed gives the same tree with and without them.
    """
    wanted = top.random
    assert wanted
    draw = Random(f"{seed}:{top.name}")
    sizes = [round(wanted.fan_out**level) for level in range(wanted.height + 1)]
    # For each controller, the position of its parent in the level above. None is left childless.
    parents = [
        sorted([*range(above), *draw.choices(range(above), k=size - above)])
        for above, size in pairwise(sizes)
    ]
    devices = iter(_devices(wanted, sum(sizes) + sizes[-1], draw, f"{top.name}-"))
    children = [[next(devices), next(devices)] for _ in range(sizes[-1])]
    for level in range(wanted.height, 0, -1):
        names = [f"{level}.{n + 1}" for n in range(sizes[level])]
        cells = [
            Cell.model_construct(name=f"{top.name}-hc{name}", children=tuple(own))
            for name, own in zip(names, children, strict=True)
        ]
        if wanted.neighbors:
            names = [f"{top.name}-lc{name}" for name in names]
            near = _neighbors(len(names), wanted.neighbors, draw)
            cells = [
                Cell.model_construct(
                    name=name, child=cell, neighbors=tuple(names[n] for n in others)
                )
                for name, cell, others in zip(names, cells, near, strict=True)
            ]
        children = [[next(devices)] for _ in range(sizes[level - 1])]
        for parent, cell in zip(parents[level - 1], cells, strict=True):
            children[parent].append(cell)
    return top.model_copy(update={"random": None, "children": tuple(children[0])})


def _devices(wanted: RandomTree, total: int, draw: Random, prefix: str) -> list[Cell]:
    pool = [kind for kind, share in _MIX.items() for _ in range(share)]
    kinds = [pool[int((n + 0.5) * len(pool) / total)] for n in range(total)]
    draw.shuffle(kinds)
    numbers = {kind: count(1) for kind in _MIX}
    devices = []
    for kind in kinds:
        device = getattr(wanted, kind)
        if kind == "storage":
            capacity_kwh = device.capacity_kwh * draw.uniform(0.5, 1.5)
            sizes = {"capacity_kwh": capacity_kwh, "initial_kwh": capacity_kwh * draw.random()}
            device = device.model_copy(update=sizes)
        devices.append(
            Cell.model_construct(name=f"{prefix}{kind}{next(numbers[kind])}", **{kind: device})
        )
    return devices


def _neighbors(size: int, mean: float, draw: Random) -> list[list[int]]:
    """A level is a row in which siblings stand together. Links span at most `mean` places of it."""
    reach = max(round(mean), 1)
    pairs = [(n, other) for n in range(size) for other in range(n + 1, min(n + reach + 1, size))]
    near: list[list[int]] = [[] for _ in range(size)]
    for one, other in sorted(draw.sample(pairs, min(round(size * mean / 2), len(pairs)))):
        near[one].append(other)
        near[other].append(one)
    return near
