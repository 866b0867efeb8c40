"""What a further kWh will cost each home, in the community and outside it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.solvers.prices import KnownPrices, charge_worth


class Tariffs:
    """Each is as `BillPlanner` takes it, with a member's `sharing_fee` for each step."""

    changing = ("_sides",)

    def __init__(
        self, tariffs: Sequence[Mapping[str, Any]], tariff_of: Ints, is_member: Bools, step_h: float
    ) -> None:
        self._sides = [[KnownPrices(t, side, step_h) for t in tariffs] for side in ("buy", "sell")]
        self._fee = np.array([own["sharing_fee"] for own in tariffs], np.float64)
        self._tariffs, self._tariff_of = tariffs, tariff_of
        self._weights = np.bincount(tariff_of[is_member], minlength=len(tariffs)) / is_member.sum()
        self.kind_of = tariff_of + len(tariffs) * is_member
        """For each home, its row of `ahead`."""

    def of_homes(self, key: str) -> Floats:
        return np.array([float(own[key]) for own in self._tariffs])[self._tariff_of]

    def now(self, tick: int) -> tuple[Floats, Floats, Floats]:
        """Each home's buying price, selling price and sharing fee."""
        buy, sell = (
            np.array([own.possible(tick, 1, 0).item() for own in side]) for side in self._sides
        )
        return buy[self._tariff_of], sell[self._tariff_of], self._fee[self._tariff_of, tick]

    def ahead(self, tick: int, steps: int, days: int, scenarios: int) -> Floats:
        """By kind of home, scenario, whether the home imports, whether all do together, and step.

        A member that exports to a community that imports gets what the buyers would pay the grid,
        less their fee. One that imports from a community that exports pays the sellers' price.
        """
        prices = np.empty((2, len(self._tariffs), scenarios, 2, 2, steps))
        for imports, side in zip((1, 0), self._sides, strict=True):
            for number, own in enumerate(side):
                prices[:, number, :, imports] = own.possible(tick, steps, days)[:, None]
        sell, buy = prices[0, :, :, 0, 0], prices[0, :, :, 1, 0]
        fee, weights = self._fee[:, None, tick : tick + steps], self._weights[:, None, None]
        prices[1, :, :, 0, 1] = np.maximum(sell, (weights * (buy - fee)).sum(axis=0))
        prices[1, :, :, 1, 0] = np.minimum(buy, (weights * sell).sum(axis=0) + fee)
        return prices.reshape(-1, *prices.shape[2:])

    def worth(self, prices: Floats, has_wear: bool) -> Floats:
        """For each home, of a kWh that a store can give after the prices of `ahead`."""
        wear = [own["wear_per_kwh"] * has_wear for own in self._tariffs] * 2
        found = [
            charge_worth(own[0, 1, 1], own[0, 0, 0], cost)
            for own, cost in zip(prices, wear, strict=True)
        ]
        return np.array(found)[self.kind_of]
