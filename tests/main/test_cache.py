import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandapower as pp
import pytest

import flexcell
from flexcell import cache
from flexcell.inputs import profiles
from flexcell_sims.grid import network
from tests.builders import SCENARIOS, feeder, inputs_of, refusal, street
from tests.invariants import assert_same_tables


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("FLEXCELL_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def is_built(key):
    """Whether the value had to be built. Either way it must be right."""
    builds = []
    found = cache.on_disk((key,), lambda: builds.append(1) or {key: np.arange(100.0)})
    np.testing.assert_equal(found, {key: np.arange(100.0)})
    return bool(builds)


def test_a_value_is_built_once_for_each_key_and_version(monkeypatch):
    assert list(map(is_built, "aba")) == [True, True, False]
    monkeypatch.setattr(cache, "_code", lambda: ["another"])
    assert list(map(is_built, "aa")) == [True, False]


def test_a_damaged_file_is_built_again(folder):
    is_built("a")
    (path,) = folder.iterdir()
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    for at in (0, *rng.integers(len(whole), size=20)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            assert [is_built("a"), is_built("a")] == [True, False]


@pytest.mark.parametrize("place", ["off", "file/cache"])
def test_a_cache_that_is_off_or_cannot_be_written_only_costs_time(place, monkeypatch):
    Path("file").touch()
    monkeypatch.setenv("FLEXCELL_CACHE", place)
    assert list(map(is_built, "aa")) == [True, True]
    assert list(Path().iterdir()) == [Path("file")]


def test_a_user_without_a_home_folder_needs_no_cache(monkeypatch):
    monkeypatch.delenv("FLEXCELL_CACHE")
    monkeypatch.setattr(cache, "user_cache_path", Mock(side_effect=RuntimeError))
    assert list(map(is_built, "aa")) == [True, True]


def test_a_full_disk_leaves_no_draft(folder, monkeypatch):
    def fill(path, data):
        path.touch()
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill)
    assert is_built("a")
    assert not list(folder.iterdir())


@pytest.mark.parametrize(("limit", "value"), [("MOST_FILES", 2), ("MOST_BYTES", 2000)])
def test_what_was_unused_for_longest_goes_and_other_files_stay(limit, value, folder, monkeypatch):
    monkeypatch.setattr(cache, limit, value)
    for key in "ab":
        is_built(key)
    (folder / "notes.txt").touch()
    for path in folder.iterdir():
        os.utime(path, (0, 0))
    assert list(map(is_built, "acacb")) == [False, True, False, False, True]
    assert (folder / "notes.txt").exists()


def test_writers_side_by_side_all_get_whole_values(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_FILES", 2)
    with ThreadPoolExecutor(4) as pool:
        assert any(list(pool.map(is_built, "aabbcc" * 30)))
    is_built("d")
    assert len(list(folder.iterdir())) == 2


def saved_grid(length_km=0.2):
    net = network.from_elements(feeder()["elements"])
    net.line["length_km"], net.load["p_mw"] = length_km, 0.001
    pp.create_bus(net, 0.4, name="island")
    pp.to_json(net, "grid.json")
    return {"file": "grid.json"}


@pytest.mark.parametrize(
    "keys", [{}, {"three_phase": True}, {"measures": {"tap_changer": True, "envelopes": True}}]
)
def test_a_stored_grid_gives_the_same_tables_warnings_and_errors(keys, run, monkeypatch):
    study = street(grid=saved_grid() | keys, control={"strategy": "cells"})
    first, too_tight = run(study, report=False), {"grid.limits.vm_min_pu": 1.05}
    error = refusal(study, too_tight)
    monkeypatch.setattr("flexcell.inputs.network_building.prepare", None)
    second = run(study, report=False)
    assert_same_tables(first, second)
    assert second.warnings == first.warnings
    assert any("island" in text for text in second.warnings)
    assert refusal(study, too_tight) == error


def test_a_changed_file_or_key_is_not_served_stale():
    def loss_kwh(grid):
        study = street(grid=grid, control={"strategy": "none"})
        return flexcell.Simulation(study).run().kpis["loss_kwh"]

    short = loss_kwh(saved_grid(0.2))
    assert loss_kwh(saved_grid(0.4)) > short == loss_kwh(saved_grid(0.2))
    warnings = [
        inputs_of(street(grid={"file": "grid.json"} | keys)).warnings
        for keys in ({}, {"keep_loads": False})
    ]
    assert ["replace the loads" in str(found) for found in warnings] == [True, False]


def test_a_second_run_imports_no_pandapower(run):
    profiles._bdew_year.cache_clear()
    first = run(SCENARIOS / "neighborhood.yaml", report=False)
    script = (
        "import json, sys, flexcell; flexcell.run(sys.argv[1], 'second');"
        "print(json.dumps(list(sys.modules)))"
    )
    command = [sys.executable, "-c", script, SCENARIOS / "neighborhood.yaml"]
    modules = json.loads(subprocess.check_output(command))
    unneeded = {"pandapower", "demandlib", "plotly", "scipy.linalg", "flexcell.readers.tables"}
    assert not unneeded & set(modules)
    assert_same_tables(first, flexcell.load("second"))
