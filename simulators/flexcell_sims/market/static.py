"""The market under a static key, where a member gets no more than its share of the feed-in.

The members' bids, each for its share, add up to one demand curve for feed-in. What the shares
leave is then offered to the shared assets.
"""

from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.community.model import ratio
from flexcell_sims.community.pool import useful_kw
from flexcell_sims.market.bids import EDGE
from flexcell_sims.market.clearing import NOTHING_KW, Ranges, Traders, Zones, fill, sums_by

PLANNED_PART = 0.5
"""Plans know two prices of feed-in: while this part of a further kWh is allocated, and beyond."""


class Shares(NamedTuple):
    """Each has a value for each home."""

    share: Floats
    is_asset: Bools


def clear_static(ranges: Ranges, homes: Traders, key: Shares) -> tuple[Floats, float]:
    """The power that each range gets, and the price of feed-in."""
    zones = Zones.of(ranges, homes)
    home, size, trades = zones.home, len(homes.least_kw), zones.trades
    taken = (zones.values > zones.grid).astype(np.float64)
    sell = zones.sell[homes.is_member].min()

    # What a home would draw, from its most to its least valued kW.
    earlier_kw = homes.drawn_kw + np.zeros(size)
    fixed_kw = (earlier_kw + zones.low_kw.clip(0)) * homes.is_member
    sizes_kw = zones.size_kw[2:].T.ravel()
    buyer = np.concatenate([np.arange(size), home.repeat(2)])
    ends_kw = zones.ends_kw.clip(0) + earlier_kw[home]
    ends_kw = np.column_stack([ends_kw - zones.size_kw[3], ends_kw]).ravel()
    sizes_kw, ends_kw = np.concatenate([fixed_kw, sizes_kw]), np.concatenate([fixed_kw, ends_kw])
    values = np.concatenate([zones.buy, np.minimum(zones.values[2:], zones.grid[2]).T.ravel()])
    gains = (values - homes.fee[buyer] - sell - 3 * EDGE).clip(0) * trades[buyer]
    gains *= sizes_kw > NOTHING_KW

    is_offer = (zones.size_kw[1] > NOTHING_KW) & trades[home]
    most_kw = (homes.fed_in_kw - zones.low_kw.clip(None, 0))[homes.is_member].sum()
    certain_kw = most_kw - zones.size_kw[1, is_offer].sum()
    offers = np.maximum(zones.values[1], zones.grid[1])[is_offer], zones.size_kw[1, is_offer]
    kept, exports, price = taken[1].copy(), np.zeros(size, np.bool_), sell
    for _ in range(2):  # A home that turns out to feed in draws nothing.
        is_bid = (gains > 0) & (key.share[buyer] > 0) & ~exports[buyer]
        bids = (own[is_bid] for own in (key.share[buyer], sizes_kw, ends_kw, gains))
        worth, wanted_kw = _demand(certain_kw, *bids)
        if not (len(worth) and is_offer.any()):
            price = sell + worth[:1].sum()
            taken[1] = kept
            break
        both = np.append(offers[0], sell + worth), np.append(offers[1], wanted_kw)
        fractions, price = fill(*both, most_kw - certain_kw)
        taken[1, is_offer] = kept[is_offer] * fractions[: is_offer.sum()]
        before, exports = exports, _exports(zones, taken, size)
        if not (exports & ~before)[buyer[is_bid]].any():
            break

    exports = _exports(zones, taken, size)
    pool_kw = most_kw - (taken[1] * zones.size_kw[1])[trades[home]].sum()
    wants = (gains > 0) & ~exports[buyer]
    got_kw = (key.share[buyer] * pool_kw - (ends_kw - sizes_kw)).clip(0, sizes_kw)
    is_forced = np.append(np.ones(size, np.bool_), taken[2:].T.ravel() > 0) & homes.is_member[buyer]
    got_kw *= wants | is_forced
    if (rest := wants & key.is_asset[buyer] & (sizes_kw > got_kw + NOTHING_KW)).any():
        open_kw = (sizes_kw - got_kw)[rest]
        got_kw[rest] += open_kw * fill(gains[rest], open_kw, pool_kw - got_kw.sum())[0]
    won = ratio(got_kw, sizes_kw, 0.0)[size:].reshape(-1, 2).T
    taken[2:] = np.maximum(taken[2:], won) * ~exports[home]
    return zones.power_kw(taken), float(max(price, sell + EDGE))


