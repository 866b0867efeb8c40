import numpy as np
import pytest
from scipy.optimize import linprog

from flexcell_sims.community.model import Offers, settle

RULES = ("mid_market", "supply_demand_ratio", "pro_rata", "clearing_price")


def random_offers(seed, tariffs, lowest=-0.2, steps=200):
    """Some steps lack buyers or sellers, and in some selling beats buying."""
    rng = np.random.default_rng(seed)
    deficit, surplus = rng.gamma(1, 3, (2, steps, tariffs)) * (
        rng.random((2, steps, tariffs)) > 0.2
    )
    sell = rng.uniform(lowest, 0.2, (steps, tariffs)).round(2)
    buy = (sell + rng.uniform(-0.05, 0.4, sell.shape)).round(2)
    return Offers(deficit, surplus, buy, sell, np.zeros(sell.shape))


def mean_prices(rule, offers):
    """What a kWh costs a buyer and earns a seller, with the part that goes through the grid."""
    taken, given, price = settle(rule, offers)
    price = price[:, None]
    return taken * price + (1 - taken) * offers.buy, given * price + (1 - given) * offers.sell


def by_the_book(rule, d, s, buy, sell):
    r, mid = s / d, (buy + sell) / 2
    if rule == "mid_market":
        return (mid * r + buy * (1 - r), mid) if r <= 1 else (mid, mid / r + sell * (1 - 1 / r))
    if rule == "supply_demand_ratio":
        p = buy * sell / ((buy - sell) * r + sell)
        return (p * r + buy * (1 - r), p) if r <= 1 else (sell, sell)
    if rule == "pro_rata":
        return buy * max(d - s, 0) / d, sell * max(s - d, 0) / s
    return (buy, buy) if r < 1 else (sell, sell)


@pytest.mark.parametrize("rule", RULES)
def test_with_one_tariff_each_rule_gives_its_textbook_prices(rule):
    offers = random_offers(1, 1, lowest=0.01 if rule == "supply_demand_ratio" else -0.2)
    found = np.hstack(mean_prices(rule, offers))
    rows = np.hstack(offers[:4])
    trades = (rows[:, :2] > 0).all(axis=1) & (rows[:, 2] >= rows[:, 3])
    assert 100 < trades.sum() < len(rows)
    assert found[trades] == pytest.approx(np.array([by_the_book(rule, *r) for r in rows[trades]]))
    assert found[~trades] == pytest.approx(rows[~trades, 2:])


@pytest.mark.parametrize("tariffs", [1, 3])
@pytest.mark.parametrize("rule", RULES)
def test_buyers_take_what_sellers_give(rule, tariffs):
    offers = random_offers(2, tariffs, lowest=0.01 if rule == "supply_demand_ratio" else -0.2)
    taken, given, price = settle(rule, offers)
    assert np.isfinite(price).all()
    assert min(taken.min(), given.min()) >= 0
    assert max(taken.max(), given.max()) <= 1
    volume_kw = (taken * offers.deficit_kw).sum(axis=1)
    assert volume_kw == pytest.approx((given * offers.surplus_kw).sum(axis=1))
    assert volume_kw.sum() > 0


@pytest.mark.parametrize(("rule", "tariffs"), [("mid_market", 1), ("clearing_price", 4)])
def test_nobody_is_worse_off_than_alone(rule, tariffs):
    offers = random_offers(3, tariffs)
    paid, earned = mean_prices(rule, offers)
    assert (paid <= offers.buy + 1e-12).all()
    assert (earned >= offers.sell - 1e-12).all()


def test_the_auction_saves_as_much_as_a_linear_program():
    offers = random_offers(4, 4, steps=25)._replace(fee=np.full((25, 4), 0.04))
    taken, given, _ = settle("clearing_price", offers)
    for step, (deficit, surplus, buy, sell, fee) in enumerate(zip(*offers, strict=True)):
        costs, most = np.append(fee - buy, sell), np.append(deficit, surplus)
        best = linprog(costs, A_eq=[[1] * 4 + [-1] * 4], b_eq=[0], bounds=[(0, kw) for kw in most])
        assert costs @ (np.append(taken[step], given[step]) * most) == pytest.approx(best.fun)
