"""Input that changes more than it seems to, and ordinary input that must be accepted."""

import json
import re
from pathlib import Path

import pandapower as pp
import pytest

from flexcell_sims.grid import network
from tests.builders import feeder, heated, home, inputs_of, refusal, scenario, street
from tests.hubs import campus
from tests.invariants import assert_same_tables


def test_the_energy_that_noise_is_said_to_add_is_what_it_adds(run):
    load = {"profile": "h25", "annual_kwh": 3000}
    plain, noisy = (
        run(scenario(home(count=200, load=load | {"noise_kw": kw}), duration="3d"), report=False)
        for kw in (0, 0.8)
    )
    (said,) = re.findall(r"homes\.0\.load\.noise_kw adds about (\d+) %", " ".join(noisy.warnings))
    added_pct = 100 * (noisy.kpis["load_kwh"] / plain.kpis["load_kwh"] - 1)
    assert int(said) == pytest.approx(added_pct, abs=4)


@pytest.mark.parametrize(("noise_kw", "warns"), [(0.82, False), (0.86, True)])
def test_noise_warns_above_5_percent(noise_kw, warns):
    """On a constant of 1 kW, the closed form reaches that at 0.845 kW."""
    study = scenario(home(load={"constant_kw": 1, "noise_kw": noise_kw}))
    assert bool(inputs_of(study).warnings) == warns


def test_noise_warns_wherever_a_source_stands():
    noisy = {"constant_kw": 0, "noise_kw": 1}
    cells = {"children": [{"name": "c", "producer": noisy}]}
    warnings = inputs_of(scenario(cells=cells, hubs=[campus(pv=noisy)])).warnings
    keys = {text.partition(" gives energy to a series that has none")[0] for text in warnings}
    assert keys == {"cells.children.0.producer.noise_kw", "hubs.0.pv.noise_kw"}


def cut_feeder():
    net = network.from_elements(feeder()["elements"])
    far, spare = pp.create_bus(net, 0.4, name="far"), pp.create_bus(net, 0.4, in_service=False)
    pp.create_line(net, 2, far, 0.1, "NAYY 4x50 SE", in_service=False)
    pp.create_load(net, far, 0.01)
    pp.create_line(net, 2, spare, 0.1, "NAYY 4x50 SE")
    Path("net.json").write_text(network.to_json(net))
    return {"file": "net.json", "keep_loads": True}


def test_buses_that_are_cut_off_are_named_and_take_no_home():
    (warning,) = inputs_of(scenario(grid=cut_feeder())).warnings
    assert 'no homes: 3 ("far"). The loads and generators there (1) are left out.' in warning
    assert "which has no supply" in refusal(scenario(home(bus="far"), grid=cut_feeder()))


def test_an_unbalanced_network_says_that_it_is_solved_as_balanced():
    net = network.from_elements(feeder()["elements"])
    pp.create_asymmetric_load(net, 2, p_a_mw=0.01)
    Path("net.json").write_text(network.to_json(net))
    (warning,) = inputs_of(scenario(grid={"file": "net.json", "keep_loads": True})).warnings
    assert "is unbalanced, with loads or generators given by phase (1)" in warning


@pytest.mark.parametrize("strategy", ["local", "coordinated", "price"])
def test_a_horizon_is_rounded_up_to_a_step(run, strategy):
    short, whole = (
        run(street(control={"strategy": strategy, "horizon": horizon}, tariff={"buy": 0.3}))
        for horizon in ("5min", "1h")
    )
    assert_same_tables(short, whole)


def test_a_year_is_365_days():
    assert inputs_of(scenario(duration="1y")).clock.steps == 8760


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"grid": feeder(), "tariff": {"buy": 0.3}},
        {"record": {"homes": ["flexible-1", "fix*"]}},
        {"control": {"strategy": "cells"}},
    ],
)
def test_a_count_of_0_is_like_no_entry(run, keys):
    study = street(**keys)
    fewer = study | {"homes": study["homes"][1:]}
    fewer |= {"record": {"homes": ["fix*"]}} if "record" in keys else {}
    assert_same_tables(run(study, overrides={"homes.0.count": 0}), run(fewer))


def test_a_tree_or_a_guest_may_name_an_entry_with_a_count_of_0(run):
    cells = {"children": [{"home": "flexible"}, {"home": "fixed"}]}
    result = run(street(cells=cells, control={}), overrides={"homes.0.count": 0})
    assert result.ratings.home.tolist() == ["fixed-1", "fixed-2"]
    assert len(run(heated(), overrides={"homes.2.count": 0}).ratings) == 4


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"grid": feeder(), "tariff": {"buy": 0.3}, "control": {"strategy": "coordinated"}},
        {"control": {"strategy": "cells"}},
        {"cells": {"children": [{"home": "home"}]}},
    ],
)
def test_a_run_without_any_home_finishes_and_says_so(cli, keys):
    Path("street.yaml").write_text(json.dumps(scenario(home(count=0), **keys)))
    for words in (["check"], ["run", "--out", "out"]):
        outcome = cli(*words)
        assert outcome.exit_code == 0
        assert "count is 0" in outcome.stderr
    assert json.loads(Path("out/summary.json").read_text())["kpis"]["import_kwh"] == 0


STREET = "start: 2025-01-15\nhomes:\n  - name: a\n    load: {constant_kw: 1}\n"


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ("start: ", "start:\u00a0", 1),
        ("    load", "\u00a0\u00a0\u00a0\u00a0load", 4),
        ("    load", "   \u00a0load", 4),
        ("- name", "-\u00a0name", 3),
        ("kw: 1", "kw:\u00a01", 4),
        ("kw: 1", "kw: 1\u202f000", 4),
        ("homes:", "homes:\u00a0", 2),
    ],
)
def test_a_no_break_space_is_named_with_its_line(old, new, line):
    Path("street.yaml").write_text(STREET.replace(old, new), "utf-8")
    assert re.search(rf"street.yaml:{line}: has a .*no-break space \(U\+", refusal("street.yaml"))


def test_a_no_break_space_in_a_name_or_a_comment_is_no_fault():
    text = STREET.replace("name: a", "name: a\u00a0b") + "# 5\u00a0kW\n"
    Path("street.yaml").write_text(text, "utf-8")
    assert inputs_of("street.yaml").homes.names == ["a\u00a0b"]
    assert "space" not in refusal("street.yaml", {"step": "x"})
