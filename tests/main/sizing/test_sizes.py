import asyncio
import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import flexcell
from flexcell.sizing.finance import Finance
from tests.builders import feeder, file_source, heated, home, scenario, street

TARIFF = {"buy": {"00:00": 0.2, "17:00": 0.45}, "sell": 0.07}
NO_FADING = {"fade_pct": 0}


def unlike(size_kwh=8, **keys):
    """Homes with noise, shares, ranges, cars and heat pumps. The batteries have this size."""
    ratings = {"charge_kw": size_kwh / 4, "discharge_kw": size_kwh / 2, "initial_kwh": size_kwh / 8}
    house = home(
        count=3,
        load={"profile": "household", "annual_kwh": {"between": [2500, 6000]}},
        pv=[{"profile": "bell", "peak_kw": 6, "noise_kw": 0.2}, {"constant_kw": 0.1}],
        inverter_kw={"between": [4, 5]},
        feed_in_limit_kw=2,
        battery={"capacity_kwh": size_kwh, "share": 0.67, **ratings},
        car={"power_kw": 11, "annual_kwh": 4000, "share": 0.67},
        heat_pump={"heat_loss_kw_per_k": 0.1, "share": 0.34},
    )
    battery = {"capacity_kwh": size_kwh, "power_kw": size_kwh}
    other = home(name="other", battery=battery, tariff={"buy": {"00:00": 0.5, "12:00": 0.1}})
    keys = {"tariff": TARIFF, "duration": "2d", "weather": {"reference": "potsdam"}} | keys
    return scenario(house, other, **keys)


def assert_same(row, kpis):
    names = ["cost", "import_kwh", "export_kwh", "self_sufficiency_pct"]
    assert row[names].tolist() == pytest.approx([kpis[name] for name in names], rel=1e-9)


@pytest.mark.parametrize(
    "control",
    [
        {"strategy": "self_consumption"},
        {"strategy": "min_max", "import_limit_kw": 2, "export_limit_kw": 1},
        {"strategy": "local"},
        {"strategy": "price", "grid_charging": True},
        {"strategy": "coordinated"},
    ],
    ids=lambda control: control["strategy"],
)
def test_each_row_equals_a_plain_run_of_that_size(run, control):
    table = flexcell.size(unlike(control=control), [12, 0, 4], 500, **NO_FADING)
    assert table.battery_kwh.tolist() == [0, 4, 12]
    assert table.investment.tolist() == [0, 3 * 4 * 500, 3 * 12 * 500]
    for _, row in table.iterrows():
        kpis = run(unlike(row.battery_kwh, control=control), report=False).kpis
        assert_same(row, kpis)
    assert row.cycles_per_year == pytest.approx(kpis["battery_cycles"] * 365 / 2)


def cells(size_kwh):
    store = {"capacity_kwh": size_kwh, "power_kw": size_kwh / 2, "min_power_kw": size_kwh / 8}
    children = [
        {"name": "town", "consumer": {"profile": "sine_load", "peak_kw": 3}},
        {"name": "field", "producer": {"profile": "sine_pv", "peak_kw": 6}},
        {"name": "store", "storage": store},
    ]
    return {"start": "2025-01-15", "step": "1h", "tariff": TARIFF, "cells": {"children": children}}


def with_batteries(study, size_kwh):
    study["homes"][0]["battery"] = {"capacity_kwh": size_kwh, "power_kw": size_kwh / 2}
    return study | {"tariff": TARIFF}


@pytest.mark.parametrize(
    "study",
    [
        cells,
        lambda kwh: with_batteries(heated(), kwh),
        lambda kwh: with_batteries(street(community={"sharing": "mid_market"}, control={}), kwh),
        lambda kwh: with_batteries(street(grid=feeder()), kwh),
        lambda kwh: with_batteries(
            scenario(grid=feeder() | {"measures": {"feed_in_cap": {"share": 0.3}}}), kwh
        ),
    ],
    ids=["cells", "guest", "community", "grid", "measure"],
)
def test_homes_that_affect_each_other_equal_a_plain_run_inside_an_event_loop(run, study):
    async def in_a_notebook():
        return flexcell.size(study(16), [4], 500, **NO_FADING).iloc[0]

    assert_same(asyncio.run(in_a_notebook()), run(study(4), report=False).kpis)


def evening(**keys):
    """A surplus of 10 kWh at noon and a load of 6 kWh at night. The battery has no losses."""
    load = file_source([0] * 18 + [1] * 6, "load.csv")
    pv = file_source([0] * 10 + [2.5] * 4 + [0] * 10, "pv.csv")
    battery = {"capacity_kwh": 1, "power_kw": 2, "efficiency": 1} | keys
    return scenario(home(load=load, pv=pv, battery=battery), tariff={"buy": 0.3, "sell": 0.0})


