"""Each home's plan for the least bill, from the prices that it can know."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.ess.model import Battery
from flexcell_sims.optimizer import compiled, model
from flexcell_sims.optimizer.export_limits import ExportLimits
from flexcell_sims.optimizer.known_prices import KnownPrices
from flexcell_sims.optimizer.past_errors import PastErrors
from flexcell_sims.shared import Shared
from flexcell_sims.solvers.cheapest import NO_EXPORT_LIMIT, Errors, cheapest
from flexcell_sims.solvers.prices import charge_worth
from flexcell_sims.solvers.stores import Stores
from flexcell_sims.tariff import Tariff

if TYPE_CHECKING:
    from flexcell_sims.optimizer.loads import Loads


class BillPlanner:
    """`tariff` has a value for each step of the run and its last horizon in `buy`, `sell` and
    `months`, and in `buy_known` and `sell_known` how many of those have been published by then.
    It also has the run's `steps`, `demand_charge_per_kw`, `peak_so_far_kw` and `wear_per_kwh`,
    and may have a `network_fee` for each step, which is added to `buy`.

    With `foresight`, it takes the forecasts as true, and the end of the run as that of all bills.
    `learns_pv` is 1 for a home whose PV is forecast from its past days alone.
    """

    changing = ("_buy", "_sell", "_month", "_peak_kw", "_past", "_limits")

    def __init__(
        self,
        battery: Battery,
        target_kwh: Floats,
        step_h: float,
        tariff: Mapping[str, Any],
        *,
        from_grid: bool,
        foresight: bool,
        learns_pv: Floats,
    ) -> None:
        self._buy, self._sell = (KnownPrices(tariff, side, step_h) for side in ("buy", "sell"))
        self._months = np.asarray(tariff["months"], np.int64)
        self._charges = float(tariff["demand_charge_per_kw"]), float(tariff["wear_per_kwh"])
        self._steps = int(tariff["steps"])
        self._battery, self._target_kwh = battery, target_kwh
        self._step_h, self._from_grid, self._foresight = step_h, from_grid, foresight
        self._rows = rows = (
            slice(None) if battery.can_move.all() else np.flatnonzero(battery.can_move)
        )
        self._empty = model.empty_stores(battery.select(rows))
        self._has_target = bool(target_kwh[rows].any())
        self._unseen_pv_kw = (learns_pv * battery.charge_kw)[rows]
        self._month = self._months.item(0)
        self._peak_kw = np.full(len(target_kwh), float(tariff["peak_so_far_kw"]))
        self._past: PastErrors | None = None
        self._limits: ExportLimits | None = None

    def note_export_limit(self, tick: int, limit_kw: Floats) -> None:
        """Before the plan of step `tick`, each home's limit in the step before."""
        if self._limits:
            self._limits.note(tick - 1, limit_kw)
        else:
            self._limits = ExportLimits(limit_kw, self._step_h)

    def plan(
        self, tick: int, soc_kwh: Floats, load: Shared, pv: Shared, loads: "Loads | None" = None
    ) -> tuple[model.Plan, dict[str, Floats]]:
        """The plan, and the set points of the cars and heat pumps, which are planned first.

        The horizon ends with the run, since the bill does. After it, the batteries stay idle.
        """
        rows, left = self._rows, self._steps - tick
        load_kw, pv_kw = load.whole()[rows], pv.whole()[rows]
        horizon = load_kw.shape[1]
        steps, errors = min(horizon, left), self._errors(load_kw, pv_kw)
        terms, worth = self._terms(tick, horizon, steps)
        export_kw = self._limits.expected_kw(tick, horizon) if self._limits else None
        setpoints_kw: dict[str, Floats] = {}
        if loads:
            # Without foresight they plan beyond the run, so that they put no work off for good.
            ahead = (
                (terms, worth * (left > horizon))
                if self._foresight
                else self._terms(tick, horizon, horizon)
            )
            self._plan_loads(loads, load.whole() - pv.whole(), export_kw, *ahead)
            setpoints_kw, all_kw = loads.planned_kw(load.whole())
            load, load_kw = Shared.of(all_kw, len(all_kw)), all_kw[rows]
        final_kwh = self._target_kwh[rows] if self._has_target else None
        battery_kw = np.zeros((len(soc_kwh), horizon))
        battery_kw[rows, :steps] = cheapest(
            load_kw[:, :steps],
            pv_kw[:, :steps],
            errors,
            model.charged(self._empty, soc_kwh[rows], final_kwh, steps),
            self._from_grid,
            terms,
            self._peak_kw[rows],
            0.0 if self._foresight and left <= horizon else worth,
            self._step_h,
            NO_EXPORT_LIMIT if export_kw is None else export_kw[rows, :steps],
        )
        given = self._battery, self._step_h, soc_kwh, load, pv, self._target_kwh
        plan, _ = compiled.plan(*given, None, False, horizon, self._from_grid, battery_kw)
        self._peak_kw = np.maximum(self._peak_kw, plan.plan_kw[:, 0])
        return plan, setpoints_kw

    def _plan_loads(
        self, loads: "Loads", net_kw: Floats, export_kw: Floats | None, terms: Tariff, worth: float
    ) -> None:
        """Each kind in turn, for the forecast alone and around the other's latest plan."""
        steps = len(terms.months)
        terms = terms._replace(buy=terms.buy[:1], sell=terms.sell[:1], wear_per_kwh=0.0)
        loads.plans.carry_over(loads.metered, net_kw)
        for kind, (homes, stores) in loads.metered.items():
            plan_kw = loads.plans.power_kw[kind]
            others_kw = net_kw[homes] - plan_kw
            plan_kw[:, :steps] = cheapest(
                others_kw[:, :steps],
                np.zeros((len(homes), steps)),
                Errors.none(),
                Stores(*(table[:, :steps] for table in stores)),
                True,
                terms,
                self._peak_kw[homes],
                worth,
                self._step_h,
                NO_EXPORT_LIMIT if export_kw is None else export_kw[homes, :steps],
            )
            net_kw[homes] = others_kw + plan_kw

    def _errors(self, load_kw: Floats, pv_kw: Floats) -> Errors:
        if self._foresight:
            return Errors.none()
        self._past = self._past or PastErrors(self._unseen_pv_kw, load_kw.shape[1], self._step_h)
        return self._past.note(load_kw, pv_kw)

    def _terms(self, tick: int, horizon: int, steps: int) -> tuple[Tariff, float]:
        """Those of the first `steps`, and what a kWh is worth after them."""
        if (month := self._months.item(tick)) != self._month:
            self._month, self._peak_kw = month, 0 * self._peak_kw
        ahead = tick, horizon, self._past.days if self._past else 0
        buy, sell = self._buy.possible(*ahead), self._sell.possible(*ahead)
        months = self._months[tick : tick + steps]
        terms = Tariff(buy[:, :steps], sell[:, :steps], months, *self._charges)
        return terms, charge_worth(buy[0], sell[0], terms.wear_per_kwh)
