"""The leaves outside the fleet: the converters, and all of the further carriers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.cells.converter import Converter
from flexcell_sims.cells.coupling import needed_carriers
from flexcell_sims.cells.leaf import Leaf
from flexcell_sims.cells.stores import StoreLeaves
from flexcell_sims.cells.tree import Node, carriers
from flexcell_sims.devices import ELECTRICITY
from flexcell_sims.ess.model import Batteries, above_reserve

TOTALS = ("to_converters_kw", "from_converters_kw", "soc_kwh", "unresolved_kw")
"""What is recorded of each carrier."""


class Plant:
    """`series` names the consumers and producers in the order of their powers. `stores` has the
    ratings of each store, and `converters` the least and the most input of each."""

    changing = ("_tanks",)

    def __init__(
        self,
        nodes: Sequence[Node],
        step_h: float,
        series: Sequence[str],
        stores: Mapping[str, Mapping[str, Any]],
        converters: Mapping[str, Sequence[float]],
    ) -> None:
        named = {node.name: node for node in nodes}
        self.converters = [
            Converter(named[name], min_kw, max_kw, step_h)
            for name, (min_kw, max_kw) in converters.items()
        ]
        self._series = [(Leaf(name, 0.0), sum(named[name].ports.values())) for name in series]
        self._tanks = self._stores = None
        single = [leaf for leaf, _ in self._series]
        if stores:
            rows = list(stores.values())
            given = {key: np.array([row[key] for row in rows]) for key in rows[0]}
            self._reserve_kwh = given.get("reserve_kwh", 0.0)
            ratings = above_reserve(given)
            min_kw = ratings.pop("min_power_kw")
            self._tanks = Batteries(len(rows), step_h, **ratings)
            self._stores = StoreLeaves(dict(enumerate(stores)), self._tanks.battery, min_kw, step_h)
            single += self._stores.leaves.values()
        self._stored = [next(iter(named[name].ports)) for name in stores]
        self.leaves: dict[str, dict[str, Leaf]] = {c: {} for c in (ELECTRICITY, *carriers(nodes))}
        """By carrier and name."""
        for leaf in single:
            self.leaves[next(iter(named[leaf.name].ports))][leaf.name] = leaf
        for own in self.converters:
            for carrier, leaf in own.leaves.items():
                self.leaves[carrier][own.name] = leaf
        self.needed = needed_carriers([n.ports for n in nodes], [named[n].ports for n in series])

    def measure(self, series_kw: Floats) -> None:
        for (leaf, sign), power_kw in zip(self._series, series_kw.tolist(), strict=True):
            leaf.measure(sign * power_kw, 0.0, 0.0, 0.0, 0.0)
        if self._stores and self._tanks:
            self._stores.measure(0 * self._tanks.soc_kwh, self._tanks.soc_kwh)

    def step(self) -> None:
        """Run the stores as their controllers have set them."""
        if self._stores and self._tanks:
            self._tanks.step(self._stores.setpoints_kw())

    def converted_kw(self, carrier: str) -> Floats:
        """What each converter takes of it. What it gives is below 0."""
        return np.array([own.ports.get(carrier, 0.0) * own.power_kw for own in self.converters])

    def soc_kwh(self, carrier: str) -> float:
        if not self._tanks:
            return 0.0
        return float((self._tanks.soc_kwh + self._reserve_kwh) @ np.equal(self._stored, carrier))
