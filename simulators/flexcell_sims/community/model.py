"""The rules that price a shared kWh, under the dynamic key. docs/communities.md gives them.

Members with the same tariff are settled alike, so each table has a row for each step and a column
for each tariff.
"""

from typing import Literal, NamedTuple

import numpy as np

from flexcell_sims.arrays import Floats

Rule = Literal["mid_market", "supply_demand_ratio", "pro_rata", "clearing_price"]

READINGS = ("shared_kw", "import_kw", "export_kw", "price", "buy", "sell")
"""What is recorded of each step."""


class Offers(NamedTuple):
    """What the members lack and have to spare, and what the grid would make of that."""

    deficit_kw: Floats
    surplus_kw: Floats
    buy: Floats
    sell: Floats
    fee: Floats
    """What the buyer of a shared kWh pays on top of its price."""

    def mean_prices(self) -> tuple[Floats, Floats]:
        """The grid's buying and selling prices, weighted by the deficits and by the surpluses."""
        return _mean(self.buy, self.deficit_kw), _mean(self.sell, self.surplus_kw)


class Settled(NamedTuple):
    taken: Floats
    """The fraction of a deficit that the neighbours cover."""
    given: Floats
    """The fraction of a surplus that they take."""
    price: Floats
    """Of a shared kWh, for each step."""


def settle(rule: Rule, offers: Offers, cleared: Floats | None = None) -> Settled:
    """`cleared` is a market's price for each step, if there is a market."""
    if rule == "clearing_price":
        return _by_merit(offers, cleared)
    deficit_kw, surplus_kw = offers.deficit_kw.sum(axis=1), offers.surplus_kw.sum(axis=1)
    buy, sell = offers.mean_prices()
    shared_kw = np.minimum(deficit_kw, surplus_kw) * (buy >= sell)
    taken, given = ratio(shared_kw, deficit_kw, 0.0), ratio(shared_kw, surplus_kw, 0.0)
    if rule == "mid_market":
        price = (buy + sell) / 2
    elif rule == "supply_demand_ratio":
        supplied = ratio(shared_kw, deficit_kw, 1.0)
        price = np.where(buy > sell, ratio(buy * sell, (buy - sell) * supplied + sell, 0.0), sell)
    else:
        price = np.zeros(len(buy))
    each = np.ones(offers.buy.shape[1])
    return Settled(taken[:, None] * each, given[:, None] * each, price)


def _by_merit(offers: Offers, cleared: Floats | None) -> Settled:
    """An auction in which each member bids the price that it would have from the grid."""
    deficit_kw, surplus_kw, bid, ask = *offers[:2], offers.buy - offers.fee, offers.sell
    taken = _served(bid, deficit_kw, ask, surplus_kw)
    given = _served(-ask, surplus_kw, -bid, deficit_kw)
    lowest = ask.max(axis=1, where=given > 0, initial=-np.inf)
    highest = bid.min(axis=1, where=taken > 0, initial=np.inf)
    if cleared is None:
        # Whoever is left with the grid must not wish to trade at this price.
        is_short, is_long = (deficit_kw > 0) & (taken < 1), (surplus_kw > 0) & (given < 1)
        low = np.maximum(lowest, bid.max(axis=1, where=is_short, initial=-np.inf))
        high = np.minimum(highest, ask.min(axis=1, where=is_long, initial=np.inf))
        buy, sell = bid.max(axis=1), ask.min(axis=1)
        cleared = (np.where(low > -np.inf, low, sell) + np.where(high < np.inf, high, buy)) / 2
    return Settled(taken, given, np.minimum(np.maximum(cleared, lowest), highest))


def _served(bid: Floats, wanted_kw: Floats, ask: Floats, offered_kw: Floats) -> Floats:
    """The fraction that each bid gets of the offers that it accepts, after all higher bids."""
    own, others = bid[:, :, None], bid[:, None, :]
    accepted_kw = (offered_kw[:, None, :] * (ask[:, None, :] <= own)).sum(axis=2)
    higher_kw = (wanted_kw[:, None, :] * (others > own)).sum(axis=2)
    equal_kw = (wanted_kw[:, None, :] * (others == own)).sum(axis=2)
    return np.where(wanted_kw > 0, ratio(accepted_kw - higher_kw, equal_kw, 0.0).clip(0, 1), 0.0)


def ratio(part: Floats, whole: Floats, of_nothing: float) -> Floats:
    found: Floats = np.divide(part, whole, out=np.full(part.shape, of_nothing), where=whole > 0)
    return found


def _mean(prices: Floats, weights: Floats) -> Floats:
    """Where nobody has any weight, it is the first tariff's price."""
    return prices[:, 0] + ratio(
        ((prices - prices[:, :1]) * weights).sum(axis=1), weights.sum(axis=1), 0.0
    )
