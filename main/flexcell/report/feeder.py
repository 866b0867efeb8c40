"""A network as a tree from its supply, and a place on the page for each bus."""

from __future__ import annotations

import math
from collections import defaultdict
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

Point = tuple[float, float]

_LEAST_PLACED = 0.8
"""With so many of the buses at places of their own, the rest are drawn at their neighbours'."""
_KM_PER_DEGREE, _MOST_STRETCH = 111, 10


class Feeder:
    """Of the table `network`. It leaves out the buses without supply."""

    def __init__(self, network: pd.DataFrame) -> None:
        self._buses = network[network.element == "bus"].set_index("index")
        links = network[(network.element != "bus") & network.is_closed]
        neighbours: defaultdict[int, list[tuple[int, float]]] = defaultdict(list)
        for one, other, km in zip(
            links.from_bus, links.to_bus, links.length_km.fillna(0), strict=True
        ):
            neighbours[one].append((other, km))
            neighbours[other].append((one, km))
        self.roots: list[int] = self._buses.index[self._buses.is_supply].tolist()
        self.parent: dict[int, int] = {}
        self.distance_km = dict.fromkeys(self.roots, 0.0)
        """Along the lines from the supply. Each bus comes after its parent."""
        reached = list(self.roots)
        for bus in reached:
            for other, km in neighbours[bus]:
                if other not in self.distance_km:
                    self.parent[other], self.distance_km[other] = bus, self.distance_km[bus] + km
                    reached.append(other)

    def path(self, bus: int) -> list[int]:
        """From that bus back to the supply."""
        path = [bus]
        while path[-1] in self.parent:
            path.append(self.parent[path[-1]])
        return path

    @cached_property
    def positions(self) -> dict[int, Point] | None:
        """The network's own coordinates, if it has enough. A bus without any has a neighbour's."""
        known = self._buses.loc[list(self.distance_km), ["x", "y"]].dropna()
        if len(known) < _LEAST_PLACED * len(self.distance_km) or 2 * len(
            known.drop_duplicates()
        ) <= len(known):
            return None
        places = dict(zip(known.index, zip(known.x, known.y, strict=True), strict=True))
        for child, parent in reversed(self.parent.items()):
            if child in places:
                places.setdefault(parent, places[child])
        for child, parent in self.parent.items():
            if parent in places:
                places.setdefault(child, places[parent])
        return places if len(places) == len(self.distance_km) else None

    @cached_property
    def is_in_degrees(self) -> bool:
        """Whether the `positions`, read as longitude and latitude, fit the lines' lengths."""
        if not (places := self.positions):
            return False
        points = np.array(list(places.values()))
        if (abs(points).max(axis=0) > (180, 90)).any():
            return False
        drawn = sum(math.dist(places[bus], places[before]) for bus, before in self.parent.items())
        km = sum(self.distance_km[bus] - self.distance_km[b] for bus, b in self.parent.items())
        is_local = np.ptp(points, axis=0).max() < 0.5 and abs(points).max() > 1
        return bool(is_local or _KM_PER_DEGREE * drawn < _MOST_STRETCH * km)

    def coordinates(self) -> dict[int, Point] | None:
        """The `positions` from their corner. Degrees are scaled to the same length both ways."""
        if not self.positions:
            return None
        points = np.array(list(self.positions.values()))
        scale = math.cos(math.radians(points[:, 1].mean())) if self.is_in_degrees else 1
        moved = (points - points.min(axis=0)) * (scale, 1)
        return {bus: (x, y) for bus, (x, y) in zip(self.positions, moved.tolist(), strict=True)}

    def tree(self) -> dict[int, Point]:
        """A branch's longest path is one row, and its side branches hang below. None cross."""
        children: defaultdict[int, list[int]] = defaultdict(list)
        depth = dict.fromkeys(self.distance_km, 0)
        for child, parent in reversed(self.parent.items()):
            children[parent].append(child)
            depth[parent] = max(depth[parent], depth[child] + 1)
        lowest_row = np.zeros(2 * max(depth.values(), default=0) + 3, np.int64)
        """That is taken in each column."""
        places: dict[int, Point] = {}
        waiting = [(root, 0) for root in reversed(self.roots)]
        while waiting:
            bus, joint = waiting.pop()
            columns = slice(joint, joint + 2 * depth[bus] + 2)
            row = lowest_row[columns] = lowest_row[columns].max() + 1
            for column in range(joint + 1, columns.stop, 2):
                places[bus] = (float(column), -float(row))
                if by_depth := sorted(children[bus], key=depth.__getitem__):
                    bus = by_depth.pop()
                    waiting += [(side, column) for side in by_depth]
        return places


class Drawing:
    """A feeder at its coordinates, or else as a tree. It takes rows of the table `network`."""

    def __init__(self, feeder: Feeder) -> None:
        coordinates = feeder.coordinates()
        self.parent, self.is_tree = feeder.parent, not coordinates
        self.places = coordinates or feeder.tree()
        width, height = np.ptp(list(self.places.values()), axis=0)
        self.is_turned = not self.is_tree and bool(height > 2 * width)
        if self.is_turned:
            self.places = {bus: (-y, x) for bus, (x, y) in self.places.items()}

    def has_link(self, row: Any) -> bool:
        return bool(row["is_closed"]) and {row["from_bus"], row["to_bus"]} <= self.places.keys()

    def way(self, link: Any) -> tuple[Point, Point, Point]:
        """Its start, its corner and its end. Only a tree's branches bend."""
        one, other = link["from_bus"], link["to_bus"]
        one, other = (other, one) if self.parent.get(one) == other else (one, other)
        start, end = self.places[one], self.places[other]
        is_bent = self.is_tree and self.parent.get(other) == one
        return start, (start[0], end[1]) if is_bent else start, end

    def middle(self, link: Any) -> Point:
        _, corner, end = self.way(link)
        return (corner[0] + end[0]) / 2, (corner[1] + end[1]) / 2
