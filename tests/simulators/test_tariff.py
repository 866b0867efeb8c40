from itertools import pairwise

import numpy as np
import pytest

from flexcell_sims.tariff import Billing, Tariff


def test_a_bill_across_a_months_end_worked_out_by_hand():
    buy, months = np.array([0.3, 0.3, 0.2, 0.2]), np.array([4, 4, 5, 5])
    tariff = Tariff(buy, np.full(4, 0.1), months, 10, wear_per_kwh=0.05, peak_so_far_kw=2)
    net_kw, battery_kw = np.array([[-2.0, 1, 6, 1], [3, -3, 0, 0]])[:, :, None]
    energy = (1.7 - 0.2 + 0.15) / 2
    assert tariff.bill(net_kw, battery_kw, 0.5) == pytest.approx([energy + 10 * (2 + 6)])


@pytest.mark.parametrize("seed", range(10))
def test_steps_and_any_blocks_cost_exactly_alike_and_as_each_tariff_alone(seed):
    rng, months = np.random.default_rng(seed), np.arange(40) // 9
    tariffs = [Tariff(*rng.normal(0.2, 0.2, (2, 40)), months, *rng.random(3)) for _ in range(3)]
    tariff_of, (net_kw, battery_kw) = rng.integers(0, 3, 6), rng.normal(0, 2, (2, 40, 6))
    first = int(rng.integers(30))
    by_step, by_block = (Billing(tariffs, tariff_of, 0.25) for _ in range(2))
    steps = [by_step.bill(t, net_kw[t], battery_kw[t]) for t in range(first, 40)]
    edges = pairwise([first, *np.sort(rng.integers(first, 40, 3)), 40])
    blocks = [by_block.bill(np.arange(a, b), net_kw[a:b], battery_kw[a:b]) for a, b in edges]
    costs = np.array([list(step.values()) for step in steps])
    assert np.array_equal(costs.swapaxes(0, 1), np.hstack([[*own.values()] for own in blocks]))
    for meter, number in enumerate(tariff_of):
        rest = Tariff(*(table[first:] for table in tariffs[number][:3]), *tariffs[number][3:])
        alone = rest.bill(net_kw[first:], battery_kw[first:], 0.25)[meter]
        assert costs[:, :, meter].sum() == pytest.approx(alone)
