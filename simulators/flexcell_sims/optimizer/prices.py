"""Each home's plan for the least bill, from the prices that it can know."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.optimizer.model import Problem
from flexcell_sims.solvers.bill import Home, Terms, least_bill
from flexcell_sims.solvers.prices import expected_prices


class BillPlanner:
    """`tariff` has a value for each step of the run and its last horizon in `buy`, `sell` and
    `months`, and in `buy_known` and `sell_known` how many of those have been published by then.
    It also has the run's `steps`, `demand_charge_per_kw`, `peak_so_far_kw` and `wear_per_kwh`.
    """

    def __init__(self, size: int, tariff: Mapping[str, Any]) -> None:
        self._tariff = {key: np.asarray(value) for key, value in tariff.items()}
        self._month = self._tariff["months"][0]
        self._peak_kw = np.full(size, float(tariff["peak_so_far_kw"]))

    def solve(self, tick: int, problem: Problem) -> Floats:
        """The horizon ends with the run, since the bill does."""
        tariff, battery = self._tariff, problem.battery
        steps = min(problem.demand_kw.shape[1], int(tariff["steps"]) - tick)
        months = tariff["months"][tick : tick + steps]
        if months[0] != self._month:
            self._month, self._peak_kw = months[0], 0 * self._peak_kw
        terms = Terms(
            self._expected("buy", tick, steps, problem.step_h),
            self._expected("sell", tick, steps, problem.step_h),
            months - months[0],
            float(tariff["demand_charge_per_kw"]),
            float(tariff["wear_per_kwh"]),
        )
        battery_kw = np.zeros(problem.demand_kw.shape)
        for n in np.flatnonzero(battery.capacity_kwh * (battery.charge_kw + battery.discharge_kw)):
            max_kw, soc_kwh = problem.max_kw[n, :steps], problem.soc_kwh[n]
            reach_kwh = soc_kwh + max_kw.sum() * battery.efficiency[n] * problem.step_h
            home = Home(
                *(problem.demand_kw[n, :steps], max_kw, battery.discharge_kw[n]),
                *(battery.capacity_kwh[n], battery.efficiency[n], soc_kwh),
                final_kwh=min(problem.final_kwh[n], reach_kwh),
                peak_kw=self._peak_kw[n],
            )
            battery_kw[n, :steps] = least_bill(home, terms, problem.step_h, exact=True).battery_kw
        battery_kw = battery_kw.clip(problem.min_kw, problem.max_kw)
        self._peak_kw = np.maximum(self._peak_kw, problem.demand_kw[:, 0] + battery_kw[:, 0])
        return battery_kw

    def _expected(self, side: str, tick: int, steps: int, step_h: float) -> Floats:
        known = self._tariff[f"{side}_known"][tick]
        return expected_prices(self._tariff[side], known, tick, steps, step_h)
