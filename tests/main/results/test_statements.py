from datetime import date

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.optimize import linprog

import flexcell
from flexcell.results.statements import LINES
from tests.builders import SHARED, file_source, refusal, scenario
from tests.invariants import assert_same_tables

TARIFF = {"buy": 0.3, "sell": 0.08}
KEYS = ("dynamic", "static", "priority", "static_then_dynamic")


def constant(community, draws_kw, pv_kw, tariff=TARIFF, **keys):
    homes = [{"name": name, "load": {"constant_kw": kw}} for name, kw in draws_kw.items()]
    homes.append({"name": "plant", "pv": {"constant_kw": pv_kw}})
    usual = {"step": "15min", "duration": "1h", "tariff": tariff, "community": community}
    return scenario(*homes, **usual | keys)


def settled(study):
    """Its KPIs, its statements by member, and its other tables."""
    with flexcell.Simulation(study) as simulation:
        simulation.run()
        tables = simulation.tables()
        return simulation.kpis, tables["statements"].set_index("member"), tables


def by_plain_loop(homes, allocation, shares, order, interval, step_h):
    """What each member gets and gives, by local month. `homes` has their net powers by UTC."""
    got = {}
    for start, rows in homes.groupby(homes.index.floor(interval)):
        drawn = {name: rows[name].clip(lower=0).sum() * step_h for name in homes}
        fed_in = {name: -rows[name].clip(upper=0).sum() * step_h for name in homes}
        left = pool = sum(fed_in.values())
        taken = dict.fromkeys(homes, 0.0)
        for name in order if allocation != "dynamic" else ():
            most = left if allocation == "priority" else shares.get(name, 0) * pool
            taken[name] = min(drawn[name], most)
            left -= taken[name]
        if (
            "dynamic" in allocation
            and (wanted := sum(drawn.values()) - sum(taken.values())) > 1e-12
        ):
            taken = {n: kwh + (drawn[n] - kwh) * min(left / wanted, 1) for n, kwh in taken.items()}
        for name in homes:
            given = fed_in[name] * sum(taken.values()) / pool if pool else 0
            key = name, f"{start.tz_convert('Europe/Berlin'):%Y-%m}"
            got[key] = got.get(key, 0) + np.array([taken[name], given])
    return got


@pytest.mark.shared
@pytest.mark.parametrize("allocation", KEYS)
@pytest.mark.parametrize("start", ["2013-03-30 00:30", "2013-10-26 12:00"])
def test_each_key_agrees_with_a_plain_loop_on_measured_homes_through_a_clock_change(
    allocation, start
):
    file = SHARED / "street/homes_london_2013.csv"
    columns = list(pd.read_csv(file, nrows=1).columns[1:4])
    homes = [
        {"name": name, "load": {"file": file, "column": column, "unit": "kW"}}
        for name, column in zip("abc", columns, strict=True)
    ]
    homes[1]["pv"] = {"profile": "bell", "peak_kw": 0.8}
    homes.append({"name": "plant", "pv": {"profile": "bell", "peak_kw": 1.5, "noise_kw": 0.2}})
    shares, order = {"a": 0.5, "b": 0.2, "c": 0.3}, ["c", "plant", "a", "b"]
    rule = {"allocation": allocation, "members": order, "interval": "1h", "price": 0.1}
    keys = {"timezone": "Europe/Berlin", "step": "30min", "duration": "60h", "tariff": TARIFF}
    rule |= {"shares": shares} if "static" in allocation else {}
    _, statements, tables = settled(scenario(*homes, start=start, community=rule, **keys))
    net_kw = tables["homes"].pivot(index="time", columns="home", values="net_kw")
    expected = by_plain_loop(net_kw, allocation, shares, order, "1h", 0.5)
    assert len(statements) == len(expected) == (8 if "03-30" in start else 4)
    for row in statements.itertuples():
        assert [row.shared_in_kwh, row.shared_out_kwh] == pytest.approx(
            expected[row.Index, row.month]
        )
    assert tables["community"].shared_kw.sum() / 2 == pytest.approx(statements.shared_in_kwh.sum())


