"""Late and lost messages between the homes and whoever steers them."""

import copy
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import flexcell
from flexcell.gym import StreetEnv
from flexcell_sims.channel.model import DOWN, UP, Channel
from tests.builders import SCENARIOS, file_source, home, inputs_of, refusal, scenario, street
from tests.controllers import TARIFF, by_home, decide, unlike
from tests.grids import on_cable
from tests.invariants import assert_physical, assert_same_tables
from tests.variety import FLAKY, Smoother, village

SHORT = {"duration": "20h"}
STEERED = {
    "coordinated": ("coordinated", {}, "local"),
    "pooled": ("coordinated", {"coordinator": "pooled"}, "local"),
    "market": ("market", {}, "price"),
    "cells": ("cells", {}, "self_consumption"),
    "own": (Smoother, {}, "self_consumption"),
}
"""Each strategy, further keys of `control`, and its fallback."""


def steered(name, **keys):
    return village(*STEERED.get(name, [name])[:2], **SHORT | keys)


def test_without_delay_and_loss_every_table_is_as_without_the_key(run):
    plain, perfect = (run(steered("coordinated", communication=own)) for own in (None, {"loss": 0}))
    assert [perfect.kpis.pop(f"messages_{n}") for n in ("sent", "lost")] == [2 * 4 * 20, 0]
    assert_same_tables(plain, perfect)


@pytest.mark.parametrize("name", STEERED)
def test_a_channel_that_happens_to_lose_nothing_changes_no_power(run, name):
    plain, lucky = (run(steered(name, communication=own)) for own in (None, {"loss": 1e-12}))
    assert lucky.kpis["messages_lost"] == 0
    for table in ("homes", "home_limits"):
        pd.testing.assert_frame_equal(getattr(plain, table), getattr(lucky, table), atol=1e-9)


@pytest.mark.parametrize("name", STEERED)
def test_with_every_message_lost_each_home_does_what_its_fallback_does(run, name):
    cut_off = run(steered(name, grid=None, communication={"loss": 1}))
    alone = run(village(STEERED[name][2], grid=None, **SHORT))
    pd.testing.assert_frame_equal(cut_off.homes, alone.homes, check_exact=True)
    assert cut_off.kpis["messages_lost"] == cut_off.kpis["messages_sent"] > 0


@pytest.mark.parametrize("strategy", ["market", "opf"])
def test_cut_off_homes_plan_for_their_bills_within_the_safe_limits(run, strategy):
    lost = {"communication": {"loss": 1}, **SHORT}
    pd.testing.assert_frame_equal(*(run(village(own, **lost)).homes for own in (strategy, "price")))


@pytest.mark.parametrize("name", [*STEERED, "opf"])
def test_no_home_learns_of_another_before_a_report_and_an_order_have_arrived(name):
    """One home's load jumps at a random step. On a grid, envelopes carry that news too."""
    rng, reacted = np.random.default_rng(list(name.encode())), False
    for seed in range(2):
        jump, loads = int(rng.integers(2, 8)), rng.uniform(0.5, 1.5, 40)
        study = steered(name, seed=seed, communication=FLAKY | {"outages": []}, duration="14h")
        study["grid"] = study["grid"] if seed or name == "opf" else None
        if name == "own":
            study["control"]["strategy"] = lambda now: now.pv_kw.mean() - now.load_kw.mean()
        others = []
        for more_kw in (0, 9):
            kw = loads + more_kw * (np.arange(40) >= jump)
            study["homes"][1]["load"] = file_source(kw, f"{more_kw}.csv", "2025-01-30 12:00")
            simulation = flexcell.Simulation(study)
            steps = [simulation.step() for _ in range(14)]
            keys = "battery_kw", "car_kw", "heat_pump_kw", "import_limit_kw", "export_limit_kw"
            others.append(np.array([[own[k][:3] for k in keys if k in own] for own in steps]))
        channel = Channel(**simulation.prepared.inputs.channel)

        def arrival(direction, member, since, channel=channel):
            delays = ((t, channel.delays(direction, t)[member]) for t in range(since, 99))
            return min(tick + delay for tick, delay in delays if delay >= 0)

        for member in range(3):
            known_at = arrival(DOWN, member, arrival(UP, 3, jump))
            assert (others[0][:known_at, :, member] == others[1][:known_at, :, member]).all()
        reacted |= (others[0] != others[1]).any()
    assert reacted


