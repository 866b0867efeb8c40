"""From the bids of all kinds of store to their powers."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.market.clearing import Ranges, Traders, clear, fill, sums_by
from flexcell_sims.market.static import Shares, clear_static

BATTERY = "battery"


class Bids(NamedTuple):
    """Those of one kind of store. The last two have a row for each, and a column for each range."""

    homes: Ints
    least_kw: Floats
    size_kw: Floats
    value: Floats

    @classmethod
    def within(cls, homes: Ints, found: Floats, low_kw: Floats, high_kw: Floats) -> "Bids":
        """From the kernel's bids, cut to what the stores can do in this step."""
        edges_kw = found[:, :, 0].cumsum(axis=1)
        edges_kw = np.minimum(np.maximum(edges_kw, low_kw[:, None]), high_kw[:, None])
        return cls(homes, edges_kw[:, 0], np.diff(edges_kw), found[:, 1:, 1])


class Cleared(NamedTuple):
    price: float
    power_kw: dict[str, Floats]
    """By kind of store, with a value for each home."""
    net_kw: Floats


def auction(
    found: Mapping[str, Bids], homes: Traders, supply_kw: float, key: Shares | None = None
) -> Cleared:
    """`homes` has their net power without any store. The members' batteries may charge at
    `supply_kw` together. `key` is a static one."""
    cleared = _cleared(found, homes, key)
    battery_kw = cleared.power_kw.get(BATTERY, 0 * homes.least_kw)
    if battery_kw[homes.is_member].clip(0).sum() > supply_kw + 1e-9:
        rationed = _rationed(found[BATTERY], cleared, homes.is_member, supply_kw)
        return _cleared({**found, BATTERY: rationed}, homes, key)
    return cleared


def _cleared(found: Mapping[str, Bids], homes: Traders, key: Shares | None) -> Cleared:
    size, used = len(homes.least_kw), [np.nonzero(bids.size_kw > 0) for bids in found.values()]
    least_kw = [sums_by(bids.homes, bids.least_kw, size) for bids in found.values()]
    parts = [Ranges(np.zeros(0, np.int64), np.zeros(0), np.zeros(0))] + [
        Ranges(bids.homes[at[0]], bids.size_kw[at], bids.value[at])
        for bids, at in zip(found.values(), used, strict=True)
    ]
    ranges = Ranges(*map(np.concatenate, zip(*parts, strict=True)))
    traders = homes._replace(least_kw=sum(least_kw, homes.least_kw))
    won_kw, price = clear_static(ranges, traders, key) if key else clear(ranges, traders)
    power_kw = {}
    for kind, start_kw, bids in zip(found, least_kw, parts[1:], strict=True):
        power_kw[kind] = start_kw + sums_by(bids.home, won_kw[: len(bids.home)], size)
        won_kw = won_kw[len(bids.home) :]
    return Cleared(price, power_kw, sum(power_kw.values(), homes.least_kw))


def _rationed(batteries: Bids, cleared: Cleared, is_member: Bools, supply_kw: float) -> Bids:
    """The bids cut to what they have won, less the lowest ones beyond `supply_kw`."""
    ends_kw = batteries.least_kw[:, None] + batteries.size_kw.cumsum(axis=1)
    starts_kw, won_kw = ends_kw - batteries.size_kw, cleared.power_kw[BATTERY][batteries.homes]
    trades = is_member[batteries.homes]
    charging_kw = (np.minimum(ends_kw, won_kw[:, None]) - starts_kw.clip(0)) * trades[:, None]
    # What a battery must take to reach its target comes first.
    needed_kw = batteries.least_kw.clip(0) * trades
    kept_kw = needed_kw * min(supply_kw / max(needed_kw.sum(), 1e-12), 1)
    if len((at := np.nonzero(charging_kw > 0))[0]):
        fractions, _ = fill(batteries.value[at], charging_kw[at], supply_kw - kept_kw.sum())
        kept_kw += sums_by(at[0], fractions * charging_kw[at], len(trades))
    high_kw = np.where(trades, kept_kw, np.inf)[:, None]
    edges_kw = np.minimum(np.column_stack([batteries.least_kw, ends_kw]), high_kw)
    return batteries._replace(least_kw=edges_kw[:, 0], size_kw=np.diff(edges_kw))
