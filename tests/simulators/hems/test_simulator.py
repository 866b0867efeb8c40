from flexcell_sims.adapter import Inputs
from flexcell_sims.hems.simulator import MinMaxHEMS


def test_the_battery_acts_only_outside_the_band_and_within_its_power():
    hems = MinMaxHEMS("hems", 7, 3600)
    hems.setup(import_limit_kw=4, export_limit_kw=2, capacity_kwh=100, charge_kw=3, discharge_kw=2)
    inputs = Inputs({"load_kw": {"": [-9, -3, -2, 0, 4, 5, 9]}, "soc_kwh": {"": 50}}, 7)
    assert hems.step(0, inputs)["battery_setpoint_kw"].tolist() == [3, 1, 0, 0, 0, -1, -2]
