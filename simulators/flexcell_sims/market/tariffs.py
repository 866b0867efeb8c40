"""What a further kWh will cost each home, in the community and outside it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.solvers.prices import KnownPrices, charge_worth


class Tariffs:
    """Each is as `BillPlanner` takes it, with the keys that say what a shared kWh costs the members
    together, beyond the seller's price from the grid.

    That is `sharing_fee` for each step, plus `fee_factors` times the buying and the selling price,
    less `incentive`, which is known like a price. An incentive counts only until it offsets the
    rest, as a home cannot draw and feed in at once.
    """

    changing = ("_sides", "_incentive")

    def __init__(
        self, tariffs: Sequence[Mapping[str, Any]], tariff_of: Ints, is_member: Bools, step_h: float
    ) -> None:
        self._sides = [[KnownPrices(t, side, step_h) for t in tariffs] for side in ("buy", "sell")]
        self._fee = np.array([own["sharing_fee"] for own in tariffs], np.float64)
        factors = np.array([own.get("fee_factors", (0, 0)) for own in tariffs], np.float64)
        self._factors = factors.T[:, :, None, None] if factors.any() else None
        has_one = "incentive" in tariffs[0]
        self._incentive = KnownPrices(tariffs[0], "incentive", step_h) if has_one else None
        self._tariffs, self._tariff_of = tariffs, tariff_of
        self.admit(is_member)

    def admit(self, is_member: Bools) -> None:
        """These are the members from now on."""
        counts = np.bincount(self._tariff_of[is_member], minlength=len(self._tariffs))
        self._weights = counts / max(is_member.sum(), 1)
        self.kind_of = self._tariff_of + len(self._tariffs) * is_member
        """For each home, its row of `ahead`."""

    def of_homes(self, key: str) -> Floats:
        return np.array([float(own[key]) for own in self._tariffs])[self._tariff_of]

    def now(self, tick: int) -> tuple[Floats, Floats, Floats]:
        """Each home's buying price, selling price and sharing fee."""
        buy, sell = (np.array([own.possible(tick, 1, 0) for own in side]) for side in self._sides)
        fee, at = self._fees(tick, buy, sell), (self._tariff_of, 0, 0)
        return buy[at], sell[at], fee[at]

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
        fee, weights = self._fees(tick, buy, sell), self._weights[:, None, None]
        prices[1, :, :, 0, 1] = np.maximum(sell, (weights * (buy - fee)).sum(axis=0))
        prices[1, :, :, 1, 0] = np.minimum(buy, (weights * sell).sum(axis=0) + fee)
        return prices.reshape(-1, *prices.shape[2:])

    def partly(self, prices: Floats, parts: tuple[Floats, Floats]) -> Floats:
        """Those of `ahead`, if only these parts of a member's export are allocated: while the
        community exports, and while it imports."""
        found, members = prices.copy(), slice(len(self._tariffs), None)
        sell, shared = prices[members, :, 0, 0], prices[members, :, 0, 1]
        for imports, part in enumerate(parts):
            found[members, :, 0, imports] = sell + part * (shared - sell)
        # A bill must be convex for the plans.
        np.maximum(found[:, :, 1, 0], found[:, :, 0, 0], out=found[:, :, 1, 0])
        return found

    def _fees(self, tick: int, buy: Floats, sell: Floats) -> Floats:
        """By tariff, scenario and step, as these prices are."""
        fee = self._fee[:, None, tick : tick + buy.shape[2]]
        if self._factors is not None:
            sellers = (self._weights[:, None, None] * sell).sum(axis=0)
            fee = fee + self._factors[0] * buy + self._factors[1] * sellers
        if self._incentive:
            fee = fee - self._incentive.possible(tick, buy.shape[2], 0)
        return np.maximum(fee, 0)

    def worth(self, prices: Floats, has_wear: bool) -> Floats:
        """For each home, of a kWh that a store can give after the prices of `ahead`."""
        wear = [own["wear_per_kwh"] * has_wear for own in self._tariffs] * 2
        found = [
            charge_worth(own[0, 1, 1], own[0, 0, 0], cost)
            for own, cost in zip(prices, wear, strict=True)
        ]
        return np.array(found)[self.kind_of]
