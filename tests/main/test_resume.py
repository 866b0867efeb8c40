import json
import pickle
import shutil
from hashlib import sha256
from pathlib import Path

import numpy as np
import pytest
import yaml

import flexcell
from flexcell import InputError
from flexcell.results import checkpoint
from flexcell.results.folder import locked
from tests.builders import file_source, heated, home, scenario, street
from tests.controllers import unlike
from tests.influx import assert_whole
from tests.releases.pinned import RELEASES
from tests.stopping import assert_unbroken, content, resume, signalled, stop
from tests.variety import VARIETY, Smoother, village


@pytest.mark.parametrize("name", VARIETY)
def test_a_run_stopped_anywhere_ends_like_the_unbroken_one(name, run, in_blocks):
    """Each simulator then steps by itself, as in the other launch modes."""
    whole = run(VARIETY[name](), report=False)
    rng = np.random.default_rng(list(name.encode()))
    saved_at = rng.integers(1, whole.summary["steps"] - 8)
    stopped_at = rng.integers(saved_at + 7, whole.summary["steps"])
    own = {"strategy": Smoother} if name == "own" else {}
    stop(VARIETY[name](), "together", [saved_at], stopped_at)
    shutil.copytree("together", "copy")
    with in_blocks(4):
        stop(VARIETY[name](), "apart", [saved_at], stopped_at)
        resumed = {"copy": resume("copy", **own)}
    resumed |= {folder: resume(folder, **own) for folder in ("together", "apart")}
    for folder, (result, _) in resumed.items():
        assert_unbroken(result, whole)
        step = result.summary["resumed_at_step"]
        late = range(4) if folder == "apart" else [0]  # It waits for the end of its block.
        assert step == 0 if name == "own_cells" else step - saved_at in late


@pytest.mark.report
@pytest.mark.parametrize("launch", ["inprocess", "process"])
def test_a_killed_run_goes_on_from_its_checkpoint(launch, run, cli):
    Path("village.yaml").write_text(yaml.safe_dump(village("coordinated", duration="96h")))
    words = ["run", "village.yaml", "--out", "out", "--launch", launch, "--pace", "20s"]
    signalled(words, Path("out/checkpoint").exists)
    assert flexcell.load("out").status == "running"
    printed = cli("run", "--resume", "out")
    assert (printed.exit_code, "Resuming out from its checkpoint" in printed.stdout) == (0, True)
    result = flexcell.load("out")
    assert (result.summary["launch"], Path("out/report.html").exists()) == (launch, True)
    assert_unbroken(result, run("village.yaml", report=False))


@pytest.mark.report
def test_a_resumed_run_can_be_stopped_and_resumed_again(run):
    def interrupt(done, steps):
        if done == 15:
            raise KeyboardInterrupt

    stop(unlike("local"), "out", [3, 9], 12)
    with pytest.raises(KeyboardInterrupt) as stopped:
        resume("out", progress=interrupt)
    assert stopped.value.__notes__[-1] == "To go on: flexcell run --resume out"
    assert len(flexcell.load("out").total) == 15
    result, notes = resume("out")
    assert "after step 9 of" in notes
    assert_unbroken(result, run(unlike("local"), report=False))
    assert "has all its steps already" in resume("out")[1]
    assert flexcell.resume("out").bound


def charge(now):
    return now.step / 20


@pytest.mark.parametrize(
    ("study", "saved_at", "reason"),
    [
        (heated, [5], 'the simulator "heating" cannot save its state'),
        (lambda: unlike(charge), [5], "needs the attribute changing"),
        (street, [], "ended before its first checkpoint"),
    ],
)
def test_without_a_checkpoint_it_is_replayed_and_says_why(study, saved_at, reason, run):
    stop(study(), "out", saved_at, 15)
    result, notes = resume("out", strategy=charge if "changing" in reason else None)
    assert "Replaying out from the start" in notes
    assert reason in notes
    assert_unbroken(result, run(study(), report=False))


def test_the_checkpoint_of_other_code_is_not_used(run, monkeypatch):
    stop(street(), "out", [5], 15)
    monkeypatch.setattr(checkpoint, "code_digest", lambda: "other")
    result, notes = resume("out")
    assert "another release of flexcell wrote it" in notes
    assert_unbroken(result, run(street(), report=False))


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_releases_interrupted_run_is_replayed(release):
    shutil.copytree(release / "folders/interrupted", "out")
    before = flexcell.load("out").homes
    result, notes = resume("out")
    assert (result.status, "another release" in notes) == ("finished", True)
    assert result.homes.load_kw[: len(before)].tolist() == pytest.approx(before.load_kw.tolist())


