import numpy as np
import pytest

from flexcell_sims.heat_pump.whole_run import reservoirs_of
from tests.fleets import in_tables
from tests.heat_pumps import erratic, played, pumps, unlike, weather


def schedule(stores, wanted_kw, step_h=0.25):
    """The powers nearest to those wanted, step by step, that keep all limits."""
    min_kw, max_kw, floor, ceiling, gain, _ = np.broadcast_arrays(*stores)
    stored, powers = np.zeros(len(gain)), []
    for t, own_kw in enumerate(np.broadcast_to(wanted_kw, gain.T.shape)):
        low, high = ((limit[:, t] - stored) / gain[:, t] / step_h for limit in (floor, ceiling))
        low, high = np.maximum(low, min_kw[:, t]), np.minimum(high, max_kw[:, t])
        assert (low <= high + 1e-7).all()
        powers.append(own_kw.clip(low, high))
        stored = stored + powers[-1] * gain[:, t] * step_h
    return np.array(powers)


@pytest.mark.parametrize("seed", range(6))
def test_some_schedule_keeps_the_stores_and_starts_within_the_devices_range(seed):
    air_c = weather(seed, 200, mean_c=4 * seed - 8)
    model = pumps(air_c, horizon_steps=40, foresight=seed % 2, **unlike(seed, is_ample=False))
    limit_kw = np.nan_to_num(erratic(seed + 9, 150, 12), nan=np.inf)
    for tick, setpoint_kw in enumerate(erratic(seed, 150, 12)):
        if tick % 10 == 0:
            now = model.flexibility(tick)
            assert schedule(now.stores, np.inf)[0] == pytest.approx(now.highest_kw, abs=1e-9)
            assert (schedule(now.stores, 0)[0] >= now.lowest_kw - 1e-9).all()
        model.step(tick, setpoint_kw, limit_kw[tick])


@pytest.mark.parametrize("mean_c", [-3, 5, 12, 25])
@pytest.mark.parametrize("wanted", ["least", "most", "steady", "erratic"])
def test_with_foresight_the_pumps_follow_a_schedule_of_their_stores(wanted, mean_c):
    model = pumps(weather(1, 192, mean_c=mean_c), horizon_steps=96, foresight=True, **unlike(1))
    wanted_kw = {"least": 0, "most": np.inf, "steady": 1, "erratic": erratic(1, 96, 12)}[wanted]
    planned_kw = schedule(model.flexibility(0).stores, np.nan_to_num(wanted_kw))
    found = played(model, 96, planned_kw)
    off = np.abs(found["heat_pump_kw"] - planned_kw).sum() / planned_kw.sum()
    assert off < (0.04 if wanted == "erratic" else 0.001)


def test_a_building_alone_follows_its_store_exactly():
    keys = unlike(2) | {"hot_water_kwh_per_day": 0, "tank_kwh": 0}
    model = pumps(weather(2, 192), horizon_steps=96, foresight=True, **keys)
    planned_kw = schedule(model.flexibility(0).stores, np.nan_to_num(erratic(2, 96, 12)))
    assert played(model, 96, planned_kw)["heat_pump_kw"] == pytest.approx(planned_kw, abs=1e-7)


def test_the_floor_preheats_for_a_frost_that_the_compressor_cannot_meet():
    keys = {"power_kw": 2, "hot_water_kwh_per_day": 0, "tank_kwh": 0, "initial_c": 20}
    air_c = [5.0] * 40 + [-12.0] * 12 + [5.0] * 140
    model = pumps(air_c, horizon_steps=96, foresight=True, **keys)
    found = played(model, 96, schedule(model.flexibility(0).stores, 0))
    assert found["backup_kw"].max() < 1e-7
    assert found["indoor_c"].max() > 20.5
    assert played(pumps(air_c, **keys), 96, 0)["backup_kw"].max() > 1


