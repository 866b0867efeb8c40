import numpy as np
import pytest

from flexcell_sims.timeseries.resample import resample


@pytest.mark.parametrize("seed", range(20))
def test_holding_equals_the_mean_over_single_seconds(seed):
    rng = np.random.default_rng(seed)
    old_s, new_s, offset_s = rng.integers(1, 60), rng.integers(1, 60), rng.integers(0, 100)
    values = rng.uniform(0, 5, 800)
    new_edges = offset_s + new_s * np.arange(11.0)
    by_second = values.repeat(old_s)[offset_s : offset_s + 10 * new_s]
    means = resample(old_s * np.arange(801.0), values, new_edges)
    np.testing.assert_allclose(means, by_second.reshape(10, new_s).mean(axis=1))


@pytest.mark.parametrize(
    ("interpolation", "expected"),
    [("hold", [0, 0, 0, 6, 6, 6]), ("linear", [0, 2, 4, 6, 6, 6]), ("nearest", [0, 0, 6, 6, 6, 6])],
)
def test_finer_steps_are_filled_as_asked(interpolation, expected):
    edges = np.array([0.0, 3, 6])
    assert resample(edges, np.array([0.0, 6]), np.arange(7.0), interpolation).tolist() == expected
