"""Settle the members' meters as their steps come: who gets which energy, and who pays what.

Where an interval has several steps, each step settles the interval so far, and books the change.
So no step waits for a later one, and the steps of an interval add up to its settlement.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from flexcell_sims.arrays import ZERO, Bools, Floats, Ints
from flexcell_sims.community.allocation import Key
from flexcell_sims.community.charges import Charges
from flexcell_sims.community.model import Offers, Rule, ratio, settle

OF_THE_GRID = ("import_cost", "export_cost")
"""What sharing changes in these parts of a member's bill from its supplier."""
OF_SHARING = ("purchase", "sale", "fee", "network_fee", "levy", "vat", "incentive")
"""The community's own lines. As all costs, they are negative if the member gets money."""
ALLOTTED = "allotted_export_kwh"
"""What a member gets of its share and does not use, where that is its own."""


class Terms(NamedTuple):
    """Tables have a row for each step, and prices a column for each of the members' tariffs."""

    tariff_of: Ints
    buy: Floats
    sell: Floats
    charges: Charges
    key: Key
    sharing: Rule = "mid_market"
    minds_prices: bool = True
    """The dynamic key then shares as the rule `sharing` says, and nothing at a loss."""
    agreed: Floats | None = None
    """What a buyer pays and what a seller gets, as two columns, in place of the rule's price."""
    shares: Floats | None = None
    share_rows: Ints | None = None
    """For each step, its row of `shares`, which has a column for each member."""
    starts: Bools | None = None
    """The steps that begin an interval, unless all do."""
    periods: Ints | None = None
    """Two rows: the step at which each member joins, and that at which it leaves."""
    incentive: Floats | None = None
    """For a shared kWh, as two columns: what its buyer gets, and what its seller gets."""
    is_virtual: bool = False
    """The supplier's bills do not change, and no member pays another."""
    keeps_surplus: bool = False
    """What a member does not use of its share is its own feed-in."""
    energy_price: Floats | None = None
    month_starts: Bools | None = None
    """With these, a month's feed-in earns at most the worth of the energy bought."""
    two_way: Ints | None = None
    two_way_kw: Floats | None = None
    """Some members, and for each a column of what it both draws and feeds in within a step."""

    def plain(self) -> dict[str, Any]:
        """As a simulator's parameter."""
        own = {name: value for name, value in self._asdict().items() if value is not None}
        return own | {"charges": self.charges._asdict(), "key": self.key._asdict()}

    @classmethod
    def received(cls, sent: Mapping[str, Any]) -> "Terms":
        def arrays(values: Mapping[str, Any]) -> dict[str, Any]:
            return {n: np.asarray(x) if isinstance(x, list) else x for n, x in values.items()}

        own = arrays(sent)
        own["charges"], own["key"] = Charges(**arrays(own["charges"])), Key(**arrays(own["key"]))
        return cls(**own)

    @property
    def is_step_by_step(self) -> bool:
        """Whether all members share all that they can in each step, and nothing beyond it."""
        return self.key.allocation != "static" and self.starts is None and self.periods is None

    def present(self, ticks: Ints) -> Bools | None:
        """Who is a member in these steps. None if all always are."""
        if self.periods is None:
            return None
        return np.asarray((ticks[:, None] >= self.periods[0]) & (ticks[:, None] < self.periods[1]))

    def metered_kwh(self, ticks: Ints, net_kw: Floats, step_h: float) -> tuple[Floats, Floats]:
        """What each member's meter draws, and what it feeds in."""
        net_kwh = net_kw * step_h
        drawn = np.maximum(net_kwh, ZERO)
        if self.two_way_kw is not None:
            drawn[:, self.two_way] += self.two_way_kw[ticks] * step_h
        return drawn, drawn - net_kwh

    def two_way_costs(self, ticks: Ints, step_h: float) -> dict[str, Floats]:
        """What the supplier bills beyond the net power's bill, by `OF_THE_GRID`."""
        if self.two_way_kw is None:
            return {}
        kwh = np.zeros((len(ticks), len(self.tariff_of)))
        kwh[:, self.two_way] = self.two_way_kw[ticks] * step_h
        prices = self.buy[ticks], -self.sell[ticks]
        return {name: kwh * self.each(own) for name, own in zip(OF_THE_GRID, prices, strict=True)}

    def shares_at(self, ticks: Ints) -> Floats:
        if self.shares is None:
            return np.zeros((1, len(self.tariff_of)))
        return self.shares if self.share_rows is None else self.shares[self.share_rows[ticks]]

    def each(self, table: Floats) -> Floats:
        """From a column for each tariff to one for each member, or one for all."""
        return table if table.shape[1] == 1 else table[:, self.tariff_of]

    def by_tariff(self, table: Floats) -> Floats:
        """The sums of a table with a column for each member."""
        if self.buy.shape[1] == 1:
            return np.asarray(table.sum(axis=1, keepdims=True))
        masks = (self.tariff_of == tariff for tariff in range(self.buy.shape[1]))
        return np.column_stack([table.compress(mask, axis=1).sum(axis=1) for mask in masks])


