import numpy as np
import pytest

from flexcell.errors import InputError
from tests.opendss import FOUR_WIRES, written
from tests.planning import (
    OpenDss,
    Pandapower,
    broken_h,
    chain,
    changes_of,
    connected,
    summer_day,
)

SIDES = {"import": 1, "export": -1}


def houses(load_kw, pv_kw, **keys):
    return {
        "name": "house",
        "load": {"profile": "h0", "peak_kw": {"between": [load_kw / 3, load_kw]}},
        "pv": {"profile": "bell", "peak_kw": {"between": [pv_kw / 3, pv_kw]}},
    } | keys


def lane():
    """The first cable's loading limits the near home, and the voltage limits the far one."""
    return summer_day(chain([0.05, 0.5]), houses(20, 25, count=2))


def four_wires(**limits):
    limits = {"voltage_min_v": 216.2, "voltage_max_v": 253} | limits
    grid = {"file": written(FOUR_WIRES), "limits": limits}
    return summer_day(grid, houses(4, 7, from_grid="all", power_factor=0.95))


def assert_agrees(table, reference):
    assert list(table.home) == reference.names
    for side, sign in SIDES.items():
        theirs_kw = [reference.headroom_kw(home, sign) for home in range(len(table))]
        ratios = table[f"{side}_kw"] / theirs_kw
        assert ratios.between(0.98, 1.001).all(), (side, list(ratios))


def test_balanced_headroom_is_that_of_a_bisection_with_pandapower():
    table = connected(lane())
    assert list(table.import_limit) == ["loading_pct", "vm_min_pu"]
    assert list(table.export_limit) == ["loading_pct", "vm_max_pu"]
    assert list(table.import_limited_by) == ["line 0", 'bus "pole 1"']
    assert_agrees(table, Pandapower(lane()))


def test_headroom_behind_a_small_transformer_is_that_of_a_bisection_with_pandapower():
    grid = chain([0.03], trafo="0.25 MVA 20/0.4 kV", loading_pct=60)
    scenario = summer_day(grid, houses(60, 90, bus="lv"))
    table = connected(scenario)
    assert [*table.import_element, *table.export_element] == ["trafo", "trafo"]
    assert_agrees(table, Pandapower(scenario))


@pytest.mark.parametrize(
    ("limits", "met"),
    [({}, {"voltage_min_v", "voltage_max_v"}), ({"loading_pct": 35}, {"loading_pct"})],
)
def test_headroom_on_four_wires_is_that_of_a_bisection_with_opendss(limits, met):
    table = connected(scenario := four_wires(**limits))
    assert list(table.phases) == ["a", "b", "c", "abc"]
    assert met <= {*table.import_limit, *table.export_limit}
    assert_agrees(table, OpenDss(scenario))


@pytest.mark.parametrize("side", SIDES)
def test_an_applicant_gets_a_yes_at_its_headroom_and_no_further(side):
    scenario = four_wires() | {"plan": {"actions": ["parallel"]}}
    firm_kw = float(connected(scenario)[f"{side}_kw"][1])
    at, above = (
        connected(scenario, at="B", **{f"{side}_kw": kw}).attrs for kw in (firm_kw, 1.03 * firm_kw)
    )
    assert at["applicant"]["fits"]
    assert at["applicant"][side]["limited_h"] == at["applicant"][side]["withheld_kwh"] == 0
    assert at["works"] == []
    assert not above["applicant"]["fits"]
    assert above["applicant"][side]["limited_h"] > 0


@pytest.mark.parametrize("side", SIDES)
def test_a_flexible_connection_has_the_hours_and_the_energy_that_opendss_gives(side):
    scenario = four_wires() | {"step": "1h", "plan": {"actions": ["parallel"]}}
    reference, sign = OpenDss(scenario), SIDES[side]
    most_kw = np.array([reference.allowed_kw(step, 1, sign * 64) for step in range(24)])
    asked_kw = float(most_kw.min() + most_kw.max()) / 2
    found = connected(scenario, at="B", **{f"{side}_kw": asked_kw}).attrs["applicant"][side]
    assert found["limited_h"] == (most_kw < asked_kw).sum()
    least_kwh, most_kwh = ((asked_kw - share * most_kw).clip(0).sum() for share in (1.001, 0.99))
    assert least_kwh <= found["withheld_kwh"] <= most_kwh


def test_the_works_make_it_a_yes_by_pandapower_and_as_changes_of_the_grid():
    scenario, asked = lane(), {"at": "house-2", "import_kw": 45, "export_kw": 60}
    scenario["plan"]["actions"] = ["replace", "parallel"]
    table = connected(scenario, **asked)
    assert not table.attrs["applicant"]["fits"]
    assert table.attrs["applicant"]["cost"] == sum(work["cost"] for work in table.attrs["works"])
    reference = Pandapower(scenario, changes=changes_of(table))
    assert reference.worst_excess(1, 45) <= 0
    assert reference.worst_excess(1, -60) <= 0
    after = connected(scenario, **asked, overrides={"grid.changes": changes_of(table)})
    assert after.attrs["applicant"]["fits"]


def test_the_works_on_four_wires_make_it_a_yes_and_break_nothing_without_the_applicant():
    table = connected(scenario := four_wires(), at="C", import_kw=19)
    assert not table.attrs["applicant"]["fits"]
    changed = {"grid.changes": changes_of(table)}
    assert connected(scenario, overrides=changed).import_kw[2] >= 0.99 * 19
    assert broken_h(scenario, changes_of(table)) == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"at": "huose-1", "import_kw": 11}, r'"huose-1" is no home.*house-1'),
        ({"import_kw": 11}, "import_kw.*needs a home"),
        ({"export_kw": 8}, "export_kw.*needs a home"),
        ({"at": "house-1"}, "needs a power"),
        ({"at": "house-1", "import_kw": -3}, "import_kw.*from 0 up"),
        ({"at": "house-1", "export_kw": float("nan")}, "export_kw.*from 0 up"),
    ],
)
def test_a_bad_application_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        connected(lane(), **options)


def test_a_scenario_without_a_grid_is_refused():
    with pytest.raises(InputError, match=r"no grid.*Add one"):
        connected({"start": "2025-06-02 00:00", "homes": [houses(4, 7)]})
