import numpy as np
import pytest

from benchmarks.every_combination import least_present_investment, small_feeder
from benchmarks.fixed_rules import investments, keys_of, run
from flexcell.errors import InputError
from tests.opendss import FOUR_WIRES, written
from tests.planning import (
    SUMMER_DAY,
    OpenDss,
    Pandapower,
    broken_h,
    chain,
    changes_of,
    planned,
    summer_day,
)

CABLES = [
    {"std_type": "NAYY 4x120 SE", "cost_per_km": 80_000},
    {"std_type": "NAYY 4x150 SE", "cost_per_km": 100_000},
]


def exporters(count, kw, **keys):
    return {"name": "house", "count": count, "pv": {"constant_kw": kw}} | keys


def consumers(count, kw, **keys):
    return {"name": "house", "count": count, "load": {"constant_kw": kw}} | keys


def assert_pandapower_agrees(scenario, table):
    for row in table.itertuples():
        reference = Pandapower(scenario, row.settings, changes_of(table, row))
        assert reference.worst_excess() <= 1e-7
        assert row.violation_h == 0


@pytest.mark.parametrize("seed", [12, 44, 136])
def test_the_plan_is_within_2_pct_of_every_combination_and_keeps_the_limits_in_pandapower(seed):
    table = planned(scenario := small_feeder(seed, 3))
    least = least_present_investment(scenario, table.settings)
    assert 0 < least * (1 - 1e-9) <= table.present_investment.sum() <= 1.02 * least
    assert_pandapower_agrees(scenario, table)


def test_splits_in_several_years_keep_the_limits_in_pandapower_and_beat_the_fixed_rules():
    shares = {"pv": {2026: 0.2, 2030: 0.6, 2035: 1}}
    scenario = summer_day(chain([0.08] * 5), exporters(10, 26), shares=shares)
    scenario["plan"] |= {"actions": ["replace", "split"], "interest_pct": 0}
    table = planned(scenario)
    assert list(table.violation_h_unreinforced) == [0, 24, 24]
    assert "split" in {work["action"] for work in table.attrs["works"]}
    assert_pandapower_agrees(scenario, table)
    by_rules = investments(scenario, [[keys_of(words)] for words in table.settings])
    assert table.investment.sum() <= sum(by_rules)


@pytest.mark.parametrize(
    ("interest_pct", "works"),
    [
        (2, [(2026, "NAYY 4x150 SE", 5000)]),
        (15, [(2026, "NAYY 4x120 SE", 4000), (2040, "NAYY 4x150 SE", 5000)]),
    ],
)
def test_a_cable_is_dug_up_twice_only_if_the_interest_pays_for_it(interest_pct, works):
    """It carries 173 A and then 255 A. The three types allow 142, 242 and 270 A."""
    keys = {"shares": {"pv": {2026: 2 / 3, 2040: 1}}, "years": [2026, 2040], "cables": CABLES}
    scenario = summer_day(chain([0.05]), exporters(3, 60), actions=["replace"], **keys)
    table = planned(scenario, overrides={"plan.interest_pct": interest_pct})
    found = zip(table.attrs["works"], changes_of(table), strict=True)
    assert [(work["year"], change["std_type"], work["cost"]) for work, change in found] == works


def test_a_home_keeps_its_devices_and_their_sizes_from_year_to_year():
    homes = exporters(10, {"between": [1, 3]}, car={"power_kw": 3.7})
    shares = {"pv": {2026: 0.2, 2036: 0.8}, "car": {2026: 0.1, 2036: 0.5}}
    table = planned(scenario := summer_day(chain([0.05]), homes, shares=shares), draws=2)
    assert list(table.year) == [2026, 2031, 2036] * 2
    owners = []
    for row in table.itertuples():
        with run(scenario, keys_of(row.settings)) as result:
            pv_kw = result.homes.groupby("home").pv_kw.max()
            cars = set(result.customers.home[result.customers.has_car])
        owners.append((set(pv_kw[pv_kw > 0].items()), cars))
    assert [(len(pv), len(cars)) for pv, cars in owners] == [(2, 1), (5, 3), (8, 5)] * 2
    for first, second, third in (*zip(*owners[:3], strict=True), *zip(*owners[3:], strict=True)):
        assert first < second < third
    assert owners[0] != owners[3]


@pytest.mark.parametrize(
    ("action", "grid", "homes", "cost"),
    [
        ("replace", chain([0.05]), consumers(1, 120), 5000),
        ("parallel", chain([0.05]), consumers(1, 220), 10_000),
        ("split", chain([0.05, 0.03]), consumers(2, 70), 8000),
        ("split", chain([0.4, 0.2]), consumers(2, 25), 60_000),
        ("transformer", chain([0.05]), consumers(1, 450, bus="lv"), 10_000),
        ("tap_changer", chain([0.6]), consumers(1, 42), 20_000),
    ],
)
def test_each_action_alone_mends_a_case_made_for_it(action, grid, homes, cost):
    table = planned(scenario := summer_day(grid, homes, actions=[action]))
    assert {work["action"] for work in table.attrs["works"]} == {action}
    assert list(table.investment) == [pytest.approx(cost)]
    assert broken_h(scenario) == table.violation_h_unreinforced[0] == 24
    assert broken_h(scenario, changes_of(table)) == 0