class Settled(NamedTuple):
    lines: dict[str, Floats]
    """With a row for each step and a column for each member. Those that are all 0 may lack."""
    readings: dict[str, Floats]
    """The community's `READINGS` of each step."""

    def cost(self) -> Floats:
        """What sharing adds to each member's bill."""
        costs = (self.lines[name] for name in (*OF_THE_GRID, *OF_SHARING) if name in self.lines)
        return sum(costs, 0 * self.lines["drawn_kwh"])


class Settlement:
    changing = ("_metered", "_booked", "_credits", "_lost")

    def __init__(self, terms: Terms, step_h: float) -> None:
        self._terms, self._step_h = terms, step_h
        self._has_margin = terms.agreed is not None and bool(np.diff(terms.agreed).any())
        self._metered, self._booked, self._credits, self._lost = (_Running() for _ in range(4))

    def settle(self, ticks: Ints, net_kw: Floats, cleared: Floats | None = None) -> Settled:
        """The next steps. `net_kw` has a column for each member, and `cleared` a market's price."""
        terms, (drawn, fed_in) = self._terms, self._terms.metered_kwh(ticks, net_kw, self._step_h)
        if (present := terms.present(ticks)) is not None:
            drawn, fed_in = drawn * present, fed_in * present
        buy, sell = terms.buy[ticks], terms.sell[ticks]
        own_buy, own_sell = terms.each(buy), terms.each(sell)
        if terms.starts is None:
            offers = terms.by_tariff(drawn), terms.by_tariff(fed_in), buy, sell
            lines, prices = self._lines(ticks, (drawn, fed_in, own_buy, own_sell), offers, cleared)
        else:
            starts, own = terms.starts[ticks], [drawn, fed_in, drawn * own_buy, fed_in * own_sell]
            so_far = self._metered.sums(own, starts)
            meters = _with_prices(so_far, own_buy, own_sell)
            offers = _with_prices(list(map(terms.by_tariff, so_far)), buy, sell)
            lines, prices = self._lines(ticks, meters, offers, None)
            lines = dict(
                zip(lines, self._booked.changes(list(lines.values()), starts), strict=True)
            )
        lines |= {"drawn_kwh": drawn, "fed_in_kwh": fed_in}
        if terms.month_starts is not None:
            lines["export_cost"] += self._credit_lost(ticks, lines, fed_in * own_sell)
        shared_kwh = lines["shared_in_kwh"].sum(axis=1)
        flows_kwh = shared_kwh, drawn.sum(axis=1) - shared_kwh, fed_in.sum(axis=1) - shared_kwh
        names = "shared_kw", "import_kw", "export_kw"
        flows_kw = {name: kwh / self._step_h for name, kwh in zip(names, flows_kwh, strict=True)}
        return Settled(lines, flows_kw | prices)

    def _lines(
        self, ticks: Ints, meters: "_Meters", by_tariff: "_Meters", cleared: Floats | None
    ) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """Those of each row as a whole interval, and its prices."""
        terms, (drawn, fed_in, own_buy, own_sell) = self._terms, meters
        charges = Charges(*(table[ticks] for table in terms.charges))
        whole = offers = Offers(*by_tariff, charges.fee)
        if (
            terms.sharing != "pro_rata"
        ):  # The rule prices only what a shared kWh does not pay anyway.
            offers = whole._replace(buy=(whole.buy - charges.passed_on) / (1 + charges.price_vat))
        part_taken, part_given, price = settle(terms.sharing, offers, cleared)
        if terms.minds_prices:
            taken, given = drawn * terms.each(part_taken), fed_in * terms.each(part_given)
            bought = taken
        else:
            pool, shares = offers.surplus_kw.sum(axis=1, keepdims=True), terms.shares_at(ticks)
            bought = taken = terms.key.allocated(drawn, pool, shares)
            if terms.keeps_surplus:
                bought = _with_surplus(taken, shares * pool, pool)
            given = fed_in * np.minimum(ratio(bought.sum(axis=1, keepdims=True), pool, 0.0), 1)
        paid = earned = price[:, None] * (not terms.is_virtual)
        if terms.agreed is not None:
            paid, earned = terms.agreed[ticks].T[:, :, None]
        lines = {"shared_in_kwh": taken, "shared_out_kwh": given}
        if not terms.is_virtual:
            lines |= {"import_cost": taken * -own_buy, "export_cost": given * own_sell}
            lines |= {"purchase": bought * paid, "sale": given * -earned}
        if terms.keeps_surplus:
            lines[ALLOTTED] = bought - taken
            lines["export_cost"] -= lines[ALLOTTED] * terms.each(offers.sell)
        for name in ("fee", "network_fee", "levy"):
            if getattr(terms.charges, name).any():
                lines[name] = taken * terms.each(getattr(charges, name))
        if terms.charges.vat.any() or terms.charges.price_vat.any():
            on_top = charges.on_top - charges.fee - charges.network_fee - charges.levy
            lines["vat"] = taken * terms.each(on_top) + bought * terms.each(
                paid * charges.price_vat
            )
        buy, sell = whole.mean_prices()
        prices = {"price": paid[:, 0], "buy": buy, "sell": sell}
        if self._has_margin:
            prices["margin"] = (paid - earned)[:, 0]
        if terms.incentive is not None:
            of_buyer, of_seller = terms.incentive[ticks].T[:, :, None]
            lines["incentive"] = taken * -of_buyer - given * of_seller
            prices["incentive"] = (of_buyer + of_seller)[:, 0]
        return lines, prices

    def _credit_lost(self, ticks: Ints, lines: Mapping[str, Floats], earned: Floats) -> Floats:
        """What each step adds to the month's credit beyond the worth of the energy bought."""
        terms = self._terms
        assert terms.month_starts is not None
        assert terms.energy_price is not None
        worth = (lines["drawn_kwh"] - lines["shared_in_kwh"]) * terms.each(
            terms.energy_price[ticks]
        )
        starts = terms.month_starts[ticks]
        (beyond,) = self._credits.sums([earned - lines["export_cost"] - worth], starts)
        (lost,) = self._lost.changes([beyond.clip(0) * ~terms.key.is_asset], starts)
        return lost


