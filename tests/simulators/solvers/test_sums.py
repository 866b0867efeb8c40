from math import fsum

import numpy as np

from flexcell_sims.solvers.sums import split_sums


def test_any_order_and_split_gives_the_same_bits_close_to_the_exact_sum():
    rng = np.random.default_rng(0)
    rows = rng.normal(0, 1, (20_000, 4)) * 10 ** rng.uniform(-9, 4, (20_000, 4))
    whole = split_sums(rows)
    assert any(rows.sum(axis=0) != rng.permutation(rows).sum(axis=0))
    for parts in (2, 7, 99):
        pieces = np.split(rng.permutation(rows), np.sort(rng.integers(0, len(rows), parts)))
        np.testing.assert_array_equal(sum(map(split_sums, pieces)), whole)
    np.testing.assert_allclose(whole.sum(axis=0), list(map(fsum, rows.T)), rtol=0, atol=1e-9)
