"""A cohort gives what its simulators give when mosaik steps each of them."""

import json
from pathlib import Path

import numpy as np
import pytest
from mosaik import scheduler

from flexcell.launch.cohort import cohorts
from tests.builders import SCENARIOS, blueprint_of, feeder, heated, home, street
from tests.invariants import assert_same_tables
from tests.main.wiring.test_guests import ECHO, VOLTAGE, echo
from tests.sites import everything


@pytest.fixture
def assert_as_under_mosaik(run, without_cohorts):
    def check(study):
        together = run(study, report=False)
        with without_cohorts():
            apart = run(study, report=False)
        assert_same_tables(together, apart)
        assert sorted(together.warnings) == sorted(apart.warnings)

    return check


def groups(study):
    blueprint = blueprint_of(study)
    own = [name for name, simulator in blueprint.simulators.items() if not simulator.guest]
    return sorted(" ".join(sorted(names)) for names in cohorts(blueprint, own))


def test_without_guests_the_whole_run_is_one_step_of_one_simulator(run, monkeypatch):
    stepped, step = [], scheduler.step

    async def noting(world, simulator, *arguments):
        stepped.append(simulator.sid)
        await step(world, simulator, *arguments)

    monkeypatch.setattr(scheduler, "step", noting)
    assert run(everything(), report=False).summary["steps"] == 24
    assert len(stepped) == 1


def test_a_guest_parts_those_before_it_from_those_after_it():
    assert groups(heated()) == ["coordinator ess hems optimizer predictor recorder timeseries"]
    listening = heated(grid=feeder(), connections=[VOLTAGE | {"delayed": True, "initial": 1}])
    assert groups(listening) == ["coordinator ess hems optimizer predictor timeseries", "recorder"]


@pytest.mark.parametrize("seed", range(12))
def test_random_streets_of_unlike_homes(assert_as_under_mosaik, seed):
    rng = np.random.default_rng(seed)
    strategy = ("coordinated", "local", "coordinated", "min_max", "price", "cells")[seed % 6]
    homes = [
        home(
            name=f"h{n}",
            count=int(rng.integers(1, 3)),
            load={"profile": "h0", "annual_kwh": rng.uniform(2e3, 9e3), "noise_kw": 0.1},
            pv={"profile": "bell", "peak_kw": rng.uniform(0, 9), "shift": f"{n}h"},
            battery={"capacity_kwh": rng.uniform(1, 12), "power_kw": rng.uniform(1, 6)},
        )
        for n in range(rng.integers(1, 4))
    ]
    control = {
        "strategy": strategy,
        "forecast": str(rng.choice(["adaptive", "profile", "average", "perfect"])),
        "delay_steps": int(rng.integers(2)),
        "horizon": str(rng.choice(["2h", "24h"])),
    }
    instances = {kind: int(rng.integers(1, 3)) for kind in ("timeseries", "optimizer", "ess")}
    study = everything() if seed % 4 == 0 else street()
    study |= {"homes": homes, "control": control, "instances": instances, "tariff": {"buy": 0.3}}
    assert_as_under_mosaik(study)


def test_one_home_that_plans_one_step(assert_as_under_mosaik):
    control = {"strategy": "coordinated", "horizon": "1h"}
    assert_as_under_mosaik(street(control=control) | {"homes": [home()]})


@pytest.mark.parametrize("delayed", [False, True])
def test_a_guest_in_the_middle_of_a_step(assert_as_under_mosaik, delayed):
    heard = {"from": "homes.pv_kw", "to": "echo.e.got"}
    heard |= {"delayed": True, "initial": 0} if delayed else {}
    connections = [heard, {"from": "echo.e.out", "to": "homes.net_setpoint_kw"}]
    control = {"strategy": "self_consumption"}
    assert_as_under_mosaik(
        street(control=control, grid=feeder(), simulators=[echo()], connections=connections)
    )


def test_the_example_with_a_guest(assert_as_under_mosaik):
    assert_as_under_mosaik(SCENARIOS / "own_simulator.yaml")


def test_a_late_request_that_would_cross_cohorts_keeps_its_trigger(assert_as_under_mosaik):
    """The guest feeds the hub, whose series shares a simulator with half of the homes."""
    study = everything(simulators=[echo(value=3)], instances={"timeseries": 2, "optimizer": 2})
    study["instances"] |= {"predictor": 2}
    study["control"] |= {"delay_steps": 1}
    study["hubs"][0]["demand"]["electricity"] = {"simulator": "echo.e.out", "unit": "kW"}
    assert groups(study) == ["recorder"]
    assert_as_under_mosaik(study)


def test_a_guest_sees_the_name_of_the_entity_that_sends(run):
    guest = echo()
    noting = '(self.out,) = inputs["e"]["got"].keys()'
    Path("echo.py").write_text(ECHO.replace(noting.replace("keys", "values"), noting))
    connections = [{"from": "homes.soc_kwh", "to": "echo.e.got"}]
    result = run(street(simulators=[guest], connections=connections))
    assert set(result.signals.text) == {"ess.Storage-0"}


def test_a_circle_is_told_by_its_simulators_names(cli):
    study = heated(grid=feeder(), connections=[VOLTAGE])
    Path("street.yaml").write_text(json.dumps(study, default=str))
    message = cli("run").stderr
    assert all(name in message for name in ("heating", "timeseries", "grid")), message
