import numpy as np

from flexcell_sims.ess.model import Battery
from flexcell_sims.hems.model import battery_setpoint_kw


def test_the_battery_acts_only_outside_the_band_and_within_its_power():
    demand_kw = np.array([-9.0, -3, -2, 0, 4, 5, 9])
    battery = Battery.fleet(7, capacity_kwh=100, charge_kw=3, discharge_kw=2)
    band_kw = np.full(7, -2.0), np.full(7, 4.0)
    setpoint_kw = battery_setpoint_kw(battery, np.full(7, 50.0), demand_kw, *band_kw, 1)
    assert setpoint_kw.tolist() == [3, 1, 0, 0, 0, -1, -2]
