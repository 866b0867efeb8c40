"""Each home's plan for the least bill, from the prices that it can know."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.flexible import Flexibility
from flexcell_sims.optimizer.compiled import HomePlans
from flexcell_sims.optimizer.history import Doubts, History
from flexcell_sims.optimizer.limits import Dimming, PastLimits
from flexcell_sims.optimizer.model import PlannedBatteries
from flexcell_sims.optimizer.orders import BATTERY, Orders
from flexcell_sims.shared import Shared
from flexcell_sims.solvers.cheapest import Homes, cheapest
from flexcell_sims.solvers.prices import KnownPrices, charge_worth
from flexcell_sims.solvers.scenarios import NO_BAND, NO_EXPORT_LIMIT, Errors
from flexcell_sims.tariff import Tariff

if TYPE_CHECKING:
    from flexcell_sims.optimizer.loads import Loads


class BillPlanner:
    """`tariff` has a value for each step of the run and its last horizon in `buy`, `sell` and
    `months`, and in `buy_known` and `sell_known` how many of those have been published by then.
    It also has the run's `steps`, `demand_charge_per_kw`, `peak_so_far_kw` and `wear_per_kwh`,
    and may have a `network_fee` for each step, which is added to `buy`.

    With `first_home`, the position of its first home among all, it steers cars and heat pumps too.
    """

    changing = ("_buy", "_sell", "_history", "_limits", "_loads")

    def __init__(
        self,
        batteries: PlannedBatteries,
        tariff: Mapping[str, Any],
        doubts: Doubts | None,
        first_home: int | None,
        dimming: Dimming | None = None,
    ) -> None:
        size, step_h = len(batteries.target_kwh), batteries.step_h
        self._batteries, self._plans, self._step_h = batteries, HomePlans(batteries), step_h
        self._buy, self._sell = (KnownPrices(tariff, side, step_h) for side in ("buy", "sell"))
        self._months, self._steps = np.asarray(tariff["months"], np.int64), int(tariff["steps"])
        self._charges = float(tariff["demand_charge_per_kw"]), float(tariff["wear_per_kwh"])
        peak_kw = np.full(size, float(tariff["peak_so_far_kw"]))
        doubts = doubts and doubts.select(batteries.rows)
        self._history = History(self._months.item(0), peak_kw, doubts, step_h)
        self._limits = PastLimits(step_h, dimming)
        self._loads: Loads | None = None
        if first_home is not None:
            from flexcell_sims.optimizer import loads

            self._loads = loads.Loads(first_home, size, step_h)

    @property
    def peak_kw(self) -> Floats:
        """Each home's in this month so far."""
        return self._history.peak_kw

    def plan(
        self, tick: int, soc_kwh: Floats, load: Shared, pv: Shared,
        flexibility: Mapping[str, Flexibility], limits_kw: Mapping[str, Floats],
        orders: Orders | None = None,
    ) -> dict[str, Floats]:  # fmt: skip
        """The plans' curves and the set points. The limits are those of the step before.

        Cars and heat pumps are planned first. The batteries' horizon ends with the run, since the
        bill does. After it, they stay idle. With foresight, orders that reach beyond the horizon
        say with what energy each store is to end it.
        """
        history, rows, left = self._history, self._batteries.rows, self._steps - tick
        load_kw, pv_kw, outputs = load.whole(), pv.whole(), dict[str, Floats]()
        horizon = load_kw.shape[1]
        history.enter(self._months.item(tick))
        steps, errors = min(horizon, left), history.errors(tick, load_kw[rows], pv_kw[rows])
        expected = self._limits.expect(tick, limits_kw, horizon)
        if orders:
            expected = orders.in_place_of(expected, self._limits.first_kw["export_limit_kw"])
            orders = orders if orders.plans_kw else None
        export_kw, room_kw = expected.export_kw, expected.room_kw(load_kw, pv_kw)
        buy, sell = (side.possible(tick, horizon, history.days) for side in (self._buy, self._sell))
        worth = charge_worth(buy[0], sell[0], self._charges[1])
        sees_further = bool(orders and history.has_foresight and orders.reach_beyond(horizon))
        if sees_further or (history.has_foresight and left <= horizon):
            worth = 0.0
        if self._loads:
            # Without foresight they plan beyond the run, so that they put no work off for good.
            ahead = steps if history.has_foresight else horizon
            months = self._months[tick : tick + ahead]
            tariff = Tariff(buy[:1, :ahead], sell[:1, :ahead], months, self._charges[0])
            self._loads.receive(flexibility)
            if orders and sees_further:
                self._loads.end_as_ordered(orders, ahead)
            self._plan_loads(
                self._loads, load_kw - pv_kw, export_kw, room_kw, tariff, worth, orders
            )
            room_kw = None if room_kw is None else room_kw + load_kw
            outputs, load_kw = self._loads.planned_kw(load_kw)
            room_kw = None if room_kw is None else room_kw - load_kw
            load = Shared.of(load_kw, len(load_kw))
        homes = Homes(
            load_kw[rows, :steps],
            pv_kw[rows, :steps],
            history.peak_kw[rows],
            NO_EXPORT_LIMIT if export_kw is None else export_kw[rows, :steps],
            self._batteries.from_grid,
        )
        months, stores = self._months[tick : tick + steps], self._batteries.stores(soc_kwh, steps)
        tariff = Tariff(buy[:, :steps], sell[:, :steps], months, *self._charges)
        if orders and sees_further and BATTERY in orders.plans_kw:
            stores = stores.ending_as(orders.plans_kw[BATTERY][rows, :steps], self._step_h)
        if room_kw is not None:
            stores = stores.within(room_kw[rows, :steps])
        battery_kw = np.zeros((len(soc_kwh), horizon))
        band = orders.band.select(rows, steps) if orders else NO_BAND
        given = stores, tariff, worth, self._step_h, history.has_foresight, band
        battery_kw[rows, :steps] = cheapest(homes, errors, *given)
        plan, _ = self._plans.plan(soc_kwh, load, pv, horizon, battery_kw=battery_kw)
        history.note(plan.plan_kw[:, 0])
        return outputs | vars(plan) | {"net_setpoint_kw": plan.plan_kw[:, 0]}

    def _plan_loads(
        self, loads: "Loads", net_kw: Floats, export_kw: Floats | None, room_kw: Floats | None,
        tariff: Tariff, worth: float, orders: Orders | None,
    ) -> None:  # fmt: skip
        """Each kind in turn, for the forecast alone and around the other's latest plan.

        `room_kw` is what they may draw together. A steered home starts from its order's plans.
        """
        steps, most_kw = len(tariff.months), None if room_kw is None else room_kw + net_kw
        loads.plans.carry_over(loads.metered, net_kw)
        if orders:
            loads.adopt(orders, net_kw, with_batteries=self._history.has_foresight)
        for kind, (rows, stores) in loads.metered.items():
            plan_kw = loads.plans.power_kw[kind]
            others_kw = net_kw[rows] - plan_kw
            limits_kw = NO_EXPORT_LIMIT if export_kw is None else export_kw[rows, :steps]
            no_pv_kw, peak_kw = np.zeros((len(rows), steps)), self._history.peak_kw[rows]
            homes = Homes(others_kw[:, :steps], no_pv_kw, peak_kw, limits_kw)
            if most_kw is not None:
                stores = stores.within(most_kw[rows] - others_kw)
            given = Errors.none(), stores.first(steps), tariff, worth, self._step_h
            band = orders.band.forecast().select(rows, steps) if orders else NO_BAND
            plan_kw[:, :steps] = cheapest(homes, *given, self._history.has_foresight, band)
            net_kw[rows] = others_kw + plan_kw
