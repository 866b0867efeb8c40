import json
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from flexcell.errors import RunError
from flexcell.scenario.guests import command_words
from tests.builders import SCENARIOS, file_source, heated, home, scenario
from tests.sweeps import parcel_of, run_parcel, single_kpis


def run_elsewhere(path, **values):
    """With the scenario's folder out of reach."""
    parcel = parcel_of(path, **values)
    sent = pickle.dumps((parcel, [file.content() for file in parcel.files]))
    path.parent.rename("away")
    try:
        return run_parcel(*pickle.loads(sent))
    finally:
        Path("away").rename(path.parent)


def saved(study):
    path = Path("study", "study.yaml")
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(study, default=str))
    return path


@pytest.mark.parametrize(
    "name", ["own_data", "own_simulator", "cells_own_strategy", "price_signal", "hub", "game"]
)
def test_a_parcel_gives_the_kpis_of_a_run_without_the_users_files(run, name):
    path = shutil.copytree(SCENARIOS, Path("study")) / f"{name}.yaml"
    outcome = run_elsewhere(path, seed=3)
    assert (outcome.status, outcome.error) == ("finished", "")
    assert outcome.kpis == single_kpis(run(path, overrides={"seed": 3}))


def test_a_guests_packages_and_named_files_travel_and_are_read_anew():
    study = heated({"python": "parts.pump:Pump", "folder": "."})
    study["simulators"][0]["params"]["rating"] = "$folder/data/rating.txt"
    path = saved(study)
    for folder in ("parts", "data"):
        (path.parent / folder).mkdir()
    shutil.copy(SCENARIOS / "heat_pump.py", path.parent)
    (path.parent / "data/rating.txt").write_text("7")
    for word in ("first", "second"):
        (path.parent / "parts/pump.py").write_text(
            "from heat_pump import HeatPump\n"
            "class Pump(HeatPump):\n"
            "    def init(self, sid, time_resolution, rating, **params):\n"
            f"        raise ValueError('{word} ' + open(rating).read())\n"
        )
        assert run_elsewhere(path).error.endswith(f"failed with ValueError: {word} 7")


def test_a_guests_command_finds_its_program():
    path = saved(heated({"command": "%(python)s bin/start.txt %(addr)s", "folder": "."}))
    (path.parent / "bin").mkdir()
    (path.parent / "bin/start.txt").write_text("raise SystemExit('I have arrived')")
    assert run_elsewhere(path).error.endswith("I have arrived")


def test_an_error_names_the_users_file_and_line():
    path = saved(scenario(home(load={"file": "meter.csv", "unit": "kW"})))
    file_source([1, "broken", *[1] * 22], "study/meter.csv")
    outcome = run_elsewhere(path)
    assert outcome.status == "invalid"
    place = Path("study/meter.csv").resolve()
    assert outcome.error.startswith(f"{path}:1: homes.0.load.file fails at {place}:3: ")


def test_the_digest_follows_values_and_contents_and_not_the_layout():
    study = scenario(home(load={"file": "meter.csv", "unit": "kW"}))
    path = saved(study)
    file_source([1] * 24, "study/meter.csv")
    first = parcel_of(path)
    path.write_text("# A comment.\n" + json.dumps(study, indent=2))
    assert parcel_of(path, seed=0).digest == first.digest != parcel_of(path, seed=1).digest
    file_source([2] * 24, "study/meter.csv")
    assert parcel_of(path).digest != first.digest
    with pytest.raises(RunError, match=r"meter\.csv: has changed during the study"):
        first.files[0].content()


def test_a_worker_with_other_code_refuses():
    outcome = run_parcel(replace(parcel_of(saved(scenario())), code="other"), [])
    assert (outcome.status, outcome.kpis) == ("failed", {})
    assert "another flexcell" in outcome.error


def test_on_windows_a_commands_backslashes_still_name_its_files(monkeypatch):
    monkeypatch.setattr(command_words, "__defaults__", (True,))
    path = saved(heated({"command": r"sim --data data\a.txt %(addr)s", "folder": "."}))
    (data := path.parent / r"data\a.txt").write_text("1")
    assert data.resolve() in [file.path for file in parcel_of(path).files]
