"""Peak reductions in per cent, as export and import, against those of docs/validation.md."""

import numpy as np
import pytest

from tests.builders import SCENARIOS


def cuts_pct(run, name, **overrides):
    kpis = run(SCENARIOS / f"{name}.yaml", overrides=overrides).kpis
    return np.array([kpis["peak_export_reduction_pct"], kpis["peak_import_reduction_pct"]])


@pytest.mark.parametrize(
    ("name", "reference", "within"),
    [
        ("home_self_consumption", (1, 0), 3),
        ("home_local", (59, 33), 3),
        ("home_late", (14, 21), 3),
        ("street_local", (47, 23), 1),
        ("street_coordinated", (59, 33), 3),
        ("street_late", (12, 18), 3),
    ],
)
def test_an_experiment_meets_the_reference(run, name, reference, within):
    assert cuts_pct(run, name) == pytest.approx(reference, abs=within)


@pytest.mark.parametrize("delay_steps", [0, 1])
def test_coordination_is_at_least_as_good_as_in_the_thesis(run, delay_steps):
    cuts = cuts_pct(run, "street_coordinated", **{"control.delay_steps": delay_steps})
    assert np.all(cuts >= (56, 32))


def test_the_noisy_street_meets_the_reference_on_average(run):
    mean = np.mean([cuts_pct(run, "street_noisy", seed=seed) for seed in range(1, 21)], axis=0)
    assert mean == pytest.approx((55, 30), abs=3)


def test_the_noisy_home_has_the_documented_mean_and_median(run):
    """Under local control homes are independent, so each of a fleet is one more seed."""
    homes = run(SCENARIOS / "home_noisy.yaml", overrides={"homes.0.count": 2000}).homes
    with_kw, without_kw = (
        power_kw.groupby(homes.home).agg(["min", "max"])
        for power_kw in (homes.net_kw, homes.load_kw - homes.pv_kw)
    )
    cuts = 100 * (1 - with_kw / without_kw)
    # The mean export cut lies outside the reference's 61 ± 6. The docs say why.
    assert cuts.mean().tolist() == pytest.approx([53.3, 27.1], abs=1)
    assert np.all(np.abs(cuts.median() - (61, 29)) <= (6, 8))


@pytest.mark.parametrize(
    ("shift", "least"), [("1h", (50, 28)), ("-1h", (50, 28)), ("40min", (50, 28)), ("0h", (56, 32))]
)
def test_the_default_forecast_follows_a_day_that_runs_late_or_early(run, shift, least):
    overrides = {f"homes.{n}.{key}.shift": shift for n in (0, 1) for key in ("load", "pv")}
    assert np.all(
        cuts_pct(run, "street_late", **overrides, control={"strategy": "coordinated"}) >= least
    )


def test_a_shared_price_raises_the_feeders_peak_and_lowers_the_bills(run):
    kpis = run(SCENARIOS / "price_signal.yaml", overrides={"duration": "12h"}).kpis
    assert kpis["peak_import_kw"] > 3 * kpis["peak_import_without_battery_kw"]
    assert kpis["cost"] < kpis["cost_without_battery"]