def test_austrias_published_prices_come_out():
    fee = {"per_kwh": 0.0623, "losses_per_kwh": 0.00554}
    tariff = {"buy": 0.15, "network_fee": fee, "levy_per_kwh": 0.00796 + 0.015, "vat_pct": 20}
    rule = {"country": "at", "network_fee_share": 0.72, "price": 0.15}
    flat = settled(constant(rule, {"flat": 100}, 100, tariff))[1].loc["flat"]
    assert (round(flat.cost_alone, 3), round(flat.cost, 3)) == (28.896, 24.048)
    lines = flat.purchase, flat.network_fee, flat.levy, flat.vat, flat.import_cost
    assert lines == pytest.approx((15, 0.72 * 6.23 + 0.554, 0, 4.00792, 0))


def test_frances_published_priorities_come_out():
    rule = {"country": "fr", "allocation": "priority", "members": ["b", "c", "plant"], "price": 0.1}
    statements = settled(constant(rule, {"c": 0.8, "b": 0.4}, 1))[1]
    assert dict(statements.shared_in_kwh) == pytest.approx({"b": 0.4, "c": 0.6, "plant": 0})


@pytest.mark.parametrize(
    ("zonal", "premium"), [(200, 70), (180, 70), (160, 90), (140, 110), (9, 110)]
)
def test_italys_published_premium_comes_out_and_no_suppliers_bill_changes(zonal, premium):
    large = {
        "per_kwh": 0.06,
        "cap_per_kwh": 0.1,
        "bonus_per_kwh": 0.01,
        "market_price": zonal / 1000,
    }
    kpis, statements, _ = settled(
        constant({"country": "it", "incentive": large}, {"mill": 1000}, 1500)
    )
    assert kpis["incentive"] == pytest.approx(premium + 8.48)
    assert list(statements.cost - statements.cost_alone) == pytest.approx(
        [-(premium + 8.48) / 2] * 2
    )
    assert list(statements.import_kwh) == [1000, 0]


def test_in_spain_the_surplus_is_the_members_own_and_earns_at_most_its_energy_of_that_month():
    study = constant(
        {"country": "es"}, {"low": 1, "high": 9}, 10, start="2025-01-31 22:00", step="1h"
    )
    study["homes"][2]["pv"] = file_source([10, 0, 10], start="2025-01-31 22:00")
    tariff = {"buy": 0.1, "sell": 0.08, "network_fee": {"per_kwh": 0.2}}
    statements = settled(study | {"duration": "3h", "tariff": tariff})[1]
    low = statements.loc["low"]
    assert (list(low.shared_in_kwh), list(low.export_kwh)) == ([1, 1], [4, 4])
    assert list(low.export_cost) == pytest.approx([-0.1, 0])
    assert list(statements.loc["high"].cost) == pytest.approx([13 * 0.3, 4 * 0.3])
    assert not statements.loc["plant"][["export_kwh", "cost"]].round(12).any(axis=None)


def test_a_country_only_sets_keys_which_the_resolved_scenario_shows(run):
    study = constant({"country": "de", "price": 0.2}, {"a": 1, "b": 3}, 4)
    result = run(study)
    keys = yaml.safe_load((result.path / "scenario.yaml").read_text())["community"]
    assert (keys["allocation"], keys["shares"], keys["interval"]) == ("static", "equal", "15min")
    assert result.kpis["shares"] == {"a": 0.5, "b": 0.5, "plant": 0}
    assert not result.warnings
    del keys["country"]
    assert_same_tables(result, run(study | {"community": keys}))
    assert "settles every 15min, but the step is 1h" in run(study | {"step": "1h"}).warnings[0]


@pytest.mark.parametrize("sharing", ["mid_market", "supply_demand_ratio"])
def test_the_buyer_does_not_pay_the_network_fee_twice(sharing):
    tariff = {"buy": 0.15, "sell": 0.08, "network_fee": {"per_kwh": 0.12}}
    kpis, statements, _ = settled(constant({"sharing": sharing}, {"buyer": 100}, 100, tariff))
    gains = (3.5, 3.5) if sharing == "mid_market" else (7, 0)
    assert list(statements.cost_alone - statements.cost) == pytest.approx(gains)
    assert kpis["shared_price"] == pytest.approx(0.08 + gains[1] / 100)


