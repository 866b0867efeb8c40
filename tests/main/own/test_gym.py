"""The environments for reinforcement learning."""

import copy
import importlib
import pickle
import sys
from types import SimpleNamespace

import gymnasium
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

from flexcell import InputError
from flexcell.gym import ParallelStreetEnv, StreetEnv
from tests.builders import feeder, file_source, heated, home, scenario
from tests.communities import OTHER_TARIFF
from tests.controllers import TARIFF, by_home, electrified, unlike
from tests.variety import village

WEAK = feeder(
    line=[{"from_bus": "lv", "to_bus": "end", "length_km": 1, "std_type": "NAYY 4x50 SE"}]
)


def play(env, act, **reset):
    """The observations and the rewards of one episode."""
    observations, rewards, is_over = [env.reset(**reset)[0]], [], False
    while not is_over:
        observation, reward, _, is_over, _ = env.step(act(observations[-1]))
        observations.append(observation)
        rewards.append(reward)
    return np.array(observations), rewards


def linear(env):
    shape = len(env.action_names), len(env.observation_names)
    weights = np.random.default_rng(0).normal(0, 0.5, shape)
    return lambda observation: np.tanh(weights @ observation)


@pytest.mark.filterwarnings("error::UserWarning")
def test_both_pass_their_librarys_checks():
    study, options = (
        electrified(duration="4d", tariff=TARIFF, grid=WEAK),
        {"episode": "6h", "forecasts": True},
    )
    env = StreetEnv(study, **options)
    check_env(env)
    parallel = ParallelStreetEnv(env.street)
    assert parallel.possible_agents == ["home-1", "home-2", "home-3"]
    parallel_api_test(parallel, num_cycles=30)
    parallel_seed_test(lambda: ParallelStreetEnv(env.street), num_cycles=5)


@pytest.mark.parametrize(
    ("strategy", "devices", "in_kw"),
    [
        ("self_consumption", ["battery"], False),
        ("self_consumption", ["battery"], True),
        ("price", ["battery", "car", "heat_pump"], False),
    ],
)
def test_replaying_a_runs_actions_gives_its_tables(run, strategy, devices, in_kw):
    study = electrified(strategy, tariff=TARIFF)
    result, env = run(study, report=False), StreetEnv(study, devices=None if in_kw else devices)
    powers = {f"{device}_kw": by_home(result, f"{device}_kw") for device in devices}
    form = dict if in_kw else env.action_for
    play(env, lambda _: form({name: kw[env.now.step] for name, kw in powers.items()}))
    tables = env.tables()
    assert tables.keys() == set(result.summary["tables"]) - {"plans", "forecast_errors"}
    for name, table in tables.items():
        pd.testing.assert_frame_equal(table, getattr(result, name), atol=1e-9, rtol=1e-9)


@pytest.mark.parametrize(
    ("reward", "kpi"), [("peak", "peak_import_kw"), ("cost", "cost"), ("violations", "violation_h")]
)
def test_a_named_reward_sums_to_the_kpi_of_the_policys_run(run, reward, kpi):
    keys = {"start": "2025-01-31 10:00", "tariff": TARIFF | {"peak_so_far_kw": 4}}
    grid = WEAK | {"limits": {"vm_min_pu": 0.95}} if reward == "violations" else None
    study = electrified(grid=grid, **keys)
    env = StreetEnv(study, reward=reward)
    _, rewards = play(env, linear(env))
    result = run(study, overrides={"control.strategy": env.strategy(linear(env))}, report=False)
    assert -sum(rewards) == pytest.approx(result.kpis[kpi])
    assert env.kpis()[kpi] == result.kpis[kpi] > 0


@pytest.mark.parametrize("community", [None, {"fee_per_kwh": 0.03}])
def test_an_episode_equals_a_run_under_envelopes_and_with_a_peak_so_far(run, community):
    study = village("none", community=community)
    study["homes"][1]["tariff"] = OTHER_TARIFF
    env = StreetEnv(study, reward="cost")
    _, rewards = play(env, linear(env))
    result = run(study, overrides={"control.strategy": env.strategy(linear(env))}, report=False)
    assert result.home_limits.import_limit_kw.nunique() > 2
    assert -sum(rewards) == pytest.approx(result.kpis["cost"])
    assert env.kpis() == result.kpis
    assert env.tables().keys() == set(result.summary["tables"])
    for name, table in env.tables().items():
        pd.testing.assert_frame_equal(table, getattr(result, name), check_exact=True)


