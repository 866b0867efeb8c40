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
from flexcell.scenario import json_schema, reference
from grafana.generate import FOLDER, dashboards
from tests.builders import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = {
    "planner": "docs/examples.md#a-planners-feeder",
    "researcher": "docs/examples.md#a-researchers-controller",
    "installer": "docs/examples.md#an-installers-offer",
    "community": "docs/examples.md#a-communitys-statements",
}


def anchor_of(heading):
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def text_of(place):
    """A page, or after a `#` one of its sections."""
    page, _, anchor = place.partition("#")
    text = (ROOT / page).read_text("utf-8")
    sections = {anchor_of(part.partition("\n")[0]): part for part in text.split("\n## ")}
    return sections[anchor] if anchor else text


def prose(place):
    return " ".join(text_of(place).split())


def blocks(place, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(place), re.S | re.M)


def commands(place):
    """The arguments of each command in the first block there."""
    lines = blocks(place, "sh")[0].replace("\\\n", "").splitlines()
    return [shlex.split(line)[1:] for line in lines]


def save_the_street():
    Path("street.yaml").write_text(blocks("docs/scenario.md", "yaml")[0])


def run_python(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True)


def test_the_readme_leads_with_the_village_as_it_is_shipped():
    shipped = yaml.safe_load((ROOT / "scenarios/village.yaml").read_text())
    assert {"name": "village"} | yaml.safe_load(blocks("README.md", "yaml")[0]) == shipped


def test_the_readme_and_the_whole_manual_stay_short():
    words = [len(page.read_text("utf-8").split()) for page in PAGES]
    assert words[0] < 900
    assert sum(words) <= 44_000


def test_the_running_pages_code_runs_the_street():
    save_the_street()
    assert 0 < float(run_python(blocks("docs/running.md", "python")[0]).split()[0]) < 100


@pytest.mark.parametrize(
    "example", ["village", "cables", "own_controller", "meter_export", "community_meters"]
)
def test_the_readmes_commands_for_a_job_parse_and_find_their_files(cli, example):
    """The studies themselves are run by the tests of the worked examples."""
    (job,) = (b for b in blocks("README.md", "sh") if f"flexcell init {example}\n" in b)
    init, *studies = (shlex.split(line)[1:] for line in re.findall("^flexcell .*", job, re.M))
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


def test_the_readme_leads_to_four_worked_examples_that_each_end_in_an_answer():
    opening = text_of("README.md").partition("## Limits")[0]
    assert re.findall(r"\]\((docs/examples.md#.*?)\)", opening) == list(EXAMPLES.values())
    for place in EXAMPLES.values():
        assert len(commands(place)) <= 3
        assert re.search(r"^!\[.+\]\(.+\.png\)$", text_of(place), re.M), place
        assert re.search(r"(```text\n[^`]+```|\(lost-messages.png\))\s*$", text_of(place)), place


def test_every_picture_is_on_a_page():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    assert not [path for path in (ROOT / "docs").glob("*.png") if f"{path.name})" not in text]


def test_the_planners_applicant_gets_the_answer_of_its_page(cli):
    told = "".join(cli(*words).stdout for words in commands(EXAMPLES["planner"])[:2])
    for sentence in blocks(EXAMPLES["planner"], "text")[0].splitlines():
        assert sentence in told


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
    save_the_street()
    result = run("street.yaml", report=False)
    assert result.kpis["battery_cycles"] > 0
    assert result.warnings == []


def test_the_cars_example_runs(run):
    Path("street.yaml").write_text(blocks("docs/devices.md", "yaml")[0])
    result = run("street.yaml", overrides={"duration": "2d"}, report=False)
    assert result.kpis["car_kwh"] > result.kpis["car_unmet_kwh"] == 0
    assert result.warnings == []


def test_the_grids_example_prints_what_its_page_says(capsys):
    Path("village.yaml").write_text(blocks("docs/grid.md", "yaml")[0])
    exec(blocks("docs/grid.md", "python")[0])
    assert f"```\n{capsys.readouterr().out}```" in (ROOT / "docs/grid.md").read_text()


def test_the_example_of_envelopes_keeps_the_limits(run):
    Path("street.yaml").write_text(blocks("docs/grid.md#limits-on-the-homes-power", "yaml")[0])
    kpis = run("street.yaml", overrides={"duration": "1d", "step": "1h"}, report=False).kpis
    assert kpis["curtailed_kwh"] > kpis["violation_h"] == 0


