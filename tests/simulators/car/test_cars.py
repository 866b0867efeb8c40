"""The cars' model, against closed forms and under random control."""

import json

import numpy as np
import pytest

from flexcell_sims.car.model import Cars
from flexcell_sims.wire import pack, publish, unpack

FREE, UNLIMITED = np.full(1, np.nan), np.full(1, np.inf)
CARS, HOURS = 8, 48


def one_car(*sessions, step_h=1.0, power_kw=10, **keys):
    """Each session is a plug-in and a plug-out in hours, and an energy."""
    plug_in_h, plug_out_h, energy_kwh = np.transpose(sessions)
    times = {"plug_in_s": plug_in_h * 3600, "plug_out_s": plug_out_h * 3600}
    keys |= {"session_counts": len(sessions), "energy_kwh": energy_kwh}
    return Cars(step_h, homes=0, power_kw=power_kw, **times, **keys)


def course(model, steps, setpoint_kw=np.nan, limit_kw=np.inf, output="car_kw"):
    inputs = (np.broadcast_to(np.float64(x), steps)[:, None] for x in (setpoint_kw, limit_kw))
    return [model.step(tick, *own)[output][0] for tick, own in enumerate(zip(*inputs, strict=True))]


def fleet(seed):
    """A step and cars, whose sessions touch, share steps, precede the run or ask too much."""
    random = np.random.default_rng(seed)
    step_s = random.choice([600, 900, 3600, 14_400])
    grain_s = random.choice([1, 1800])
    times_s = np.sort(random.integers(-6 * 3600, HOURS * 3600, (CARS, 6, 2)).reshape(CARS, -1))
    times_s = (times_s // grain_s * grain_s).reshape(CARS, 6, 2)
    is_real = times_s[..., 1] > times_s[..., 0]
    plug_in_s, plug_out_s = times_s[is_real].T
    power_kw = random.uniform(3, 22, CARS)
    reach_kwh = power_kw.repeat(is_real.sum(axis=1)) * (plug_out_s - plug_in_s) / 3600
    return step_s / 3600, {
        "homes": np.arange(CARS) * 2,
        "power_kw": power_kw,
        "session_counts": is_real.sum(axis=1),
        "plug_in_s": plug_in_s,
        "plug_out_s": plug_out_s,
        "energy_kwh": reach_kwh * random.choice([0, 0.1, 0.4, 0.8, 1, 1.3], len(reach_kwh)),
        "min_power_kw": random.choice([0, 2.9], CARS),
        "discharge_kw": random.choice([0, 5, 30], CARS) * (seed % 2),
        "depth_kwh": random.choice([0, 3, 40], CARS),
        "round_trip_efficiency": random.uniform(0.7, 1, CARS),
    }


def stored_kwh(power_kw, params, step_h):
    """Summed up over the steps, for a table with a row for each car."""
    drain = 1 / params["round_trip_efficiency"][:, None]
    return np.cumsum(np.where(power_kw > 0, 1, drain) * power_kw * step_h, axis=1)


def run_fleet(model, steps, choose, limit=lambda: np.full(CARS, np.inf)):
    offers, outputs = [], []
    for tick in range(steps):
        offers.append(model.flexibility(tick))
        outputs.append(model.step(tick, choose(offers[-1]), limit()))
    return offers, {name: np.transpose([step[name] for step in outputs]) for name in outputs[0]}


def at_random(seed):
    random = np.random.default_rng(seed)
    choices = [np.nan, 0, 1, -1, 2, -2, 4, -4, 9, 50, -50, np.inf, -np.inf]
    return lambda offer: random.choice(choices, CARS)


@pytest.mark.parametrize("step_h", [1 / 60, 1 / 6, 1, 6])
def test_a_car_charges_at_full_power_from_its_arrival_until_it_has_its_energy(step_h):
    steps = round(12 / step_h)
    power_kw = course(one_car((1.3, 9.9, 17), step_h=step_h, power_kw=7.4), steps)
    ends_h = np.arange(1, steps + 1) * step_h
    assert np.cumsum(power_kw) * step_h == pytest.approx(np.clip(7.4 * (ends_h - 1.3), 0, 17))


def test_a_car_that_is_told_to_wait_charges_as_late_as_it_can():
    assert course(one_car((0.5, 4.5, 22)), 6, 0) == pytest.approx([0, 0, 7, 10, 5, 0])


def test_several_sessions_may_share_a_step():
    sessions = (0.1, 0.3, 1), (0.3, 0.5, 2), (0.8, 3, 5)
    assert course(one_car(*sessions), 3) == pytest.approx([5, 3, 0])
    assert course(one_car(*sessions), 3, 4) == pytest.approx([4, 4, 0])
    assert course(one_car(*sessions), 3, 0) == pytest.approx([3, 0, 5])


def test_a_car_that_came_before_the_start_has_charged_since():
    assert course(one_car((-9, -5, 99), (-1.5, 5, 28)), 3) == pytest.approx([10, 3, 0])


def test_what_the_charger_cannot_give_is_unmet():
    assert course(one_car((1, 3, 26)), 4, 0) == [0, 10, 10, 0]
    assert course(one_car((1, 3, 26)), 4, 0, output="unmet_kwh") == [0, 6, 0, 0]


def test_a_limit_costs_only_what_cannot_be_made_up():
    limit_kw = [0, 4, 4, np.inf]
    assert course(one_car((0, 4, 25)), 4, limit_kw=limit_kw) == [0, 4, 4, 10]
    assert course(one_car((0, 4, 25)), 4, np.nan, limit_kw, "unmet_kwh") == [0, 1, 6, 0]


def test_a_car_runs_at_its_least_power_or_pauses_whichever_is_nearer():
    def powers(*inputs):
        return course(one_car((0, 4, 11), min_power_kw=4), 4, *inputs)

    assert powers(1.9) == [0, 0, 4, 7]
    assert powers(2.1) == [4, 4, 3, 0]
    assert powers(5) == [5, 5, 1, 0]  # The last kWh takes a part of its step.
    assert powers(np.nan, 3.9) == [0, 0, 0, 0]


def test_the_least_power_holds_for_discharging_too():
    model = one_car((0, 9, 0), min_power_kw=4, discharge_kw=10, depth_kwh=7)
    assert course(model, 3, [-1, -3, -9]) == [0, -4, 0]


def test_a_car_gives_down_to_its_depth_and_makes_up_for_the_losses():
    keys = {"discharge_kw": 3, "depth_kwh": 5, "round_trip_efficiency": 0.8}
    assert course(one_car((0, 6, 8), **keys), 6, -9) == pytest.approx([-3, -1, 0, 0, 3, 10])


@pytest.mark.parametrize("seed", range(30))
def test_under_any_set_points_a_car_leaves_with_what_it_would_have_got_uncontrolled(seed):
    step_h, params = fleet(seed)
    steps = round(HOURS / step_h)
    offers, found = run_fleet(Cars(step_h, **params), steps, at_random(seed))
    free_offers, free = run_fleet(Cars(step_h, **params), steps, lambda _: FREE.repeat(CARS))
    assert np.array_equal(found["unmet_kwh"], free["unmet_kwh"])
    assert np.array_equal(found["uncontrolled_kw"], free["car_kw"])
    assert np.array_equal(np.transpose([offer.wanted_kw for offer in free_offers]), free["car_kw"])
    ours, theirs = (stored_kwh(own["car_kw"], params, step_h) for own in (found, free))
    assert ours + found["deferred_kwh"] == pytest.approx(theirs, abs=1e-6)
    ends_s, owners = np.arange(1, steps + 1) * step_h * 3600, params["session_counts"]
    is_in = (params["plug_in_s"][:, None] < ends_s) & (params["plug_out_s"][:, None] > ends_s)
    is_away = np.add.reduceat(is_in, owners.cumsum() - owners) == 0
    assert ours[is_away] == pytest.approx(theirs[is_away], abs=1e-6)
    assert np.all(found["car_kw"] >= np.transpose([offer.lowest_kw for offer in offers]) - 1e-8)
    assert np.all(found["car_kw"] <= np.transpose([offer.highest_kw for offer in offers]) + 1e-8)


@pytest.mark.parametrize("seed", range(20))
def test_under_any_limits_each_kwh_is_either_stored_or_unmet(seed):
    step_h, params = fleet(seed)
    steps, random = round(HOURS / step_h), np.random.default_rng(seed)
    limits = random.choice([0, 2, 4.2, np.inf], (steps, CARS))
    _, found = run_fleet(Cars(step_h, **params), steps, at_random(seed), iter(limits).__next__)
    assert np.all(found["car_kw"] <= limits.T + 1e-9)
    owners = np.arange(CARS).repeat(params["session_counts"])
    before_kwh = params["power_kw"][owners] * np.maximum(-params["plug_in_s"], 0) / 3600
    asked_kwh = np.maximum(params["energy_kwh"] - before_kwh, 0) * (params["plug_out_s"] > 0)
    total_kwh = stored_kwh(found["car_kw"], params, step_h)[:, -1] + found["unmet_kwh"].sum(axis=1)
    assert total_kwh == pytest.approx(np.bincount(owners, asked_kwh), abs=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_the_stores_hold_every_course_and_their_edges_are_the_earliest_and_the_latest(seed):
    step_h, params = fleet(seed)
    params["min_power_kw"] = 0
    steps = round(HOURS / step_h)
    first, horizon = steps // 4, steps // 2

    def after_first(then):
        model = Cars(step_h, **params, horizon_steps=horizon, foresight=True)
        start, ticks = at_random(seed), iter(range(steps))
        offers, found = run_fleet(
            model, steps, lambda o: (start if next(ticks) < first else then)(o)
        )
        power_kw = found["car_kw"][:, first : first + horizon]
        return offers[first].stores, power_kw, stored_kwh(power_kw, params, step_h)

    stores, _, earliest_kwh = after_first(lambda offer: offer.highest_kw)
    assert earliest_kwh == pytest.approx(stores.ceiling_kwh, abs=1e-6)
    assert after_first(lambda offer: offer.lowest_kw)[2] == pytest.approx(
        stores.floor_kwh, abs=1e-6
    )
    assert np.all(stores.floor_kwh <= stores.ceiling_kwh)
    for other in range(3):
        _, power_kw, energy_kwh = after_first(at_random(100 + other))
        assert np.all((power_kw >= stores.min_kw - 1e-6) & (power_kw <= stores.max_kw + 1e-6))
        assert np.all(energy_kwh >= stores.floor_kwh - 1e-6)
        assert np.all(energy_kwh <= stores.ceiling_kwh + 1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_a_car_follows_any_schedule_that_keeps_its_stores(seed):
    step_h, params = fleet(seed)
    steps, random = round(HOURS / step_h), np.random.default_rng(seed)
    model = Cars(step_h, **params | {"min_power_kw": 0}, horizon_steps=steps, foresight=True)
    stores = model.flexibility(0).stores
    for tick in range(steps):
        floor_kwh, ceiling_kwh = stores.floor_kwh[:, 0], stores.ceiling_kwh[:, 0]
        low_kw, high_kw = (
            np.where(kwh > 0, kwh, kwh / stores.drain[:, 0]) / step_h
            for kwh in (floor_kwh, ceiling_kwh)
        )
        low_kw, high_kw = (
            np.maximum(low_kw, stores.min_kw[:, 0]),
            np.minimum(high_kw, stores.max_kw[:, 0]),
        )
        assert np.all(low_kw <= high_kw + 1e-6)
        planned_kw = low_kw + random.choice([0, 0.3, 1], CARS) * (high_kw - low_kw)
        found_kw = model.step(tick, planned_kw, UNLIMITED.repeat(CARS))["car_kw"]
        assert found_kw == pytest.approx(planned_kw, abs=1e-6)
        stores = stores.after(planned_kw, step_h)


def test_a_departure_beyond_the_horizon_raises_the_floor_within_it():
    stores = one_car((0, 5, 45), horizon_steps=3).flexibility(0).stores
    assert stores.floor_kwh.tolist() == [[5, 15, 25]]
    assert stores.ceiling_kwh.tolist() == [[10, 20, 30]]


def test_an_absent_or_full_car_offers_nothing():
    model = one_car((1, 9, 5), horizon_steps=4)
    for tick, is_idle in enumerate([True, False, True]):
        offer = model.flexibility(tick)
        assert (not offer.stores.max_kw.any()) == (offer.highest_kw[0] == 0) == is_idle
        assert not offer.stores.min_kw.any()
        model.step(tick, FREE, UNLIMITED)


@pytest.mark.parametrize("foresight", [False, True])
def test_only_foresight_shows_a_session_before_its_step(foresight):
    def offers(*later):
        model, seen = one_car((0, 2, 5), *later, horizon_steps=8, foresight=foresight), []
        for tick in range(4):
            seen.append(publish(model.flexibility(tick), remote=True))
            model.step(tick, np.ones(1), UNLIMITED)
        return seen

    same = [a == b for a, b in zip(offers(), offers((3, 7, 9)), strict=True)]
    assert same == [not foresight] * 3 + [False]


def test_parameters_survive_json():
    step_h, params = fleet(1)
    sent = unpack(json.loads(json.dumps(pack(params))))
    ours, theirs = (run_fleet(Cars(step_h, **p), 9, at_random(1))[1] for p in (params, sent))
    assert ours["car_kw"].any()
    assert pack(ours) == pack(theirs)


@pytest.mark.parametrize(
    ("sessions", "keys", "words"),
    [
        ([(0, 2, 1), (1, 3, 1)], {}, "by the start of the next"),
        ([(2, 1, 1)], {}, "end after it starts"),
        ([(0, 1, -1)], {}, "energy_kwh of 0 or more"),
        ([(0, 1, 1)], {"min_power_kw": 11}, "must not exceed power_kw"),
        ([(0, 1, 1)], {"round_trip_efficiency": 0}, "must lie above 0"),
        ([(0, 1, 1)], {"depth_kwh": -1}, "depth_kwh must be"),
    ],
)
def test_impossible_parameters_are_refused(sessions, keys, words):
    with pytest.raises(ValueError, match=words):
        one_car(*sessions, **keys)
