"""A user's strategy in a run."""

import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import flexcell
from flexcell import InputError, RunError
from tests.builders import feeder, heated, refusal
from tests.controllers import DECIDE, beside, by_home, decide, electrified, unlike
from tests.invariants import assert_physical, assert_same_tables

MISSPELLED = """def decide(now):
    return helper(now)
def helper(now):
    return 0 if now.step < 7 else now.laod_kw
"""
COUNTING = """
from helpers.steps import each
class Counting:
    made = 0
    def __init__(self):
        Counting.made += 1
        self.calls = 0
    def __call__(self, now):
        import share
        self.calls += 1
        assert Counting.made == 1
        ahead_kw = (now.pv_forecast_kw - now.load_forecast_kw).mean(axis=1)
        return share.AHEAD * ahead_kw + each(self.calls)
"""


@pytest.mark.parametrize("strategy", ["mine:decide", "mine.py:decide", decide])
def test_two_lines_equal_self_consumption(run, strategy):
    beside()
    own, built_in = (run(unlike(s), report=False) for s in (strategy, "self_consumption"))
    assert own.total.battery_kw.abs().max() > 1
    pd.testing.assert_frame_equal(own.homes, built_in.homes, check_exact=True)


def test_a_class_with_modules_beside_it_gives_the_same_tables_in_processes(run):
    beside(COUNTING)
    beside("AHEAD = 0.5", "share")
    beside("PERIOD = 3", "helpers/__init__")
    beside("from . import PERIOD\ndef each(calls):\n    return calls % PERIOD", "helpers/steps")
    study = unlike(control={"strategy": "mine:Counting", "forecast": "average"})
    here = run(study, report=False)
    assert here.total.battery_kw.abs().max() > 1
    assert_physical(here)
    assert_same_tables(here, run(study, launch="process", report=False))
    assert not {"share", "helpers"} & sys.modules.keys()
    assert str(Path("share.py").resolve()) in here.summary["input_hashes"]


def test_a_closure_travels_to_a_process_and_its_failure_comes_back(run):
    last = 5
    study = unlike(lambda now: decide(now) + 0 // (last - now.step))
    with pytest.raises(RunError, match=r"At 2025-01-15 05:00.* lambda failed") as caught:
        flexcell.run(study, "out", launch="process")
    assert "ZeroDivisionError" in str(caught.value)
    expected = run(unlike("self_consumption"), report=False).homes[: 4 * last]
    pd.testing.assert_frame_equal(flexcell.load("out").homes, expected)


def test_an_object_that_cannot_travel_says_so_and_still_runs_here(run):
    lock = threading.Lock()
    study = unlike(lambda now: int(lock.locked()))
    with pytest.raises(InputError, match="lambda cannot be sent to another process"):
        flexcell.run(study, "out", launch="process")
    assert not Path("out").exists()
    assert run(study, report=False).status == "finished"


def test_a_failure_shows_the_users_own_lines_and_keeps_the_steps(cli):
    beside(MISSPELLED)
    Path("street.yaml").write_text(str(unlike("mine:decide")).replace("None", "null"))
    done = cli("run", "street.yaml", "--out", "out")
    assert done.exit_code == 1
    assert done.stderr.splitlines()[:3] == [
        "At 2025-01-15 07:00+00:00, the strategy mine:decide failed:",
        "Traceback (most recent call last):",
        f'  File "{Path("mine.py").resolve()}", line 2, in decide',
    ]
    assert "return helper(now)" in done.stderr
    assert 'now has no "laod_kw". Did you mean "load_kw"?' in done.stderr
    assert len(flexcell.load("out").total) == 7


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([0, np.nan, 0, 0], "returned NaN in battery_kw, for home-2. "),
        ({"car_kw": np.zeros((4, 1))}, "car_kw with the shape (4, 1). Return a power in kW for"),
        (np.zeros(3), "shape (3,). Return a power in kW for each of the 4 homes"),
        (None, "returned None for battery_kw"),
        ({"battery": 1}, "the key 'battery'. Use any of battery_kw, car_kw, heat_pump_kw."),
        (["1"] * 4, "which is not all numbers"),
        ([[1], [1, 2]], "which is not all numbers"),
    ],
)
def test_a_bad_answer_is_named(run, answer, message):
    with pytest.raises(RunError, match="At 2025-01-15 00:00") as caught:
        run(unlike(lambda now: answer))
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("strategy", "code", "message"),
    [
        ("mine:decid", DECIDE, 'whose module has no "decid". Did you mean "decide"?'),
        ("yours:decide", DECIDE, "but there is no module yours."),
        ("mine:decide", "import nowhere", "No module named 'nowhere'"),
        ("mine:decide", "def decide(now)", "SyntaxError"),
        ("mine:decide", "decide = 1", "which cannot be called."),
        ("mine:Mine", "class Mine: pass", "Give it the method __call__(self, now)."),
        ("mine:", DECIDE, "Write MODULE:FUNCTION."),
        ("price:perfect", DECIDE, "Write price, and add forecast: perfect."),
        ("lokal", DECIDE, 'Did you mean "local"?'),
    ],
)
def test_a_strategy_that_cannot_be_loaded_is_refused(strategy, code, message):
    beside(code)
    assert message in refusal(unlike(strategy))


