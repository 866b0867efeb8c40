import random
from pathlib import Path

import pytest

from flexcell import InputError
from flexcell.scenario import Document
from flexcell.serve.editing import with_value
from flexcell.serve.form import checked
from tests.builders import ROOT

PATH = Path("street.yaml")
TEXT = """\
# Ünïcode ☀ before it.
start: 2025-06-01 00:00   # a Sunday
homes:
- name: house   # all alike
  load: {constant_kw: 1}
  battery:
    capacity_kwh: 5   # usable

# The rest.
control:"""


@pytest.mark.parametrize(
    ("key", "value", "old", "new"),
    [
        ("start", "2025-07-01 06:00", "06-01 00:00", "07-01 06:00"),
        ("homes.0.battery.capacity_kwh", {"between": [5, 9]}, ": 5 ", ": {between: [5, 9]} "),
        ("homes.0.battery.share", 0.5, "usable\n", "usable\n    share: 0.5\n"),
        ("homes.0.car.power_kw", 11, "usable\n", "usable\n  car: {power_kw: 11}\n"),
        ("homes.0.load.noise_kw", 0.1, "kw: 1}", "kw: 1, noise_kw: 0.1}"),
        ("homes.0.name", "a, b: #c", "house ", "'a, b: #c' "),
        ("control.strategy", "none", "control:", "control: {strategy: none}"),
        ("seed", 3, "control:", "control:\nseed: 3"),
    ],
)
def test_a_change_leaves_the_comments_and_the_layout(key, value, old, new):
    assert with_value(PATH, TEXT, key, value) == TEXT.replace(old, new)


def test_a_value_that_an_anchor_shares_is_not_changed_for_both():
    text = "homes:\n- {battery: &one {power_kw: 1}}\n- {battery: *one}\n"
    with pytest.raises(InputError, match="Change it in the text"):
        with_value(PATH, text, "homes.1.battery.power_kw", 2)


@pytest.mark.parametrize("name", ["village", "neighborhood", "own_grid", "price_signal", "town"])
def test_any_fields_of_an_example_change_it_as_overrides_would(name):
    path = ROOT / f"scenarios/{name}.yaml"
    text, wanted, draws = path.read_text(), Document.read(path), random.Random(name)
    comments = [line.partition("#")[2] for line in text.splitlines() if "#" in line]
    fields = [field for group in checked(path, text)["groups"] for field in group["fields"]]
    for field in draws.sample(fields, 6):
        changes = field.get("changes") or {field["key"]: draws.choice([True, 0.25, "2d"])}
        for key, value in changes.items():
            text = with_value(path, text, key, value)
            wanted.override(key, value)
    assert Document.read(path, text).data == wanted.data
    assert [line.partition("#")[2] for line in text.splitlines() if "#" in line] == comments


def test_all_that_the_form_adds_makes_a_valid_scenario():
    text = "start: 2025-06-01\nhomes:\n  - {name: house, load: {constant_kw: 1}}\n"
    fields = [field for group in checked(PATH, text)["groups"] for field in group["fields"]]
    added = [change for field in fields for change in field.get("changes", {}).items()]
    for key, value in added:
        text = with_value(PATH, text, key, value)
    assert len(dict(added)) == 7
    assert checked(PATH, text)["problems"] == []


def test_a_feeders_form_offers_pv_and_phases_and_keeps_limits_in_volts():
    def fields(text):
        found = checked(PATH, text)
        assert not found["problems"]
        return {own.get("key", own["label"]): own for g in found["groups"] for own in g["fields"]}

    Path("Master.dss").touch()
    text = "start: 2025-06-01\nhomes:\n  - {name: h, from_grid: all}\n"
    text += "grid: {file: Master.dss, limits: {voltage_max_v: 253}}\n"
    limits = [key.split(".")[-1] for key in fields(text) if key.startswith("grid.limits")]
    assert limits == ["vm_min_pu", "voltage_max_v", "loading_pct"]
    assert "homes.0.phase" not in fields(with_value(PATH, text, "grid.three_phase", False))
    for key, value in fields(text)["Add PV"]["changes"].items():
        text = with_value(PATH, text, key, value)
    for key in ("homes.0.phase", "homes.0.pv.phase"):
        for choice in reversed(fields(text)[key]["choices"]):
            text = with_value(PATH, text, key, choice or None)
            assert fields(text)[key]["value"] == choice


def test_each_option_of_a_feeders_form_makes_a_valid_scenario_and_shows_as_chosen():
    def picks(text):
        found = checked(PATH, text, ["site.epw"])
        assert not found["problems"]
        fields = (field for group in found["groups"] for field in group["fields"])
        return {field["key"]: field for field in fields if field["kind"] == "pick"}

    Path("Master.dss").touch()
    Path("site.epw").touch()
    text = "start: 2025-06-01\nweather:\n  reference: hof\ngrid: {file: Master.dss}\n"
    text += "homes:\n  - {name: h, from_grid: all, pv: {kwp: 4}}\n"
    assert list(picks(text)) == ["weather", "homes.0.load", "plan.cables", "plan.transformers"]
    for key in picks(text):
        for option in reversed(picks(text)[key]["options"]):
            for change in picks(text)[key]["options"][option].items():
                text = with_value(PATH, text, *change)
            assert picks(text)[key]["value"] == option


@pytest.mark.parametrize("homes", ["3", "[3, {pv: 1, battery: [1]}]", "[{load: [], count: {}}]"])
def test_faults_are_told_at_their_lines_whatever_the_shape(homes):
    found = checked(PATH, f"start: 2025-06-01\ncontrol: 7\nhomes: {homes}\ngrid: [1]\n")
    assert {problem["line"] for problem in found["problems"]} == {2, 3, 4}
