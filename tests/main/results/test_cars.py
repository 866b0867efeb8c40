"""Runs with cars: their tables, KPIs and limits."""

import numpy as np
import pandas as pd
import pytest

from flexcell.inputs import read_inputs
from flexcell.results.cars import CarsLedger
from flexcell.results.ledger import Block
from flexcell.scenario import load_scenario
from tests.builders import home
from tests.cars import sessions_file, with_car
from tests.fleets import reservoirs
from tests.invariants import assert_same_tables

ROWS = (
    "2025-01-14 23:00,2025-01-15 06:00,14",
    "2025-01-15 10:30,2025-01-15 12:00,18",
    "2025-01-15 22:30,2025-01-16 07:00,40",
    "2025-01-16 18:00,2025-01-16 19:00,99",
)


def test_a_home_with_only_a_car_draws_its_sessions(run):
    result = run(with_car({"sessions": sessions_file(*ROWS)}), report=False)
    expected_kw = np.zeros(24)
    expected_kw[[0, 10, 11, 22, 23]] = 4, 5, 10, 5, 10
    assert result.homes.car_kw.tolist() == result.total.net_kw.tolist() == expected_kw.tolist()
    kpis = {name: value for name, value in result.kpis.items() if name.startswith("car_")}
    assert kpis == {
        "car_kwh": 34,
        "car_deferred_kwh": 0,
        "car_unmet_kwh": 3,
        "car_unmet_kwh_by_home": {"home": 3},
    }
    assert result.warnings == [
        "1 session of sessions.csv cannot be filled, and 3.00 kWh count in car_unmet_kwh. "
        "The car of home asks 18 kWh from 2025-01-15 10:30+01:00, which takes 12.00 kW. "
        "Check its power_kw."
    ]
    assert result.sessions.energy_kwh.tolist() == [14, 18, 40]
    assert result.sessions.plug_in[0] == pd.Timestamp("2025-01-14 22:00Z")


@pytest.mark.parametrize("strategy", ["local", "coordinated", "price"])
def test_what_a_strategy_puts_off_beyond_the_run_is_counted(run, strategy):
    car = {"sessions": sessions_file(*ROWS), "min_power_kw": 4.14}
    tariff = {"buy": {"00:00": 0.2, "08:00": 0.3}}
    kpis = run(with_car(car, control={"strategy": strategy}, tariff=tariff), report=False).kpis
    assert kpis["car_deferred_kwh"] > 0.1
    assert (kpis["car_kwh"] + kpis["car_deferred_kwh"], kpis["car_unmet_kwh"]) == pytest.approx(
        (34, 3)
    )


def test_a_car_without_a_session_still_runs(run):
    result = run(with_car({"annual_kwh": 0}), report=False)
    assert (result.kpis["car_kwh"], len(result.sessions)) == (0, 0)
    assert not reservoirs(result).max_kw.any()


def street():
    back = {"vehicle_to_grid": {"depth_kwh": 6}, "power_kw": {"between": [4, 11]}, "share": 0.5}
    study = with_car(back, 8, duration="2d", control={"strategy": "local", "horizon": "12h"})
    study["homes"] += [home(name="own", car={"power_kw": 10, "sessions": sessions_file(*ROWS)})]
    return study


def test_a_run_lies_within_the_reservoirs_of_its_folder(run):
    result = run(street(), report=False)
    limits = reservoirs(result)
    assert list(limits.homes) == list(np.flatnonzero(result.ratings.car_power_kw > 0))
    power_kw = result.homes.car_kw.to_numpy().reshape(48, -1).T[limits.homes]
    energy_kwh = np.cumsum(power_kw * np.where(power_kw > 0, limits.gain, limits.drain), axis=1)
    assert np.all((power_kw >= limits.min_kw - 1e-6) & (power_kw <= limits.max_kw + 1e-6))
    assert np.all(
        (energy_kwh >= limits.floor_kwh - 1e-6) & (energy_kwh <= limits.ceiling_kwh + 1e-6)
    )
    assert limits.min_kw.min() < 0
    assert limits.floor_kwh[-1, -1] == limits.ceiling_kwh[-1, -1] == pytest.approx(4 + 15 + 40 + 10)


def test_a_process_gives_the_same_tables(run):
    study = street() | {"control": {"strategy": "none"}}
    assert_same_tables(
        *(run(study, launch=mode, report=False) for mode in ("inprocess", "process"))
    )


def test_the_kpis_do_not_depend_on_where_blocks_end_and_charge_lost_to_limits_warns():
    inputs = read_inputs(*load_scenario(with_car({}, 9)))
    random = np.random.default_rng(1)
    steps = [
        {
            "car_kw": random.random(9),
            "car.unmet_kwh": np.eye(9)[1] / 3,
            "car.deferred_kwh": random.random(9),
        }
        for _ in range(24)
    ]
    whole, parted = CarsLedger(inputs), CarsLedger(inputs)
    for ledger, blocks in ((whole, [steps]), (parted, [steps[:5], [], steps[5:]])):
        for block in blocks:
            ledger.tables(np.arange(len(block)), Block(block))
    assert whole.kpis() == parted.kpis()
    assert whole.kpis()["car_unmet_kwh_by_home"] == {"home-2": pytest.approx(8)}
    (warning,) = whole.warnings()
    assert "cost the cars 8.00 kWh" in warning
    assert warning.endswith("those of home-2.")