def test_clipping_is_counted_for_homes_with_the_device(run):
    def greedy(now):
        return now.battery_max_kw + (now.step % 4 == 0)

    (warning,) = run(unlike(greedy), report=False).warnings
    assert "greedy had 18 of its 72 values of battery_kw clipped (25 %)" in warning
    assert run(unlike(lambda now: now.battery_max_kw), report=False).warnings == []


@pytest.mark.parametrize("keys", [(), ("car_kw", "heat_pump_kw")])
def test_a_device_that_is_left_out_or_given_its_own_choice_runs_uncontrolled(run, keys):
    strategies = "none", lambda now: {key: getattr(now, key) for key in keys}
    idle, own = (run(electrified(strategy), report=False) for strategy in strategies)
    assert idle.kpis["car_kwh"] > 0
    pd.testing.assert_frame_equal(own.homes, idle.homes)


def test_a_set_point_holds_for_its_own_step_only(run):
    seen = []

    def once(now):
        seen.append(now)
        is_first = now.step == 1
        return {"battery_kw": 1, "heat_pump_kw": now.heat_pump_min_kw} if is_first else {}

    result = run(electrified(once), report=False)
    assert result.total.battery_kw.tolist() == [0, 3] + [0] * 22
    expected = [now.heat_pump_min_kw if now.step == 1 else now.heat_pump_kw for now in seen]
    np.testing.assert_allclose(by_home(result, "heat_pump_kw"), expected)
    np.testing.assert_allclose(by_home(result, "car_kw"), [now.car_kw for now in seen])


def test_it_goes_with_all_grid_measures_like_the_built_in_one(run):
    def balance(now):
        return now.pv_kw - now.load_kw - now.car_kw - now.heat_pump_kw

    line = {"from_bus": "lv", "to_bus": "end", "length_km": 1.6, "std_type": "NAYY 4x50 SE"}
    measures = dict.fromkeys(["volt_var", "volt_watt", "feed_in_cap", "dimming", "envelopes"], True)
    measures["tap_changer"] = {"vm_min_pu": 1.01, "vm_max_pu": 1.04}
    limits = {"vm_min_pu": 0.95, "vm_max_pu": 1.04}
    grid = feeder(line=[line]) | {"limits": limits, "measures": measures}
    own, built_in = (run(electrified(s, grid=grid), report=False) for s in (balance, None))
    assert own.kpis["curtailed_kwh"] > 0
    for table in ("homes", "buses", "home_limits"):
        pd.testing.assert_frame_equal(getattr(own, table), getattr(built_in, table), atol=1e-9)


def test_it_runs_beside_a_guest_which_may_be_named_controller_in_other_runs(run):
    study = heated(control={"strategy": decide})
    expected = run(study | {"control": {}}, report=False).homes
    pd.testing.assert_frame_equal(run(study, report=False).homes, expected)
    study["simulators"][0]["name"] = "controller"
    study["homes"][-1]["load"]["simulator"] = "controller.house.power_kw"
    assert "which control.strategy uses here" in refusal(study)
    assert run(study | {"control": {}}, report=False).status == "finished"


@pytest.mark.report
def test_the_folder_and_the_report_name_it(run):
    beside()
    named, given = run(unlike("mine:decide")), run(unlike(decide), report=False)
    assert '"name": "mine:decide"' in (named.path / "report.html").read_text("utf-8")
    assert_same_tables(named, run(named.path / "scenario.yaml", report=False))
    assert "strategy: <object>:decide" in (given.path / "scenario.yaml").read_text()
    assert "Pass it again" in refusal(given.path / "scenario.yaml")
