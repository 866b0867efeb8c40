from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from flexcell.report.feeder import Feeder


def network(parents, roots=1, **places):
    """Bus n + `roots` hangs on `parents[n]`, by 100 m of line."""
    count = roots + len(parents)
    buses = {"element": "bus", "index": range(count), "is_supply": np.arange(count) < roots}
    buses |= {"from_bus": -1, "to_bus": -1, "x": np.nan, "y": np.nan} | places
    lines = {"element": "line", "index": 0, "from_bus": range(roots, count), "to_bus": parents}
    lines |= {"length_km": 0.1, "is_supply": False}
    return pd.concat([pd.DataFrame(buses), pd.DataFrame(lines)]).assign(is_closed=True)


@pytest.mark.parametrize("seed", range(10))
def test_a_trees_lines_touch_only_where_they_share_a_bus(seed):
    rng, roots = np.random.default_rng(seed), 1 + seed % 2
    parents = [int(rng.integers(max(n - 1 - seed, 0), n)) for n in range(roots, 50)]
    feeder = Feeder(network(parents, roots))
    places = feeder.tree()
    assert len(set(places.values())) == 50
    covered = {}
    for child, parent in feeder.parent.items():
        (x0, y0), (x1, y1) = (map(int, places[bus]) for bus in (parent, child))
        points = {(x0, y) for y in range(y1, y0 + 1)} | {(x, y1) for x in range(x0, x1 + 1)}
        covered[child, parent] = points
        assert {places[child], places[parent]} == points & set(places.values())
    for (one, these), (other, those) in combinations(covered.items(), 2):
        assert set(one) & set(other) or not these & those


def test_a_long_feeder_has_its_distances():
    assert Feeder(network(range(2000))).distance_km[2000] == pytest.approx(200)


def test_degrees_keep_their_shape_and_a_bus_without_any_joins_its_neighbour():
    x, y = [np.nan, 10, 10.02, 10.02, 10.03], [np.nan, 60, 60, 60.01, 60]
    places = Feeder(network(range(4), x=x, y=y)).coordinates()
    assert places[0] == places[1]
    assert places[3] == pytest.approx((0.01, 0.01), rel=1e-3)
    assert Feeder(network(range(4), x=0.0, y=0.0)).coordinates() is None
