import numpy as np
import pytest

from flexcell_sims.hems.limit_enforcer import SETTLED, Proposal
from flexcell_sims.operator.dimming import dimmed_kw

INF = np.inf


def settled(limits, load=1, pv=0, car=(0, 0, 0), pump=(0, 0, 0), battery=(0, 0, 0), **more):
    """Each device is its proposal and its range. Gives the car, pump, battery and PV."""
    stores = np.array([(*car, more.get("least_on", 0)), (*pump, 0), (*battery, 0)], float)
    is_small = np.array(more.get("small", [0, 0, 0]), bool)[:, None]
    proposal = Proposal(
        np.full(1, load * 1.0), np.full(1, pv * 1.0), stores.T[..., None].copy(), is_small
    )
    return pytest.approx(proposal.settled(np.array(limits, float)[:, None])[:4, 0].tolist())


@pytest.mark.parametrize(
    ("limit_kw", "expected"),
    [
        (20, [1, 1, -2, 20]),
        (18, [1, 1, -1, 20]),
        (15, [1, 1, 2, 20]),
        (12, [3, 1, 3, 20]),
        (10, [4, 2, 3, 20]),
        (0, [4, 2, 3, 10]),
    ],
)
def test_export_is_stored_before_it_is_curtailed(limit_kw, expected):
    devices = {"car": (1, 0, 4), "pump": (1, 1, 2), "battery": (-2, -3, 3)}
    assert settled([INF, limit_kw, INF], pv=20, **devices) == expected


@pytest.mark.parametrize(
    ("limit_kw", "expected"),
    [
        (16, [11, 3, 0, 0]),
        (10, [5, 3, 0, 0]),
        (8, [4, 2, 0, 0]),
        (6, [4, 2, -2, 0]),
        (2, [0, 2, -2, 0]),
        (0, [0, 0, -2, 0]),
    ],
)
def test_import_is_deferred_and_discharged_before_it_is_cut(limit_kw, expected):
    devices = {"car": (11, 4, 11), "pump": (3, 2, 3), "battery": (2, -2, 2)}
    assert settled([limit_kw, INF, INF], load=2, **devices) == expected


def test_dimming_counts_only_the_large_devices_draw_from_the_grid():
    dimmed, car, pump = [INF, INF, 4.2], (11, 11, 11), (3, 3, 3)
    assert settled(dimmed, load=9, car=car) == [4.2, 0, 0, 0]
    assert settled(dimmed, load=1, pv=4, car=car) == [7.2, 0, 0, 4]
    assert settled(dimmed, car=car, battery=(0, -2, 2)) == [6.2, 0, -2, 0]
    assert settled(dimmed, car=car, pump=pump, small=[0, 1, 0]) == [4.2, 3, 0, 0]
    assert settled(dimmed, car=(4, 4, 11), battery=(3, -3, 3), small=[0, 0, 1]) == [4, 0, 3, 0]
    assert settled(dimmed, battery=(5, -5, 5)) == [0, 0, 4.2, 0]


def test_a_charger_stays_off_below_its_least_power():
    assert settled([4, INF, INF], car=(11, 0, 11), least_on=4.14) == [0, 0, 0, 0]
    assert settled([INF, 2, INF], pv=6, car=(0, 0, 11), least_on=4.14) == [0, 0, 0, 3]
    assert settled([INF, 2, INF], pv=8, car=(0, 0, 11), least_on=4.14) == [5, 0, 0, 8]


def test_any_proposal_ends_within_the_limits_and_untouched_if_it_keeps_them():
    rng, homes = np.random.default_rng(0), 5000
    lowest, proposed, highest = np.sort(rng.uniform(-4, 11, (3, 3, homes)), axis=0)
    lowest[2], highest = np.minimum(lowest[2], 0), highest.clip(0)
    load, pv = rng.uniform(0, 8, homes), rng.uniform(-10, 30, homes).clip(0)
    stores = np.array([proposed, lowest, highest, 0 * lowest])
    proposal = Proposal(load, pv, stores, np.zeros((3, homes), bool))
    limits = np.vstack([rng.uniform(0, 15, (2, homes)), np.full(homes, INF)])
    found = dict(zip(SETTLED, powers := proposal.settled(limits), strict=True))
    net, wished = found["net_kw"], load - pv + proposed.sum(axis=0)
    np.testing.assert_allclose(net, load - found["pv_kw"] + powers[:3].sum(axis=0), atol=1e-12)
    nearest = wished.clip(-limits[1], np.maximum(limits[0], proposal.floor_kw))
    np.testing.assert_allclose(net, nearest, atol=1e-12)
    assert np.array_equal(powers[:3, nearest == wished], proposed[:, nearest == wished])
    is_cut = pv - found["pv_kw"] > 1e-12
    assert is_cut.any()
    assert np.array_equal(powers[:3, is_cut], highest[:, is_cut])


def test_dimming_leaves_what_the_formula_for_a_hems_says():
    rated_kw = np.array([[3.7, 11, 11, 11, 0], [4.2, 0, 6, 6, 20], [0, 3, 0, 5, 0]])
    assert dimmed_kw(rated_kw, rated_kw[1], 4.2).tolist() == pytest.approx(
        [INF, 4.2, 7.56, 10.5, 8]
    )
