"""A stored run's rule of sharing, as the bound takes it. Earlier folders lack most of its keys."""

from typing import Any, NamedTuple

import numpy as np

from flexcell.inputs import Clock
from flexcell.inputs.community.money import interval_starts, over_intervals
from flexcell.results.settings import Settings
from flexcell.results.stored import StoredRun
from flexcell.times import parse_duration
from flexcell_sims.arrays import Bools, Floats
from flexcell_sims.community.charges import Charges
from flexcell_sims.community.model import ratio
from flexcell_sims.solvers.bill import Group
from flexcell_sims.tariff import Tariff


class Paid(NamedTuple):
    """A tariff of some members."""

    homes: Bools
    tariff: Tariff
    keys: dict[str, Any]
    network_fee: Floats


class Sharing:
    """Its tables have a row for each step and a column for each member."""

    def __init__(self, result: StoredRun, settings: Settings, paid: list[Paid]) -> None:
        members, readings, steps = result.members, result.community, len(result.total)
        assert members is not None
        assert readings is not None
        self.rules, self._readings = settings.scenario["community"], readings
        self.starts: Bools | None = None
        interval = self.rules.get("interval")
        if interval and (span_s := parse_duration(interval).total_seconds()) > settings.step_s:
            clock = Clock(settings.start_s, settings.step_s, steps, 0, settings.timezone)
            self.starts = interval_starts(clock, round(span_s))
        self.present = np.broadcast_to(True, (steps, len(members)))
        if "joins" in members:
            times = result.total.time.to_numpy("datetime64[s]")[:, None]
            joins, leaves = (members[n].to_numpy("datetime64[s]") for n in ("joins", "leaves"))
            self.present = (times >= joins) & (times < leaves)
        charges = (Charges.of(self.rules, own.keys, own.network_fee) for own in paid)
        each = [Charges(*(over_intervals(n, self.starts) for n in own)) for own in charges]
        self._sells = self._range([own.tariff.sell for own in paid])
        buys = self._range([own.tariff.buy for own in paid])
        is_steady = all((low == high).all() for low, high in (buys, self._sells))
        self._is_one_price, self.is_exact = (
            is_steady and not paid[1:],
            self.starts is None or is_steady,
        )
        net_buys = [(buys[0] - own.passed_on) / (1 + own.price_vat) - own.fee for own in each]
        self._least_price = np.min([self._sells[0], *net_buys], axis=0)
        self.shares = self._shares(members) if self.rules.get("allocation") == "static" else None
        self._unused_worth: Floats | None = None
        """The most that a kWh earns which is allotted to a member, who feeds it in."""
        self.fees = [
            self._fee(own, tariff) for own, (_, tariff, *_) in zip(each, paid, strict=True)
        ]
        """Under each tariff, what a shared kWh costs the members together, or less."""

    def _fee(self, charges: Charges, tariff: Tariff) -> Floats:
        incentive, margin = (np.asarray(self._readings.get(n, 0)) for n in ("incentive", "margin"))
        if self.rules.get("virtual"):
            return np.asarray(charges.on_top + tariff.buy - incentive)
        price = margin + charges.price_vat * (self._price() if charges.price_vat[0] else 0)
        if self.shares is not None and self.rules.get("surplus") == "member":
            worth, before = self._sells[1] + incentive - price, self._unused_worth
            self._unused_worth = worth if before is None else np.maximum(before, worth)
            self.is_exact = False  # It knows no cap on a month's credit.
        return np.asarray(charges.on_top + price - incentive)

    def feed_in_gain(self, tariff: Tariff) -> Floats | float:
        """The most that a kWh fed in under this tariff gains as another member's own surplus."""
        if self._unused_worth is None:
            return 0.0
        return np.asarray(self._unused_worth - self._range([tariff.sell])[0]).clip(0)

    def may_lose(self, groups: list[Group]) -> bool:
        """Whether the rule also shares where that saves less than the bound's choice."""
        rules, (_, _, _, tariff, fee, *_) = self.rules, groups[0]
        spread = tariff.buy - tariff.sell
        is_agreed = any(rules.get(n) is not None for n in ("price", "incentive", "country"))
        if is_agreed or rules.get("virtual") or rules.get("allocation", "dynamic") != "dynamic":
            return len(groups) > 1 or bool((spread + groups[0].credit < fee - 1e-12).any())
        may_lose = len(groups) > 1 or bool(((spread >= 0) & (spread < fee)).any())
        return may_lose and rules["sharing"] != "clearing_price"

    def _price(self) -> Floats:
        """That of a shared kWh. Where it depends on the powers, the least that it can be."""
        rule = self.rules["sharing"]
        is_fixed = rule == "pro_rata" or (rule == "mid_market" and self._is_one_price)
        if is_fixed or self.rules.get("price") is not None:
            return np.asarray(self._readings.price)
        self.is_exact = False
        return np.asarray(self._least_price)

    def _shares(self, members: Any) -> Floats:
        """Of those that change, a folder holds only the largest, unless they are equal."""
        is_asset, kind = members.is_asset.to_numpy(), self.rules["shares"]
        shares = members.share_max.to_numpy() * self.present
        if kind == "equal":
            counts = 1.0 * (self.present & ~is_asset)
            shares = ratio(counts, counts.sum(axis=1, keepdims=True), 0.0)
        elif not np.allclose(shares.mean(axis=0), members.share):
            self.is_exact = False
        return np.where(is_asset, np.inf, shares)

    def _range(self, prices: list[Floats]) -> tuple[Floats, Floats]:
        """The lowest and the highest in each step's interval."""
        low, high = np.min(prices, axis=0), np.max(prices, axis=0)
        if self.starts is None:
            return low, high
        firsts, number = np.flatnonzero(self.starts), self.starts.cumsum() - 1
        return np.minimum.reduceat(low, firsts)[number], np.maximum.reduceat(high, firsts)[number]