def test_the_peak_so_far_belongs_to_the_month_in_which_an_episode_starts(run):
    mine = home(load={"constant_kw": 2}, pv=None)
    tariff = {"buy": 0.3, "demand_charge_per_kw": 10, "peak_so_far_kw": 3}
    study = scenario(mine, start="2025-01-31 00:00", duration="2d", tariff=tariff)
    env = StreetEnv(study, reward="cost", episode="1d")
    _, rewards = play(env, lambda _: [0], options={"episode": 1})
    result = run(study | {"start": "2025-02-01 00:00", "duration": "1d"}, report=False)
    costs = -sum(rewards), env.kpis()["cost"], result.kpis["cost"]
    assert costs == pytest.approx([24 * 2 * 0.3 + 3 * 10] * 3)


class Change:
    """A user's reward with a state."""

    before_kw = 0.0

    def __call__(self, now, step):
        before_kw, self.before_kw = self.before_kw, step["net_kw"]
        return -abs(self.before_kw - before_kw)


@pytest.mark.parametrize(
    ("kind", "reward"), [(StreetEnv, "peak"), (StreetEnv, Change), (ParallelStreetEnv, "cost")]
)
def test_a_copy_or_a_pickle_in_mid_episode_goes_on_exactly_alike(kind, reward):
    def go_on(env, steps):
        rng, seen = np.random.default_rng(steps), []
        for _ in range(steps):
            agents = getattr(env, "agents", [None])
            actions = {name: rng.uniform(-1, 1, len(env.action_names)) for name in agents}
            seen.append(env.step(actions.get(None, actions)))
        return seen

    study = village("none", community={}, duration="4d")
    env = kind(study, reward=reward, episode="30h", forecasts=True)
    env.reset(seed=3, options={"episode": 1})
    go_on(env, 9)
    copies = env.copy(), copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    wanted, *found = ([go_on(e, 21), e.kpis(), e.tables(), e.reset()] for e in (env, *copies))
    tables = wanted.pop(2)
    for own in found:
        for name, table in own.pop(2).items():
            pd.testing.assert_frame_equal(table, tables[name], check_exact=True)
        np.testing.assert_equal(own, wanted)


def test_each_home_earns_its_own_bill_and_a_shared_policy_is_a_strategy(run):
    study = electrified(tariff=TARIFF)
    env = ParallelStreetEnv(study, reward="cost", devices=["car", "battery"])
    act, bills = linear(env), dict.fromkeys(env.possible_agents, 0)
    observations, _ = env.reset()
    while env.agents:
        observations, rewards, *_ = env.step({name: act(x) for name, x in observations.items()})
        bills = {name: bill - rewards[name] for name, bill in bills.items()}
    result = run(study, overrides={"control.strategy": env.strategy(act)}, report=False)
    assert bills == pytest.approx({name: result.kpis["bills"][name] for name in bills})


def test_a_model_with_predict_is_a_strategy(run):
    model = SimpleNamespace(predict=lambda x, deterministic: ([0.1 * deterministic] * 3, None))
    result = run(unlike(StreetEnv(unlike()).strategy(model)), report=False)
    assert result.total.battery_kw[0] == pytest.approx(3 * 0.3)


def test_a_reset_forgets_all_also_under_the_grids_measures(run):
    measures = {
        "envelopes": True,
        "volt_var": True,
        "tap_changer": {"vm_min_pu": 1.01, "vm_max_pu": 1.04},
    }
    study = electrified(grid=WEAK | {"measures": measures})
    env = StreetEnv(study)
    play(env, lambda _: np.ones(env.action_space.shape))
    play(env, linear(env))
    result = run(study, overrides={"control.strategy": env.strategy(linear(env))}, report=False)
    for name in ("homes", "buses", "home_limits", "taps"):
        pd.testing.assert_frame_equal(env.tables()[name], getattr(result, name), check_exact=True)


def test_episodes_are_seeded_days_of_their_own_period(run):
    study = electrified(duration="8d", timezone="Europe/Berlin")
    idle = run(study, overrides={"control.strategy": "none"}, report=False).homes
    days = {}
    for period in ("train", "test"):
        env = StreetEnv(study, episode="1d", period=period, devices="battery")
        starts = [env.reset(seed=seed) and env.now.time for seed in [*range(30), 0]]
        assert starts[0] == starts[-1]
        assert {time.hour for time in starts} == {0}
        days[period] = {time.day for time in starts}
        play(env, lambda _: np.zeros(3), options={"episode": env.episode_count - 1})
        homes = env.tables()["homes"]
        same_day = idle[idle.time.isin(homes.time)]
        for name in ("load_kw", "pv_kw", "car_kw"):
            np.testing.assert_allclose(homes[name], same_day[name], atol=1e-9)
        np.testing.assert_allclose(homes.indoor_c, same_day.indoor_c, atol=0.5)
    assert days == {"test": {15, 16}, "train": set(range(17, 23))}
    assert env.test_duration == "2d"


