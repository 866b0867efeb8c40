from itertools import product

import numpy as np
import pytest

from flexcell_sims.solvers.bill import Home, Terms, least_bill


def test_the_schedule_is_as_cheap_as_the_best_of_a_fine_search():
    """Prices may be negative, and selling may beat buying."""
    for seed in range(30):
        rng = np.random.default_rng(seed)
        home = Home(rng.uniform(-2, 2, 3), np.full(3, 2.0), 2, 3, 0.8, rng.uniform(0, 3), peak_kw=1)
        terms = Terms(*rng.uniform(-0.2, 0.5, (2, 3)), np.zeros(3, int), 0.3 * (seed % 2), 0.02)
        found = least_bill(home, terms, 1.0, exact=True)
        power_kw = np.array([found.battery_kw, *product(np.linspace(-2, 2, 41), repeat=3)])
        soc_kwh = home.soc_kwh + (power_kw * np.where(power_kw > 0, 0.8, 1.2)).cumsum(axis=1)
        net_kw = home.demand_kw + power_kw
        costs = (
            net_kw * np.where(net_kw > 0, terms.buy, terms.sell) - 0.02 * power_kw.clip(max=0)
        ).sum(axis=1)
        costs += terms.demand_charge_per_kw * net_kw.max(axis=1).clip(1)
        possible = np.all((soc_kwh > -1e-6) & (soc_kwh < 3 + 1e-6), axis=1)
        assert possible[0], seed
        assert costs[0] == pytest.approx(found.cost, abs=1e-5), seed
        assert costs[0] <= costs[possible].min() + 2e-3, seed
        assert least_bill(home, terms, 1.0, exact=False).cost <= costs[0] + 1e-9, seed
