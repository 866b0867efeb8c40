import numpy as np
import pytest

import flexcell
from flexcell.sizing.backup import backup_h, outage_steps
from flexcell_sims.ess.losses import LOSSES, STANDBY
from tests.builders import home, scenario


def by_a_loop(gain_kwh, is_overloaded, start_kwh, capacity_kwh):
    found, steps = [], len(gain_kwh)
    for start, soc_kwh in enumerate(start_kwh):
        lasted = 0.0
        for step in (start + np.arange(steps)) % steps:
            if is_overloaded[step]:
                break
            if soc_kwh + gain_kwh[step] < -1e-9:
                lasted += soc_kwh / -gain_kwh[step]
                break
            soc_kwh, lasted = min(soc_kwh + gain_kwh[step], capacity_kwh), lasted + 1
        found.append(lasted)
    return np.array(found)


@pytest.mark.parametrize("seed", range(30))
def test_each_outage_lasts_as_long_as_in_a_plain_loop(seed):
    random = np.random.default_rng(seed)
    steps, capacity_kwh = int(random.integers(1, 140)), random.uniform(0.5, 12)
    gain_kwh = random.normal(random.uniform(-0.6, 0.4), 1, steps) * (random.random(steps) < 0.9)
    start_kwh = random.uniform(-2, capacity_kwh + 2, steps).clip(0, capacity_kwh)
    given = gain_kwh, random.random(steps) < 0.02 * (seed % 2), start_kwh, capacity_kwh
    assert outage_steps(*given) == pytest.approx(by_a_loop(*given), abs=1e-4)


def test_a_rows_backup_is_that_of_a_plain_run_with_its_losses_and_its_reserve(run):
    losses = {"charge_w": [0, 200, 20], "discharge_w": [0, 100, 30], "cells_round_trip": 0.81}
    battery = {"capacity_kwh": 6, "power_kw": 2, "reserve_kwh": 2, "losses": losses}
    load = {"profile": "household", "annual_kwh": 5000}
    pv = {"profile": "bell", "peak_kw": 2.5}
    study = scenario(home(load=load, pv=pv, battery=battery), tariff={"buy": 0.3}, duration="3d")
    study["step"] = "15min"
    homes = run(study, report=False).homes
    demand_kw = (homes.load_kw - homes.pv_kw).to_numpy()
    stored_kw = 0.9 * (0.9 * np.minimum(-demand_kw, 2) - 0.02).clip(0)
    gain_kw = np.where(demand_kw > 0, -(1.05 * demand_kw + 0.03) / 0.9, stored_kw)
    hours = by_a_loop(gain_kw / 4, demand_kw > 2, np.append(2, homes.soc_kwh[:-1]), 6) / 4
    table = flexcell.size(study, [0, 6], 500)
    assert table.backup_h.tolist() == pytest.approx([0, np.median(hours)], abs=0.05)
    assert table.backup_worst_tenth_h[1] == pytest.approx(np.quantile(hours, 0.1), abs=0.05)
    assert 0 < table.backup_worst_tenth_h[1] < table.backup_h[1] < 72


def test_without_a_grid_the_battery_covers_its_own_standby():
    ratings = {"capacity_kwh": 1, "charge_kw": 1, "discharge_kw": 1, "efficiency": 1}
    ratings |= dict.fromkeys(LOSSES, 0) | {"cells_round_trip": 1, "self_discharge_pct_per_day": 0}
    ratings |= dict.fromkeys(STANDBY, 50)
    nothing = np.zeros(48)
    assert backup_h(ratings, nothing, nothing, nothing + 1, 1.0) == pytest.approx(nothing + 20)
