import pytest

from flexcell.readers.tables import read_table
from tests.builders import file_source, inputs_of, refusal, scenario
from tests.files import HOURS, rows, saved
from tests.invariants import assert_physical

WIDE = rows("{},1,2,3,4,5", HOURS, header="time,load_a,load_b,load_c,pv_c,pv_a")


def street(load="load_*", pv="pv_*", **keys):
    file = {"file": str(saved(WIDE)), "unit": "kW"}
    homes = {"name": "home", "load": file | {"columns": load}, "pv": file | {"columns": pv}}
    return scenario(homes | keys, duration="3h")


def test_a_wide_file_makes_a_home_of_each_column_and_is_read_once(run, monkeypatch):
    tables = []
    monkeypatch.setattr(
        "flexcell.readers.tables.read_table", lambda *a: tables.append(a) or read_table(*a)
    )
    result = run(street(battery={"capacity_kwh": 5, "power_kw": 2}))
    assert result.homes[["home", "load_kw", "pv_kw"]][:3].to_numpy().tolist() == [
        ["home-a", 1, 5],
        ["home-b", 2, 0],
        ["home-c", 3, 4],
    ]
    no_pv, idle = result.warnings
    assert no_pv == "These homes have no column of PV, and so none: home-b."
    assert idle.startswith("homes.0.battery (in 1 of 3 homes) can never charge")
    assert len(tables) == 1
    assert_physical(result)
    assert run(result.path / "scenario.yaml").kpis == result.kpis


@pytest.mark.parametrize(
    ("keys", "part"),
    [
        ({"load": "house_*"}, 'fits no column of meter.csv. Write it for some of "time"'),
        ({"load": "load_a"}, "without exactly one *"),
        ({"load": "pv_*", "pv": "load_*"}, "has PV for b, but no load"),
        ({"count": 2}, "gets its homes from columns, so it takes no count"),
    ],
)
def test_columns_that_make_no_homes_are_refused(keys, part):
    assert part in refusal(street(**keys))


@pytest.mark.parametrize(("peak", "word"), [(3500, "much"), (0.0035, "little")])
def test_a_size_that_no_home_has_gets_a_warning_unless_it_is_scaled(peak, word):
    def warnings(**keys):
        load = file_source([0, peak], **keys)
        return inputs_of(scenario({"name": "home", "load": load}, duration="2h")).warnings

    assert f"which is {word} for a home. Check that its unit is kW." in warnings()[0]
    assert not warnings(peak_kw=4)


def test_the_faults_of_all_sources_come_at_once():
    short = file_source([1, 2])
    lines = refusal(scenario({"name": "a", "load": short, "pv": short | {"column": "pv"}}))
    assert [line.split()[1] for line in lines.splitlines()] == [
        "homes.0.load.file",
        "homes.0.pv.column",
    ]