def random_community(rng):
    homes = [
        {"name": f"m{n}", "load": {"constant_kw": rng.uniform(0.2, 2), "noise_kw": 1}}
        for n in range(4)
    ]
    homes[0]["pv"] = {"constant_kw": 1, "noise_kw": 2}
    homes[1]["tariff"] = {
        "buy": {"00:00": 0.2, "01:15": 0.4},
        "sell": 0.05,
        "demand_charge_per_kw": 2,
    }
    homes += [
        {"name": "plant", "pv": {"constant_kw": 2, "noise_kw": 2}},
        {"name": "other", **homes[3]},
    ]
    homes[-1]["name"] = "other"
    rule = {
        "members": ["m3", "m*", "plant"],
        "allocation": (allocation := str(rng.choice(KEYS))),
        "interval": str(rng.choice(["15min", "1h", "2h"])),
        "fee_per_kwh": 0.01,
        "network_fee_share": 0.4,
        "levy_share": 0.5,
        "owners": {"plant": {"m0": 0.3, "m2": 0.7}},
        "membership": {"m2": {"joins": "2025-02-01"}, "m3": {"leaves": date(2025, 2, 1)}},
    }
    if "static" in allocation:
        rule["shares"] = ["equal", "annual_use", {"m1": 0.3, "m2": 0.4}][rng.integers(3)]
    rule |= [{}, {"price": {"buy": 0.14, "sell": 0.11}}, {"sharing": "clearing_price"}][
        rng.integers(3)
    ]
    rule |= {"incentive": {"per_kwh": 0.02}} if rng.random() < 0.3 else {}
    tariff = TARIFF | {"network_fee": {"per_kwh": 0.07}, "levy_per_kwh": 0.02, "vat_pct": 19}
    keys = {"start": "2025-01-31 20:45", "step": "15min", "duration": "7h", "warmup": "30min"}
    tariff |= {"standing_charge_per_day": 0.4}
    return scenario(*homes, tariff=tariff, community=rule, seed=int(rng.integers(99)), **keys)


@pytest.mark.parametrize("seed", range(16))
def test_energy_and_money_add_up_wherever_the_blocks_end(seed):
    study = random_community(np.random.default_rng(seed))
    kpis, rows, tables = settled(study)
    assert (rows.shared_in_kwh <= rows.drawn_kwh + 1e-12).all()
    assert (rows.shared_out_kwh <= rows.fed_in_kwh + 1e-12).all()
    assert 0 < rows.shared_in_kwh.sum() == pytest.approx(rows.shared_out_kwh.sum())
    assert list(rows[list(LINES)].sum(axis=1)) == pytest.approx(list(rows.cost))
    margin = 0.03 * kpis["shared_kwh"] * ("price" in study["community"])
    assert rows[["purchase", "sale", "owned"]].to_numpy().sum() == pytest.approx(margin, abs=1e-12)
    for column, kpi in (("cost", "bills"), ("cost_alone", "bills_alone")):
        sums = rows[column].groupby("member").sum()
        assert dict(sums) == pytest.approx({name: kpis[kpi][name] for name in sums.index}, abs=1e-9)
    parts = (n for n in kpis if n.endswith("_cost"))
    assert sum(kpis[part] for part in parts) == pytest.approx(kpis["cost"])
    assert (kpis["bills"]["plant"], kpis["bills"]["other"]) == pytest.approx(
        (0, kpis["bills_alone"]["other"])
    )
    absent = rows[rows.member_days == 0]
    assert list(zip(absent.index, absent.month, strict=True)) == [
        ("m2", "2025-01"),
        ("m3", "2025-02"),
    ]
    assert not absent[["shared_in_kwh", "shared_out_kwh"]].any(axis=None)
    with flexcell.Simulation(study) as simulation:
        for _ in range(9):
            simulation.step(3)
            assert simulation.kpis
            simulation = simulation.copy()
        simulation.run()
        assert simulation.kpis == kpis
        assert simulation.tables()["community"].equals(tables["community"])


def test_shares_come_from_a_file_for_each_interval():
    times = pd.date_range("2025-01-15", periods=2, freq="30min", name="time")
    pd.DataFrame({"a": [0.25, 1], "b": [0.75, 0]}, times).to_csv("shares.csv")
    study = constant({"allocation": "static", "shares": "shares.csv"}, {"a": 9, "b": 9}, 8)
    kpis, statements, _ = settled(study)
    assert dict(statements.shared_in_kwh) == {"a": 5, "b": 3, "plant": 0}
    assert kpis["shares"] == {"a": 0.625, "b": 0.375, "plant": 0}
    pd.DataFrame({"a": [0.25, 1], "b": [0.75, 0.1]}, times).to_csv("shares.csv")
    assert "add up to 1.1 at 2025-01-15 00:30" in refusal(study)
    pd.DataFrame({"a": [0.25, 1], "plnat": [0.75, 0]}, times).to_csv("shares.csv")
    assert 'names "plnat", which is no member. Did you mean "plant"?' in refusal(study)


