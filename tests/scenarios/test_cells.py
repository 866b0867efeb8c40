"""The examples of the paper on energy cells."""

import numpy as np
import pytest

from tests.builders import SCENARIOS

ALWAYS = {
    ("producer1", "lc2"): 3,
    ("lc2", "lc1"): 3,
    ("lc3", "lc1"): 1,
    ("lc1", "consumer1"): 4,
    ("producer2", "hc2"): 4,
}
UP = {("hc2", "lc3"): 4, ("lc3", "hc1"): 3}


def by_minute(result):
    return result.flows.pivot(index="time", columns=["source", "target"], values="power_kw")


def test_the_small_example_without_losses_has_exactly_its_three_phases(run):
    result = run(SCENARIOS / "cells_small.yaml")
    assert [row.dropna().to_dict() for _, row in by_minute(result).iterrows()] == [
        *[ALWAYS | {("hc2", "storage2"): 3, ("hc2", "lc3"): 1}] * 200,
        *[ALWAYS | UP | {("hc1", "storage1"): 3}] * 200,
        *[ALWAYS | UP | {("hc1", "outside"): 3}] * 320,
    ]
    assert set(result.flows.carrier) == {"electricity"}
    expected = {
        "export_kwh": 16,
        "hc_power_kw": (4 + 3 * 520 / 720) / 2,
        "local_import_pct": 100,
        "local_export_pct": (100 + (200 * 100 + 520 * 25) / 720) / 2,
        "unresolved_import_kw": 0,
        "unresolved_export_kw": 16 / 12,
    }
    assert {key: result.kpis[key] for key in expected} == pytest.approx(expected)


def test_with_losses_the_phases_last_longer_and_a_full_store_flickers(run):
    flows = by_minute(run(SCENARIOS / "cells_small_lossy.yaml")).fillna(0)
    near_kw, far_kw, out_kw = (
        flows[edge].to_numpy()
        for edge in [("hc2", "storage2"), ("hc1", "storage1"), ("hc1", "outside")]
    )
    first, second = np.argmax(near_kw < 3), np.argmax(out_kw > 2)
    # Closed form: the charge follows dE/dt = 0.9 * 3 kW - k E, up to 10 kWh.
    k = -np.log(0.9) / 24
    assert first == pytest.approx(-60 * np.log(1 - 10 * k / 2.7) / k, abs=1)
    assert not far_kw[:first].any()
    assert far_kw[first + 1 : second - 3].min() > 1.9
    assert second == pytest.approx(2 * first, abs=5)
    pulses = np.flatnonzero(near_kw[first + 1 :])
    assert len(pulses) > 15
    assert np.diff(pulses).min() > 10
    np.testing.assert_allclose(near_kw[first + 1 :][pulses], 1.025, atol=0.025)


def test_local_controllers_lower_the_power_over_hierarchical_ones(run):
    with_them, without = (
        run(SCENARIOS / "cells_large.yaml", overrides={"step": "15min", "cells.use_neighbors": use})
        for use in (True, False)
    )
    assert with_them.tree.kind.value_counts().to_dict() == {
        "hierarchical": 75,
        "local": 74,
        "leaf": 109,
    }
    assert with_them.kpis["hc_power_kw"] < 0.8 * without.kpis["hc_power_kw"]
    assert without.kpis["local_import_pct"] is None
