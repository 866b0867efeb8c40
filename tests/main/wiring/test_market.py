import numpy as np
import pytest

from benchmarks import communities
from tests.builders import SHARED, feeder, file_source, refusal
from tests.communities import OTHER_TARIFF, by_home, grid_bill, neighbours, prices
from tests.invariants import assert_physical

MARKET, FORESEEN = {"strategy": "market"}, {"strategy": "market", "forecast": "perfect"}


def test_the_payments_balance_at_a_price_between_the_grids(run):
    sell = prices("sell", -0.3, 0.1)
    tariff = {"buy": sell | {"add": 0.2}, "sell": sell}
    result = run(neighbours(tariff=tariff, community=None, control=MARKET), report=False)
    table, net_kw = result.community, by_home(result)
    assert_physical(result)
    assert table.clearing_price.between(table.sell, table.buy).all()
    assert table.clearing_price.between(table.sell + 0.01, table.buy - 0.01).any()
    # With no fee, a member that is left with the grid gets the clearing price there too.
    bills = table.clearing_price.to_numpy() @ net_kw
    assert list(result.kpis["bills"].values()) == pytest.approx(bills, abs=1e-5)
    assert result.kpis["cost"] == pytest.approx(grid_bill(result, net_kw))


@pytest.mark.report
@pytest.mark.parametrize("grid_charging", [False, True])
def test_batteries_take_the_neighbours_pv_and_the_grids_power_only_if_allowed(run, grid_charging):
    control = FORESEEN | {"grid_charging": grid_charging}
    result = run(neighbours(tariff=OTHER_TARIFF, control=control))
    charge_kw = by_home(result, "battery_kw").clip(0)
    assert charge_kw[:, 1].sum() > 5
    assert (charge_kw.sum(axis=1) > result.total.pv_kw + 1e-6).any() == grid_charging
    assert result.bound["grid_charging"] == grid_charging
    assert 97 < result.bound["share_pct"]["cost"] <= 100 + 1e-6


def test_scarce_pv_is_rationed_among_the_batteries(run):
    study = neighbours(tariff={"buy": {"00:00": 0.1, "17:00": 0.5}}, control=MARKET)
    for home in study["homes"]:
        home["pv"] = {"profile": "bell", "peak_kw": 0.2}
    total = run(study, report=False).total
    assert total.battery_kw[:17].to_numpy() == pytest.approx(total.pv_kw[:17].to_numpy())


@pytest.mark.report
def test_one_battery_with_foresight_reaches_the_bound(run):
    tariff = {
        "buy": prices("buy", 0.2, 0.5),
        "sell": prices("sell", 0, 0.15, 1),
        "wear_per_kwh": 0.02,
    }
    study = neighbours(tariff=tariff, control=FORESEEN, community={"fee_per_kwh": 0.03})
    del study["homes"][2]["battery"]
    result = run(study)
    assert result.kpis["cost"] == pytest.approx(result.bound["cost"], abs=1e-4)


def test_a_home_outside_the_community_gets_its_own_least_bill(run):
    keys = {"tariff": OTHER_TARIFF, "community": {"members": ["roof", "cellar", "flat"]}}
    market = run(neighbours(control=FORESEEN, **keys), report=False)
    control = {"strategy": "price", "forecast": "perfect", "horizon": "2d"}
    alone = run(neighbours(control=control, **keys), report=False)
    assert market.kpis["bills"]["both"] == pytest.approx(alone.kpis["bills_alone"]["both"])


def test_cars_and_heat_pumps_bid_under_two_tariffs_and_the_grids_limits(run):
    grid = feeder() | {"measures": {"feed_in_cap": True, "dimming": {"hours": ["17:00-19:00"]}}}
    study = neighbours(weather={"reference": "potsdam"}, start="2025-04-10", grid=grid)
    study["homes"][0]["pv"] = {"profile": "bell", "peak_kw": 20}
    study["homes"][1]["tariff"] = OTHER_TARIFF
    study["homes"][3] |= {"car": {"power_kw": 11}, "heat_pump": {"heat_loss_kw_per_k": 0.2}}
    study["community"] = {"sharing": "clearing_price"}
    market = run(study | {"control": MARKET})
    price = run(study | {"control": {"strategy": "price"}}, report=False)
    assert_physical(market)
    assert (
        market.kpis["car_unmet_kwh"] == market.kpis["discomfort_kh"] == pytest.approx(0, abs=1e-6)
    )
    assert market.kpis["cost"] < price.kpis["cost"]
    noon = market.total.pv_kw > 10
    assert market.total.heat_pump_kw[noon].sum() > 1.5 * price.total.heat_pump_kw[noon].sum()
    assert all(b <= market.kpis["bills_alone"][n] + 1e-9 for n, b in market.kpis["bills"].items())


def test_a_battery_keeps_room_for_the_pv_that_a_cap_would_curtail(run):
    grid = feeder() | {"measures": {"feed_in_cap": {"share": 0.5}}}
    study = neighbours(grid=grid, duration="24h")
    study["homes"][2]["pv"] = {"profile": "bell", "peak_kw": 12}
    market = run(study | {"control": FORESEEN}, report=False)
    simple = run(study, report=False)
    lost_kwh = [own.kpis["curtailed_kwh_by_home"]["both"] for own in (market, simple)]
    assert lost_kwh[0] == pytest.approx(lost_kwh[1] - 4 / 0.95, abs=0.01)


def test_without_foresight_the_future_changes_nothing(run):
    def battery_kw(later_kw):
        study = neighbours(tariff=OTHER_TARIFF, control=MARKET | {"grid_charging": True})
        study["homes"][0]["load"] = file_source([1] * 33 + [later_kw] * 15)
        return by_home(run(study, report=False), "battery_kw")

    low, high = battery_kw(0), battery_kw(30)
    assert np.array_equal(low[:33], high[:33])
    assert not np.allclose(low[33:], high[33:])


def test_a_market_needs_a_tariff():
    text = refusal(neighbours(tariff=None, community=None, control=MARKET))
    assert "control.strategy is market, but there are no prices" in text


@pytest.mark.shared
def test_on_measured_homes_it_beats_the_others_and_nears_the_bound():
    study = communities.measured(SHARED / "five_homes.csv", "spring", "time of use", days=10)
    simple, price, market, foreseen = communities.shares(study)
    assert max(simple, price) < market < foreseen
    assert 0.97 < foreseen <= 1
