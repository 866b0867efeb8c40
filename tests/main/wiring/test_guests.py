import asyncio
import json
import subprocess
import sys
import threading
from operator import attrgetter
from pathlib import Path
from socketserver import BaseRequestHandler, TCPServer

import mosaik
import pytest
from mosaik_api_v3 import connection

import flexcell
from flexcell.launch import address, watch
from flexcell.scenario import load_scenario
from tests.builders import SCENARIOS, feeder, heated, home, refusal, scenario, street
from tests.influx import free_port
from tests.invariants import assert_physical, assert_same_tables
from tests.simulators.test_adapter import Monitor
from tests.test_docs import blocks

ECHO = '''
import sys, time, mosaik_api_v3

class Echo(mosaik_api_v3.Simulator):
    """Gives `value`, or else what it got."""

    def __init__(self):
        model = {"public": True, "params": ["value"], "attrs": ["got", "out"]}
        super().__init__({"type": "time-based", "models": {"Echo": model}})

    def init(self, sid, time_resolution, step=3600, sleep=0, crash=False):
        self.step_s, self.sleep, self.crash = step, sleep, crash
        return self.meta

    def create(self, num, model, value=None):
        self.value = self.out = value
        return [{"eid": "e", "type": model}]

    def step(self, now, inputs, max_advance):
        time.sleep(self.sleep)
        if self.crash:
            sys.exit("my last words")
        if self.value is None:
            (self.out,) = inputs["e"]["got"].values()
        return now + self.step_s

    def get_data(self, outputs):
        return {"e": {"out": self.out}}

    def finalize(self):
        time.sleep(0.3)
        open("finalized", "w").close()

if __name__ == "__main__":
    mosaik_api_v3.start_simulation(Echo())
'''
COMMAND = {"command": "%(python)s echo.py %(addr)s"}


def echo(how=None, value=None, **params):
    Path("echo.py").write_text(ECHO)
    entity = {"name": "e", "model": "Echo", "params": {"value": value}, "record": ["out"]}
    return {
        "name": "echo",
        "params": params,
        "entities": [entity],
        **(how or {"python": "echo:Echo"}),
    }


def test_a_class_a_command_and_an_address_give_the_same_tables(run):
    by_class = run(heated())
    load_kw = by_class.homes[by_class.homes.home == "heated"].load_kw
    assert set(load_kw) == {0, 3}
    assert by_class.signals.value.between(20, 22).sum() == 24
    assert_physical(by_class)
    assert_same_tables(by_class, run(by_class.path / "scenario.yaml"))
    assert_same_tables(by_class, run(heated({"command": "%(python)s heat_pump.py %(addr)s"})))
    at = f"127.0.0.1:{free_port()}"
    with subprocess.Popen([sys.executable, SCENARIOS / "heat_pump.py", "--remote", at]):
        assert_same_tables(by_class, run(heated({"address": at})))


def test_the_published_pv_simulator_gives_what_it_gives_in_plain_mosaik(run):
    Path("street.yaml").write_text(blocks("docs/own-simulators.md", "yaml")[0])
    result = run("street.yaml")
    sun, panel = load_scenario("street.yaml")[0].simulators

    config = {"sun": {"python": sun.python}, "pv": {"python": panel.python}}
    config["monitor"] = {"python": f"{Monitor.__module__}:Monitor"}
    seen = {}
    with mosaik.World(config, skip_greetings=True, configure_logging=False) as world:
        light = world.start("sun", step_size=3600).Timeseries(**sun.entities[0].params)
        pv = world.start("pv", start_date="2025-06-02 00:00:00", step_size=3600)
        roof = pv.PV(**panel.entities[0].params)
        world.connect(light, roof, ("value", "DNI[W/m2]"))
        world.connect(roof, world.start("monitor").Monitor(seen=seen), "P[MW]")
        world.run(86_400, print_progress=False)
    assert result.homes.pv_kw.tolist() == pytest.approx([1000 * mw for mw in seen["P[MW]"]])
    assert result.homes.pv_kw.max() > 1


@pytest.mark.parametrize("instances", [1, 3])
@pytest.mark.parametrize("delayed", [False, True])
def test_a_guest_gets_one_homes_value_as_a_number(run, instances, delayed):
    connection = {"from": "homes.flexible-2.soc_kwh", "to": "echo.e.got", "delayed": delayed}
    connection |= {"initial": -1} if delayed else {}
    study = street(simulators=[echo()], connections=[connection], instances={"ess": instances})
    result = run(study)
    soc_kwh = result.homes[result.homes.home == "flexible-2"].soc_kwh.tolist()
    assert result.signals.value.tolist() == ([-1, *soc_kwh[:-1]] if delayed else soc_kwh)


def test_a_guest_gets_a_fleets_values_as_a_plain_list(run):
    connections = [{"from": "homes.load_kw", "to": "echo.e.got"}]
    study = scenario(home(count=70), simulators=[echo(COMMAND)], connections=connections)
    result = run(study | {"duration": "2h"}, launch="process")
    assert result.signals.value.tolist() == result.homes.load_kw.tolist()
    assert Path("finalized").exists()


@pytest.mark.parametrize("instances", [1, 2])
def test_a_guest_can_be_the_controller(run, instances):
    study = scenario(
        home(count=3),
        duration="2h",
        control={"strategy": "none"},
        simulators=[echo(value=[1, 2, 3])],
        connections=[{"from": "echo.e.out", "to": "homes.battery_setpoint_kw"}],
        instances={"ess": instances},
    )
    assert run(study).homes.battery_kw.tolist() == [1, 2, 3] * 2


