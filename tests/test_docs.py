import re
import shlex
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import pytest
import typer
import yaml

import flexcell
from flexcell.cli import app
from flexcell.control import NAMES as STRATEGIES
from flexcell.scenario import json_schema
from grafana.generate import FOLDER, dashboards
from tests.builders import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)


def run_python(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True)


def test_the_readme_leads_with_the_village_as_it_is_shipped():
    shipped = yaml.safe_load((ROOT / "scenarios/village.yaml").read_text())
    assert {"name": "village"} | yaml.safe_load(blocks("README.md", "yaml")[0]) == shipped


def test_the_readmes_scenario_and_code_run():
    Path("street.yaml").write_text(blocks("README.md", "yaml")[1])
    assert 0 < float(run_python(blocks("README.md", "python")[0]).split()[0]) < 100


@pytest.mark.parametrize(
    "example", ["village", "planning", "own_controller", "meter_export", "community_meters"]
)
def test_the_readmes_commands_for_a_job_parse_and_find_their_files(cli, example):
    """The studies themselves are run by the tests of the worked examples."""
    (job,) = (b for b in blocks("README.md", "sh") if b.startswith(f"flexcell init {example}\n"))
    init, *studies = (shlex.split(line)[1:] for line in job.splitlines())
    assert cli(*init).exit_code == 0
    assert 1 <= len(studies) <= 2
    settings = []
    for name, file, *options in studies:
        assert Path(file).is_file()
        typer.main.get_command(app).commands[name].make_context(name, [file, *options])
        for option, value in pairwise(options):
            if option == "--set":
                settings.append(f"--set={value}")
            elif option == "--strategies":
                for strategy in {own.partition("+")[0] for own in value.split(",")} - {*STRATEGIES}:
                    assert Path(strategy.partition(":")[0] + ".py").is_file()
    assert cli("check", f"{example}.yaml", *dict.fromkeys(settings)).exit_code == 0


def test_the_readme_opens_with_five_worked_examples_that_each_have_a_picture():
    opening = (ROOT / "README.md").read_text().partition("```")[0]
    pages = re.findall(r"\]\((docs/[\w-]+\.md)\)", opening)
    assert len(pages) == 5
    for page in pages:
        assert re.search(r"^!\[.+\]\(.+\.png\)$", (ROOT / page).read_text(), re.M), page


def test_the_readme_lists_every_page():
    manual = (ROOT / "README.md").read_text().partition("## Manual")[2]
    assert not [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in manual]


def test_the_cells_page_has_a_tree_and_a_strategy_that_run(run):
    Path("street.yaml").write_text(blocks("docs/cells.md", "yaml")[0])
    Path("mine.py").write_text(blocks("docs/cells.md", "python")[0])
    result = run("street.yaml", overrides={"cells.strategy": "mine:last_first"})
    assert result.kpis["battery_cycles"] > 0


@pytest.mark.parametrize(
    ("page", "number", "kpi"),
    [("hybrids", 0, "diesel_h"), ("hybrids", 1, "payoff_max"), ("hubs", 0, "cost")],
)
def test_the_examples_of_stations_game_and_hubs_run(run, page, number, kpi):
    Path("study.yaml").write_text(blocks(f"docs/{page}.md", "yaml")[number])
    result = run("study.yaml")
    assert result.kpis[kpi] > 0
    assert result.warnings == []


def test_the_scenario_pages_example_runs(run):
    Path("home.yaml").write_text(blocks("docs/scenario.md", "yaml")[0])
    result = run("home.yaml", report=False)
    assert result.kpis["battery_cycles"] > 0
    assert result.warnings == []


def test_the_cars_example_runs(run):
    Path("street.yaml").write_text(blocks("docs/cars.md", "yaml")[0])
    result = run("street.yaml", overrides={"duration": "2d"}, report=False)
    assert result.kpis["car_kwh"] > result.kpis["car_unmet_kwh"] == 0
    assert result.warnings == []