def test_a_files_future_changes_no_observation():
    seen = []
    for later in (1, 50):
        values = [*np.linspace(0.1, 3, 30), *[later] * 18]
        own = home(load=file_source(values), pv=file_source(np.sqrt(values), "pv.csv"))
        tariff = {"buy": file_source(values, "buy.csv", unit="EUR/kWh")}
        env = StreetEnv(scenario(own, duration="2d", tariff=tariff), forecasts=True)
        seen.append(play(env, linear(env))[0])
    assert np.flatnonzero((seen[0] != seen[1]).any(axis=1))[0] == 30


def test_a_vector_steps_like_single_ones_with_a_reward_of_ones_own():
    options = {"episode": "1d", "reward": lambda now, step: -(step["net_kw"] ** 2)}
    env = StreetEnv(unlike(duration="9d"), **options)
    made = gymnasium.make_vec("flexcell/Street-v0", 2, scenario=unlike(duration="9d"), **options)
    for vector in (env.vector(2), made):
        vector.reset(seed=[1, 4])
        rewards = np.array([vector.step(np.full((2, 3), 0.3))[1] for _ in range(24)])
        for seed, column in zip([1, 4], rewards.T, strict=True):
            assert play(env, lambda _: [0.3] * 3, seed=seed)[1] == column.tolist()
    assert -rewards[:, 1].sum() == pytest.approx((env.tables()["homes"].net_kw ** 2).sum())
    assert rewards[:, 0].sum() != rewards[:, 1].sum()


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        (unlike(), {"reward": "peek"}, 'Did you mean "peak"?'),
        (unlike(), {"reward": "cost"}, "Add a tariff"),
        (unlike(), {"reward": "violations"}, "Add a grid"),
        (unlike(), {"episode": "2d"}, "Use whole steps of 1h, up to 1d."),
        (unlike(), {"episode": 24}, "not a duration"),
        (unlike(), {"period": "train"}, "needs two days or more"),
        (unlike(), {"devices": ["car"]}, "List some of battery."),
        (scenario(home(battery=None)), {}, "no home has a battery"),
        (heated(), {}, "simulators need mosaik"),
    ],
)
def test_bad_options_are_refused(study, options, message):
    with pytest.raises(InputError) as caught:
        StreetEnv(study, **options)
    assert message in str(caught.value)


def test_a_bad_action_is_named_and_spoils_nothing():
    env = StreetEnv(unlike(), episode="1h")
    with pytest.raises(RuntimeError, match="Call reset"):
        env.step([0, 0, 0])
    env.reset()
    for action, message in (([0, 0], r"shape \(2,\)"), ([0, np.nan, 0], "NaN")):
        with pytest.raises(ValueError, match=message):
            env.step(action)
    assert env.step([0, 0, 0])[3]
    with pytest.raises(RuntimeError, match="is over"):
        env.step([0, 0, 0])


def test_make_takes_no_render_mode_but_none():
    env = gymnasium.make("flexcell/Street-v0", scenario=scenario(), render_mode=None)
    assert env.reset()[0] in env.observation_space
    with pytest.raises(InputError, match="Nothing is rendered"):
        StreetEnv(scenario(), render_mode="human")


@pytest.mark.parametrize("kind", [StreetEnv, ParallelStreetEnv])
def test_options_count_also_beside_a_street_that_was_read(kind):
    street = StreetEnv(scenario(tariff=TARIFF), episode="2h").street
    env = kind(street, reward=lambda now, step: 7.0, overrides={"homes.0.count": 2})
    env.reset()
    reward = env.step(np.zeros(2) if kind is StreetEnv else dict.fromkeys(env.agents, (0,)))[1]
    assert reward == (7 if kind is StreetEnv else {"home-1": 7, "home-2": 7})
    assert (env.street.steps, street.reward) == (2, "peak")
    with pytest.raises(InputError, match='Did you mean "reward"'):
        kind(street, rewards="cost")


def test_what_an_environment_cannot_use_is_pointed_out():
    with pytest.warns(UserWarning, match="no effect: the agent is the strategy"):
        env = StreetEnv(scenario(), overrides={"control.strategy": "local"})
    with pytest.warns(UserWarning, match='Did you mean "episode"'):
        env.reset(options={"episod": 0})


def test_only_the_parallel_environment_needs_pettingzoo(monkeypatch):
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    monkeypatch.delitem(sys.modules, "flexcell.gym.parallel")
    module = importlib.reload(sys.modules["flexcell.gym"])
    assert module.StreetEnv is StreetEnv
    with pytest.raises(ImportError, match="pip install pettingzoo"):
        _ = module.ParallelStreetEnv