def test_a_change_of_phase_alone_mends_two_homes_on_one_phase_also_in_opendss():
    text = FOUR_WIRES.replace("bus1=Pole2.3.4", "bus1=Pole2.2.4")
    grid = {"file": written(text), "limits": {"voltage_min_v": 222, "voltage_max_v": 253}}
    homes = {"name": "house", "from_grid": "all", "load": {"constant_kw": 8}, "power_factor": 0.95}
    table = planned(scenario := summer_day(grid, homes, actions=["rephase"]))
    [change] = changes_of(table)
    assert list(table.investment) == [500]
    assert OpenDss(scenario).worst_excess() > 0
    assert broken_h(scenario, [change]) == 0
    old = f"bus1=Pole2.2.4 bus2=House{change['customer'].upper()}"
    moved = text.replace(old, old.replace("2.2.4", f"2.{'abc'.index(change['phase']) + 1}.4"))
    assert OpenDss(scenario, master=written(moved, "Moved.dss")).worst_excess() < 0


def test_the_costs_of_a_year_and_their_present_value_follow_a_closed_form():
    """Each PV gives 100 kW day and night, of which a cap lets 60 kW pass."""
    prices = {"curtailed_per_kwh": 0.05, "loss_per_kwh": 0.2}
    keys = {"shares": {"pv": {2026: 0.5, 2029: 1}}, "interest_pct": 10, "prices": prices}
    grid = chain([0.05]) | {"measures": {"feed_in_cap": {"share": 0.6}}}
    table = planned(scenario := summer_day(grid, exporters(2, 100), actions=["replace"], **keys))
    loss_kw = []
    for row in table.itertuples():
        reference = Pandapower(scenario, row.settings, changes_of(table, row))
        reference.excess(0)
        loss_kw.append(1000 * (reference.net.res_line.pl_mw[0] + reference.net.res_trafo.pl_mw[0]))
    first, last = 8760 * (0.05 * np.array([40, 80]) + 0.2 * np.array(loss_kw))
    assert list(table.flexibility_cost) == pytest.approx([first, last], rel=1e-5)
    present = [first * (1 + 1 / 1.1 + 1 / 1.1**2), (5000 + last) / 1.1**3]
    assert list(table.present_cost) == pytest.approx(present, rel=1e-5)


def test_each_controlled_home_costs_its_fee_and_periods_of_any_length_make_one_year():
    homes = exporters(4, 10, battery={"capacity_kwh": 1, "power_kw": 1, "share": 0.5})
    periods = [SUMMER_DAY, {"start": "2025-12-01 00:00", "duration": "3d"}]
    keys = {"periods": periods, "prices": {"fee_per_home": 70, "loss_per_kwh": 0}}
    scenario = summer_day(chain([0.05]), homes, **keys)
    table = planned(scenario, strategies=["none", "none+envelopes"])
    assert list(table.flexibility_cost) == pytest.approx([0, 4 * 70], abs=1e-6)
    with run(scenario, {"control.strategy": "none"}) as day:
        assert table.loss_kwh[0] == pytest.approx(365 * day.kpis["loss_kwh"])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"shares": {"pv": {2026: 0.6, 2030: 0.4}}}, r"shares\.pv falls from 0.6 in 2026 to 0.4"),
        ({"shares": {"car": {2026: 0.5}}}, r"shares\.car has no home with the key car"),
        ({"years": [2030, 2026]}, r"plan\.years must rise"),
        (
            {"cables": [{"std_type": "NAYY 4x155 SE", "cost_per_km": 1}]},
            r"plan\.cables\.0\.std_type.*NAYY 4x155 SE.*NAYY 4x150 SE",
        ),
        (
            {"transformers": [{"std_type": "630 kW", "cost": 1}]},
            r"plan\.transformers\.0\.std_type.*630 kW",
        ),
        (
            {"actions": ["transformer", "tap_changer"]},
            r"plan\.actions cannot keep grid\.limits\.loading_pct in 2025.*line 0.*Add actions",
        ),
    ],
)
def test_a_bad_plan_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        planned(summer_day(chain([0.05]), exporters(2, 75), **keys))


def test_more_than_four_cables_are_laid_in_parallel_where_nothing_else_helps():
    """They carry 1,330 A, and the type allows 270 A."""
    grid = chain([0.01], "NAYY 4x150 SE", trafo="0.63 MVA 20/0.4 kV")
    table = planned(scenario := summer_day(grid, exporters(2, 460), cables=CABLES[1:]))
    assert {"line": 0, "parallel": 5} in changes_of(table)
    assert_pandapower_agrees(scenario, table)
