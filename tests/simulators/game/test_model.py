from itertools import product

import numpy as np
import pytest

from flexcell_sims.game.model import Lattice


@pytest.mark.parametrize("seed", range(40))
def test_the_gain_is_that_of_counting_the_neighbours_one_by_one(seed):
    rng = np.random.default_rng(seed)
    rows, columns, radius = *rng.integers(1, 8, 2).tolist(), int(rng.integers(5))
    kind, edges = ("moore", "von_neumann")[seed % 2], ("periodic", "fixed")[seed // 2 % 2]
    investment, cells = rng.normal(size=rows * columns), list(product(range(rows), range(columns)))

    def is_near(one, other):
        gaps = np.abs(np.subtract(one, other))
        if edges == "periodic":
            gaps = np.minimum(gaps, (rows, columns) - gaps)
        return (gaps.max() if kind == "moore" else gaps.sum()) <= radius

    near = np.array([[is_near(one, other) for other in cells] for one in cells])
    gain = Lattice(rows, columns, kind, radius, edges).gain(investment, 2.5)
    np.testing.assert_allclose(gain, 2.5 / len(cells) * near @ investment - investment, atol=1e-12)