class Bomb:
    def __reduce__(self):
        return Path.touch, (Path("exploded"),)


def sealed(data):
    """With the right checksum and digest."""
    body = checkpoint.code_digest().encode() + b"\n" + data
    return sha256(body).hexdigest().encode() + b"\n" + body


def flipped(data):
    return data[:-9] + bytes([data[-9] ^ 1]) + data[-8:]


CALL = json.dumps(["record", "pathlib", "Path", ["dict"]]).encode() + b"\n"
DAMAGE = {
    "cut": ("out/checkpoint", lambda data: data[: len(data) // 2], "out/checkpoint: is damaged"),
    "empty": ("out/checkpoint", lambda data: b"", "is damaged .* delete it to replay"),
    "bit": ("out/checkpoint", flipped, "is damaged"),
    "pickle": ("out/checkpoint", lambda data: sealed(pickle.dumps(Bomb())), "is damaged"),
    "class": ("out/checkpoint", lambda data: sealed(CALL), "pathlib.Path is no record"),
    "foreign": ("out/checkpoint", lambda _: Path("other/checkpoint").read_bytes(), "another run"),
    "part": ("out/total.parquet/part-0000000.parquet", lambda data: data[:50], "or damaged"),
    "scenario": (
        "out/scenario.yaml",
        lambda data: data + b"# note\n",
        "scenario.yaml: has changed",
    ),
    "data": ("meter.csv", lambda data: data.replace(b",7", b",8"), "meter.csv: has changed since"),
}


@pytest.mark.parametrize("name", DAMAGE)
def test_damage_is_refused_and_the_folder_stays_as_it_was(name):
    study = scenario(home(load=file_source(range(24))), start="2025-01-15", step="1h")
    for folder in ("out", "other")[: 1 + (name == "foreign")]:
        stop(study, folder, [5], 15)
    file, change, message = DAMAGE[name]
    Path(file).write_bytes(change(Path(file).read_bytes()))
    before = content("out")
    with pytest.raises(InputError, match=message):
        resume("out")
    assert content("out") == before
    assert not Path("exploded").exists()


def test_what_cannot_go_with_resume_is_refused(cli):
    Path("street.yaml").write_text(yaml.safe_dump(street()))
    stop("street.yaml", "out", [5], 15)
    stop(unlike(Smoother), "own", [5], 15)
    before = content("out")
    for words, message in (
        (["out", "street.yaml"], "Drop the scenario"),
        (["out", "--set", "seed=2"], "Drop the scenario"),
        (["out", "--launch", "boat"], "no launch mode"),
        (["nowhere"], "holds no run"),
        (["own"], "flexcell.resume(folder, strategy=mine)"),
    ):
        printed = cli("run", "--resume", *words)
        assert (printed.exit_code, message in printed.stderr) == (2, True)
    with locked(Path("out")), pytest.raises(InputError, match="being written by another"):
        resume("out")
    assert content("out") == before
    Path("street.yaml").write_text(yaml.safe_dump(street(seed=9)))
    assert "street.yaml has changed. The run keeps to out/scenario.yaml." in resume("out")[1]


@pytest.mark.influxd
@pytest.mark.parametrize("held", [0, 4, 12])
def test_influxdb_gets_each_step_once(held, influx, monkeypatch):
    """A killed run's last points are lost, before its checkpoint or after it."""
    from flexcell_sims.collector.database import Database

    sent, write, steps_left = [], Database.write, held

    def arriving(lines):
        nonlocal steps_left
        for line in lines:
            if steps_left:
                steps_left -= line.startswith("progress")
                if line.startswith(("ess", "progress", "grid")):
                    sent.append(line)
                yield line

    monkeypatch.setattr(Database, "write", lambda self, lines: write(self, arriving(lines)))
    stop(
        village("coordinated", {"delay_steps": 1}, duration="24h"),
        "out",
        [8],
        15,
        influx=influx.url,
    )
    steps_left = np.inf
    result, _ = resume("out")
    assert (result.summary["resumed_at_step"], len(sent)) == (8, len(set(sent)))
    assert_whole(influx, result)