@pytest.mark.parametrize("seed", range(4))
def test_the_net_present_value_is_that_of_a_growing_annuity(seed):
    random = np.random.default_rng(seed)
    interest, growth, fade = random.uniform([0.02, -0.03, 0], [0.1, 0.015, 0.05])
    years = int(random.integers(1, 30))
    terms = {"interest_pct": 100 * interest, "price_growth_pct": 100 * growth, "life_years": years}
    (row,) = flexcell.size(
        evening(), 4, 400, fixed_cost=900, fade_pct=100 * fade, **terms
    ).itertuples()
    # It is filled and emptied each day, so its saving fades as its capacity does.
    saving, factor = 4 * 0.3 * 365, (1 + growth) * (1 - fade)
    value = saving * (1 - (factor / (1 + interest)) ** years) / (1 + interest - factor)
    assert (row.saving_per_year, row.npv) == pytest.approx((saving, value - 2500))
    assert row.payback_years == pytest.approx(2500 / saving)
    assert row.break_even_cost_per_kwh == pytest.approx((value - 900) / 4)
    assert (row.discounted_payback_years <= years) == (row.npv >= 0)


def test_fading_takes_nothing_from_a_battery_that_stays_large_enough():
    (row,) = flexcell.size(evening(), 9, 100, interest_pct=0).itertuples()
    assert 9 * Finance(0).health()[-1] > 6
    assert row.npv == pytest.approx(15 * 6 * 0.3 * 365 - 900)
    assert row.discounted_payback_years == pytest.approx(row.payback_years)


def test_the_charge_at_the_start_is_no_saving_and_that_at_the_end_is_pointed_out():
    empty, full = (flexcell.size(evening(initial_kwh=x), 4, 500) for x in (0, 1))
    flat = evening(initial_kwh=1)
    del flat["homes"][0]["pv"]
    drained = flexcell.size(flat, 4, 500)
    assert drained.cost[0] == pytest.approx(2 * 0.3)
    assert drained.saving_per_year[0] == pytest.approx(0)
    assert "ends with 4.0 kWh less in store" in full.attrs["warnings"][1]
    assert "in store" not in "".join(empty.attrs["warnings"])
    assert "3.0 kWh more in store" in flexcell.size(evening(), 9, 500).attrs["warnings"][1]


def test_a_demand_charge_is_saved_twelve_times_a_year_however_short_the_period():
    study = evening() | {"tariff": {"buy": 0.0, "demand_charge_per_kw": 10}}
    assert flexcell.size(study, 8, 500).saving_per_year[0] == pytest.approx(12 * 10)


def test_a_drawn_capacity_keeps_its_own_ratio_and_a_scenario_without_a_battery_gets_one(run):
    battery = {"capacity_kwh": {"between": [5, 20]}, "power_kw": 1}
    drawn = scenario(home(battery=battery), tariff=TARIFF)
    ratio = 1 / run(drawn, report=False).ratings.capacity_kwh.iloc[0]
    for study, power_kw in ((drawn, 6 * ratio), (scenario(home(battery=None), tariff=TARIFF), 3)):
        keys = {"homes.0.battery": {"capacity_kwh": 6, "power_kw": float(power_kw)}}
        table = flexcell.size(study, 6, 500)
        assert_same(table.iloc[0], run(study, overrides=keys, report=False).kpis)
    assert "has no battery" in table.attrs["facts"][0]


def test_the_command_names_the_best_size_or_none_and_its_report_can_be_made_again(cli):
    pv = {"profile": "bell", "peak_kw": 6}
    study = scenario(home(load={"constant_kw": 0.8}, pv=pv), tariff={"buy": 0.3})
    Path("home.yaml").write_text(json.dumps(study))
    words = ["size", "home.yaml", "--battery-kwh=0,3,6,9", "--out=out"]
    outcome = cli(*words, "--cost-per-kwh=500")
    assert "The best size is 6 kWh" in outcome.stdout
    assert "shorter than a year" in outcome.stderr
    table = pd.read_parquet("out/sizes.parquet")
    assert (table.npv[0], math.isnan(table.payback_years[0]), table.npv.idxmax()) == (0, True, 2)
    page = Path("out/report.html").read_bytes()
    Path("out/report.html").unlink()
    assert cli("report", "out").exit_code == 0
    assert Path("out/report.html").read_bytes() == page
    assert "already holds a study" in cli(*words, "--cost-per-kwh=500").stderr
    assert "None of these sizes pays" in cli(*words, "--cost-per-kwh=5000", "--overwrite").stdout


def test_a_scenario_of_the_users_own_is_not_replaced():
    Path("scenario.yaml").write_text(json.dumps(evening()))
    with pytest.raises(flexcell.InputError, match=r"scenario\.yaml of its own"):
        flexcell.size("scenario.yaml", 5, 500, out=".", overwrite=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"battery_kwh": [5, -5]}, "-5 is negative"),
        ({"battery_kwh": "5,ten"}, '"ten" is no number'),
        ({"battery_kwh": "nan"}, "out of range"),
        ({"battery_kwh": [0]}, "no size above 0"),
        ({"cost_per_kwh": -1}, "cost_per_kwh: is -1"),
        ({"life_years": 2.5}, "whole number from 1 to 100"),
        ({"kw_per_kwh": 0}, "above 0"),
        ({"overrides": {"tariff": None}}, "has no tariff"),
        ({"overrides": {"control.strategy": "none"}}, "batteries stay idle"),
        ({"overrides": {"homes.0.battery.share": 0}}, "raise its share"),
        ({"reading": {"unit": "kW"}}, "unit..: is for a meter export"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(options, message):
    options = {"battery_kwh": [5], "cost_per_kwh": 500} | options
    with pytest.raises(flexcell.InputError, match=message):
        flexcell.size(scenario(tariff=TARIFF), out="out", **options)
    assert not Path("out").exists()