def test_a_strategy_sees_each_homes_newest_report_and_its_age(run):
    seen = []
    study = unlike(lambda now: seen.append(now) or 0, communication=FLAKY | {"outages": []})
    result = run(study)
    ages_h = result.home_messages.report_age_h.to_numpy().reshape(24, -1)
    load_kw = by_home(result, "load_kw")
    for now in seen:
        assert now.age_h.tolist() == np.nan_to_num(ages_h[now.step], nan=np.inf).tolist()
        for member, age_h in enumerate(now.age_h):
            true_kw = load_kw[now.step - int(age_h), member] if np.isfinite(age_h) else 0
            assert now.load_kw[member] == true_kw
    lost = result.home_messages[["report_lost", "order_lost"]].to_numpy().sum()
    assert 0 < lost == result.messages.messages_lost.sum() == result.kpis["messages_lost"]


@pytest.mark.parametrize(
    ("answer", "battery_kw"),
    [
        (lambda now: 1 + now.step / 10, [0, 1, 1.1, 0, 0, 0, 0, 1.6]),
        (
            lambda now: [[1 + (now.step + n) / 10 for n in range(4)]],
            [0, 1.1, 1.2, 1.3, 1.4, 0, 0, 1.7],
        ),
    ],
)
def test_a_set_point_comes_late_and_a_plan_bridges_an_outage_while_it_lasts(
    run, answer, battery_kw
):
    outage = {"start": "2025-01-15 03:00", "duration": "2h30min"}
    lone = home(load={"constant_kw": 0}, pv=None, battery={"capacity_kwh": 99, "power_kw": 9})
    study = scenario(lone, duration="8h", control={"strategy": answer})
    result = run(study | {"communication": {"delay": "10min", "outages": [outage]}})
    assert result.homes.battery_kw.tolist() == pytest.approx(battery_kw)


def test_without_its_envelope_a_home_keeps_to_what_all_can_draw_or_feed_in_at_once(run):
    study = village("none", communication={"loss": 1}, duration="2h")
    study["grid"]["measures"] = {"envelopes": True}
    limits = run(study).home_limits
    for side, key in (("import", "load"), ("export", "pv")):
        (safe_kw,) = limits[f"{side}_limit_kw"].unique()
        for factor, hours in ((1, 0), (1.01, 2)):
            study["homes"] = [
                {"name": "all", "count": 4, key: {"constant_kw": factor * float(safe_kw)}}
            ]
            assert run(study, overrides={"grid.measures": {}}).kpis["violation_h"] == hours


def test_uneven_envelopes_outlast_a_lost_order_and_hold_a_late_home_to_its_report(run):
    homes = [home(name=n, load=None, pv={"constant_kw": 20}, battery=None) for n in ("near", "far")]
    grid = {"elements": on_cable(sections=2), "limits": {"vm_max_pu": 1.04}}
    grid["measures"] = {"envelopes": {"sharing": "most_energy"}}
    outage = {"homes": "far", "start": "2025-01-15 01:00", "duration": "4h"}
    study = scenario(*homes, step="1h", duration="6h", grid=grid)
    result = run(study | {"communication": {"outages": [outage]}})
    near_kw, far_kw = result.home_limits.export_limit_kw.to_numpy().reshape(6, 2).T
    assert np.isnan(near_kw).all()
    assert far_kw[:4] == pytest.approx([far_kw[0]] * 4, rel=0.02)
    assert far_kw[4] > 2 * far_kw[0]
    assert result.kpis["violation_h"] == 1
    late = run(study | {"communication": {"delay": "1h"}}).home_limits
    assert late.export_limit_kw[late.home == "near"].tolist()[2:] == [20] * 4


def test_a_home_is_dimmed_by_the_clock_without_a_message_but_not_by_need(run):
    def dimming_h(measures, loss):
        study = village("none", communication={"loss": loss}, **SHORT)
        return run(study, overrides={"grid.measures": measures}).kpis["dimming_h"]

    assert dimming_h({"dimming": True}, 0) > dimming_h({"dimming": True}, 1) == 0
    assert dimming_h({"dimming": {"hours": ["17:00-19:00"]}, "envelopes": True}, 1) == 2


def test_the_cells_flows_are_those_that_came_about(run):
    result = run(steered("cells", communication=FLAKY))
    assert result.cells.unresolved_kw.dropna().tolist() == pytest.approx(
        result.total.net_kw.tolist()
    )


@pytest.mark.parametrize("name", STEERED)
def test_simulators_apart_and_split_give_the_same_tables(run, without_cohorts, name):
    study = steered(name, communication=FLAKY)
    together = run(study)
    assert_physical(together)
    with without_cohorts():
        apart = run(study, overrides={"instances": dict.fromkeys(("optimizer", "hems", "ess"), 3)})
    assert_same_tables(together, apart)


def test_processes_give_the_same_tables(run):
    study = steered("coordinated", communication=FLAKY, grid=None, duration="6h")
    assert_same_tables(run(study), run(study, launch="process"))


