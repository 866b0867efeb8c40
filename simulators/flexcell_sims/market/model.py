"""One step of the market: from the forecasts to the stores' bids, and on to their powers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints, blocks
from flexcell_sims.community.pool import Metered
from flexcell_sims.community.settlement import Terms
from flexcell_sims.flexible import Flexibility
from flexcell_sims.market.auction import BATTERY, Bids, Cleared, auction
from flexcell_sims.market.bids import Bidders, Outlook, bids
from flexcell_sims.market.clearing import Traders
from flexcell_sims.market.static import Expected, Shares
from flexcell_sims.market.tariffs import Tariffs
from flexcell_sims.optimizer.history import Doubts, History
from flexcell_sims.optimizer.limits import Dimming, PastLimits
from flexcell_sims.optimizer.model import PlannedBatteries
from flexcell_sims.solvers.scenarios import NO_EXPORT_LIMIT
from flexcell_sims.solvers.stores import Stores

_UNLIMITED = np.empty((0, 0, 0))


class LocalMarket:
    """The arguments are those of `BillPlanner`, with each home's position in `tariffs`.

    `terms` has a column for each member. Without them, the key is dynamic.
    """

    changing = ("_tariffs", "_history", "_limits", "_plans_kw", "_metered")

    def __init__(
        self,
        batteries: PlannedBatteries,
        tariffs: Sequence[Mapping[str, Any]],
        tariff_of: Ints,
        is_member: Bools,
        doubts: Doubts | None,
        terms: Terms | None = None,
        dimming: Dimming | None = None,
    ) -> None:
        self._batteries, self._step_h = batteries, batteries.step_h
        self._terms, self._members = terms, np.flatnonzero(is_member)
        self._metered = Metered(len(is_member), terms.starts if terms else None)
        self._tariffs = Tariffs(tariffs, tariff_of, is_member, self._step_h)
        self._months, self._steps = np.asarray(tariffs[0]["months"]), int(tariffs[0]["steps"])
        self._admit(is_member)
        self._wear, self._demand_charge, peak_kw = map(
            self._tariffs.of_homes, ("wear_per_kwh", "demand_charge_per_kw", "peak_so_far_kw")
        )
        self._history = History(self._months.item(0), peak_kw, doubts, self._step_h)
        self._limits = PastLimits(self._step_h, dimming)
        self._plans_kw: dict[str, Floats] = {}

    def step(
        self, tick: int, soc_kwh: Floats, load_kw: Floats, pv_kw: Floats,
        loads: Mapping[str, Flexibility], limits_kw: Mapping[str, Floats],
    ) -> Cleared:  # fmt: skip
        """The forecasts have a row for each home, which starts with the present. The operator's
        limits are those of the step before."""
        key = self._enter(tick)
        history, is_member, metered = self._history, self._is_member, self._metered
        history.enter(self._months.item(tick))
        expected = self._limits.expect(tick, limits_kw, load_kw.shape[1])
        export_kw, room_kw = expected.export_kw, expected.room_kw(load_kw, pv_kw)
        most_kw = None if room_kw is None else room_kw + load_kw - pv_kw
        scenarios = self._scenarios(tick, load_kw, pv_kw)
        found = self._bids(tick, soc_kwh, *scenarios, loads, export_kw, most_kw, key)
        limit_kw = np.full(len(load_kw), np.inf) if export_kw is None else export_kw[:, 0]
        terms = history.peak_kw, self._demand_charge / self._step_h, limit_kw
        earlier = metered.drawn_kw, metered.fed_in_kw
        homes = Traders(
            load_kw[:, 0] - pv_kw[:, 0], is_member, *self._tariffs.now(tick), *terms, *earlier
        )
        supply_kw = np.inf if self._batteries.from_grid else pv_kw[is_member, 0].clip(0).sum()
        cleared = auction(found, homes, supply_kw, key)
        history.note(cleared.net_kw)
        metered.add(tick, np.maximum(cleared.net_kw, -limit_kw) * is_member)
        return cleared

    def _admit(self, is_member: Bools) -> None:
        self._is_member, rows = is_member, self._batteries.homes
        self._parts = _parts(self._batteries.battery.capacity_kwh[rows, None], is_member[rows])
        self._tariffs.admit(is_member)

    def _enter(self, tick: int) -> Shares | None:
        """Admit this step's members, and give their shares if the key is static."""
        if not (terms := self._terms):
            return None
        ticks = np.array([tick])

        def of_homes(values: Any) -> Any:
            found = np.zeros(len(self._is_member), values.dtype)
            found[self._members] = values
            return found

        if (present := terms.present(ticks)) is not None:
            self._admit(of_homes(present[0]))
        if terms.key.allocation != "static" or not self._is_member.any():
            return None
        return Shares(of_homes(terms.shares_at(ticks)[0]), of_homes(terms.key.is_asset))

    def _scenarios(self, tick: int, load_kw: Floats, pv_kw: Floats) -> tuple[Floats, Floats]:
        """The demand and the PV, by home, scenario and step. The forecast comes first."""
        past_kw, at, shift, weights = self._history.errors(tick, load_kw, pv_kw)
        if self._history.has_foresight:
            return (load_kw - pv_kw)[:, None], pv_kw[:, None]
        at = (np.vstack([at[:1], at]) + shift) % past_kw.shape[2]
        weights = weights * (np.arange(len(at)) > 0)[:, None]
        both_kw = np.empty((2, len(load_kw), *at.shape))
        for rows in blocks(len(load_kw)):
            for quantity, forecast_kw in enumerate((load_kw[rows, None], pv_kw[rows, None])):
                kw = past_kw[rows, quantity].take(at, 1, both_kw[quantity, rows], mode="clip")
                kw *= weights
                kw += forecast_kw
                np.maximum(kw, np.minimum(forecast_kw, 0), out=kw)
            both_kw[0, rows] -= both_kw[1, rows]
        return both_kw[0], both_kw[1]

    def _bids(
        self, tick: int, soc_kwh: Floats, home_kw: Floats, pv_kw: Floats,
        loads: Mapping[str, Flexibility], export_kw: Floats | None, most_kw: Floats | None,
        key: Shares | None,
    ) -> dict[str, Bids]:  # fmt: skip
        """Each kind of load plans around the other, and then the batteries around both.

        `most_kw` is the net power that the operator is expected to allow.
        """
        (_, scenarios, horizon), left, found = home_kw.shape, self._steps - tick, {}
        history, tariffs = self._history, self._tariffs
        prices = tariffs.ahead(tick, horizon, history.days, scenarios)
        counts_worth = not history.has_foresight or left > horizon

        def bid(kind: str, bidders: Bidders, steps: int, wear: Floats, worth: Floats) -> Floats:
            net_kw = home_kw if export_kw is None else np.maximum(home_kw, -export_kw[:, None])
            if key:
                expected = Expected.of(net_kw, key, self._is_member)
                joint_kw = expected.beyond_kw(bidders.homes, bidders.parts, key.is_asset)
                bidders = bidders._replace(parts=np.sign(bidders.parts))
                own_prices = tariffs.partly(prices, expected.parts)
            else:
                joint_kw = net_kw.sum(axis=0, where=self._is_member[:, None, None])[None]
                own_prices = prices
            limits_kw = NO_EXPORT_LIMIT if export_kw is None else export_kw[:, :steps]
            terms = history.peak_kw, self._demand_charge, wear, worth * counts_worth
            outlook = Outlook(home_kw, joint_kw, own_prices, tariffs.kind_of, limits_kw, *terms)
            plan_kw = self._plans_kw[kind][:, :steps]
            if most_kw is not None:
                room_kw = (most_kw - home_kw[:, 0])[bidders.homes, :steps] + plan_kw
                bidders = bidders._replace(stores=bidders.stores.within(room_kw))
            new_kw = plan_kw.copy()
            offers = bids(bidders, outlook, self._step_h, new_kw)
            if kind != BATTERY:
                _add(home_kw, bidders.homes, new_kw - plan_kw)
            plan_kw[:] = new_kw
            return offers

        for kind, load in loads.items():
            assert load.stores
            _add(home_kw, load.homes, self._carry_over(kind, load.stores, horizon))
        # Without foresight they plan beyond the run, so that they put no work off for good.
        steps = min(horizon, left) if history.has_foresight else horizon
        worth = tariffs.worth(prices, has_wear=False)
        for kind, (homes, _, lowest_kw, highest_kw, stores) in loads.items():
            assert stores
            parts = _parts(stores.max_kw - stores.min_kw, self._is_member[homes])
            bidders = Bidders(homes, stores.first(steps), parts[:, :steps], _UNLIMITED)
            offers = bid(kind, bidders, steps, 0 * self._wear, worth)
            found[kind] = Bids.within(homes, offers, lowest_kw, highest_kw)
        if len(homes := self._batteries.homes):
            steps, worth = min(horizon, left), tariffs.worth(prices, has_wear=True)
            stores = self._batteries.stores(soc_kwh, steps)
            _add(home_kw, homes, self._carry_over(BATTERY, stores, horizon))
            bidders = Bidders(homes, stores, self._parts, self._supply_kw(pv_kw))
            offers = bid(BATTERY, bidders, steps, self._wear, worth)
            low_kw, high_kw = self._batteries.battery.power_range(soc_kwh, self._step_h)
            found[BATTERY] = Bids.within(homes, offers, low_kw[homes], high_kw[homes])
        return found

    def plans_kw(self, demand_kw: Floats, loads: Mapping[str, Flexibility]) -> dict[str, Floats]:
        """The plans behind the last bids, by home: `net`, and that of each kind of load."""
        found = {kind: np.zeros_like(demand_kw) for kind in (*loads, BATTERY)}
        for kind, plan_kw in self._plans_kw.items():
            found[kind][self._batteries.homes if kind == BATTERY else loads[kind].homes] = plan_kw
        return {kind: found[kind] for kind in loads} | {"net": sum(found.values(), demand_kw)}

    def _carry_over(self, kind: str, stores: Stores, horizon: int) -> Floats:
        """Move the plans on by a step, and cut them to the stores' power."""
        plan_kw = self._plans_kw.setdefault(kind, np.zeros((len(stores.min_kw), horizon)))
        plan_kw[:, :-1] = plan_kw[:, 1:]
        return np.clip(plan_kw, stores.min_kw, stores.max_kw, out=plan_kw)

    def _supply_kw(self, pv_kw: Floats) -> Floats:
        """A member's battery may take what it has planned, and its part of the PV that is left."""
        if self._batteries.from_grid:
            return _UNLIMITED
        homes = self._batteries.homes
        trades, planned_kw = self._is_member[homes], self._plans_kw[BATTERY].clip(0)
        spare_kw = pv_kw.sum(axis=0, where=self._is_member[:, None, None])
        spare_kw -= planned_kw[trades].sum(axis=0)
        supply_kw: Floats = self._parts[:, None] * spare_kw
        supply_kw += planned_kw[:, None]
        supply_kw[~trades] = pv_kw[homes[~trades]]
        supply_kw[trades, :, 0] = np.where(pv_kw[self._is_member, 0, 0].sum() > 0, np.inf, 0)
        return np.maximum(supply_kw, 0, out=supply_kw)


def _add(home_kw: Floats, homes: Ints, plan_kw: Floats) -> None:
    """Add each plan to all scenarios of its home."""
    for rows in blocks(len(homes)):
        home_kw[homes[rows], :, : plan_kw.shape[1]] += plan_kw[rows, None]


def _parts(weights: Floats, is_member: Bools) -> Floats:
    """The members' weights as fractions of their sum, in each column."""
    weights = weights * is_member[:, None]
    return np.asarray(weights / np.maximum(weights.sum(axis=0), 1e-12))
