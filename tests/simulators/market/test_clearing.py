import numpy as np
import pytest
from scipy.optimize import linprog

from flexcell_sims.market.clearing import Ranges, Traders, clear

SLACK = 1e-6


def traders(least_kw, buy=0.3, sell=0.1, fee=0.0, **more):
    keys = {"is_member": True, "peak_kw": 0.0, "peak_price": 0.0, "export_kw": np.inf} | more
    keys |= {"least_kw": least_kw, "buy": buy, "sell": sell, "fee": fee}
    return Traders(**{key: np.broadcast_to(value, len(least_kw)) for key, value in keys.items()})


def ranges(*rows):
    home, size_kw, value = np.array(rows, float).T
    return Ranges(home.astype(int), size_kw, value)


def random_step(seed, tariffs):
    rng = np.random.default_rng(seed)
    sell = rng.uniform(-0.2, 0.1, tariffs)
    buy, tariff_of = sell + rng.uniform(0.05, 0.3, tariffs), rng.integers(tariffs, size=6)
    homes = traders(rng.normal(-2, 3, 6), buy[tariff_of], sell[tariff_of], rng.choice([0, 0.03]))
    values = rng.uniform(sell.min() - 0.05, buy.max() + 0.05, 14).round(2)
    return Ranges(rng.integers(6, size=14), rng.uniform(0.1, 3, 14), values), homes


@pytest.mark.parametrize("tariffs", [1, 3])
def test_no_home_trades_against_its_bid_and_the_market_balances(tariffs):
    inside = 0
    for seed in range(300):
        bids, homes = random_step(seed, tariffs)
        won_kw, price = clear(bids, homes)
        net_kw = homes.least_kw + np.bincount(bids.home, won_kw, 6)
        assert homes.sell.min() <= price <= (homes.buy - homes.fee).max()
        buys_at, sells_at = np.minimum(price + homes.fee, homes.buy), np.maximum(price, homes.sell)
        more = np.where(net_kw >= -SLACK, buys_at, sells_at)[bids.home]
        less = np.where(net_kw > SLACK, buys_at, sells_at)[bids.home]
        assert (bids.value >= less - SLACK)[won_kw > SLACK].all()
        assert (bids.value <= more + SLACK)[won_kw < bids.size_kw - SLACK].all()
        if (homes.sell + SLACK < price).all() and (price < homes.buy - homes.fee - SLACK).all():
            inside += 1
            assert net_kw.sum() == pytest.approx(0, abs=1e-9)
    assert inside > 10


@pytest.mark.parametrize("seed", range(12))
def test_the_outcome_is_as_good_as_a_linear_programs(seed):
    bids, homes = random_step(seed, 1 + seed % 3)
    # The ranges, and each home's trade: from and to the grid, and from and to the neighbours.
    costs = np.concatenate([-bids.value, homes.buy, -homes.sell, homes.fee, np.zeros(6)])
    owns, each = (bids.home == np.arange(6)[:, None]) * 1.0, np.eye(6)
    sums = [np.hstack([-owns, each, -each, each, -each]), [0] * 26 + [1] * 6 + [-1] * 6]

    def least_cost(low_kw, high_kw):
        # No home may pass energy on, so each is held to the side of 0 that it ends on.
        imports = homes.least_kw + owns @ won_kw > 0
        sides = np.where(np.concatenate([imports, ~imports] * 2), np.inf, 0)
        bounds = np.column_stack([np.append(low_kw, [0] * 24), np.append(high_kw, sides)])
        rest = np.append(homes.least_kw, 0)
        return linprog(costs, A_eq=np.vstack(sums), b_eq=rest, bounds=bounds).fun

    won_kw, _ = clear(bids, homes)
    assert least_cost(won_kw, won_kw) == pytest.approx(least_cost(0 * won_kw, bids.size_kw))


def test_equal_bids_share_a_surplus_in_proportion():
    won_kw, price = clear(ranges((1, 2, 0.2), (2, 6, 0.2), (2, 1, 0.15)), traders([-4.0, 0, 0]))
    assert (list(won_kw), price) == ([1, 3, 0], 0.2)


def test_a_home_outside_the_community_deals_with_the_grid_alone():
    homes = traders([-4.0, 0, 0], is_member=np.array([True, True, False]))
    won_kw, price = clear(ranges((1, 2, 0.2), (2, 1, 0.35), (2, 6, 0.25)), homes)
    assert (list(won_kw), price) == ([2, 1, 0], 0.1)


def test_a_store_minds_its_homes_peak_and_takes_what_would_be_curtailed():
    homes = traders([-9.0, 0], peak_kw=2.0, peak_price=5.0, export_kw=np.array([6, np.inf]))
    won_kw, _ = clear(ranges((0, 5, 0.05), (1, 5, 0.25)), homes)
    assert list(won_kw) == [3, 2]
