"""What a user's strategy is shown."""

import copy

import numpy as np
import pytest

from flexcell.launch import Stepper
from flexcell_sims.controller import forecasts
from tests.builders import blueprint_of, feeder, file_source, home, scenario
from tests.controllers import by_home, decide, electrified, unlike


def watched(run, study, **control):
    """The result, and each step's `now`, whose forecasts nobody has read yet."""
    seen = []
    control["strategy"] = lambda now: seen.append(now) or decide(now)
    return run(study | {"control": control}, report=False), seen


def arrays_of(now):
    for name in dir(now):
        value = getattr(now, name)
        if isinstance(value, np.ndarray | float):
            yield name, value
        elif name.endswith("stores"):
            yield from ((name, table) for table in value)


def test_now_agrees_with_the_tables(run):
    study = electrified(timezone="Europe/Berlin", tariff={"buy": {"00:00": 0.2, "06:00": 0.3}})
    study["grid"], study["homes"][1]["bus"] = feeder(), "lv"
    result, seen = watched(run, study, horizon="8h")
    assert [now.time for now in seen] == result.total.time.tolist()
    assert (seen[0].time.hour, seen[0].step_h) == (0, 1)
    assert seen[0].names == tuple(result.ratings.home)
    assert seen[0].has_battery.tolist() == [True, True, True, False]
    assert seen[3].buy.tolist() == [0.2] * 3 + [0.3] * 5
    for name in ("load_kw", "pv_kw"):
        np.testing.assert_array_equal([getattr(now, name) for now in seen], by_home(result, name))
    np.testing.assert_array_equal(
        [now.soc_kwh for now in seen[1:]], by_home(result, "soc_kwh")[:-1]
    )
    vm_pu = result.buses.pivot(index="time", columns="bus", values="vm_pu")[result.placement.bus]
    np.testing.assert_array_equal([now.vm_pu for now in seen], [np.ones(4), *vm_pu.to_numpy()[:-1]])
    loadings = [now.trafo_loading_max_pct for now in seen]
    assert loadings == [0, *result.grid.trafo_loading_max_pct[:-1]]


def test_nothing_in_it_can_be_changed_or_leads_to_later_steps(run):
    now = watched(run, electrified(tariff={"buy": 0.3}))[1][5]
    for name, values in arrays_of(now):
        if isinstance(values, np.ndarray):
            assert not values.flags.writeable, name
            assert values.base is None or name.startswith(("car_", "heat_pump_")), name
    with pytest.raises(AttributeError, match="cannot be set"):
        now.load_kw = 0
    np.testing.assert_array_equal(copy.deepcopy(now).pv_forecast_kw, now.pv_forecast_kw)


@pytest.mark.parametrize("forecast", ["adaptive", "profile", "average", "persistence", "perfect"])
def test_a_files_future_changes_nothing_that_it_has_seen_unless_it_may_foresee(run, forecast):
    changed_at, random = 30, np.random.default_rng(3)
    past, futures = random.uniform(0.1, 4, (3, changed_at)), random.uniform(0.1, 9, (2, 3, 18))
    views = []
    for future in futures:
        load, pv, buy = np.hstack([past, future])
        own = home(load=file_source(load, "load.csv"), pv=file_source(pv, "pv.csv"))
        tariff = {"buy": file_source(buy, "buy.csv", unit="EUR/kWh")}
        study = scenario(own, duration="2d", tariff=tariff)
        views.append(watched(run, study, forecast=forecast)[1])
    differing = [
        first.step
        for first, second in zip(*views, strict=True)
        for (_, a), (_, b) in zip(arrays_of(first), arrays_of(second), strict=True)
        if not np.array_equal(a, b, equal_nan=True)
    ]
    assert min(differing) == (changed_at - 23 if forecast == "perfect" else changed_at)


@pytest.mark.parametrize("forecast", ["adaptive", "average"])
def test_its_forecasts_are_those_of_the_built_in_planners_whenever_they_are_read(run, forecast):
    blueprint = blueprint_of(unlike(control={"strategy": "local", "forecast": forecast}))
    predictor = next(part for part in blueprint.parts if part.model == "Predictor")
    stepper, expected = Stepper(blueprint), []
    while not stepper.is_done:
        stepper.step()
        expected.append(stepper.output(predictor, "forecast"))
    seen = watched(run, unlike(), forecast=forecast)[1]
    for step in np.random.default_rng(0).permutation(len(seen)):
        np.testing.assert_array_equal(seen[step].load_forecast_kw, expected[step])


def test_forecasts_that_nobody_reads_are_not_made(run, monkeypatch):
    monkeypatch.setattr(forecasts, "KEPT_DAYS", 0.25)
    monkeypatch.setattr(forecasts.Forecasts, "work_out_next", lambda self: pytest.fail("made"))
    assert run(unlike(decide), report=False).status == "finished"
