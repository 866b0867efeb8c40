"""The dynamic programme against HiGHS."""

from collections import namedtuple
from itertools import product

import numpy as np
import pytest

from flexcell_sims.solvers import bill as programs
from flexcell_sims.solvers.cheapest import Homes, cheapest
from flexcell_sims.solvers.prices import charge_worth, possible_prices
from flexcell_sims.solvers.reservoirs import Reservoir
from flexcell_sims.solvers.scenarios import Errors
from flexcell_sims.solvers.stores import Stores
from flexcell_sims.tariff import Tariff
from tests.fleets import assert_within, stored_kwh, varying_stores

Home = namedtuple(
    "Home", "demand_kw max_kw discharge_kw capacity_kwh efficiency soc_kwh peak_kw", defaults=[0]
)


def least_bill(home, terms, step_h):
    battery = Reservoir.battery(*home[1:4], home.soc_kwh, home.efficiency, 2 - home.efficiency)
    tariff = terms._replace(peak_so_far_kw=home.peak_kw)
    return programs.least_bill(home.demand_kw, [battery], tariff, step_h).cost


def planned_kw(home, terms, step_h=1.0, errors=None, worth=0.0):
    limits = -home.discharge_kw, home.max_kw, -home.soc_kwh, home.capacity_kwh - home.soc_kwh
    rates = home.efficiency, 2 - home.efficiency
    stores = Stores(*(np.array(table, float, ndmin=2) for table in (*limits, *rates)))
    series = home.demand_kw.clip(0)[None], (-home.demand_kw).clip(0)[None]
    homes = Homes(*series, np.array([float(home.peak_kw)]))
    return cheapest(homes, errors or Errors.none(), stores, terms, worth, step_h)[0]


def bill(home, terms, power_kw, step_h=1.0):
    """By the tariff itself, for each row of `power_kw`."""
    power_kw, tariff = np.atleast_2d(power_kw), terms._replace(peak_so_far_kw=home.peak_kw)
    return tariff.bill((home.demand_kw + power_kw).T, power_kw.T, step_h).squeeze()


def random_home(rng, steps):
    capacity_kwh = rng.uniform(1, 12)
    ratings = rng.uniform(0.5, 5), capacity_kwh, rng.uniform(0.8, 1), capacity_kwh * rng.random()
    powers_kw = rng.normal(0, 2, steps), rng.uniform(0, 5, steps)
    return Home(*powers_kw, *ratings, peak_kw=rng.uniform(0, 3))


@pytest.mark.parametrize("demand_charge", [0, 0.1, 5])
def test_at_ordinary_prices_the_plan_has_the_least_bill(demand_charge):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        steps, step_h = rng.integers(1, 40), rng.choice([0.25, 1])
        home, sell = random_home(rng, steps), rng.uniform(0, 0.2, steps)
        buy, months = sell + rng.uniform(0, 0.3, steps), np.zeros(steps, int)
        terms = Tariff(buy, sell, months, demand_charge, 0.03 * (seed % 2))
        least = least_bill(home, terms, step_h)
        found = bill(home, terms, planned_kw(home, terms, step_h), step_h)
        assert found == pytest.approx(least, abs=1e-4), seed


def test_within_an_export_limit_the_plan_is_as_good_as_any_of_a_fine_search():
    tried_kw = np.array(list(product(np.linspace(-2, 2, 41), repeat=3)))
    for seed in range(20):
        rng = np.random.default_rng(seed)
        demand_kw, limit_kw = rng.uniform(-5, 2, 3), rng.uniform(0, 3, 3)
        terms = Tariff(np.full(3, 0.3), rng.uniform(0, 0.2, 3), np.zeros(3, int), 0, 0)
        stores = Stores(*(np.full((1, 1), value, float) for value in (-2, 2, -1, 2, 0.9, 1.1)))
        homes = Homes(demand_kw[None], np.zeros((1, 3)), np.zeros(1), limit_kw[None])
        power_kw = np.vstack([cheapest(homes, Errors.none(), stores, terms, 0.0, 1.0), tried_kw])
        gained_kwh = stored_kwh(power_kw, 0.9, 1.1)
        net_kw = np.maximum(demand_kw + power_kw, -limit_kw)
        costs = (net_kw * np.where(net_kw > 0, terms.buy, terms.sell)).sum(axis=1)
        possible = np.all((gained_kwh > -1 - 1e-9) & (gained_kwh < 2 + 1e-9), axis=1)
        assert possible[0], seed
        assert costs[0] <= costs[possible].min() + 1e-9, seed


