"""The least bill at odd prices, against a mixed-integer program that shares no code with it."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from flexcell_sims.solvers import one_store
from flexcell_sims.solvers.bill import least_bill
from flexcell_sims.solvers.cheapest import Homes, cheapest
from flexcell_sims.solvers.reservoirs import Reservoir
from flexcell_sims.solvers.scenarios import Errors
from flexcell_sims.solvers.stores import Stores
from flexcell_sims.tariff import Tariff

STEPS, STEP_H, BIG_KW = 8, 0.5, 40


def drawn(seed, kept=1.0, demand_charge=0.0):
    rng = np.random.default_rng(seed)
    capacity_kwh, efficiency = rng.uniform(1, 8), rng.choice([1, 0.95, 0.8])
    ratings = rng.uniform(0.5, 5), capacity_kwh, capacity_kwh * rng.random()
    battery = (rng.normal(2, 2, STEPS).clip(0), *ratings, efficiency, 2 - efficiency, kept)
    prices = rng.uniform(-0.2, 0.5, (2, STEPS)) if seed % 3 else np.outer([0.25, 0.43], [1] * STEPS)
    tariff = Tariff(*prices, np.zeros(STEPS, int), demand_charge, 0.02 * (seed % 2))
    return rng.normal(0, 2, STEPS), battery, tariff


def by_milp(demand_kw, battery, tariff):
    """Blocks of columns: charge, discharge, import, export, two directions, and the peak."""
    max_kw, discharge_kw, capacity_kwh, initial_kwh, gain, drain, kept = battery
    one, no, ages = np.eye(STEPS), np.zeros((STEPS, STEPS)), np.arange(STEPS)
    held = np.tril(kept ** abs(ages[:, None] - ages)) * STEP_H
    left_kwh = initial_kwh * kept**ages

    def rows(low, high, *blocks, peak=0):
        return LinearConstraint(np.hstack([*blocks, np.full((STEPS, 1), peak)]), low, high)

    big, zero = BIG_KW * one, np.zeros(STEPS)
    costs = zero, zero + tariff.wear_per_kwh, tariff.buy, -tariff.sell, zero, zero
    highest = max_kw, zero + discharge_kw, zero + BIG_KW, zero + BIG_KW, zero + 1, zero + 1
    return milp(
        np.append(np.hstack(costs) * STEP_H, tariff.demand_charge_per_kw),
        integrality=np.repeat([0, 1, 0], [4 * STEPS, 2 * STEPS, 1]),
        bounds=Bounds(0, np.append(np.hstack(highest), BIG_KW)),
        constraints=[
            rows(-left_kwh, capacity_kwh - left_kwh, gain * held, -drain * held, no, no, no, no),
            rows(demand_kw, demand_kw, -one, one, one, -one, no, no),
            rows(-np.inf, 0, one, no, no, no, -big, no),
            rows(-np.inf, BIG_KW, no, one, no, no, big, no),
            rows(-np.inf, 0, no, no, one, no, no, -big),
            rows(-np.inf, BIG_KW, no, no, no, one, no, big),
            rows(-np.inf, 0, no, no, one, no, no, no, peak=-1),
        ],
        options={"mip_rel_gap": 0},
    ).fun


@pytest.mark.parametrize("kept", [1, 0.97])
def test_one_store_gets_its_exact_bill_without_a_search(kept, monkeypatch):
    monkeypatch.setattr(one_store, "_PIECE_STEPS", 3)
    for seed in range(12):
        demand_kw, battery, tariff = drawn(seed, kept)
        cost, gap = least_bill(demand_kw, [Reservoir.battery(*battery)], tariff, STEP_H)
        assert (cost, gap) == pytest.approx((by_milp(demand_kw, battery, tariff), 0), abs=1e-5)


def test_a_curve_with_too_few_rows_gives_a_bound_that_knows_its_gap(monkeypatch):
    monkeypatch.setattr(one_store, "_CURVE_ROWS", 6)
    gaps = []
    for seed in range(8):
        demand_kw, battery, tariff = drawn(seed)
        cost, gap = least_bill(demand_kw, [Reservoir.battery(*battery)], tariff, STEP_H)
        assert cost - 1e-5 <= by_milp(demand_kw, battery, tariff) <= cost + gap + 1e-5
        gaps.append(gap)
    assert max(gaps) > 1e-3


def test_a_demand_charge_needs_a_search_or_else_has_no_known_gap():
    for seed in range(6):
        demand_kw, battery, tariff = drawn(seed, demand_charge=0.1)
        home = demand_kw, [Reservoir.battery(*battery)], tariff, STEP_H
        best, relaxed = by_milp(demand_kw, battery, tariff), least_bill(*home)
        assert least_bill(*home, search=True) == pytest.approx((best, 0), abs=1e-4)
        assert relaxed.cost <= best + 1e-6
        assert relaxed.gap == np.inf


def test_a_certain_forecast_gives_the_plan_of_the_least_bill():
    for seed in range(12):
        demand_kw, battery, tariff = drawn(seed)
        max_kw, discharge_kw, capacity_kwh, initial_kwh, gain, drain, _ = battery
        limits = -discharge_kw, max_kw, -initial_kwh, capacity_kwh - initial_kwh, gain, drain
        stores = Stores(*(np.array(table, float, ndmin=2) for table in limits))
        homes = Homes(demand_kw[None], np.zeros((1, STEPS)), np.zeros(1))
        power_kw = cheapest(homes, Errors.none(), stores, tariff, 0.0, STEP_H, is_certain=True).T
        cost = tariff.bill(demand_kw[:, None] + power_kw, power_kw, STEP_H).item()
        assert cost == pytest.approx(by_milp(demand_kw, battery, tariff), abs=1e-3)