def test_the_grids_example_prints_what_its_page_says(capsys):
    Path("village.yaml").write_text(blocks("docs/grid.md", "yaml")[0])
    exec(blocks("docs/grid.md", "python")[0])
    assert f"```\n{capsys.readouterr().out}```" in (ROOT / "docs/grid.md").read_text()


def test_the_example_of_envelopes_keeps_the_limits(run):
    Path("street.yaml").write_text(blocks("docs/measures.md", "yaml")[0])
    kpis = run("street.yaml", overrides={"duration": "1d", "step": "1h"}, report=False).kpis
    assert kpis["curtailed_kwh"] > kpis["violation_h"] == 0


def test_the_tariffs_example_saves_money(run):
    Path("street.yaml").write_text(blocks("docs/tariffs.md", "yaml")[0])
    kpis = run("street.yaml").kpis
    assert kpis["cost"] < kpis["cost_without_battery"]


def test_the_communitys_example_gives_the_bills_of_its_page(cli):
    statements, _, comparison = blocks("docs/communities.md", "sh")
    told = [cli(*line.split()[1:]).stdout for line in (statements + comparison).splitlines()]
    saving = re.search(r"Sharing (saves \S+ EUR)", told[1])[1]
    assert saving in (ROOT / "docs/communities.md").read_text()
    assert Path("april/statements/farm.html").exists()
    for strategy in ("self_consumption", "market"):
        (folder,) = Path("runs").glob(f"*/{strategy}")
        row = "{cost_alone:.2f} EUR | {cost:.2f} EUR | {shared_kwh:.0f} kWh"
        assert (
            row.format(**flexcell.load(folder).kpis) in (ROOT / "docs/communities.md").read_text()
        )


def test_the_shared_battery_of_its_page_serves_the_flats(run):
    study = yaml.safe_load(blocks("docs/shared-assets.md", "yaml")[0]) | {"start": "2025-06-01"}
    kpis = run(study | {"duration": "2d"}).kpis
    assert kpis["cost"] < kpis["cost_without_battery"] - 3


def test_the_researchers_commands_rank_the_shipped_controller(cli):
    init, compare = (
        line.split()[1:] for line in blocks("docs/own-controllers.md", "sh")[0].splitlines()
    )
    assert cli(*init).exit_code == 0
    outcome = cli(*compare, "--set=grid=null", "--set=duration=2d")  # to save time
    assert outcome.exit_code == 0
    assert re.search(r"night_charge:decide .*EUR", outcome.stdout)
    sweep = blocks("docs/own-controllers.md", "sh")[1].replace("1..10", "1..2").split()[1:]
    assert cli(*sweep, "--set=grid=null", "--set=duration=3h", "--workers=1").exit_code == 0
    assert Path("runs/sweep-own_controller/sweep.html").exists()


def test_the_plain_mosaik_script_runs():
    code = blocks("docs/simulators.md", "python")[0]
    assert run_python(code + "print(storage.full_id)").endswith("ess-0.Storage-0\n")


def test_the_generated_dashboards_are_current():
    for name, text in dashboards().items():
        assert (FOLDER / name).read_text() == text, 'Run "make generate".'


def test_every_scenario_key_is_documented():
    schema, text = json_schema(), "".join(page.read_text() for page in PAGES)
    keys = {
        key for part in (schema, *schema["$defs"].values()) for key in part.get("properties", ())
    }
    assert not {key for key in keys if f"`{key}`" not in text}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_running_pages_simulation_equals_its_copy():
    Path("street.yaml").write_text(blocks("README.md", "yaml")[1])
    assert run_python(blocks("docs/running.md", "python")[0]).strip() == "True"


def test_the_architecture_pages_stepper_charges_the_batteries():
    Path("street.yaml").write_text(blocks("README.md", "yaml")[1])
    printed = run_python(blocks("docs/architecture.md", "python")[0])
    assert float(printed) == pytest.approx(0.2 * 24 * 0.95)