_Meters = tuple[Floats, Floats, Floats, Floats]
"""What was drawn and fed in, and the grid's mean prices for that."""


def _with_prices(sums: list[Floats], buy: Floats, sell: Floats) -> _Meters:
    """From both energies and their worth. Without any energy, the price is the present one."""
    drawn, fed_in, cost, credit = sums
    prices = (
        np.divide(worth, kwh, out=now + 0 * kwh, where=kwh > 0)
        for worth, kwh, now in ((cost, drawn, buy), (credit, fed_in, sell))
    )
    return drawn, fed_in, next(prices), next(prices)


def _with_surplus(taken: Floats, allotted: Floats, pool: Floats) -> Floats:
    """What a shared battery has drawn of the unused shares is not there to feed in."""
    unused, left = np.maximum(allotted - taken, ZERO), pool - taken.sum(axis=1, keepdims=True)
    kept: Floats = unused * ratio(left, unused.sum(axis=1, keepdims=True), 0.0).clip(0, 1)
    return taken + kept


class _Running:
    """Tables over periods, whose first rows are the `starts`. A period may span several calls."""

    changing = ("_last",)

    def __init__(self) -> None:
        self._last: Floats | None = None

    def sums(self, tables: list[Floats], starts: Bools) -> list[Floats]:
        """Each row is the period's sum so far."""
        sums = np.stack(tables, axis=1)
        before = self._last
        for row, is_first in zip(sums, starts.tolist(), strict=True):
            if not is_first and before is not None:
                row += before
            before = row
        self._last = None if before is None else before.copy()
        return list(sums.swapaxes(0, 1))

    def changes(self, tables: list[Floats], starts: Bools) -> list[Floats]:
        """The reverse."""
        if not len(starts):
            return tables
        lasts = np.zeros((len(tables), tables[0].shape[1])) if self._last is None else self._last
        self._last, found = np.array([table[-1] for table in tables]), []
        for table, last in zip(tables, lasts, strict=True):
            before = np.vstack([last, table[:-1]])
            before[starts] = 0
            found.append(np.subtract(table, before, out=before))
        return found
