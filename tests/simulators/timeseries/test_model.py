import numpy as np
import pytest

from flexcell_sims.timeseries.model import Series


def noisy(keys, seed=1):
    return Series("s", len(keys), 900, table={"x": [0]}, noise_std=2, seed=seed, noise_keys=keys)


def test_members_read_their_own_column_and_scale_and_the_table_repeats():
    series = Series("s", 2, 60, table={"a": [1, 2], "b": [3, 4]}, column=["b", "a"], scale=[1, 10])
    assert series.window(1, 3).tolist() == [[4, 3, 4], [20, 10, 20]]
    series.adjust(np.array([2.0, 2.0]), "a")
    assert series.window(0, 1).tolist() == [[2], [2]]


def test_an_offset_delays_the_table():
    series = Series("s", 1, 60, table={"a": [1, 5]}, interval_s=120, offset_s=60)
    assert series.window(0, 4).tolist() == [[5, 1, 1, 5]]


def test_noise_depends_on_seed_key_and_step_alone():
    together = noisy(["a", "b", "c"]).window(0, 50)
    np.testing.assert_array_equal(noisy(["c", "a"]).window(20, 30), together[[2, 0], 20:])
    assert not np.any(noisy(["a"], seed=2).window(0, 50) == together[0])


def test_noise_is_gaussian_and_independent_across_homes_and_steps():
    values = noisy([f"home-{n}" for n in range(400)]).window(0, 500) / 2
    assert values.mean() == pytest.approx(0, abs=0.01)
    assert values.std() == pytest.approx(1, abs=0.01)
    assert (np.abs(values) > 1.96).mean() == pytest.approx(0.05, abs=0.003)
    assert abs((values[1:] * values[:-1]).mean()) < 0.01
    assert abs((values[:, 1:] * values[:, :-1]).mean()) < 0.01