def test_more_bends_than_a_curve_holds_cost_next_to_nothing():
    rng, steps = np.random.default_rng(0), 600
    home = Home(rng.normal(0, 1, steps), np.ones(steps), 1, 200, 0.95, 100)
    terms = Tariff(
        rng.uniform(0.2, 0.4, steps), rng.uniform(0, 0.2, steps), np.zeros(steps, int), 0, 0
    )
    least = least_bill(home, terms, 1.0)
    assert bill(home, terms, planned_kw(home, terms)) == pytest.approx(least, abs=0.01)


def test_at_any_prices_the_plan_is_close_to_the_best_of_a_fine_search_and_the_bound_below():
    """Prices may be negative, and selling may beat buying."""
    gains, tried_kw = np.zeros(2), np.array(list(product(np.linspace(-2, 2, 41), repeat=3)))
    for seed in range(30):
        rng = np.random.default_rng(seed)
        home = Home(rng.uniform(-2, 2, 3), np.full(3, 2.0), 2, 3, 0.8, rng.uniform(0, 3), peak_kw=1)
        terms = Tariff(*rng.uniform(-0.2, 0.5, (2, 3)), np.zeros(3, int), 0.3 * (seed % 2), 0.02)
        power_kw = np.vstack([planned_kw(home, terms), tried_kw])
        soc_kwh = home.soc_kwh + stored_kwh(power_kw, 0.8, 1.2)
        possible = np.all((soc_kwh > -1e-6) & (soc_kwh < 3 + 1e-6), axis=1)
        assert possible[0], seed
        costs = bill(home, terms, power_kw[possible])
        assert least_bill(home, terms, 1.0) <= costs.min() + 1e-6, seed
        gains += bill(home, terms, np.zeros(3)) - np.array([costs[0], costs.min()])
    assert gains[0] >= 0.97 * gains[1]


def test_every_plan_keeps_limits_that_vary_in_time():
    for seed in range(50):
        rng = np.random.default_rng(seed)
        steps = rng.integers(1, 30)
        stores, series = varying_stores(rng, 3, steps), rng.uniform(0, 5, (2, 3, steps))
        terms = Tariff(*rng.uniform(-0.1, 0.5, (2, steps)), np.arange(steps) // 9, seed % 2, 0.02)
        homes = Homes(*series, np.zeros(3))
        assert_within(stores, cheapest(homes, Errors.none(), stores, terms, 0.1, 1.0))


@pytest.mark.parametrize(("pv_errors_kw", "expected_kw"), [([0, 0], -2), ([0, -9], 0)])
def test_it_sells_its_charge_only_if_the_sun_has_kept_its_promises(pv_errors_kw, expected_kw):
    home = Home(np.array([0.0, -5, 2]), np.full(3, 5.0), 5, 2, 1, 2)
    terms = Tariff(np.full(3, 0.4), np.array([0.1, 0.08, 0.08]), np.zeros(3, int), 0, 0)
    past_kw, at = np.array([[[0.0, 0], pv_errors_kw]]), np.array([[0, 0, 0], [1, 1, 1]])
    errors = Errors(past_kw, at, 0, np.array([0.0, 1, 1]))
    assert planned_kw(home, terms, errors=errors)[0] == pytest.approx(expected_kw)


def test_a_final_charge_that_is_worth_more_than_it_sells_for_is_kept():
    home = Home(np.zeros(2), np.full(2, 5.0), 5, 4, 1, 2)
    terms = Tariff(np.full(2, 0.3), np.full(2, 0.1), np.zeros(2, int), 0, 0)
    worth = charge_worth(terms.buy, terms.sell, 0)
    assert worth == pytest.approx(0.2)
    assert (planned_kw(home, terms).sum(), planned_kw(home, terms, worth=worth).sum()) == (-2, 0)


def test_no_possible_price_depends_on_one_that_is_not_yet_known():
    prices = np.random.default_rng(0).random(200)
    for known in (73, 80, 96, 120):
        other = np.where(np.arange(200) < known, prices, 9.0)
        rows = possible_prices(prices, known, 72, 60, 1.0, 3)
        assert rows.shape == (4, 60)
        np.testing.assert_array_equal(rows, possible_prices(other, known, 72, 60, 1.0, 3))
        assert np.all(rows[:, : known - 72] == prices[72:known])
