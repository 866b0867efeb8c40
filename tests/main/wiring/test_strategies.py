import shutil
from typing import get_args

import numpy as np
import pytest

from flexcell.results.bound import GOALS
from flexcell.scenario.control import Strategy
from flexcell_sims import solvers
from flexcell_sims.predictor.model import Method
from tests.builders import MILP_SOLVERS, feeder, file_source, home, refusal, scenario, street
from tests.invariants import assert_physical

PEAKS = ("peak_import_kw", "peak_export_kw")


@pytest.mark.parametrize(
    ("control", "battery_kw"),
    [
        ({"strategy": "none"}, [0, 0, 0, 0]),
        ({"strategy": "self_consumption"}, [2, 2, -2, -2]),
        ({"strategy": "min_max", "import_limit_kw": 3, "export_limit_kw": 3}, [0, 3, 0, -3]),
        ({"strategy": "local", "forecast": "perfect", "horizon": "3h"}, [0, 4, 0, -4]),
    ],
)
def test_each_strategy_on_four_hours_worked_out_by_hand(run, control, battery_kw):
    mine = home(
        load=file_source([0, 0, 2, 6, 0, 0], "load.csv"),
        pv=file_source([2, 6, 0, 0, 0, 0], "pv.csv"),
        battery={"capacity_kwh": 4, "power_kw": 9, "efficiency": 1},
    )
    result = run(scenario(mine, duration="4h", control=control))
    assert result.homes.battery_kw.tolist() == pytest.approx(battery_kw, abs=1e-8)


@pytest.mark.report
@pytest.mark.parametrize("strategy", get_args(Strategy))
@pytest.mark.parametrize("seed", range(6))
def test_random_neighbourhoods_keep_the_physics_and_never_beat_the_bound(run, strategy, seed):
    rng = np.random.default_rng(seed)

    def random_home(number):
        capacity_kwh = rng.choice([0, rng.uniform(1, 20)], p=[0.2, 0.8])
        battery = {
            "capacity_kwh": capacity_kwh,
            "charge_kw": rng.uniform(0, 8),
            "discharge_kw": rng.uniform(0, 8),
            "efficiency": rng.uniform(0.6, 1),
            "initial_kwh": capacity_kwh * rng.choice([0, 1, rng.random()]),
            "target_kwh": capacity_kwh * rng.choice([0, 1]),
            "self_discharge_pct_per_day": rng.choice([0, 10]),
        }
        pv = {"profile": "bell", "peak_kw": rng.uniform(0, 30), "noise_kw": 1, "shift": "1h"}
        return home(name=f"h{number}", battery=battery, pv=pv if number else None)

    forecast = ("profile", "average", "persistence", "perfect", "adaptive", "adaptive")[seed]
    control = {"strategy": strategy, "forecast": forecast, "delay_steps": seed % 2}
    prices = {f"{hour}:00": rng.uniform(-0.05 * (seed % 2), 0.4) for hour in range(0, 24, 3)}
    tariff = {"buy": prices, "sell": 0.1 * (seed % 3), "wear_per_kwh": 0.02 * (seed > 2)}
    tariff |= {"demand_charge_per_kw": seed % 2, "peak_so_far_kw": seed}
    keys = {"start": "2025-01-31 07:00", "duration": "30h", "tariff": tariff}
    control |= {"grid_charging": seed > 2, "horizon": "12h"}
    control |= {"coordinator": {1: "per_device", 4: "pooled"}.get(seed)}
    keys |= {"grid": feeder()} if strategy == "opf" else {}
    result = run(scenario(*map(random_home, range(5)), control=control, **keys))
    assert_physical(result)
    assert all(result.kpis[goal] >= result.bound[goal] - 1e-6 for goal in GOALS)


@pytest.mark.parametrize(
    "control",
    [
        {"strategy": "local"},
        {"strategy": "coordinated"},
        {"strategy": "coordinated", "delay_steps": 1},
        {"strategy": "coordinated", "coordinator": "per_device", "grid_charging": True},
        {"strategy": "price", "grid_charging": True},
    ],
    ids=["local", "coordinated", "delayed", "per_device", "price"],
)
@pytest.mark.parametrize("forecast", get_args(Method))
def test_only_a_perfect_forecast_sees_a_files_future(run, forecast, control):
    def first_30_hours(factor):
        values = np.random.default_rng(0).uniform(1, 4, (3, 72))
        values[:, 30:] *= np.array([[factor], [1 / factor], [factor]])
        load, pv, price = (file_source(row, f"{n}.csv") for n, row in enumerate(values))
        mine = home(
            load=load, pv=pv, battery={"capacity_kwh": 10, "power_kw": 30, "initial_kwh": 5}
        )
        keys = {"control": control | {"forecast": forecast}, "duration": "36h"}
        result = run(scenario(mine, tariff={"buy": price | {"unit": "EUR/kWh"}}, **keys))
        return result.homes[:30].to_numpy().tolist(), result.plans[:30].to_numpy().tolist()

    assert (first_30_hours(1) == first_30_hours(7)) == (forecast != "perfect")