def _exports(zones: Zones, taken: Floats, size: int) -> Bools:
    return sums_by(zones.home, (1 - taken[1]) * zones.size_kw[1], size) > NOTHING_KW


def _demand(
    certain_kw: float, shares: Floats, sizes_kw: Floats, ends_kw: Floats, gains: Floats
) -> tuple[Floats, Floats]:
    """The steps of what a kWh of feed-in beyond `certain_kw` gains, and their widths in kW."""
    edges_kw = np.concatenate([(ends_kw - sizes_kw) / shares, ends_kw / shares])
    order = np.argsort(edges_kw)
    worth = np.concatenate([shares * gains, -shares * gains])[order].cumsum()[:-1]
    widths_kw = np.diff(np.maximum(edges_kw[order], certain_kw))
    is_step = (widths_kw > NOTHING_KW) & (worth > EDGE)
    return worth[is_step], widths_kw[is_step]


class Expected(NamedTuple):
    """The pool as the stores expect it, by scenario and step. The first two by home too."""

    net_kw: Floats
    allowed_kw: Floats
    """A home's share of the others' feed-in."""
    spare_kw: Floats
    """The feed-in beyond what is useful."""
    left_kw: Floats
    """What the shares leave unallocated."""
    parts: tuple[Floats, Floats]
    """What is allocated of as much feed-in again as is useful, and of the useful feed-in."""

    @classmethod
    def of(cls, net_kw: Floats, key: Shares, is_member: Bools) -> "Expected":
        net_kw = net_kw * is_member[:, None, None]
        drawn_kw = net_kw.clip(0)
        fed_kw, share = drawn_kw - net_kw, key.share[:, None, None]
        pool_kw = fed_kw.sum(axis=0)
        good_kw = useful_kw(np.moveaxis(drawn_kw, 0, -1), key.share, PLANNED_PART)
        now_kw, best_kw, twice_kw = (
            np.minimum(drawn_kw, share * kw).sum(axis=0) for kw in (pool_kw, good_kw, 2 * good_kw)
        )
        left_kw = pool_kw - now_kw - (drawn_kw - share * pool_kw)[key.is_asset].clip(0).sum(axis=0)
        parts = ratio(twice_kw - best_kw, good_kw, 0.0), ratio(best_kw, good_kw, 0.0)
        return cls(net_kw, share * (pool_kw - fed_kw), pool_kw - good_kw, left_kw, parts)

    def beyond_kw(self, homes: Ints, parts: Floats, is_asset: Bools) -> Floats:
        """How far these homes lie above the power at which their price rises.

        That is either where a home's `parts` of the spare feed-in end, or what it is allocated.
        """
        ahead = slice(parts.shape[1] if parts.shape[1] > 1 else None)
        net_kw, allowed_kw = self.net_kw[homes, :, ahead], self.allowed_kw[homes, :, ahead]
        feeding_kw = net_kw.clip(None, 0) + parts[:, None] * self.spare_kw[:, ahead]
        of_assets = np.maximum(allowed_kw, net_kw) + parts[:, None] * self.left_kw[:, ahead]
        allowed_kw = np.where(is_asset[homes, None, None], of_assets.clip(0), allowed_kw)
        draws = (feeding_kw >= 0) | (net_kw > NOTHING_KW)
        return np.asarray(net_kw - np.where(draws, allowed_kw, feeding_kw))
