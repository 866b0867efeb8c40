"""Sharing a linear grid, against HiGHS and the definition of fairness."""

import numpy as np
import pytest
from scipy.optimize import linprog

from flexcell_sims.operator.most_energy import most
from flexcell_sims.operator.sharing import equally, prepare


def shared(sharing, slopes, excess, wished_kw, floor_kw=None):
    slopes, excess, wished_kw = (np.array(own, float) for own in (slopes, excess, wished_kw))
    floor_kw = np.zeros(len(wished_kw)) if floor_kw is None else np.array(floor_kw, float)
    limits_kw, net_kw = np.full((3, len(wished_kw)), np.inf), wished_kw.copy()
    prepare(slopes, excess, len(excess), 0.0, wished_kw, floor_kw, limits_kw, net_kw)
    sharing(slopes, excess, floor_kw, limits_kw, net_kw)
    within_kw = wished_kw.clip(-limits_kw[1], np.maximum(limits_kw[0], floor_kw))
    np.testing.assert_allclose(net_kw, within_kw, atol=1e-8)
    return net_kw


def random_grid(seed, least_slope):
    """Exporters, and limits that hold without them."""
    rng = np.random.default_rng(seed)
    rows, homes = rng.integers(1, 15, 2)
    slopes = -rng.uniform(least_slope, 1, (rows, homes)).round(1) * (
        rng.random((rows, homes)) < 0.7
    )
    wished_kw = -rng.uniform(0, 10, homes)
    return slopes, slopes @ wished_kw - rng.uniform(0, 12, rows), wished_kw


@pytest.mark.parametrize("least_slope", [0.1, -0.4])
def test_the_most_energy_is_that_of_a_linear_program(least_slope):
    for seed in range(100):
        slopes, excess, wished_kw = random_grid(seed, least_slope)
        room, bounds = slopes @ wished_kw - excess, [(kw, 0) for kw in wished_kw]
        net_kw = shared(most, slopes, excess, wished_kw)
        assert np.all(slopes @ net_kw <= room + 1e-7), seed
        best = linprog(np.ones(len(net_kw)), slopes, room, bounds=bounds)
        assert net_kw.sum() == pytest.approx(best.fun, abs=1e-6), seed


def test_under_equal_limits_a_home_that_is_cut_has_the_most_at_some_full_bottleneck():
    for seed in range(100):
        slopes, excess, wished_kw = random_grid(seed, 0.1)
        net_kw = shared(equally, slopes, excess, wished_kw)
        left = excess + slopes @ (net_kw - wished_kw)
        assert left.max() <= 1e-7, seed
        highest_kw = np.where(slopes < 0, -net_kw, -1)[left > -1e-5]
        for home in np.flatnonzero(net_kw > wished_kw + 1e-6):
            assert np.any(highest_kw[:, home] >= highest_kw.max(axis=1) - 1e-6), seed


@pytest.mark.parametrize("sharing", [equally, most])
def test_a_limit_that_cannot_be_kept_cuts_only_where_that_eases_it(sharing):
    slopes, wished_kw, floor_kw = [[1, 0.1, 1]], [12, 12, -5], [2, 2, -5]
    assert shared(sharing, slopes, [30], wished_kw, floor_kw).tolist() == [2, 12, -5]
    assert shared(sharing, slopes, [300], wished_kw, floor_kw).tolist() == wished_kw
