"""The manual's code for a researcher."""

from pathlib import Path

import pytest

from tests.controllers import unlike
from tests.stopping import resume, stop
from tests.test_docs import blocks

FUNCTION, SMOOTHER, RANDOM, TRAINING = blocks("docs/own-controllers.md", "python")


def names_after(code, cli):
    assert cli("init", "own_controller").exit_code == 0
    path = Path("own_controller.yaml")  # Its grid would take most of the time.
    path.write_text(path.read_text().partition("grid: ")[0])
    names = {}
    exec(code, names)
    return names


def test_the_function_equals_self_consumption(cli):
    cost = names_after(FUNCTION, cli)["table"].cost
    assert cost["decide"] == cost["self_consumption"] < cost["none"]


def test_a_short_training_already_beats_self_consumption_on_other_days(cli):
    assert "= 30, 24, 40" in TRAINING
    names = names_after(TRAINING.replace("= 30, 24, 40", "= 4, 8, 8"), cli)
    table = names["table"]
    assert table.best_cost["learned"] < table.cost["learned"] < table.cost["self_consumption"]
    assert table.cost["night_charge:decide"] < table.cost["self_consumption"]
    assert names["figure"].data[1].name == "learned"
    assert Path(table.attrs["folder"], "report.html").exists()


def test_a_random_agent_runs_as_a_strategy(cli):
    names = names_after(RANDOM, cli)
    assert names["result"].kpis["battery_cycles"] > 0
    assert names["reward"] == pytest.approx(-names["env"].kpis()["peak_import_kw"])


def test_the_pages_recording_and_its_strategy_with_a_state_run(run):
    names = {}
    exec(SMOOTHER, names)
    signals = run(unlike(names["Smoother"]), report=False).signals
    assert set(signals.field) == {"mean_kw", "is_frosty"}
    stop(unlike(names["Smoother"]), "out", [4], 9)
    assert "after step 4" in resume("out", strategy=names["Smoother"])[1]