def test_the_tariffs_example_saves_money(run):
    Path("street.yaml").write_text(blocks("docs/control.md#the-least-bill", "yaml")[0])
    kpis = run("street.yaml").kpis
    assert kpis["cost"] < kpis["cost_without_battery"]


def test_the_communitys_examples_give_the_bills_of_their_pages(cli):
    told = [cli(*words).stdout for words in commands(EXAMPLES["community"])]
    assert blocks(EXAMPLES["community"], "text")[0] in told[1]
    assert Path("april/statements/farm.html").exists()
    market = "docs/communities.md#the-local-market"
    assert [cli(*words).exit_code for words in commands(market)] == [0, 0]
    for strategy in ("self_consumption", "market"):
        (folder,) = Path("runs").glob(f"*/{strategy}")
        row = "{cost_alone:.2f} EUR | {cost:.2f} EUR | {shared_kwh:.0f} kWh"
        assert row.format(**flexcell.load(folder).kpis) in text_of(market)


def test_the_shared_battery_of_its_page_serves_the_flats(run):
    study = yaml.safe_load(blocks("docs/communities.md#shared-batteries", "yaml")[0]) | {
        "start": "2025-06-01"
    }
    kpis = run(study | {"duration": "2d"}).kpis
    assert kpis["cost"] < kpis["cost_without_battery"] - 3


def test_the_researchers_commands_rank_the_shipped_controller(cli):
    init, compare, sweep = commands(EXAMPLES["researcher"])
    assert cli(*init).exit_code == 0
    outcome = cli(*compare, "--set=grid=null")  # to save time
    assert outcome.exit_code == 0
    assert re.search(r"night_charge:decide .*EUR", outcome.stdout)
    rows = re.findall(r"\| (\S+ EUR) \| (\d+ %) \| (\S+ kW)", text_of(EXAMPLES["researcher"]))
    assert len(rows) == 3
    for cost, share, peak in rows:
        assert re.search(rf"{peak} .*{cost} \({share}\)", outcome.stdout)
    sweep = [word.replace("1..10", "1..2") for word in sweep]
    assert cli(*sweep, "--set=grid=null", "--set=duration=3h", "--workers=1").exit_code == 0
    assert Path("runs/sweep-own_controller/sweep.html").exists()


def test_the_plain_mosaik_script_runs():
    code = blocks("docs/simulators.md", "python")[0]
    assert run_python(code + "print(storage.full_id)").endswith("ess-0.Storage-0\n")


def test_the_generated_dashboards_are_current():
    for name, text in dashboards().items():
        assert (FOLDER / name).read_text() == text, 'Run "make generate".'


def test_the_page_of_keys_is_current():
    assert text_of("docs/keys.md") == reference.page(), 'Run "make generate".'


def test_every_scenario_key_has_a_description_that_stands_on_the_page_of_keys():
    schema = json_schema()
    rows = re.findall(r"^\| \[?`(?:\w+\.)*(\w+)`.*?\|.*?\| (.*) \|$", text_of("docs/keys.md"), re.M)
    for part in (schema, *schema["$defs"].values()):
        for key, entry in part.get("properties", {}).items():
            assert entry.get("description"), f"Give {part['title']}.{key} a docstring."
            start = re.split(r"\.(?: |$)", entry["description"])[0]
            assert key == "between" or any(k == key and m.startswith(start) for k, m in rows), key


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in map(anchor_of, headings), f"{path}#{anchor}"


def test_the_pages_that_code_and_examples_name_exist():
    folders = "main", "simulators", "scenarios", "benchmarks", "grafana", "influxdb"
    files = [path for folder in folders for path in (ROOT / folder).rglob("*")]
    for path in (path for path in files if path.suffix in (".py", ".yaml", ".html", ".js")):
        for page in re.findall(r"\bdocs/[\w-]+\.md", path.read_text("utf-8")):
            assert (ROOT / page).exists(), f"{path} names {page}."


def test_the_running_pages_simulation_equals_its_copy():
    save_the_street()
    assert run_python(blocks("docs/running.md", "python")[1]).strip() == "True"


def test_the_architecture_pages_stepper_charges_the_batteries():
    save_the_street()
    printed = run_python(blocks("docs/architecture.md", "python")[0])
    assert float(printed) == pytest.approx(0.2 * 24 * 0.95)