def test_backup_that_cannot_be_avoided_is_in_the_stores_least_power():
    keys = {"power_kw": 1, "hot_water_kwh_per_day": 0, "tank_kwh": 0}
    model = pumps([-10.0] * 192, horizon_steps=96, **keys)
    stores = model.flexibility(0).stores
    found = played(model, 96)
    assert stores.min_kw[0] == pytest.approx(found["backup_kw"][:, 0])
    assert schedule(stores, 0) == pytest.approx(found["heat_pump_kw"])
    assert stores.min_kw[0, -1] > 2


def test_a_building_that_needs_no_heat_takes_none():
    model = pumps([16.0] * 200, horizon_steps=96, hot_water_kwh_per_day=0, tank_kwh=0)
    assert not model.flexibility(0).stores.ceiling_kwh.any()
    assert not played(model, 96, 5)["heat_pump_kw"].any()


@pytest.mark.parametrize("tick", [0, 50, 96, 350])
def test_without_foresight_the_stores_know_nothing_of_the_future(tick):
    def stores(is_changed, foresight):
        air_c = weather(3, 700)
        air_c[tick + 1 :] += 5 * is_changed
        model = pumps(air_c, count=3, horizon_steps=250, foresight=foresight)
        drawn, _ = model.water.drawn(0, 700)
        drawn[:, tick + 1 :] += is_changed
        if tick:
            played(model, tick, 1)
        return np.hstack(model.flexibility(tick).stores)

    assert np.array_equal(stores(False, False), stores(True, False))
    assert not np.array_equal(stores(False, True), stores(True, True))


def test_days_that_repeat_are_foreseen():
    air_c, keys = np.tile(weather(0, 96), 5), {"hot_water_kwh_per_day": 0, "horizon_steps": 150}
    guessed, known = (pumps(air_c, foresight=f, **keys).flexibility(210).stores for f in (0, 1))
    assert np.hstack(guessed) == pytest.approx(np.hstack(known))


def test_stores_stay_as_they_were_given_and_finite_over_a_long_horizon():
    model = pumps(weather(0, 3000), horizon_steps=2900, power_kw=1, thermal_mass_kwh_per_k=0.01)
    first = model.flexibility(0)
    before = np.hstack(first.stores), np.hstack(first[:4])
    played(model, 5, 1)
    assert np.isfinite(before[0]).all()
    assert np.array_equal(before[0], np.hstack(first.stores))
    assert np.array_equal(before[1], np.hstack(first[:4]))


def stored_kwh(model, setpoint_kw):
    """What the buildings and then the tanks have gained after each step, less unserved water."""
    start, rows, unserved = model.states.copy(), [], 0
    for tick, own_kw in enumerate(setpoint_kw):
        unserved += model.step(tick, own_kw, np.full(len(own_kw), np.inf))["unserved_kw"]
        building, tank = (model.states[key] - start[key] for key in ("building_kw", "tank_kw"))
        rows.append(np.append(building, tank - unserved) * 0.25)
    return np.transpose(rows)


@pytest.mark.parametrize("seed", range(6))
def test_every_course_lies_inside_the_reservoirs_and_the_laziest_on_their_floor(seed):
    def model():
        return pumps(weather(seed, 300, mean_c=5 * seed - 8), **unlike(seed, is_ample=seed == 2))

    limits = in_tables(reservoirs_of(model(), 0.25))
    for wanted_kw in (np.nan, np.inf, erratic(seed, 300, 12), 0):
        stored = stored_kwh(model(), wanted_kw + np.zeros((300, 12)))
        assert (stored >= limits.floor_kwh - 1e-7).all()
        assert (stored <= limits.ceiling_kwh + 1e-7).all()
        before = np.hstack([np.zeros((24, 1)), stored[:, :-1]])
        heat_kw = (stored - limits.kept[:, None] * before + limits.outflow_kwh) / 0.25
        assert (heat_kw >= -1e-7).all()
        assert (heat_kw <= limits.gain * limits.max_kw + limits.backup_kw + 1e-7).all()
    assert stored == pytest.approx(limits.floor_kwh, abs=1e-7)
