"""Clear one step at a uniform price.

Each home starts from its least net power, and its stores bid for each range of power above that. A
range in which the home would import is a bid to buy. One in which it would export is an offer,
which the home keeps for itself if it outbids the price.
"""

from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.market.bids import EDGE

_DIGITS = 10
"""Bids that agree to so many decimals are a tie."""
NOTHING_KW = 1e-9


class Ranges(NamedTuple):
    """The stores' bids. Each array has a value for each range."""

    home: Ints
    size_kw: Floats
    value: Floats
    """The most that a kWh of it is worth to its store."""


class Traders(NamedTuple):
    """Each array has a value for each home. Prices are per kWh."""

    least_kw: Floats
    is_member: Bools
    buy: Floats
    sell: Floats
    fee: Floats
    peak_kw: Floats
    peak_price: Floats
    """What a kWh above `peak_kw` costs on top."""
    export_kw: Floats
    """Any export beyond this is curtailed."""
    drawn_kw: Floats | float = 0.0
    fed_in_kw: Floats | float = 0.0
    """These two are of the earlier steps of the settlement's interval, as kW for one step."""


def sums_by(owner: Ints, values: Floats, owners: int) -> Floats:
    return np.asarray(np.bincount(owner, values, owners), np.float64)


def fill(bid: Floats, size_kw: Floats, supply_kw: float) -> tuple[Floats, float]:
    """The fraction that each gets, and the price. Equal bids get equal fractions.

    Where the supply ends just between two bids, the price lies halfway between them.
    """
    levels, level_of = np.unique(-bid.round(_DIGITS), return_inverse=True)
    wanted_kw = sums_by(level_of, size_kw, len(levels))
    ends_kw = wanted_kw.cumsum()
    fractions = ((supply_kw - ends_kw) / wanted_kw + 1).clip(0, 1)
    margin = np.searchsorted(ends_kw, (supply_kw - NOTHING_KW, supply_kw + NOTHING_KW))
    return fractions[level_of], -float(levels[np.minimum(margin, len(levels) - 1)].mean())


class Zones(NamedTuple):
    """The ranges by home and falling value, each cut into four rows: the part that is curtailed,
    exported, imported, and imported above the peak."""

    order: Ints
    home: Ints
    ends_kw: Floats
    """The home's net power at the end of each range."""
    size_kw: Floats
    values: Floats
    grid: Floats
    """The grid's price."""
    low_kw: Floats
    high_kw: Floats
    buy: Floats
    sell: Floats
    trades: Bools
    """These five have a value for each home."""

    @classmethod
    def of(cls, ranges: Ranges, homes: Traders) -> "Zones":
        order = np.lexsort((-ranges.value, ranges.home))
        home, size_kw, value = ranges.home[order], ranges.size_kw[order], ranges.value[order]
        sums_kw = sums_by(home, size_kw, len(homes.least_kw))
        end_kw = size_kw.cumsum() + (homes.least_kw + sums_kw - sums_kw.cumsum())[home]
        low_kw, high_kw = np.maximum(homes.least_kw, -homes.export_kw), homes.least_kw + sums_kw
        buy, sell, trades = _grid_prices(homes, low_kw, high_kw)
        edges_kw = np.array([-homes.export_kw[home], 0 * end_kw, homes.peak_kw[home]])
        below_kw = np.minimum(np.maximum(edges_kw - (end_kw - size_kw), 0), size_kw)
        zones_kw = np.diff(below_kw, axis=0, prepend=0, append=size_kw[None])
        values = np.array([value, value, value, value - homes.peak_price[home]])
        grid = np.array([np.minimum(sell, 0), sell, buy, buy])[:, home]
        return cls(order, home, end_kw, zones_kw, values, grid, low_kw, high_kw, buy, sell, trades)

    def power_kw(self, taken: Floats) -> Floats:
        """That of each range as it was given, from the fraction that each zone gets."""
        power_kw = np.empty(len(self.order))
        power_kw[self.order] = (taken * self.size_kw).sum(axis=0)
        return power_kw


def clear(ranges: Ranges, homes: Traders) -> tuple[Floats, float]:
    """The power that each range gets, and the price."""
    zones = Zones.of(ranges, homes)
    _, home, _, zones_kw, values, grid, low_kw, high_kw, buy, sell, trades = zones
    taken = (values > grid).astype(np.float64)
    bids = np.vstack(
        [np.maximum(values[1], grid[1]), np.minimum(values[2:], grid[2]) - homes.fee[home]]
    )
    is_bid = (zones_kw[1:] > NOTHING_KW) & trades[home]

    def exports() -> Bools:
        """Such a home cannot import too, however far its tariff lies from the price."""
        left_kw = sums_by(home, (1 - taken[1]) * zones_kw[1], len(low_kw))
        return left_kw[home] > NOTHING_KW

    is_bid[1:] &= ~exports()

    # What a home imports or exports whatever its stores do is bid at the grid's price.
    fixed_kw = np.array([low_kw, -np.maximum(high_kw, low_kw)]).clip(0)
    fixed_kw[0] += homes.drawn_kw
    fixed_kw[1] += homes.fed_in_kw
    is_fixed = (fixed_kw > NOTHING_KW) & trades
    all_bids = np.concatenate([bids[is_bid], np.array([buy - homes.fee, sell])[is_fixed]])
    all_kw = np.concatenate([zones_kw[1:][is_bid], fixed_kw[is_fixed]])
    counts = homes.is_member if homes.is_member.any() else slice(None)
    lowest = homes.sell[counts].min()
    highest = max((homes.buy - homes.fee)[counts].max(), lowest)
    price = (lowest + highest) / 2
    if len(all_kw):
        supply_kw = (homes.fed_in_kw - np.minimum(low_kw, 0))[trades].sum()
        fractions, price = fill(all_bids, all_kw, supply_kw)
        won = taken[1:].copy()
        won[is_bid] = fractions[: is_bid.sum()]
        taken[1] *= won[0]
        taken[2:] = np.maximum(taken[2:] * ~exports(), won[1:])
    return zones.power_kw(taken), float(min(max(price, lowest), highest))


def _grid_prices(homes: Traders, low_kw: Floats, high_kw: Floats) -> tuple[Floats, Floats, Bools]:
    """Those that a home acts on, and whether it trades.

    If selling beats buying, it stays out, and acts on their mean over its range of power.
    """
    buy, sell, is_usual = homes.buy, homes.sell, homes.buy >= homes.sell
    if not is_usual.all():
        importing = np.clip(high_kw / np.maximum(high_kw - low_kw, NOTHING_KW), 0, 1)
        mean = sell + importing * (buy - sell)
        buy, sell = np.where(is_usual, buy, mean), np.where(is_usual, sell, mean)
    return buy + EDGE, sell - EDGE, homes.is_member & is_usual
