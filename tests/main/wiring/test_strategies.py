import shutil
from typing import get_args

import numpy as np
import pytest

from flexcell.scenario.schema import Strategy
from flexcell_sims import solvers
from tests.builders import MILP_SOLVERS, file_source, home, refusal, scenario, street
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


@pytest.mark.parametrize("strategy", get_args(Strategy))
@pytest.mark.parametrize("seed", range(4))
def test_random_neighbourhoods_keep_the_physics(run, strategy, seed):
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

    forecast = ("profile", "average", "persistence", "perfect")[seed]
    control = {"strategy": strategy, "forecast": forecast, "delay_steps": seed % 2}
    assert_physical(run(scenario(*map(random_home, range(8)), duration="2d", control=control)))


@pytest.mark.parametrize("delay_steps", [0, 1])
@pytest.mark.parametrize("forecast", ["profile", "average", "persistence", "perfect"])
def test_only_a_perfect_forecast_sees_a_files_future(run, forecast, delay_steps):
    def first_30_hours(later_kw):
        load_kw = np.random.default_rng(0).uniform(1, 4, 72)
        load_kw[30] += later_kw
        battery = {"capacity_kwh": 10, "power_kw": 30, "initial_kwh": 5}
        mine = home(load=file_source(load_kw), battery=battery)
        control = {"strategy": "coordinated", "forecast": forecast, "delay_steps": delay_steps}
        return run(scenario(mine, duration="36h", control=control)).homes[:30]

    assert first_30_hours(0).equals(first_30_hours(20)) == (forecast != "perfect")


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
    study = street(control={"strategy": "coordinated", "delay_steps": delay_steps})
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
