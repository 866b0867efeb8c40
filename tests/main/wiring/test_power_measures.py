"""The feed-in cap and dimming, and what holds for all measures that limit the homes' power."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from flexcell.results.export import export
from tests.builders import blueprint_of, feeder, heated, home, refusal, scenario
from tests.grids import on_cable
from tests.influx import assert_whole
from tests.invariants import assert_physical, assert_same_tables
from tests.main.wiring.test_guests import echo

ALL = {"feed_in_cap": {"share": 0.5}, "dimming": True, "envelopes": True}
STRATEGIES = ["none", "self_consumption", "min_max", "local", "coordinated", "price"]


def village(measures, strategy="self_consumption", **keys):
    """Unlike homes on a weak cable, from a cold night into a sunny day."""
    homes = {
        "name": "home",
        "count": 6,
        "load": {"profile": "h0", "annual_kwh": {"between": [2000, 6000]}},
        "pv": {"profile": "bell", "peak_kw": {"between": [8, 25]}, "share": 0.8},
        "battery": {"capacity_kwh": {"between": [5, 20]}, "power_kw": 5, "share": 0.5},
        "car": {"power_kw": 11, "annual_kwh": 6000, "min_power_kw": 1.4, "share": 0.8},
        "heat_pump": {"heat_loss_kw_per_k": 0.3, "share": 0.5},
    }
    grid = {"elements": on_cable(0.8, 1.0, 3), "limits": {"vm_min_pu": 0.96, "vm_max_pu": 1.04}}
    control = {"strategy": strategy}
    return scenario(homes, duration="24h", weather={"reference": "potsdam"}, control=control) | {
        "grid": grid | {"measures": measures},
        "tariff": {"buy": {"00:00": 0.2, "06:00": 0.4}, "sell": 0.08},
        **keys,
    }


def assert_within_limits(result):
    homes = result.homes.merge(result.home_limits).merge(result.ratings)
    steered_kw = homes.car_kw + homes.heat_pump_kw
    if "export_limit_kw" in homes:
        assert not (-homes.net_kw > homes.export_limit_kw + 1e-9).any()
        is_cut = homes.curtailed_kw > 1e-9
        np.testing.assert_allclose(-homes.net_kw[is_cut], homes.export_limit_kw[is_cut], atol=1e-9)
    if "import_limit_kw" in homes:
        is_over = homes.net_kw > homes.import_limit_kw + 1e-9
        assert (steered_kw + homes.battery_kw.clip(0))[is_over].sum() < 1e-9
    if "dimming_limit_kw" in homes:
        assert (homes.heat_pump_power_kw.dropna() > 2.1).all()  # With the backup, all are large.
        drawn_kw = steered_kw + homes.battery_kw - (homes.pv_kw - homes.load_kw).clip(0)
        assert not (drawn_kw > homes.dimming_limit_kw + 1e-9).any()


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_strategy_keeps_the_balance_and_the_limits_of_every_measure(run, strategy):
    hours = {"dimming": {"hours": ["22:00-02:00"]}} if strategy in STRATEGIES[3:] else {}
    result = run(village(ALL | hours, strategy), report=False)
    assert_physical(result)
    assert_within_limits(result)
    assert (result.kpis["violation_h"], result.kpis["dimming_h"] > 0) == (0, True)
    assert result.home_limits.export_limit_kw.nunique() > 6  # More than the caps.
    assert result.homes.battery_kw.any() == (strategy != "none")


def test_limits_that_never_bind_change_nothing(run):
    loose = {"grid": feeder() | {"measures": {"envelopes": True, "dimming": True}}}
    free, limited = (run(village({}) | keys, report=False) for keys in ({"grid": feeder()}, loose))
    pd.testing.assert_frame_equal(limited.homes.drop(columns="curtailed_kw"), free.homes)
    assert (limited.kpis["curtailed_kwh_by_home"], limited.kpis["dimming_h"]) == ({}, 0)


def test_processes_and_instances_give_the_same_tables(run):
    study = village(ALL | {"dimming": {"hours": ["00:00-06:00"]}}, "price", duration="14h")
    split = study | {"instances": {"timeseries": 2, "optimizer": 2, "hems": 3, "ess": 2}}
    alone = run(study, report=False)
    assert alone.kpis["curtailed_kwh"] > 0 < alone.kpis["dimming_h"]
    assert_same_tables(alone, run(split, report=False))
    study["homes"][0]["heat_pump"] = None  # Each process takes a second or more to start.
    study |= {"control": {"strategy": "self_consumption"}, "weather": None}
    assert_same_tables(run(study, report=False), run(study, report=False, launch="process"))


def test_the_cap_is_a_share_of_the_installed_power_and_counts_at_the_meter(run):
    homes = [
        {"name": "sized", "pv": {"kwp": 10}, "load": {"constant_kw": 1}},
        {
            "name": "peaked",
            "pv": [{"constant_kw": 6}, {"constant_kw": 4}],
            "load": {"constant_kw": 1},
        },
        {"name": "bare", "load": {"constant_kw": 1}},
    ]
    grid = feeder() | {"measures": {"feed_in_cap": True}}
    result = run(scenario(*homes, grid=grid, weather={"reference": "potsdam"}), report=False)
    np.testing.assert_allclose(result.home_limits.export_limit_kw[:3], [6, 6, np.nan])
    assert result.kpis["curtailed_kwh_by_home"] == pytest.approx({"peaked": 3 * 24})
    assert result.kpis["curtailed_kwh"] == pytest.approx(result.total.curtailed_kw.sum())


def capped(strategy, **keys):
    """Sunny days, on which a battery could hold all that the cap takes."""
    mine = home(load={"profile": "h0", "annual_kwh": 4000}, pv={"profile": "bell", "peak_kw": 8})
    grid, tariff = feeder() | {"measures": {"feed_in_cap": True}}, {"buy": 0.3, "sell": 0.08}
    control = {"strategy": strategy}
    return scenario(mine, duration="3d", grid=grid, tariff=tariff, control=control) | keys


def test_planners_keep_room_for_the_peak_that_the_cap_would_take(run):
    found = {
        name: run(capped(name), report=False) for name in ("self_consumption", *STRATEGIES[3:])
    }
    kwh = {name: result.kpis["curtailed_kwh"] for name, result in found.items()}
    assert max(kwh["local"], kwh["coordinated"], kwh["price"]) < 0.3 * kwh["self_consumption"]
    assert found["price"].kpis["cost"] < found["self_consumption"].kpis["cost"]


def test_price_learns_its_envelopes_from_past_days(run):
    grid = {"elements": on_cable(1, 1.0), "limits": {"vm_max_pu": 1.02}}
    grid["measures"] = {"envelopes": True}
    simple, planned = (
        run(capped(name, grid=grid), report=False).total.curtailed_kw[48:].sum()
        for name in ("self_consumption", "price")
    )
    assert planned < 0.3 * simple


def test_dimming_acts_in_the_steps_that_import_would_break(run):
    free, dimmed = (run(village(own, "none"), report=False) for own in ({}, {"dimming": True}))
    is_dimmed = dimmed.home_limits.groupby("time").dimming_limit_kw.count().to_numpy() > 0
    assert is_dimmed.argmax() == (free.grid.vm_min_pu < 0.96).argmax()
    assert not is_dimmed[(dimmed.grid.vm_max_pu > 1.04)].any()
    assert (dimmed.grid.vm_min_pu[~is_dimmed] >= 0.96).all()
    assert dimmed.kpis["vm_min_pu"] > free.kpis["vm_min_pu"]
    assert dimmed.kpis["dimming_h"] == is_dimmed.sum()


def test_homes_are_not_dimmed_for_what_another_feeder_carries(run):
    elements = on_cable(0.1, 1.0, 2)
    elements["line"].append(elements["line"][0] | {"from_bus": "1", "to_bus": "mill"})
    elements["line"][0]["max_i_ka"] = 1
    elements["bus"].append({"name": "mill", "vn_kv": 0.4})
    elements["load"].append({"bus": "mill", "p_mw": 0.12})
    grid = {"elements": elements, "measures": {"dimming": True}}
    kpis = run(scenario(home(bus="2"), duration="1h", grid=grid), report=False).kpis
    assert (kpis["violation_h"], kpis["dimming_h"]) == (1, 0)


def test_a_users_strategy_is_overruled(run):
    Path("mine.py").write_text(
        "def decide(now):\n    return dict(battery_kw=0 * now.pv_kw + 5, car_kw=now.pv_kw + 9)"
    )
    result = run(village(ALL, "mine:decide"), report=False)
    assert_within_limits(result)
    assert (result.kpis["violation_h"], result.kpis["dimming_h"] > 0) == (0, True)


def test_fixed_hours_are_local_and_dim_each_step_that_they_touch(run):
    grid = feeder() | {"measures": {"dimming": {"hours": ["17:30-19:00", "23:00-01:00"]}}}
    limits = run(scenario(grid=grid, timezone="Europe/Berlin"), report=False).home_limits
    assert np.flatnonzero(limits.dimming_limit_kw.notna()).tolist() == [0, 17, 18, 23]


def test_a_guest_that_controls_the_batteries_sees_the_uncut_pv(run):
    mine = home(load={"constant_kw": 0}, pv={"constant_kw": 10})
    mine["battery"] = {"capacity_kwh": 11, "power_kw": 20, "efficiency": 1}
    connections = [
        {"from": "homes.pv_kw", "to": "echo.e.got"},
        {"from": "echo.e.out", "to": "homes.battery_setpoint_kw"},
    ]
    study = scenario(mine, duration="3h", simulators=[echo()], connections=connections)
    grid = feeder() | {"measures": {"feed_in_cap": True}}
    result = run(study | {"grid": grid, "control": {"strategy": "none"}}, report=False)
    homes = result.homes
    assert result.signals.value.tolist() == [10] * 3
    assert (homes.battery_kw.tolist(), homes.curtailed_kw.tolist()) == ([10, 1, 0], [0, 3, 4])


def test_the_cells_are_overruled_too_and_say_so(run):
    grid = {"elements": on_cable(), "limits": {"vm_max_pu": 1.03}, "measures": {"envelopes": True}}
    result = run(scenario(home(count=2), control={"strategy": "cells"}, grid=grid), report=False)
    assert (result.kpis["violation_h"], result.kpis["curtailed_kwh"] > 0) == (0, True)
    assert any("flows" in warning for warning in result.summary["warnings"])


@pytest.mark.influxd
def test_influxdb_gets_the_limits_live_and_by_export(run, influx):
    study = village(ALL, duration="20h")
    assert_whole(influx, run(study, influx=influx.url, report=False))
    export(result := run(study, report=False), influx.url)
    assert_whole(influx, result)


@pytest.mark.parametrize(
    ("measures", "expected"),
    [
        ({"feed_in_cap": {"share": 60}}, "share is 60. Use a number of at most 1."),
        ({"feed_in_cap": 0.6}, "Use true, false or a section with keys."),
        ({"envelopes": {"sharing": "most"}}, "most_energy"),
        ({"dimming": {"hours": ["17-19"]}}, "Write it like 17:00-19:00."),
        ({"dimming": {"hours": ["17:00-17:00"]}}, "write 00:00-24:00."),
    ],
)
def test_bad_keys_are_refused_with_a_remedy(measures, expected):
    assert expected in refusal(scenario(grid=feeder() | {"measures": measures}))


def test_a_measure_needs_a_network_and_a_cap_needs_the_size_of_the_pv():
    assert "grid needs one of the keys network" in refusal(scenario(grid={"measures": ALL}))
    study = heated(grid=feeder() | {"measures": ALL})
    study["homes"][-1]["pv"] = study["homes"][-1].pop("load")
    assert "feed_in_cap needs the size of the PV" in refusal(study)


def test_a_guest_may_be_named_operator_unless_a_measure_needs_that():
    study = scenario(duration="1h", simulators=[echo() | {"name": "operator"}], grid=feeder())
    assert blueprint_of(study).simulators["operator"].guest
    assert "Choose another name" in refusal(study, {"grid.measures.envelopes": True})
