"""Shares of devices, ranges of ratings and random places."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from flexcell.inputs.draws import RandomPlaces
from flexcell.scenario import load_scenario, to_yaml
from tests.builders import feeder, inputs_of, refusal, scenario
from tests.hubs import campus
from tests.invariants import assert_physical


def between(low, high):
    return {"between": [low, high]}


def houses(pv=0.6, battery=0.3, **keys):
    return {
        "name": "house",
        "count": 57,
        "load": {"constant_kw": between(0.2, 0.9)},
        "pv": {"profile": "bell", "peak_kw": between(4, 12), "share": pv},
        "battery": {"capacity_kwh": between(5, 15), "power_kw": between(2, 6), "share": battery},
    } | keys


def drawn(*entries, **keys):
    """A row for each home."""
    homes = inputs_of(scenario(*entries, **keys)).homes
    scales = {"load": homes.load.scale, "pv": homes.pv.scale}
    return pd.DataFrame(homes.battery | homes.drawn | scales, index=homes.names)


def having(sizes):
    return set(sizes.index[sizes > 0])


@pytest.mark.parametrize("seed", range(3))
def test_a_larger_share_only_adds_homes_and_batteries_go_to_pv_first(seed):
    whole = drawn(houses(1, 1), seed=seed)
    pv, batteries = set(), set()
    for share, count in {0: 0, 0.1: 6, 0.5: 29, 0.8: 46, 1: 57}.items():
        homes = drawn(houses(share, 0.3), seed=seed)
        assert pv <= (pv := having(homes.pv)) == having(homes.has_pv)
        assert len(pv) == count
        batteries = batteries or having(homes.capacity_kwh)
        assert having(homes.capacity_kwh) == batteries
        assert len(batteries) == 17
        assert len(batteries & pv) == min(17, count)
        assert homes.load.equals(whole.load)
        assert homes.pv.equals(whole.pv * homes.has_pv)
        assert homes.charge_kw.equals(whole.charge_kw * (homes.capacity_kwh > 0))


def test_another_entry_or_device_changes_no_draw_and_another_seed_does():
    alone = drawn(houses())
    among = drawn(houses(name="before"), houses(), houses(name="after"))
    pd.testing.assert_frame_equal(among.loc[alone.index], alone)
    assert drawn(houses(battery=0) | {"battery": None}).pv.equals(alone.pv)
    assert drawn(houses() | {"pv": None}).capacity_kwh.equals(alone.capacity_kwh)
    assert drawn(houses(count=80)).load[alone.index].equals(alone.load)
    other = drawn(houses(), seed=1)
    assert (other.load != alone.load).all()
    assert having(other.pv) != having(alone.pv)


def test_ranges_are_drawn_evenly_and_apart_from_each_other_and_from_the_shares():
    homes = drawn(houses(0.5, 1, count=4000))
    quantiles = homes.capacity_kwh.quantile([0, 0.25, 0.5, 0.75, 1])
    np.testing.assert_allclose(quantiles, [5, 7.5, 10, 12.5, 15], atol=0.25)
    assert homes.charge_kw.equals(homes.discharge_kw)
    correlations = homes[["load", "has_pv", "capacity_kwh", "charge_kw"]].corr()
    np.testing.assert_allclose(correlations, np.eye(4), atol=0.06)


def test_a_run_has_the_sizes_that_its_ratings_show_and_its_stored_scenario_repeats_it(run):
    fixed = {"name": "fixed", "load": {"constant_kw": 2}, "pv": {"constant_kw": 1}}
    result = run(scenario(houses(count=10), fixed, seed=3), report=False)
    ratings, peaks = result.ratings.set_index("home"), result.homes.groupby("home").max()
    peaks = peaks.loc[ratings.index]
    assert not result.warnings
    assert ratings.has_pv.sum() == 7
    assert np.isnan(ratings.pv_peak_kw["fixed"])
    np.testing.assert_allclose(peaks.load_kw, ratings.load_constant_kw)
    np.testing.assert_allclose(peaks.pv_kw[:10], ratings.pv_peak_kw[:10], rtol=0.05)
    np.testing.assert_allclose(peaks.soc_kwh, ratings.capacity_kwh)
    assert_physical(result)
    again = inputs_of(result.path / "scenario.yaml").homes
    assert again.battery["capacity_kwh"].tolist() == ratings.capacity_kwh.tolist()
    assert again.drawn["has_pv"].tolist() == ratings.has_pv.tolist()


def test_a_home_that_a_share_leaves_out_has_no_noise_either():
    inputs = inputs_of(scenario(houses() | {"pv": {"constant_kw": 5, "noise_kw": 1, "share": 0.6}}))
    assert Counter(inputs.homes.pv.noise_kw) == {1: 34, 0: 23}
    assert not inputs.warnings


def test_among_columns_a_share_takes_the_homes_with_pv_first():
    columns = {f"load_{n}": 1 for n in range(8)} | {f"pv_{n}": 2 for n in (1, 4, 6)}
    times = pd.date_range("2025-01-15", periods=24, freq="1h", tz="UTC", name="time")
    pd.DataFrame(columns, index=times).to_csv("wide.csv")
    file = {"file": "wide.csv", "unit": "kW", "scale": between(1, 2)}
    entry = houses(count=None, load=file | {"columns": "load_*"})
    homes = drawn(entry | {"pv": file | {"columns": "pv_*", "share": 0.25}})
    assert homes.load.nunique() == 8
    assert len(having(homes.has_pv)) == 2
    assert having(homes.has_pv) == having(homes.capacity_kwh) < {"house-1", "house-4", "house-6"}


def test_the_leaves_of_a_random_tree_draw_their_sizes():
    tree = {"height": 1, "fan_out": 3, "consumer": {"constant_kw": between(1, 2)}}
    homes = inputs_of({"start": "2025-01-15", "cells": {"random": tree}}).homes
    sizes = homes.drawn["load_constant_kw"]
    sizes = sizes[~np.isnan(sizes)]
    assert len(set(sizes)) == len(sizes) > 1
    assert ((sizes >= 1) & (sizes <= 2)).all()


def test_an_override_reaches_a_share_and_one_end_of_a_range():
    overrides = {"homes.0.battery.share": 1, "homes.0.battery.capacity_kwh.between.0": 14}
    assert inputs_of(scenario(houses()), overrides).homes.battery["capacity_kwh"].min() >= 14


@pytest.mark.parametrize(
    ("keys", "is_random"),
    [
        ({"pv": {"constant_kw": 1, "share": 0.5}}, True),
        ({"battery": {"capacity_kwh": 1, "power_kw": 1, "share": 0.5}}, True),
        ({"load": {"constant_kw": between(1, 2)}}, True),
        ({"load": {"constant_kw": between(1, 1)}, "pv": {"constant_kw": 1, "share": 1}}, False),
    ],
)
def test_the_seed_counts_as_used_if_anything_is_drawn(keys, is_random):
    warnings = inputs_of(scenario({"name": "home", "count": 4} | keys, seed=7)).warnings
    assert any(text.startswith("seed has no effect") for text in warnings) != is_random


def test_warnings_count_the_batteries_without_pv_and_name_a_share_that_rounds_to_none():
    (warning,) = inputs_of(scenario(houses(0.1, 0.3))).warnings
    assert warning.startswith("homes.0.battery (in 11 of 17 homes) can never charge")
    assert inputs_of(scenario(houses(1, 0.1, count=4))).warnings == [
        "A share rounds to no home: homes.0.battery.share. Raise it, or count."
    ]


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("battery.initial_kwh", 6, "is 6, more than the lowest capacity_kwh (5)"),
        ("battery.target_kwh", between(0, 6), "reaches more than the lowest capacity_kwh (5)"),
        ("battery.efficiency", between(0.9, 1.1), "efficiency.between.1 is 1.1. Use a number of"),
        ("battery.power_kw", between(-1, 1), "between.0 is -1.0. Use a number of 0 or more"),
        ("battery.power_kw", between(6, 2), "6 is above 2. Put the lower one first"),
        ("battery.power_kw", between("2 kW", 6), "must be two numbers"),
        ("battery.power_kw", {"between": 5}, "must be two numbers"),
        ("battery.power_kw", {"betwen": [1, 2]}, 'Did you mean "between"?'),
        ("battery.power_kw", [2, 6], "Write a range like {between: [low, high]}"),
        ("battery.share", 30, "share is 30. Use a number of at most 1"),
        ("load.share", 0.5, "load.share is only for a home's pv, battery, car and heat_pump"),
        ("load.peak_kw", 3, "constant_kw is a range, but peak_kw sets the size"),
    ],
)
def test_a_bad_range_or_share_is_refused(key, value, message):
    assert message in refusal(scenario(houses()), {f"homes.0.{key}": value})


def test_what_is_no_home_draws_nothing():
    hub = campus(pv={"constant_kw": between(1, 2), "share": 0.5})
    Path("prices.csv").touch()
    prices = {"file": "prices.csv", "scale": between(1, 2)}
    message = refusal(scenario(hubs=[hub], tariff={"buy": prices}))
    assert "hubs.0.pv.share is only for" in message
    for key in ("hubs.0.pv.constant_kw", "tariff.buy.scale"):
        assert f"{key} is no number, and only homes and cells draw" in message


@pytest.mark.parametrize("seed", range(5))
def test_random_places_fill_the_buses_evenly_and_later_homes_move_none(seed):
    buses, names = list(range(10, 30)), [f"home-{n}" for n in range(50)]
    places = list(RandomPlaces(seed, buses).take(names))
    assert sorted(places[:20]) == sorted(places[20:40]) == buses != places[:20]
    assert len(set(places[40:])) == 10
    assert list(RandomPlaces(seed, buses).take(names[:13])) == places[:13]
    assert list(RandomPlaces(seed + 1, buses).take(names)) != places


def test_random_places_follow_the_seed_and_no_device():
    grid = feeder(load=[{"bus": "lv"}, {"bus": "end"}]) | {"placement": "random"}
    fixed = {"name": "fixed", "bus": "mv"}

    def buses(*entries, seed=1):
        return inputs_of(scenario(*entries, grid=grid, seed=seed)).network.home_buses.tolist()

    placed = buses(houses(count=20))
    assert Counter(placed) == {1: 10, 2: 10}
    assert buses(fixed, houses(0.1, 0.9, count=20)) == [0, *placed]
    assert buses(houses(count=20), seed=2) != placed
    assert "placement: random" in to_yaml(load_scenario(scenario(grid=grid))[0])


def owners_of(*homes, device="pv", **keys):
    homes = inputs_of(scenario(*homes, control={"strategy": "none"}, **keys)).homes
    has_it = homes.pv_kwp if device == "pv" else homes.battery["capacity_kwh"]
    return {name for name, size in zip(homes.names, has_it, strict=True) if size}


def singles(count, share, name="h", **keys):
    pv = {"constant_kw": 1, "share": share}
    return [{"name": f"{name}-{n + 1}", "pv": pv} | keys for n in range(count)]


def test_single_homes_with_the_same_share_get_what_one_entry_of_them_would():
    for share, count in ((0, 0), (0.2, 6), (0.5, 15), (1, 30)):
        together = singles(1, share)[0] | {"name": "h", "count": 30}
        assert len(found := owners_of(*singles(30, share), seed=4)) == count
        assert found == owners_of(together, seed=4)


def test_each_share_counts_over_its_own_single_homes_and_batteries_go_to_their_pv_first():
    battery = {"battery": {"capacity_kwh": 5, "power_kw": 3, "share": 0.25}}
    homes = [*singles(10, 0.2, "a", **battery), *singles(10, 0.6, "b", **battery)]
    with_pv, with_battery = owners_of(*homes), owners_of(*homes, device="battery")
    assert sorted(name[0] for name in with_pv) == ["a"] * 2 + ["b"] * 6
    assert len(with_battery) == 5
    assert with_battery < with_pv
    assert not inputs_of(scenario(*singles(5, 0.2))).warnings
    assert "rounds to no home" in inputs_of(scenario(*singles(2, 0.2))).warnings[0]