def unlike_flats(**rule):
    flats = {
        "name": "flat",
        "count": 4,
        "load": {"profile": "household", "annual_kwh": {"between": [900, 6000]}},
    }
    shop = {"name": "shop", "load": {"profile": "g0", "annual_kwh": 9000}}
    plant = {"name": "plant", "pv": {"profile": "bell", "peak_kw": 4}}
    rule = {"allocation": "static", "shares": "best", "price": 0.15} | rule
    return scenario(flats, shop, plant, step="15min", duration="14d", tariff=TARIFF, community=rule)


def test_the_best_shares_are_those_of_the_whole_linear_program():
    kpis, _, tables = settled(unlike_flats(interval="30min"))
    net_kw = tables["homes"].pivot(index="time", columns="home", values="net_kw")
    drawn, fed_in = (kw.clip(lower=0).resample("30min").sum() / 4 for kw in (net_kw, -net_kw))
    pool = fed_in.plant[fed_in.plant > 0].to_numpy()
    drawn = drawn[fed_in.plant > 0].drop(columns="plant").to_numpy()
    rows = np.hstack([np.eye(drawn.size), -np.kron(pool[:, None], np.eye(5))])
    rows = np.vstack([rows, np.r_[np.zeros(drawn.size), np.ones(5)]])
    bounds = [*((0, kwh) for kwh in drawn.ravel()), *[(0, 1)] * 5]
    best = linprog(
        np.r_[-np.ones(drawn.size), np.zeros(5)],
        rows,
        np.r_[np.zeros(drawn.size), 1],
        bounds=bounds,
    )
    assert kpis["shared_kwh"] == pytest.approx(-best.fun, rel=1e-7)
    assert kpis["shared_kwh_equal"] < kpis["shared_kwh"] < kpis["shared_kwh_dynamic"]
    assert kpis["sharing_saving_best"] == pytest.approx(kpis["cost_alone"] - kpis["cost"])
    equal = settled(unlike_flats(interval="30min", shares="equal"))[0]
    assert kpis["sharing_saving_equal"] == pytest.approx(equal["cost_alone"] - equal["cost"])


@pytest.mark.parametrize("buy", [0.12, {"00:00": 0.1, "14:00": 0.19}])
def test_the_best_shares_leave_nobody_worse_off_than_alone(buy):
    study = unlike_flats()
    study["homes"][1]["tariff"] = {"buy": buy}
    for shares, has_loser in (("equal", True), ("best", False)):
        study["community"]["shares"] = shares
        kpis = settled(study)[0]
        losses = [bill - kpis["bills_alone"][name] for name, bill in kpis["bills"].items()]
        assert (max(losses) > 1e-6) == has_loser
    assert kpis["shared_kwh"] > 0.5 * kpis["shared_kwh_equal"]


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (
            {"shares": {"a": 0.7, "b": 0.4}},
            "shares is a section, which adds up to 1.1, more than 1",
        ),
        ({"shares": {"a": 25}}, "community.shares.a is 25"),
        ({"shares": {"plnt": 1}}, 'names "plnt", which is no member. Did you mean "plant"?'),
        ({"shares": {"b": 1}, "members": ["a", "plant"]}, "Add it to community.members."),
        ({"shares": "equl"}, 'Did you mean "equal"?'),
        ({"shares": None}, "allocation is static. Add shares"),
        ({"interval": "20min"}, "is 20min, which is no multiple of the step of 15min"),
        ({"interval": "7h"}, "does not divide a day"),
        ({"owners": {"plant": {"c": 1}}}, 'names "c", which is no member'),
        ({"owners": {"plant": {"a": 1}, "a": {"b": 1}}}, "has owners itself"),
        ({"membership": {"a": {"joins": "1 March"}}}, "not a date. Write it like 2025-03-01."),
        ({"membership": {"z*": {"joins": "2025-03-01"}}}, "fits no home"),
        (
            {"membership": {"a": {"joins": "2025-03-01", "leaves": "2025-02-01"}}},
            "is not after joins",
        ),
        ({"price": {"buy": 0.1}}, 'needs the key "sell"'),
        ({"country": "it", "price": 0.1}, "has no use under virtual"),
        ({"country": "uk"}, "Use one of at, de, fr, es, it"),
    ],
)
def test_a_bad_rule_is_refused(rule, words):
    rule = {"allocation": "static", "shares": "equal"} | rule
    assert words in refusal(constant(rule, {"a": 1, "b": 1}, 1))