@pytest.mark.parametrize(("delay_steps", "helped"), [(0, True), (1, False)])
def test_only_a_request_without_delay_meets_a_surprise(run, delay_steps, helped):
    store = {"capacity_kwh": 9, "power_kw": 9, "initial_kwh": 9}
    homes = {"name": "store", "battery": store}, {"name": "oven", "load": file_source([0, 5, 0])}
    control = {"strategy": "coordinated", "forecast": "average", "delay_steps": delay_steps}
    result = run(scenario(*homes, duration="3h", control=control))
    assert (result.total.battery_kw[1] < -0.1) == helped


@pytest.mark.parametrize("solver", MILP_SOLVERS)
@pytest.mark.parametrize("delay_steps", [0, 1])
def test_the_closed_loop_is_the_same_under_every_solver(run, solver, delay_steps):
    study = street(
        control={"strategy": "coordinated", "delay_steps": delay_steps, "forecast": "profile"}
    )
    exact, other = run(study), run(study, overrides={"control.solver": solver})
    assert [other.kpis[key] for key in PEAKS] == pytest.approx(
        [exact.kpis[key] for key in PEAKS], rel=1e-4
    )
    np.testing.assert_allclose(other.homes.battery_kw, exact.homes.battery_kw, atol=0.01)
    assert_physical(other)


@pytest.mark.parametrize("solver", ["exact", *MILP_SOLVERS])
def test_a_final_charge_out_of_reach_never_stops_the_control(run, solver):
    battery = {"capacity_kwh": 50, "power_kw": 5, "efficiency": 1, "target_kwh": 50}
    mine = home(pv={"constant_kw": 0.5}, battery=battery)
    control = {"strategy": "local", "solver": solver, "horizon": "6h"}
    result = run(scenario(mine, duration="4h", control=control))
    assert result.homes.soc_kwh.tolist() == pytest.approx([0.5, 1, 1.5, 2], abs=1e-5)


@pytest.mark.parametrize("step", ["15min", "1h"])
def test_self_discharge_per_day_is_the_same_at_any_step(run, step):
    battery = {"capacity_kwh": 10, "power_kw": 1, "initial_kwh": 10}
    idle = {"name": "idle", "battery": battery | {"self_discharge_pct_per_day": 20}}
    assert run(scenario(idle, step=step, duration="2d")).homes.soc_kwh.iloc[-1] == pytest.approx(
        6.4
    )


@pytest.mark.parametrize(("solver", "remedy"), [("cbc", "coinor-cbc"), ("highs", "pip install")])
def test_a_missing_solver_is_refused_before_the_run(monkeypatch, solver, remedy):
    monkeypatch.setattr(shutil, "which", lambda name: None)
    monkeypatch.setattr(solvers, "find_spec", lambda name: None)
    message = refusal(scenario(control={"strategy": "local", "solver": solver}))
    assert "control.solver" in message
    assert remedy in message


def test_a_homes_noise_depends_on_neither_strategy_nor_neighbours(run):
    noisy = home(load={"constant_kw": 5, "noise_kw": 1})
    alone = run(scenario(noisy)).homes
    among = run(scenario(noisy | {"name": "first"}, noisy, control={"strategy": "local"})).homes
    assert among[among.home == "home"].load_kw.tolist() == alone.load_kw.tolist()
    assert among[among.home == "first"].load_kw.tolist() != alone.load_kw.tolist()


@pytest.mark.parametrize("solver", MILP_SOLVERS)
@pytest.mark.parametrize("strategy", ["local", "coordinated"])
def test_under_the_adaptive_forecast_a_solver_only_draws_the_plan(run, solver, strategy):
    control = {"strategy": strategy, "coordinator": "pooled"}
    study = street(start="2025-01-15 10:00", duration="5h", control=control)
    exact, other = run(study), run(study, overrides={"control.solver": solver})
    np.testing.assert_allclose(other.homes.battery_kw, exact.homes.battery_kw, atol=1e-4)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_homes_adaptive_forecast_does_not_depend_on_the_others_sources(run):
    homes = home(name="a"), home(name="b", load=file_source(np.arange(24.0)))
    together = run(scenario(*homes, control={"strategy": "local"})).plans
    for one in homes:
        alone = run(scenario(one, control={"strategy": "local"})).plans
        assert together[together.home == one["name"]].plan_kw.tolist() == alone.plan_kw.tolist()
