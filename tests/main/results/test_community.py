import json
from pathlib import Path

import numpy as np
import pytest

import flexcell
from tests.builders import feeder, file_source, heated, inputs_of, refusal
from tests.communities import OTHER_TARIFF, by_home, grid_bill, neighbours, prices, shared_kw
from tests.test_dashboards import assert_boards


@pytest.mark.parametrize(
    "rule", ["mid_market", "supply_demand_ratio", "pro_rata", "clearing_price"]
)
def test_the_bills_sum_to_one_meters_bill_and_the_fees(run, rule):
    low = 0.01 if rule == "supply_demand_ratio" else -0.3
    sell = prices("sell", low, 0.1)
    tariff = {"buy": sell | {"add": 0.15}, "sell": sell}
    study = neighbours(tariff=tariff, community={"sharing": rule, "fee_per_kwh": 0.02})
    result, alone = (run(own, report=False) for own in (study, study | {"community": None}))
    kpis, net_kw = result.kpis, by_home(result)
    for kind, kw in (("", net_kw), ("_without_battery", net_kw - by_home(result, "battery_kw"))):
        expected = grid_bill(result, kw) + 0.02 * shared_kw(kw).sum()
        assert sum(kpis[f"bills{kind}"].values()) == pytest.approx(expected)
        assert kpis[f"cost{kind}"] == pytest.approx(expected)
        assert kpis[f"bills_alone{kind}"] == alone.kpis[f"bills{kind}"]
    assert result.community.shared_kw.to_numpy() == pytest.approx(shared_kw(net_kw))
    assert kpis["sharing_cost"] == pytest.approx(0.02 * kpis["shared_kwh"])
    assert kpis["import_cost"] == pytest.approx(result.community.import_kw @ result.prices.buy)


def test_under_mid_market_nobody_pays_more_than_alone_even_if_selling_beats_buying(run):
    tariff = {"buy": prices("buy", -0.2, 0.4, 1), "sell": prices("sell", -0.2, 0.1, 2)}
    result = run(neighbours(tariff=tariff), report=False)
    assert all(bill < result.kpis["bills_alone"][n] for n, bill in result.kpis["bills"].items())
    assert not result.community.shared_kw[result.prices.buy < result.prices.sell].any()
    assert any("shares nothing while the grid pays more" in text for text in result.warnings)


def test_members_with_tariffs_of_their_own_are_billed_as_by_hand(run):
    def house(name, kw, **keys):
        return {"name": name, "load" if kw > 0 else "pv": {"constant_kw": abs(kw)}, **keys}

    own = {"buy": 0.3, "network_fee": {"per_kwh": 0.1}, "demand_charge_per_kw": 2}
    homes = [house("a", -2), house("b", 1), house("c", 3, tariff=own), house("out", 5)]
    community = {"members": ["a", "b", "c"], "fee_per_kwh": 0.01, "network_fee_share": 0.5}
    study = neighbours(duration="1h", tariff={"buy": 0.2, "sell": 0.05}, community=community)
    result = run(study | {"homes": homes}, report=False)
    price = ((0.2 + 3 * (0.4 - 0.05)) / 4 + 0.05) / 2  # Half of each deficit is covered.
    bills = [-2 * price, 0.5 * (price + 0.01 + 0.2), 1.5 * (price + 0.06 + 0.4) + 6, 1]
    assert list(result.kpis["bills"].values()) == pytest.approx(bills)
    assert list(result.kpis["bills_alone"].values()) == pytest.approx([-0.1, 0.2, 7.2, 1])
    assert result.home_tariffs.to_numpy().tolist() == [["c", "homes.2"]]
    assert result.home_prices.buy.tolist() == [0.4]


@pytest.mark.report
def test_under_price_a_home_with_its_own_tariff_acts_as_if_all_had_it(run):
    control = {"strategy": "price", "grid_charging": True}
    study = neighbours(community=None, control=control, instances={"optimizer": 2})
    study["homes"][1]["car"] = {"power_kw": 7}
    common, other = (run(study | keys) for keys in ({}, {"tariff": OTHER_TARIFF}))
    study["homes"][1]["tariff"] = OTHER_TARIFF
    mixed = run(study)
    assert other.kpis["bills"]["cellar"] != common.kpis["bills"]["cellar"]
    assert mixed.kpis["bills"] == common.kpis["bills"] | {"cellar": other.kpis["bills"]["cellar"]}
    assert mixed.bound["cost"] <= mixed.kpis["cost"]
    assert mixed.bound["cost"] != pytest.approx(common.bound["cost"])


def test_an_agents_cost_is_its_bill_after_sharing():
    from flexcell.gym import StreetEnv

    study = neighbours(duration="14h")
    study["homes"][1]["tariff"] = OTHER_TARIFF
    env = StreetEnv(study, reward="cost", episode="14h")
    env.reset(seed=0)
    rewards = [env.step(np.zeros(env.action_space.shape))[1] for _ in range(14)]
    idle = flexcell.run(study | {"control": {"strategy": "none"}}, "idle", report=False).kpis
    assert -sum(rewards) == pytest.approx(idle["cost"])
    assert idle["cost"] < idle["cost_alone"]


