import json
import re
from itertools import product

import jsonschema
import numpy as np
import pytest
from pydantic import ValidationError

from flexcell.scenario import Scenario, json_schema, load_scenario
from flexcell.scenario.section import OTHER_KIND, Section, problems_in
from flexcell.serve import tasks
from tests.builders import SCENARIOS, refusal, scenario


@pytest.mark.parametrize(
    ("overrides", "part"),
    [
        ({"homes.0.battery.initial_kwh": -1}, "homes.0.battery.initial_kwh is -1"),
        ({"homes.0.battery.initial_kwh": 10.5}, "homes.0.battery.initial_kwh is 10.5"),
        ({"homes.0.battery.efficiency": 95}, "Use a number of at most 1."),
        ({"homes.0.battery.power_kw": None}, "Add power_kw."),
        ({"homes.0.load.constant_kw": 1}, "has constant_kw and profile. Keep one."),
        ({"homes.0.load.annual_kwh": 1}, "has peak_kw and annual_kwh. Keep one."),
        ({"homes.0.load": 3}, "not a source"),
        ({"homes.0.load": {"file": "gone.csv"}}, "there is no file"),
        ({"homes.0.bus": 3}, "the scenario has no grid"),
        ({"homes": [{"name": "a", "count": 2}, {"name": "a-2"}]}, 'the name "a-2", as homes.0'),
        ({"homes": []}, "List at least one entry."),
        ({"timezone": "Europe/Berln"}, 'Did you mean "Europe/Berlin"?'),
        ({"timezone": "Europe/Berlin", "start": "2025-03-30 02:30"}, "Europe/Berlin skip"),
        ({"timezone": "Europe/Berlin", "start": "2025-10-26 02:30"}, "02:30:00+01:00"),
        ({"start": "15.01.2025"}, "Write it like 2025-01-15 00:00."),
        ({"duration": "90min"}, "not a whole number of steps of 1h"),
        (
            {"control": {"strategy": "coordinated", "horizon": "5min", "delay_steps": 1}},
            "control.horizon is 5min",
        ),
        ({"control.delay_steps": 2}, "control.delay_steps is 2"),
    ],
)
def test_a_wrong_value_is_refused_with_its_remedy(overrides, part):
    assert part in refusal(scenario(), overrides)


def test_the_published_json_schema_is_current():
    published = json.loads((SCENARIOS / "scenario.schema.json").read_text())
    assert published == json_schema(), 'Run "make generate".'


def test_the_json_schema_takes_the_examples_and_refuses_an_unknown_key():
    validator = jsonschema.Draft202012Validator(json_schema())
    for path in SCENARIOS.glob("*.yaml"):
        data = load_scenario(path)[1].data
        validator.validate(data)
        assert not validator.is_valid(data | {"stepp": "1h"})


def sections(kind):
    for own in kind.__subclasses__():
        yield from [own] * (own.__name__[0] != "_")
        yield from sections(own)


def test_no_wrong_value_of_any_key_or_request_is_answered_in_pydantics_words():
    wrong = [
        True, -1, 1.5, 10**400, float("nan"), "x", "\udcff", [], [None], ["x"] * 30, [{}], {1: 1},
        {"between": [-1, "x"]}, {"00:00": float("inf")}, {"\udcff": 1}, np.arange(2),
        "1200-01-01", "9999-01-01",
    ]  # fmt: skip
    foreign = re.compile(rf"should|codec|\[key\]|function-|\.(int|str|float)\b|{OTHER_KIND}")
    kinds, texts = set(sections(Section)), set()
    for kind, value in product(kinds, wrong):
        keys = [field.alias or name for name, field in kind.model_fields.items()]
        with pytest.raises(ValidationError) as raised:
            kind.model_validate(dict.fromkeys([*keys, "unknown"], value))
        texts |= set(map(str, problems_in(raised.value)))
    assert {Scenario, tasks.Size} <= kinds
    assert len(texts) > 2000
    assert [text for text in texts if foreign.search(text)] == []