def test_a_guest_that_steps_meanwhile_does_not_upset_the_same_time_loop(run):
    study = street(simulators=[echo(COMMAND, value=1, step=120)], duration="2d")
    assert_same_tables(run(study), run(study, launch="process"))


def test_a_slow_guest_is_left_alone_unless_a_timeout_is_set(run, monkeypatch):
    monkeypatch.setattr(watch, "FROZEN_AFTER_S", 1)
    study = scenario(duration="1h", simulators=[echo(COMMAND, value=1, sleep=4)])
    assert run(study).status == "finished"
    with pytest.raises(flexcell.RunError, match=r'"echo" took longer than step_timeout \(1 s\)'):
        run(study | {"step_timeout": "1s"})


@pytest.mark.parametrize("how", [None, COMMAND])
def test_a_guest_that_exits_ends_the_run_with_its_last_words(run, how):
    with pytest.raises(flexcell.RunError, match=r'(?s)"echo".*my last words'):
        run(scenario(simulators=[echo(how, value=1, crash=True)]))


def test_an_address_where_nothing_listens_gets_a_remedy(run, monkeypatch):
    monkeypatch.setattr(address.Address, "patience_s", 0.3)
    with pytest.raises(flexcell.RunError, match="Start it first"):
        run(heated({"address": f"127.0.0.1:{free_port()}"}))


@pytest.mark.parametrize("method", ["Channel.send", "Channel._receive_forever"])
def test_a_port_that_accepts_and_hangs_up_is_tried_again_and_given_up(run, monkeypatch, method):
    """Docker's published ports do this. Either side of mosaik's channel may come first."""
    original = attrgetter(method)(connection)

    async def late(*arguments):
        await asyncio.sleep(0.05)
        return await original(*arguments)

    monkeypatch.setattr(f"mosaik_api_v3.connection.{method}", late)
    monkeypatch.setattr(address.Address, "patience_s", 0.5)
    with TCPServer(("127.0.0.1", 0), BaseRequestHandler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        with pytest.raises(flexcell.RunError, match="Start it first"):
            run(heated({"address": f"127.0.0.1:{server.server_address[1]}"}))
        server.shutdown()


@pytest.mark.parametrize("value", [-1, "high", [1], True])
def test_a_source_that_is_no_power_fails_the_run(run, value):
    mine = {"name": "mine", "load": {"simulator": "echo.e.out", "unit": "W"}}
    with pytest.raises(flexcell.RunError, match=r"homes\.0\.load needs a power of 0 or more"):
        run(scenario(mine, simulators=[echo(value=value)]))


def test_a_source_takes_unit_sign_and_scale(run):
    mine = {
        "name": "a",
        "pv": {"simulator": "echo.e.out", "unit": "W", "negative": True, "scale": 2},
    }
    assert set(run(scenario(mine, simulators=[echo(value=-500)])).homes.pv_kw) == {1}


VOLTAGE = {"from": "grid.vm_min_pu", "to": "heating.house.vm_pu"}


@pytest.mark.parametrize(
    ("overrides", "part"),
    [
        ({"simulators.0.name": "my sim,\n"}, "not a plain name"),
        ({"simulators.0.name": "ess-2"}, "which flexcell uses itself"),
        ({"simulators.0.command": "sim"}, "Add %(addr)s."),
        ({"simulators.0.address": "a:1"}, "has python and address. Keep one."),
        ({"homes.2.load.simulator": "heatin.house.x_kw"}, 'Did you mean "heating"?'),
        ({"homes.2.load.simulator": "heating.house.room_c"}, "Add unit: one of W, kW, MW."),
        ({"homes.2.load.peak_kw": 0}, "is not known ahead. Remove peak_kw."),
        ({"control.forecast": "perfect"}, "Use another forecast."),
        ({"connections": [VOLTAGE]}, 'is "grid.vm_min_pu", which this scenario lacks'),
        ({"connections": [{"form": "a.b", "to": "a.b"}]}, 'Did you mean "from"?'),
        (
            {"connections": [{"from": "heating.house.room_c", "to": "homes.net_setpoint_kw"}]},
            "which the strategy coordinated does not leave free",
        ),
    ],
)
def test_a_fault_that_shows_without_running_code_is_refused_first(overrides, part):
    assert part in refusal(heated(), overrides)


@pytest.mark.parametrize(
    ("old", "new", "part"),
    [
        ("heat_pump:", "heat_pmp:", "which cannot be loaded (No module named 'heat_pmp')"),
        ('"House"', '"Hose"', 'which heating lacks. Did you mean "House"?'),
        ("rated_kw", "rated", 'is unknown to House. Did you mean "rated_kw"?'),
        ("house.power_kw", "house.powr_kw", 'which House lacks. Did you mean "power_kw"?'),
        ('"room_c"', '"room"', 'Did you mean "room_c"?'),
        ('"initial": 1', '"initial": null', "connections.0 is delayed, so its first step has no"),
        ('"delayed": true, "initial": 1', '"delayed": false', "connections form a circle."),
        ('"python": "heat_pump:HeatPump"', '"command": "nosuch %(addr)s"', 'cannot start "nosuch"'),
    ],
)
def test_a_fault_that_only_the_guest_can_tell_gets_its_place_too(cli, old, new, part):
    study = heated(grid=feeder(), connections=[VOLTAGE | {"delayed": True, "initial": 1}])
    Path("street.yaml").write_text(json.dumps(study, default=str).replace(old, new))
    outcome = cli("run")
    assert outcome.exit_code == 2
    assert outcome.stderr.startswith("street.yaml:1: ")
    assert part in outcome.stderr
