"""What guests send: faulty values, and values that come only when they change."""

import json
import re
from pathlib import Path

import pytest

import flexcell
from tests.builders import home, refusal, scenario

SCRIPTED = '''
import json, mosaik_api_v3

class Scripted(mosaik_api_v3.Simulator):
    """It sends each value of `script` once, at that second."""

    def __init__(self):
        model = {"public": True, "params": [], "attrs": ["heard", "out"]}
        super().__init__({"models": {"Scripted": model}})

    def init(self, sid, time_resolution, kind, script):
        self.script = {int(second): value for second, value in json.loads(script).items()}
        self.meta["type"] = kind
        if kind == "hybrid":
            self.meta["models"]["Scripted"] |= {"trigger": ["heard"], "non-persistent": ["out"]}
        return self.meta

    def create(self, num, model):
        return [{"eid": "e", "type": model}]

    def step(self, now, inputs, max_advance):
        self.now = now
        return min((second for second in self.script if second > now), default=10**6)

    def get_data(self, outputs):
        return {"e": {"out": self.script[self.now]}} if self.now in self.script else {}

if __name__ == "__main__":
    mosaik_api_v3.start_simulation(Scripted())
'''
AS_CLASS = {"python": "scripted:Scripted"}
AS_COMMAND = {"command": "%(python)s scripted.py %(addr)s"}
STRATEGIES = {
    "battery_setpoint_kw": "none",
    "net_setpoint_kw": "self_consumption",
    "import_limit_kw": "min_max",
    "export_limit_kw": "min_max",
}


def steered(target, script, kind="time-based", how=AS_CLASS, **keys):
    """Two homes with ample batteries, and a net power of 5 kW or -5 kW without them."""
    Path("scripted.py").write_text(SCRIPTED)
    params = {"kind": kind, "script": json.dumps(script)}
    guest = {"name": "boss", "params": params, "entities": [{"name": "e", "model": "Scripted"}]}
    battery = {"capacity_kwh": 200, "power_kw": 9, "initial_kwh": 100}
    pv = {"constant_kw": 10 * (target == "export_limit_kw")}
    mine = home(count=2, load={"constant_kw": 5}, pv=pv, battery=battery)
    study = scenario(mine, duration="6h", simulators=[guest | how], **keys)
    if target == "load":
        mine["load"] = {"simulator": "boss.e.out", "unit": "kW"}
        return study | {"control": {"strategy": "none"}}
    connections = [{"from": "boss.e.out", "to": f"homes.{target}"}]
    return study | {"control": {"strategy": STRATEGIES[target]}, "connections": connections}


def held_kw(result, target):
    column = {"battery_setpoint_kw": "battery_kw"}.get(target, "net_kw")
    return result.total[column].abs().div(2).tolist()


@pytest.mark.parametrize("kind", ["event-based", "hybrid"])
@pytest.mark.parametrize("target", [*STRATEGIES, "load"])
def test_the_latest_event_holds_at_every_input(run, kind, target):
    script = {0: 1, 5000: 4, 7000: 2, 14_400: 3}
    result = run(steered(target, script, kind), report=False)
    assert held_kw(result, target) == pytest.approx([1, 1, 2, 2, 3, 3])


@pytest.mark.parametrize(("how", "launch"), [(AS_COMMAND, "inprocess"), (AS_CLASS, "process")])
def test_it_holds_across_processes_and_instances(run, how, launch):
    script, instances = {3600: [1, 3], 10_800: None}, {"ess": 2}
    study = steered("battery_setpoint_kw", script, "event-based", how, instances=instances)
    assert run(study, launch=launch).homes.battery_kw.tolist() == [0, 0] + [1, 3] * 5


def test_an_event_based_guest_is_woken_by_what_it_hears(run):
    study = steered("battery_setpoint_kw", {7200: 2}, "event-based")
    study["connections"].append({"from": "homes.load_kw", "to": "boss.e.heard"})
    assert held_kw(run(study), "battery_setpoint_kw") == [0, 0, 2, 2, 2, 2]


@pytest.mark.parametrize("target", ["battery_setpoint_kw", "net_setpoint_kw", "load"])
@pytest.mark.parametrize(
    "value", [float("nan"), float("inf"), "3", [1, 2, 3], [1, None], [[1], [2]], {"a": 1}, 1e308]
)
def test_a_faulty_value_is_told_with_its_sender_attribute_and_time(cli, target, value):
    script = {3600 * hour: 1 for hour in range(3)} | {10_800: value}
    Path("street.yaml").write_text(json.dumps(steered(target, script, timezone="Europe/Berlin")))
    outcome = cli("run", "--out", "out")
    assert outcome.exit_code == 1
    told = r'The simulator "boss" gave .* as out at 2025-01-15 03:00\+01:00, but homes\..* needs'
    assert re.match(told, outcome.stderr)
    result = flexcell.load("out")
    assert (result.status, result.summary["steps"], len(result.homes)) == ("failed", 3, 6)


def test_a_faulty_value_from_a_process_to_a_process_is_told_too(run):
    study = steered("import_limit_kw", {0: 1, 3600: float("nan")}, how=AS_COMMAND)
    with pytest.raises(flexcell.RunError, match=r'"boss" gave nan as out at 2025-01-15 01:00'):
        run(study, launch="process")


def test_infinity_lifts_a_limit(run):
    study = steered("import_limit_kw", {0: 1, 7200: float("inf")}, "event-based")
    assert held_kw(run(study), "import_limit_kw") == pytest.approx([1, 1, 5, 5, 5, 5])


def test_a_faulty_initial_value_is_refused_before_the_run():
    study = steered("battery_setpoint_kw", {0: 1})
    study["connections"][0] |= {"delayed": True, "initial": "off"}
    assert 'connections.0.initial is "off", but homes.battery_setpoint_kw needs' in refusal(study)
