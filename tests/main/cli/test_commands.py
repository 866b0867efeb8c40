import json
import os
import re
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest
import typer

import flexcell
from flexcell.cli import app
from tests.builders import ROOT, SCENARIOS, feeder, scenario


@pytest.fixture
def street_yaml():
    Path("street.yaml").write_text(json.dumps(scenario(name="[bold]mine[/]")))


def test_run_applies_settings_and_prints_the_result_with_names_as_text(cli, street_yaml):
    outcome = cli("run", "street.yaml", "--out", "out", "--set", "homes.0.count=3")
    result = flexcell.load("out")
    assert (outcome.exit_code, result.homes.home.nunique()) == (0, 3)
    assert outcome.stdout.startswith("[bold]mine[/]: 24 steps")
    assert f"{result.kpis['peak_import_kw']:.1f} kW" in outcome.stdout


def test_a_name_that_the_terminal_cannot_show_is_escaped():
    Path("street.yaml").write_text(json.dumps(scenario(name="Zoë")))
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "flexcell", "run", "--out", "out"]
    assert subprocess.check_output(command, env=ascii_only).startswith(rb"Zo\xeb: 24 steps")
    assert flexcell.load("out").summary["name"] == "Zoë"


def test_check_runs_and_writes_nothing(cli, street_yaml):
    outcome = cli("check", "street.yaml")
    assert outcome.exit_code == 0
    assert outcome.stdout.startswith("street.yaml is valid: 1 home, no grid, 24 steps of 1h")
    assert [path.name for path in Path().iterdir()] == ["street.yaml"]


@pytest.mark.parametrize(
    ("words", "start"),
    [
        ("run gone.yaml", "gone.yaml: cannot be read"),
        ("check --set seed", "--set seed: is not KEY=VALUE"),
        ("run --set step=7h", "street.yaml:1: duration is"),
        ("run --launch proces", 'There is no launch mode "proces". Did you mean "process"?'),
        ("run --pace fast", "--pace fast: is no pace."),
        ("run --pace -1", "--pace -1: is no pace."),
        ("run --influx localhost:8086", "--influx: is not a server's plain URL."),
        ("export . --influx http://127.0.0.1:1", ".: holds no run"),
        ("run --out street.yaml", "street.yaml: cannot hold the run"),
        ("init neighbourhood", 'There is no example "neighbourhood". Did you mean "neighborhood"'),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(cli, street_yaml, words, start):
    outcome = cli(*words.split())
    assert outcome.exit_code == 2
    assert outcome.stderr.startswith(start)
    assert [path.name for path in Path().iterdir()] == ["street.yaml"]


def test_init_keeps_an_edited_file(cli):
    assert cli("init").exit_code == 0
    Path("neighborhood.yaml").write_text("mine")
    assert cli("init").exit_code == 2
    assert Path("neighborhood.yaml").read_text() == "mine"


def test_init_brings_an_examples_own_simulator_along(cli):
    assert cli("init", "own_simulator").exit_code == 0
    assert Path("heat_pump.py").is_file()


def test_init_lists_every_example(cli):
    listed = {line.split()[0] for line in cli("init", "--list").stdout.splitlines()}
    assert listed == {path.stem for path in SCENARIOS.rglob("*.yaml")}


def test_init_and_run_work_from_the_wheel_alone(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall("site")
    with Path("site/flexcell/examples/own_data.yaml").open("a") as example:
        example.write("seed: 42\n")  # to tell it from the checkout's
    env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    for words in ("init own_data study", "run study/own_data.yaml --out out"):
        subprocess.run([sys.executable, "-m", "flexcell", *words.split()], env=env, check=True)
    assert flexcell.load("out").status == "finished"
    assert "seed: 42" in Path("out/scenario.yaml").read_text()


def test_heavy_libraries_load_only_on_use():
    code = "import sys, flexcell.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandapower", "pyomo", "numba", "demandlib", "docker", "influxdb_client"} & set(
        loaded
    )


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_first_run_says_on_the_terminal_what_it_waits_for():
    import pty

    Path("street.yaml").write_text(json.dumps(scenario(grid=feeder())))
    screen, terminal = pty.openpty()
    env = os.environ | {"NUMBA_CACHE_DIR": str(Path("cache").absolute()), "TERM": "xterm"}
    command, shown = [sys.executable, "-m", "flexcell", "run"], b""
    with subprocess.Popen(command, stdout=terminal, stderr=terminal, env=env) as child:
        os.close(terminal)
        with suppress(OSError):  # This is how Linux ends a terminal's output.
            while chunk := os.read(screen, 65536):
                shown += chunk
    os.close(screen)
    assert child.returncode == 0
    stages = ("Compiling flexcell's kernels", "Loading the grid", "Starting the", "Writing the")
    assert re.search(".*".join(stages), shown.decode(), re.S)


def test_each_command_has_a_whole_sentence_and_an_example_that_parses(cli):
    listed = " ".join(cli("--help").stdout.split())
    assert "..." not in listed.partition("Commands:")[2]
    for name, command in typer.main.get_command(app).commands.items():
        assert re.fullmatch(r"[A-Z].*\.", command.short_help)
        assert f"{name} {command.short_help}" in listed
        examples = re.findall(rf"^ +flexcell {name} ?([^>\n]*)", cli(name, "--help").stdout, re.M)
        assert examples
        for words in examples:
            command.make_context(name, words.split())
