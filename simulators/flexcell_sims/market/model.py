"""One step of the market: from the forecasts to the stores' bids, and on to their powers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.ess.model import Battery
from flexcell_sims.flexible import Flexibility
from flexcell_sims.market.auction import BATTERY, Bids, Cleared, auction
from flexcell_sims.market.bids import WEAR, WORTH, Bidders, Outlook, bids
from flexcell_sims.market.clearing import Traders
from flexcell_sims.market.tariffs import Tariffs
from flexcell_sims.optimizer.export_limits import ExportLimits
from flexcell_sims.optimizer.model import charged, empty_stores
from flexcell_sims.optimizer.past_errors import PastErrors
from flexcell_sims.solvers.stores import Stores

_UNLIMITED = np.empty((0, 0, 0))


class LocalMarket:
    """The arguments are those of `BillPlanner`, with each home's position in `tariffs`."""

    changing = ("_tariffs", "_peak_kw", "_plans_kw", "_past", "_limits")

    def __init__(
        self,
        battery: Battery,
        target_kwh: Floats,
        step_h: float,
        tariffs: Sequence[Mapping[str, Any]],
        tariff_of: Ints,
        is_member: Bools,
        *,
        from_grid: bool,
        foresight: bool,
        learns_pv: Floats,
    ) -> None:
        self._tariffs = Tariffs(tariffs, tariff_of, is_member, step_h)
        self._months, self._steps = np.asarray(tariffs[0]["months"]), int(tariffs[0]["steps"])
        self._battery, self._is_member, self._step_h = battery, is_member, step_h
        self._from_grid, self._foresight = from_grid, foresight
        self._rows = rows = np.flatnonzero(battery.can_move)
        self._empty = empty_stores(battery.select(rows))
        self._target_kwh = target_kwh[rows] if target_kwh[rows].any() else None
        self._parts = _parts(battery.capacity_kwh[rows, None], is_member[rows])
        self._unseen_pv_kw = learns_pv * battery.charge_kw
        self._wear, self._demand_charge, self._peak_kw = map(
            self._tariffs.of_homes, ("wear_per_kwh", "demand_charge_per_kw", "peak_so_far_kw")
        )
        self._plans_kw: dict[str, Floats] = {}
        self._past: PastErrors | None = None
        self._limits: ExportLimits | None = None

    def step(
        self, tick: int, soc_kwh: Floats, load_kw: Floats, pv_kw: Floats,
        loads: Mapping[str, Flexibility], export_limit_kw: Floats | None,
    ) -> Cleared:  # fmt: skip
        """The forecasts have a row for each home, which starts with the present. The export
        limits are those of the step before."""
        if tick and self._months[tick] != self._months[tick - 1]:
            self._peak_kw = 0 * self._peak_kw
        export_kw = self._expected_limits_kw(tick, export_limit_kw, load_kw.shape)
        found = self._bids(tick, soc_kwh, *self._scenarios(load_kw, pv_kw), loads, export_kw)
        terms = self._peak_kw, self._demand_charge / self._step_h, export_kw[:, 0]
        homes = Traders(
            load_kw[:, 0] - pv_kw[:, 0], self._is_member, *self._tariffs.now(tick), *terms
        )
        supply_kw = np.inf if self._from_grid else pv_kw[self._is_member, 0].clip(0).sum()
        cleared = auction(found, homes, supply_kw)
        self._peak_kw = np.maximum(self._peak_kw, cleared.net_kw)
        return cleared

    def _expected_limits_kw(
        self, tick: int, limit_kw: Floats | None, shape: tuple[int, ...]
    ) -> Floats:
        if limit_kw is None:
            return np.full((shape[0], 1), np.inf)
        if self._limits:
            self._limits.note(tick - 1, limit_kw)
        self._limits = self._limits or ExportLimits(limit_kw, self._step_h)
        return self._limits.expected_kw(tick, shape[1])

    def _scenarios(self, load_kw: Floats, pv_kw: Floats) -> tuple[Floats, Floats]:
        """The demand and the PV, by home, scenario and step. The forecast comes first."""
        both_kw = [load_kw[:, None], pv_kw[:, None]]
        if not self._foresight:
            self._past = self._past or PastErrors(self._unseen_pv_kw, pv_kw.shape[1], self._step_h)
            past_kw, at, shift, weights = self._past.note(load_kw, pv_kw)
            at = np.vstack([at[:1], at]) + shift
            weights = weights * (np.arange(len(at)) > 0)[:, None]
            for quantity, forecast_kw in enumerate(both_kw):
                own_kw = past_kw[:, quantity].take(at % past_kw.shape[2], axis=1)
                own_kw *= weights
                own_kw += forecast_kw
                both_kw[quantity] = np.maximum(own_kw, np.minimum(forecast_kw, 0), out=own_kw)
        return both_kw[0] - both_kw[1], both_kw[1]

    def _bids(
        self, tick: int, soc_kwh: Floats, home_kw: Floats, pv_kw: Floats,
        loads: Mapping[str, Flexibility], export_kw: Floats,
    ) -> dict[str, Bids]:  # fmt: skip
        """Each kind of load plans around the other, and then the batteries around both."""
        (_, scenarios, horizon), left, found = home_kw.shape, self._steps - tick, {}
        prices = self._tariffs.ahead(tick, horizon, self._past.days if self._past else 0, scenarios)
        terms = np.column_stack([0 * self._wear, self._demand_charge, self._peak_kw, self._wear])
        counts_worth = not self._foresight or left > horizon

        def bid(kind: str, bidders: Bidders, steps: int) -> Floats:
            homes, plan_kw = bidders.homes, self._plans_kw[kind]
            joint_kw = np.maximum(home_kw, -export_kw[:, None]) if self._limits else home_kw
            joint_kw = joint_kw.sum(axis=0, where=self._is_member[:, None, None])
            own_kw, all_kw, ahead = (
                np.ascontiguousarray(own[..., :steps]) for own in (home_kw, joint_kw, prices)
            )
            kind_of, limits_kw = self._tariffs.kind_of, export_kw[:, :steps]
            outlook = Outlook(own_kw, all_kw, ahead, kind_of, terms, limits_kw)
            bidders = bidders._replace(
                stores=Stores(*(table[:, :steps] for table in bidders.stores)),
                parts=bidders.parts[:, :steps],
                supply_kw=np.ascontiguousarray(bidders.supply_kw[..., :steps]),
            )
            new_kw = plan_kw[:, :steps].copy()
            offers = bids(bidders, outlook, self._step_h, new_kw)
            if kind != BATTERY:
                home_kw[homes, :, :steps] += (new_kw - plan_kw[:, :steps])[:, None]
            plan_kw[:, :steps] = new_kw
            return offers

        for kind, own in loads.items():
            assert own.stores
            home_kw[own.homes] += self._carry_over(kind, own.stores, horizon)[:, None]
        terms[:, WORTH] = self._tariffs.worth(prices, has_wear=False) * counts_worth
        for kind, own in loads.items():
            assert own.stores
            parts = _parts(own.stores.max_kw - own.stores.min_kw, self._is_member[own.homes])
            # Without foresight they plan beyond the run, so that they put no work off for good.
            steps = min(horizon, left) if self._foresight else horizon
            offers = bid(kind, Bidders(own.homes, own.stores, parts, _UNLIMITED), steps)
            found[kind] = Bids.within(own.homes, offers, own.lowest_kw, own.highest_kw)
        if len(rows := self._rows):
            steps = min(horizon, left)
            stores = charged(self._empty, soc_kwh[rows], self._target_kwh, steps)
            home_kw[rows] += self._carry_over(BATTERY, stores, horizon)[:, None]
            terms[:, WEAR] = self._wear
            terms[:, WORTH] = self._tariffs.worth(prices, has_wear=True) * counts_worth
            offers = bid(BATTERY, Bidders(rows, stores, self._parts, self._supply_kw(pv_kw)), steps)
            low_kw, high_kw = self._battery.power_range(soc_kwh, self._step_h)
            found[BATTERY] = Bids.within(rows, offers, low_kw[rows], high_kw[rows])
        return found

    def _carry_over(self, kind: str, stores: Stores, horizon: int) -> Floats:
        """Move the plans on by a step, and cut them to the stores' power."""
        plan_kw = self._plans_kw.setdefault(kind, np.zeros((len(stores.min_kw), horizon)))
        plan_kw[:, :-1] = plan_kw[:, 1:]
        return np.clip(plan_kw, stores.min_kw, stores.max_kw, out=plan_kw)

    def _supply_kw(self, pv_kw: Floats) -> Floats:
        """A member's battery may take what it has planned, and its part of the PV that is left."""
        if self._from_grid:
            return _UNLIMITED
        trades, planned_kw = self._is_member[self._rows], self._plans_kw[BATTERY].clip(0)
        spare_kw = pv_kw.sum(axis=0, where=self._is_member[:, None, None])
        spare_kw -= planned_kw[trades].sum(axis=0)
        supply_kw: Floats = planned_kw[:, None] + self._parts[:, None] * spare_kw
        supply_kw[~trades] = pv_kw[self._rows[~trades]]
        supply_kw[trades, :, 0] = np.where(pv_kw[self._is_member, 0, 0].sum() > 0, np.inf, 0)
        return supply_kw.clip(0)


def _parts(weights: Floats, is_member: Bools) -> Floats:
    """The members' weights as fractions of their sum, in each column."""
    weights = weights * is_member[:, None]
    return np.asarray(weights / np.maximum(weights.sum(axis=0), 1e-12))
