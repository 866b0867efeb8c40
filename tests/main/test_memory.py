"""A job that cannot fit is refused before it starts, and no other is."""

import resource
import tracemalloc
from pathlib import Path

import psutil
import pytest

import flexcell
from flexcell import memory
from flexcell.inputs.footprint import least_bytes
from flexcell.scenario import load_scenario
from flexcell.study import Study, StudyOptions
from flexcell.study.task import Task
from tests.builders import SCENARIOS, home, scenario

TOWN = SCENARIOS / "town.yaml"


@pytest.fixture
def room(monkeypatch):
    def leave(size_gb):
        for module in ("memory", "study"):
            found = memory.Room(size_gb * 1e9, "this machine")
            monkeypatch.setattr(f"flexcell.{module}.shared_room", lambda found=found: found)

    return leave


@pytest.mark.parametrize(
    ("control", "devices"),
    [
        ({"strategy": "none"}, {}),
        ({"strategy": "local", "forecast": "average", "horizon": "2h"}, {}),
        ({"strategy": "local", "forecast": "persistence"}, {}),
        ({"strategy": "coordinated", "horizon": "2h"}, {}),
        ({"strategy": "coordinated", "forecast": "perfect", "horizon": "3d"}, {}),
        ({"strategy": "price"}, {}),
        ({"strategy": "local", "forecast": "profile"}, {"car": {"power_kw": 4, "annual_kwh": 900}}),
    ],
)
def test_the_estimate_is_below_what_a_run_takes_but_not_far(control, devices):
    def study(count):
        battery = {"capacity_kwh": 5, "power_kw": 5, "share": 0.01}
        own = home(count=count, battery=battery, **devices)
        return scenario(own, step="15min", duration="2d", control=control, tariff={"buy": 0.3})

    flexcell.Simulation(study(100), tables=False).step()
    tracemalloc.start()
    try:
        simulation = flexcell.Simulation(study(1000), tables=False)
        simulation.step(2)
        assert simulation.kpis
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak / 4 < least_bytes(load_scenario(study(1000))[0]) < peak


def test_two_million_planners_are_refused_under_a_cap_of_12_gb(cli, monkeypatch, room):
    room(100)
    used = psutil.Process().memory_info()
    limit = 12 * 10**9 + used.vms - used.rss
    limits = {resource.RLIMIT_AS: limit, resource.RLIMIT_DATA: resource.RLIM_INFINITY}
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (limits[kind],) * 2)
    refused = cli("run", TOWN, "--set=homes.0.count=2000000", "--set=control.forecast=adaptive")
    assert refused.exit_code == 2
    assert "town.yaml:11: homes are 2,000,000, whose run needs at least 22.3 GB" in refused.stderr
    assert "ulimit -v leaves 12.0 GB. Use fewer homes, or a shorter" in refused.stderr
    assert not Path("runs").exists()


def test_a_run_that_may_not_fit_says_so_before_its_first_step(run, room, monkeypatch):
    monkeypatch.setattr(memory, "SMALL_BYTES", 0)
    room(0.002)
    told = []
    assert run(scenario(home(count=2500), duration="1h"), notify=told.append).status == "finished"
    assert told == [
        "Warning: This run may not fit. "
        "It may need up to 3 MB of memory, and this machine leaves 2 MB."
    ]


def test_a_million_homes_with_totals_only_fit_in_what_they_were_measured_to_take():
    town, _ = load_scenario(TOWN, {"homes.0.count": 10**6, "record.homes": []})
    assert 0.4e9 < least_bytes(town, has_folder=True) < 1.4e9


def test_tables_that_cannot_fit_are_refused_before_the_first_of_their_steps(room):
    room(0.3)
    simulation = flexcell.Simulation(scenario(home(count=2000), duration="1y"))
    simulation.step(2)
    with pytest.raises(
        flexcell.InputError, match=r"8,760 steps need at least 701 MB.*tables=False"
    ):
        simulation.run()
    assert simulation.steps_done == 2


@pytest.mark.parametrize(
    ("groups", "files", "limit"),
    [
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": "7", "memory.max": "9"}, 7),
        ("5:cpu:/a\n4:memory:/elsewhere", {"memory/memory.limit_in_bytes": "8"}, 8),
        ("0::/", {}, float("inf")),
    ],
)
def test_a_containers_limit_is_the_lowest_above_it(tmp_path, groups, files, limit):
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (texts | {"proc/self/cgroup": groups}).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    assert memory.group_limit(tmp_path) == limit


def test_a_study_takes_the_workers_that_fit_and_says_if_it_is_long(room, monkeypatch):
    room(0.3)
    hours = iter(range(0, 10**6, 3600))
    monkeypatch.setattr("flexcell.study.monotonic", lambda: next(hours))
    document, told = load_scenario(TOWN, {"homes.0.count": 10**4})[1], []
    tasks = [Task(document, number) for number in range(4)]
    with Study(lambda task: 1, tasks, None, StudyOptions(4, notify=told.append)) as study:
        assert study.run() == [1] * 4
    assert told == [
        "Using 1 of 4 workers, as each may need 212 MB.",
        "At this rate, the other 3 variants take 6.0 hours.",
    ]
