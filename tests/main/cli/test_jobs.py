import html
import re
import shlex
from pathlib import Path

import pytest

import flexcell

PATHS = ("Report: ", "Table: ", "Statements: ", "Run folder: ", "Map: ")
SHORTER = {
    "connect": ["--set=duration=1d", "--set=step=1h"],
    "plan": ["--set=plan.periods=[{start: 2025-01-06 00:00, duration: 1d}]", "--set=step=2h"],
    "compare": ["--set=grid=null", "--set=duration=2d"],
}


@pytest.mark.parametrize(
    ("example", "answers"),
    [
        (
            "cables",
            [r"(Yes|No): house-Orchard-8 can(not)? draw 11 kW more", r"(Copper|The che|Under)"],
        ),
        ("own_controller", [r"Under night_charge:decide, the cost is .* under price and .* best"]),
        ("meter_export", [r"The best choice is \d+ kWp of PV"]),
        ("community_meters", [r"Sharing saves 95.35 EUR, and nobody pays more than alone"]),
    ],
)
def test_each_job_ends_with_its_reports_headline_and_the_paths(cli, example, answers):
    commands = re.findall(r"flexcell (.*)", cli("init", example).stdout)
    for command, answer in zip(commands, answers, strict=True):
        words = shlex.split(command)
        one_core = [] if words[0] == "run" else ["--workers=1"]
        outcome = cli(*words, *SHORTER.get(words[0], ()), *one_core, "--out", words[0])
        last = [line for line in outcome.output.splitlines() if not line.startswith(PATHS)][-1]
        assert re.match(answer, last)
        page = Path(words[0], "report.html").read_text(encoding="utf-8")
        assert html.unescape(re.findall("<h1>(.*?)</h1>", page)[0]) == last


def test_an_own_strategy_is_held_against_the_best_other_and_the_bound(cli):
    cli("init", "own_controller")
    strategies = "--strategies=none,self_consumption,night_charge:decide"
    said = cli("compare", strategies, *SHORTER["compare"], "--workers=1", "--out=out").stdout
    runs = {path.name: flexcell.load(path) for path in Path("out").iterdir() if path.is_dir()}
    rival, mine = runs["self_consumption"], next(runs[n] for n in runs if "night" in n)
    assert rival.kpis["cost"] < runs["none"].kpis["cost"]
    assert (
        f"the cost is {mine.kpis['cost']:.2f} EUR, against {rival.kpis['cost']:.2f} EUR under "
        f"self_consumption and {mine.bound['cost']:.2f} EUR at best, and the peak import is"
    ) in said


def test_a_run_with_nothing_to_control_shows_no_baseline_and_no_bound(cli):
    cli("init", "community_meters")
    printed = cli("run", "--set=duration=2d", "--out=out").stdout
    for text in (printed, Path("out/report.html").read_text(encoding="utf-8")):
        assert "Peak import" in text
        assert "without batteries" not in text
        assert "best possible" not in text
