from pathlib import Path

import pytest

from flexcell.scenario import load_scenario
from tests.builders import refusal

GOOD = """\
start: 2025-01-15 00:00
homes:
  - name: home
    load: {constant_kw: 1}
    battery: {capacity_kwh: 10, power_kw: 5}
"""


def saved(text, encoding="utf-8"):
    Path("street.yaml").write_bytes(text.encode(encoding))
    return "street.yaml"


def test_all_faults_come_at_once_with_file_line_key_and_remedy():
    text = GOOD.replace("5}", "5, initial_kwh: 12}") + (
        "control:\n  stratgy: local\n  solver: gurobi\nseed: 1\nseed: 2\nstep: 15\n"
    )
    assert refusal(saved(text)).splitlines() == [
        "street.yaml:5: homes.0.battery.initial_kwh is 12, more than capacity_kwh (10). "
        "Use at most that.",
        'street.yaml:7: control has no key "stratgy". Did you mean "strategy"?',
        'street.yaml:8: control.solver is "gurobi". Use one of exact, cbc, highs.',
        'street.yaml:10: the scenario has the key "seed" twice, first on line 9. Remove one.',
        "street.yaml:11: step is 15, not a duration. "
        "Use a number with s, min, h, d, w or y, such as 15min.",
    ]


@pytest.mark.parametrize("value", [".nan", ".inf", "-.inf", "true", "-1", "10 kWh", "'10'", "~"])
def test_a_capacity_must_be_a_finite_number_that_is_not_negative(value):
    message = refusal(saved(GOOD.replace("capacity_kwh: 10", f"capacity_kwh: {value}")))
    assert message.startswith("street.yaml:5: homes.0.battery.capacity_kwh is ")
    assert "Use a" in message


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("", "street.yaml:1: holds no scenario"),
        (GOOD + "\tseed: 1\n", "street.yaml:6: has a tab"),
        (GOOD + "control: {strategy: local\n", "street.yaml:7: is not valid YAML"),
        (GOOD + "grid: &a {elements: *a}\n", "street.yaml:6: uses an alias inside its own"),
        (GOOD + "name: !!python/name:os.system\n", "street.yaml:6: name cannot be read as"),
    ],
)
def test_broken_yaml_is_refused_at_its_line(text, start):
    assert refusal(saved(text)).startswith(start)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_reads_the_same(encoding):
    text = GOOD + "name: Straße\n"
    expected, _ = load_scenario(saved(text))
    assert load_scenario(saved(text.replace("\n", "\r\n"), encoding))[0] == expected


def test_a_code_page_is_not_guessed():
    assert refusal(saved(GOOD + "name: Straße\n", "cp1252")).startswith("street.yaml:6: is not UTF")


def test_no_is_a_name_and_1e3_a_number():
    study, _ = load_scenario(saved(GOOD.replace("name: home", "name: no").replace("10,", "1e3,")))
    assert (study.homes[0].name, study.homes[0].battery.capacity_kwh) == ("no", 1000)


def test_an_override_changes_one_use_of_an_anchor():
    text = GOOD.replace("- name", "- &first\n    name") + "  - {<<: *first, name: other}\n"
    study, _ = load_scenario(saved(text), {"homes.1.battery.capacity_kwh": 3})
    assert [home.battery.capacity_kwh for home in study.homes] == [10, 3]


@pytest.mark.parametrize(
    ("key", "start"),
    [
        ("homes.3.count", 'overrides["homes.3.count"]: homes has no position "3"'),
        ("start.hour", 'overrides["start.hour"]: start is a single value'),
        ("homes.0.count", 'overrides["homes.0.count"]: homes.0.count is -1'),
    ],
)
def test_a_bad_override_is_blamed_and_not_the_file(key, start):
    assert refusal(saved(GOOD), {key: -1}).startswith(start)