def test_members_are_named_by_home_by_entry_or_by_pattern():
    def members(*names):
        inputs = inputs_of(neighbours(community={"members": list(names)}))
        return inputs.other_systems["community"].names

    assert members("flat-2", "roof") == ["roof", "flat-2"]
    assert members("flat") == members("f*") == ["flat-1", "flat-2"]


def test_curtailed_power_is_not_shared(run):
    grid = feeder() | {"measures": {"feed_in_cap": {"share": 0.1}}}
    result = run(neighbours(grid=grid), report=False)
    assert result.kpis["curtailed_kwh"] > 10
    assert result.community.shared_kw.to_numpy() == pytest.approx(shared_kw(by_home(result)))


def test_sharing_turns_the_cells_loss_into_a_gain(run):
    """A home's battery serves its neighbours, which its own bill alone does not reward."""
    study = neighbours(control={"strategy": "cells"})
    del study["homes"][2]["battery"]
    kpis = run(study, report=False).kpis
    assert kpis["cost_alone"] > kpis["cost_alone_without_battery"] + 1
    assert kpis["cost"] < kpis["cost_without_battery"] - 1


def test_bad_communities_are_refused():
    assert "community needs prices to settle by. Add a tariff" in refusal(neighbours(tariff=None))
    text = refusal(neighbours(community={"members": ["rooof"]}))
    assert 'community.members.0 is "rooof", which fits no home. Did you mean "roof"?' in text
    sell = file_source([0.1] * 30 + [-0.02] * 18, "sell.csv", unit="EUR/kWh")
    keys = {"tariff": {"buy": 0.3, "sell": sell}, "community": {"sharing": "supply_demand_ratio"}}
    assert "but tariff.sell is -0.02 at 2025-01-16 06:00" in refusal(neighbours(**keys))
    study = neighbours(community={"members": ["flat"]})
    assert "names only entries whose count is 0" in refusal(study, {"homes.3.count": 0})
    study = neighbours(tariff=None, community=None)
    study["homes"][0]["tariff"] = OTHER_TARIFF
    assert "homes.0.tariff departs from the scenario's tariff, but there is none" in refusal(study)


@pytest.mark.parametrize("name", ["market", "community"])
def test_a_guest_keeps_its_name_unless_the_run_needs_it(run, name):
    study = heated(tariff={"buy": 0.3}, duration="2h", control={})
    study = json.loads(json.dumps(study, default=str).replace("heating", name))
    assert run(study, report=False).community is None
    assert "Choose another name" in refusal(study, {"control.strategy": "market"})


def test_a_comparison_with_a_market_settles_all_runs_and_says_who_gains(cli):
    Path("street.yaml").write_text(json.dumps(neighbours(community=None)))
    outcome = cli("compare", "--strategies", "self_consumption,market", "--out", "out")
    simple, market = (flexcell.load(f"out/{name}") for name in ("self_consumption", "market"))
    assert simple.kpis["cost_without_battery"] == market.kpis["cost_without_battery"]
    assert market.bound["cost"] <= market.kpis["cost"] < simple.kpis["cost"]
    gains = {n: bill - market.kpis["bills"][n] for n, bill in market.kpis["bills_alone"].items()}
    most = f"up to {max(gains.values()):.2f} at {max(gains, key=gains.get)}"
    assert most in Path("out/report.html").read_text()
    assert "With sharing" in outcome.stdout


@pytest.mark.influxd
@pytest.mark.parametrize(
    "keys", [{}, {"interval": "3h", "allocation": "static", "shares": "equal"}]
)
def test_influxdb_and_the_dashboard_show_the_table_live_and_after_an_export(
    run, cli, influx, monkeypatch, keys
):
    study = neighbours(
        control={"strategy": "market"}, duration="16h", warmup="2h" if keys else None
    )
    study["community"] = study.get("community", {}) | keys | {"incentive": {"per_kwh": 0.02}}
    result = run(study, influx=influx.url, grafana="http://localhost:3000", report=False)
    table = result.community.set_index("time")
    lines = {
        "Sharing": {name: table[f"{name.lower()}_kw"] for name in ("Shared", "Import", "Export")},
        "Price per kWh": {"Settled at": table.price, "Clearing price": table.clearing_price}
        | {"Incentive": table.incentive, "Buy": table.buy, "Sell": table.sell},
    }
    assert np.ptp(table.clearing_price) > 0
    assert_boards(influx, result, ["-community"], {}, {}, lines)
    live = influx.points(result.summary["run_id"])
    monkeypatch.setenv("INFLUX_BUCKET", "shared")
    assert cli("export", result.path, "--influx", influx.url).exit_code == 0
    assert influx.points(result.summary["run_id"], "shared") == live