def test_an_agent_gets_late_reports_and_its_copy_goes_on_alike():
    env = StreetEnv(unlike(communication=FLAKY | {"outages": []}))
    env.reset(seed=0)
    for _ in range(5):
        env.step({"battery_kw": decide(env.now)})
    assert env.now.age_h.min() >= 1
    twin = copy.deepcopy(env)
    for own in (env, twin) * 5:
        own.step({"battery_kw": decide(own.now)})
    pd.testing.assert_frame_equal(env.tables()["homes"], twin.tables()["homes"])


def test_the_village_keeps_a_lead_over_local_with_late_and_lost_messages():
    def peak_kw(keys):
        week = {"start": "2025-02-10 00:00", "duration": "3d", "grid": None}
        simulation = flexcell.Simulation(SCENARIOS / "village.yaml", overrides=week | keys)
        simulation.run()
        return simulation.kpis["peak_import_kw"]

    alone_kw = peak_kw({"control.strategy": "local"})
    late_kw = peak_kw({"communication": {"delay": "15min", "loss": 0.2}})
    assert alone_kw - late_kw > (alone_kw - peak_kw({})) / 3 > 0


def test_the_key_warns_where_nobody_talks_and_an_outage_where_it_misses_the_run():
    (unused,) = inputs_of(scenario(communication={"loss": 0.1})).warnings
    assert unused.startswith("communication has no effect: nobody steers")
    outages = [{"start": "2024-01-15 00:00", "duration": "1d"}]
    (missed,) = inputs_of(street(communication={"outages": outages})).warnings
    assert missed == "communication.outages.0 has no effect: it lies outside the run."


OUTAGE = {"start": "2025-03-30 02:30", "duration": "1h"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"loss": 20}, "communication.loss is 20. Use a number of at most 1."),
        ({"delay": "-1h"}, 'communication.delay is "-1h", out of range. Use a time from 0s to 1d.'),
        ({"delay": 5}, "communication.delay is 5, not a duration"),
        ({"delay": ["0s", "1h"]}, "not a duration. Write a range like {between: [0s, 1h]}."),
        ({"delay": {"between": ["1h", "0s"]}}, "the longer time comes first. Swap them."),
        ({"delay": {"between": ["1h", "2d"]}}, 'communication.delay.between.1 is "2d", out of'),
        ({"outages": [OUTAGE | {"homes": "fixd-1"}]}, 'fits no home. Did you mean "fixed-1"?'),
        ({"outages": [OUTAGE | {"homes": 3}]}, "communication.outages.0.homes is 3. Use text"),
        ({"outages": [OUTAGE]}, 'outages.0.start is "2025-03-30 02:30", which the clocks in'),
    ],
)
def test_bad_input_is_refused_in_one_line(keys, message):
    (line,) = refusal(street(communication=keys, timezone="Europe/Berlin")).splitlines()
    assert message in line


def test_a_second_delay_is_refused():
    message = refusal(street(communication={"loss": 0.1}), {"control.delay_steps": 1})
    assert "control.delay_steps is a second delay" in message


@pytest.mark.report
def test_the_terminal_and_the_report_show_the_lost_messages(cli):
    Path("s.yaml").write_text(json.dumps(street(communication={"loss": 0.5, "delay": "1h"})))
    printed = cli("run", "s.yaml", "--out", "out").stdout
    result = flexcell.load("out")
    lost = result.kpis["messages_lost"]
    assert re.search(f"Messages lost +{lost} of 192", printed)
    assert "Lost messages" in result.charts
    assert f"{lost} were lost, and the others took 1h." in Path("out/report.html").read_text()


def test_a_sweep_draws_each_strategy_against_the_loss_with_intervals():
    vary = {"control.strategy": ["price", decide], "communication.loss": [1, 0], "seed": range(3)}
    table = flexcell.sweep(unlike(tariff=TARIFF, duration="14h"), vary, "out", workers=1)
    found = r'<h2>(Cost[^<]*)</h2>.*?application/json">(.*?)</script>'
    charts = dict(re.findall(found, Path("out/sweep.html").read_text(), re.S))
    cost = table.set_index(["control.strategy", "communication.loss", "seed"]).cost
    for title, values in (
        ("Cost", cost["decide"]),
        ("Cost, less that of price", cost["decide"] - cost["price"]),
    ):
        line = json.loads(charts[title])["data"][1]
        low, high = stats.t.interval(0.95, 2, values[0].mean(), stats.sem(values[0]))
        assert (line["name"], line["x"]) == ("decide", [0, 1])
        drawn = line["y"][0], line["error_y"]["array"][0]
        assert drawn == pytest.approx(((low + high) / 2, (high - low) / 2), rel=1e-4)
