"""What must hold at every step of every run, worked out again from the run folder alone."""

import numpy as np
import pandas as pd
import yaml

from flexcell.results.tables import TABLES
from tests.cells import assert_flows_balance
from tests.hubs import assert_hubs_balance
from tests.hybrids import assert_stations_balance

TOLERANCE = 1e-9


def assert_physical(result):
    scenario = yaml.safe_load((result.path / "scenario.yaml").read_text())
    if result.stations is not None:
        assert_stations_balance(result, scenario)
    if result.hubs is not None:
        assert_hubs_balance(result, scenario)
    if len(result.ratings):
        assert_homes_physical(result, scenario)


def assert_homes_physical(result, scenario):
    step = pd.Timedelta(scenario["step"])
    step_h = step / pd.Timedelta("1h")
    batteries = result.ratings

    def rating(key):
        return batteries[key].to_numpy()

    def table(column):
        return result.homes[column].to_numpy().reshape(-1, len(batteries))

    times = pd.date_range(scenario["start"], periods=result.summary["steps"], freq=step)
    assert (result.total.time == times).all()
    assert (result.homes.time == times.repeat(len(batteries))).all()

    load, pv, power, soc, net = map(table, ("load_kw", "pv_kw", "battery_kw", "soc_kwh", "net_kw"))
    assert min(load.min(), pv.min(), soc.min()) >= 0
    assert np.all(soc <= rating("capacity_kwh"))
    reserve = rating("reserve_kwh") if "reserve_kwh" in batteries else 0
    assert np.all(soc >= reserve)
    has_losses = "battery_loss_kw" in result.homes
    standby = np.maximum(rating("standby_w"), rating("empty_standby_w")) / 1000 if has_losses else 0
    assert np.all(power <= np.maximum(rating("charge_kw"), standby))
    assert np.all(-power <= rating("discharge_kw"))
    flexible = sum(table(name) for name in ("car_kw", "heat_pump_kw") if name in result.homes)
    np.testing.assert_allclose(net, load + flexible - pv + power, rtol=0, atol=TOLERANCE)

    efficiency = rating("efficiency")
    gained = step_h * (efficiency * power.clip(min=0) + (2 - efficiency) * power.clip(max=0))
    kept = (1 - rating("self_discharge_pct_per_day") / 100) ** (step_h / 24)
    before = np.vstack([rating("initial_kwh"), soc[:-1]])
    after = (before + gained - reserve) * kept + reserve
    if has_losses:
        after = before + (power - table("battery_loss_kw")) * step_h
        assert table("battery_loss_kw").min() >= -TOLERANCE
    np.testing.assert_allclose(soc, after, rtol=0, atol=TOLERANCE)

    assert all(name.endswith("_uncontrolled_kw") for name in {*result.total} - {*result.homes})
    for column in result.total.columns.drop("time").intersection(result.homes.columns):
        np.testing.assert_allclose(result.total[column], table(column).sum(axis=1), atol=TOLERANCE)
    control = scenario["control"]
    if control["strategy"] in ("local", "coordinated", "price") and not control["grid_charging"]:
        curtailed = table("curtailed_kw") if "curtailed_kw" in result.homes else 0
        assert np.all(power <= np.maximum(pv + curtailed, standby) + TOLERANCE)
    if result.flows is not None:
        assert_flows_balance(result)


def assert_same_tables(one, other):
    for name in TABLES:
        if getattr(one, name) is None:
            assert getattr(other, name) is None
        else:
            pd.testing.assert_frame_equal(
                getattr(one, name), getattr(other, name), check_exact=True
            )
    assert one.kpis == other.kpis
