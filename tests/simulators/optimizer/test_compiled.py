import numpy as np
import pytest

from flexcell_sims.ess.model import Battery
from flexcell_sims.optimizer import model
from flexcell_sims.optimizer.compiled import HomePlans
from flexcell_sims.shared import Shared
from tests.simulators.optimizer import plain

HOMES = 40


def curves(rng, steps, top_kw):
    shapes = rng.uniform(0, top_kw, (3, steps)) * (rng.random((3, steps)) < 0.7)
    rows = rng.integers(0, 3, HOMES)
    return Shared(shapes, rows, rng.uniform(0, 2, HOMES), rng.uniform(0, top_kw, HOMES))


@pytest.mark.parametrize("is_open", [False, True])
@pytest.mark.parametrize("is_requested", [False, True])
def test_the_single_pass_gives_the_models_plans_and_their_sums(is_open, is_requested):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        steps, step_h = rng.integers(1, 30), rng.choice([0.25, 1])
        battery = Battery.fleet(
            HOMES,
            capacity_kwh=rng.uniform(0.5, 25, HOMES) * (rng.random(HOMES) < 0.8),
            charge_kw=rng.uniform(0, 15, HOMES),
            discharge_kw=rng.uniform(0, 15, HOMES),
            efficiency=rng.uniform(0.7, 1.1, HOMES).clip(max=1),
        )
        soc_kwh, target_kwh = battery.capacity_kwh * rng.uniform(-0.5, 1.2, (2, HOMES)).clip(0, 1)
        load, pv = curves(rng, steps, 10), curves(rng, steps, 15)
        request_kw = rng.normal(0, 5, HOMES) if is_requested else None
        batteries, now_kw = model.PlannedBatteries(battery, target_kwh, step_h, False), None
        if is_requested:
            now_kw = batteries.grant(soc_kwh, pv.first, request_kw - (load.first - pv.first))
        problem = batteries.pose(soc_kwh, load.whole(), pv.whole(), now_kw)
        wanted = plain.open_plan(problem) if is_open else plain.plan(problem, plain.solve(problem))

        fixed = [problem.min_kw[:, 0]] if is_requested else []
        plans = HomePlans(batteries, is_open)
        found, sums = plans.plan(soc_kwh, load, pv, steps, *fixed)
        start, same_sums = plans.plan(soc_kwh, load, pv, 2, *fixed)
        np.testing.assert_array_equal(sums, same_sums)
        for (name, curve), total in zip(vars(wanted).items(), sums.sum(axis=1), strict=True):
            np.testing.assert_allclose(getattr(found, name), curve, rtol=0, atol=1e-8)
            np.testing.assert_allclose(total, curve.sum(axis=0), rtol=0, atol=1e-7)
            np.testing.assert_array_equal(getattr(start, name), getattr(found, name)[:, :2])


def test_forecasts_of_unequal_length_are_refused():
    load, none = curves(np.random.default_rng(0), 5, 1), np.zeros(HOMES)
    pv = load._replace(shapes=load.shapes[:, :4])
    battery = Battery.fleet(HOMES, capacity_kwh=1, charge_kw=1, discharge_kw=1, efficiency=1)
    with pytest.raises(ValueError, match="differ in length"):
        HomePlans(model.PlannedBatteries(battery, none, 1.0, False)).plan(none, load, pv, 2)
