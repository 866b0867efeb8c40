import re
from datetime import timedelta

import pandas as pd
import pytest

import flexcell
from flexcell import Simulation
from flexcell.scenario import load_scenario
from tests.builders import feeder, file_source, heated, home, refusal, scenario, street
from tests.controllers import TARIFF, unlike
from tests.influx import assert_whole
from tests.stopping import assert_unbroken, resume, stop
from tests.variety import VARIETY

WARMUP = timedelta(hours=12)


def warmed(study):
    """The keys that make a warm-up of its first hours."""
    loaded, _ = load_scenario(study)
    hours = (loaded.duration - WARMUP) / timedelta(hours=1)
    return {"start": (loaded.start + WARMUP).isoformat(), "duration": f"{hours}h", "warmup": "12h"}


@pytest.mark.parametrize("name", ["coordinated", "three_phases", "systems", "own", "guest"])
def test_the_tables_are_the_end_of_those_of_a_longer_run(name):
    study = VARIETY.get(name, heated)
    whole, short = Simulation(study()).run(), Simulation(study(), warmed(study())).run()
    start = whole.tables()["total"].time[0] + WARMUP
    for key, table in whole.tables().items():
        if "time" in table:
            expected = table[table.time >= start].reset_index(drop=True)
            pd.testing.assert_frame_equal(short.tables()[key], expected, obj=key)
    total = short.tables()["total"]
    assert short.steps == len(total) < whole.steps
    if "sites" not in short.tables():
        assert short.kpis["peak_import_kw"] == total.net_kw.max()


@pytest.mark.report
@pytest.mark.influxd
@pytest.mark.parametrize("launch", ["inprocess", "process"])
def test_it_is_left_out_of_the_folder_the_bill_and_influxdb(launch, run, influx):
    tariff = {"buy": 0.3, "sell": 0.1, "demand_charge_per_kw": 2}
    study = street(warmup="36h", tariff=tariff, step="1h", control={"strategy": "coordinated"})
    study["start"] = "2025-06-02 15:00"
    result = run(study, influx=influx.url, launch=launch)
    assert result.total.time[0] == load_scenario(study)[0].start
    assert result.summary["steps"] == result.summary["steps_planned"] == 24
    net_kw = result.homes.pivot(index="time", columns="home").net_kw
    bills = (0.3 * net_kw.clip(lower=0) + 0.1 * net_kw.clip(upper=0)).sum() + 2 * net_kw.max()
    assert result.kpis["bills"] == pytest.approx(bills.to_dict())
    assert result.ratings.initial_kwh.sum() == pytest.approx(result.kpis["charge_after_warmup_kwh"])
    assert result.ratings.initial_kwh.sum() > 1
    assert "after a warm-up of" in (result.path / "report.html").read_text("utf-8")
    assert_whole(influx, result)


def test_a_peak_in_the_warm_up_pays_for_none_after_it(run):
    """Both days have a high hour. The battery can halve only the second, which is the lower."""
    load = file_source([*[1] * 18, 30, *[1] * 5, *[1] * 18, 5, *[1] * 5])
    battery = {"capacity_kwh": 4, "power_kw": 2, "efficiency": 0.9}
    control = {"strategy": "price", "forecast": "perfect", "grid_charging": True}
    study = scenario(home(load=load, pv=None, battery=battery), control=control, warmup="1d")
    study |= {"start": "2025-01-16", "tariff": {"buy": 0.3, "demand_charge_per_kw": 10}}
    result = run(study, report=False)
    assert (result.kpis["peak_import_kw"], result.kpis["demand_cost"]) == pytest.approx((3, 30))


def test_each_run_of_a_comparison_has_the_bound_of_its_own_start(run):
    study = street(warmup="36h", step="1h", start="2025-06-02 15:00", tariff=TARIFF)
    table = flexcell.compare(study, ["none", "self_consumption"])
    assert table.best_cost["self_consumption"] < table.best_cost["none"]
    alone = run(study | {"control": {"strategy": "self_consumption"}}, report=True)
    assert table.best_cost["self_consumption"] == alone.bound["cost"] <= alone.kpis["cost"]


def test_a_run_with_a_warm_up_can_be_copied_and_resumed(run):
    study = unlike("local", warmup="30h")
    whole = run(study, report=False)
    stop(study, "out", [5], 12)
    assert_unbroken(resume("out")[0], whole)
    simulation = Simulation(study)
    simulation.step(3)
    pd.testing.assert_frame_equal(simulation.copy().run().tables()["ratings"], whole.ratings)


def test_a_peak_from_empty_batteries_gets_a_warning_until_there_is_a_warm_up(run):
    sunny = home(load={"constant_kw": 1}, pv={"profile": "bell", "peak_kw": 8})
    sunny["battery"] = {"capacity_kwh": 30, "power_kw": 8}
    cold = run(scenario(sunny, duration="3d", step="1h"), report=False)
    assert cold.warnings == [
        "The peak import of 1.00 kW comes on the first day, from a cold start. Afterwards it is "
        "0.00 kW. To leave that out, add warmup: 7d."
    ]
    warm = run(scenario(sunny, duration="3d", step="1h", warmup="7d"), report=False)
    assert (warm.warnings, warm.kpis["peak_import_kw"]) == ([], pytest.approx(0))


def test_a_first_day_that_only_has_more_load_gets_no_warning(run):
    busy = home(load=file_source([9] * 24 + [1] * 48), pv=None)
    busy["battery"] = {"capacity_kwh": 0.01, "power_kw": 0.01, "initial_kwh": 0.01}
    result = run(scenario(busy, start="2025-01-15", duration="3d", step="1h"), report=False)
    assert not [text for text in result.warnings if "cold start" in text]


def test_sizes_and_capacities_count_only_the_time_after_it(run):
    study = unlike("self_consumption", tariff=TARIFF, warmup="36h", grid=feeder())
    sizes = flexcell.size(study, [0, 5], 500)
    assert sizes.attrs["days"] == load_scenario(study)[0].duration / timedelta(days=1)
    assert sizes.cost[0] == pytest.approx(run(study, report=False).kpis["cost_without_battery"])
    idle = street(warmup="2d", grid=feeder(), control={"strategy": "none"})
    found, plain = (flexcell.capacity(s, "pv", draws=1) for s in (idle, idle | {"warmup": None}))
    assert (found.steps.item(), found.attrs["span"]) == (plain.steps.item(), plain.attrs["span"])


@pytest.mark.parametrize(
    ("value", "words"), [("10min", "whole number of steps"), ("-1d", "7d|such as")]
)
def test_a_bad_warm_up_is_refused(value, words):
    assert re.search(f"warmup .*({words})", refusal(street(warmup=value, step="1h")))
