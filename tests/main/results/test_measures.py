"""The keys volt_var, volt_watt and tap_changer, in whole runs."""

import numpy as np
import pandapower as pp
import pytest
from pandapower.control import DiscreteTapControl

from flexcell.results.export import export
from flexcell.scenario import load_scenario, to_data
from flexcell_sims.grid import network
from tests.builders import blueprint_of, feeder, file_source, inputs_of, refusal, scenario
from tests.grids import on_cable
from tests.influx import assert_whole
from tests.invariants import assert_physical, assert_same_tables


def sunny(measures, length_km=0.4, **keys):
    mine = {"name": "mine", "pv": file_source([25, 0, 8]), "inverter_kva": 30} | keys
    grid = {"elements": on_cable(length_km), "measures": measures}
    return scenario(mine, duration="3h", grid=grid)


def test_volt_var_gives_what_opendss_and_pandapowers_controller_do(run):
    result = run(sunny({"volt_var": {"curve": "ieee1547_b"}}), report=False)
    assert result.grid.vm_max_pu[0] == pytest.approx(1.056277, abs=1e-6)
    assert result.homes.q_kvar[:2].tolist() == pytest.approx([7.981, 0], abs=1e-3)
    assert result.total.pv_kw.tolist() == [25, 0, 8]


@pytest.mark.parametrize(
    ("curve", "volts", "kvar"),
    [("vde4105", [412, 428], 25 * 0.4843), ("as4777_a", [240 * 3**0.5, 258 * 3**0.5], 18)],
)
def test_a_named_curve_holds_at_the_voltage_that_it_causes(run, curve, volts, kvar):
    result = run(sunny({"volt_var": {"curve": curve}}), report=False)
    expected_kvar = np.interp(400 * result.grid.vm_max_pu[0], volts, [0, kvar])
    assert 0 < expected_kvar < kvar
    assert result.homes.q_kvar[0] == pytest.approx(expected_kvar, abs=1e-3)


def test_volt_watt_curtails_to_what_runpp_confirms(run):
    result = run(sunny({"volt_watt": True}, length_km=0.9), report=False)
    homes, net = result.homes, network.from_elements(on_cable(0.9))
    pp.create_sgen(net, 1, homes.pv_kw[0] / 1000)
    pp.runpp(net, numba=False)
    assert homes.pv_kw[0] == pytest.approx(25 * (1.1 - net.res_bus.vm_pu[1]) / 0.04, abs=1e-3)
    assert (homes.pv_kw + homes.curtailed_kw).tolist() == pytest.approx([25, 0, 8])
    assert result.kpis["peak_export_kw"] == homes.pv_kw[0] < 20
    assert "q_kvar" not in homes
    assert_physical(result)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_users_points_are_stored_and_reach_the_inverters():
    points = [[1.02, 1], [1.04, 0.5]]
    stored = to_data(load_scenario(sunny({"volt_watt": {"points": points}}))[0])
    assert stored["grid"]["measures"]["volt_watt"] == {"points": points}
    (grid,) = (part for part in blueprint_of(stored).parts if part.simulator == "grid")
    assert grid.params["inverters"]["volt_watt"].tolist() == points


def test_an_inverters_default_size_follows_each_homes_own_pv(run):
    pv = [{"profile": "bell", "peak_kw": {"between": [3, 9]}, "share": 0.5}, {"constant_kw": 1}]
    homes = {"name": "a", "count": 4, "pv": pv}, {"name": "b"}
    study = scenario(*homes, grid=feeder() | {"measures": {"volt_var": True}})
    (grid,) = (part for part in blueprint_of(study).parts if part.simulator == "grid")
    sizes_kw = inputs_of(study).homes.drawn["pv_peak_kw"][:4] + 1
    assert grid.params["inverters"]["kva"] == pytest.approx([*sizes_kw / 0.9, 0])


def test_the_village_takes_the_tap_that_pandapowers_controller_does(run):
    net = network.by_name("kerber_dorfnetz")
    net.ext_grid["vm_pu"] = 1.06
    pp.to_json(net, "village.json")
    grid = {"file": "village.json", "keep_loads": True, "measures": {"tap_changer": True}}
    result = run(scenario({"name": "a"}, duration="1h", grid=grid), report=False)
    DiscreteTapControl(net, 0, 0.985, 1.015)
    pp.runpp(net, run_control=True, numba=False)
    assert result.taps.tap_pos.tolist() == net.trafo.tap_pos.tolist() == [2]
    np.testing.assert_allclose(result.buses.vm_pu, net.res_bus.vm_pu, atol=1e-7)
    assert result.buses.vm_pu[1] == pytest.approx(0.99730, abs=1e-5)


def tapped(load_kw, **keys):
    trafo = {"hv_bus": "mv", "lv_bus": "lv", "sn_mva": 0.1, "vn_hv_kv": 20, "vn_lv_kv": 0.4}
    trafo |= {"vk_percent": 6, "vkr_percent": 4, "pfe_kw": 0, "i0_percent": 0}
    mine = {"name": "mine", "bus": "lv", "load": file_source(load_kw)}
    grid = feeder(trafo=[trafo]) | {"measures": {"tap_changer": keys}}
    return scenario(mine, duration=f"{len(load_kw)}h", grid=grid)


def test_a_tap_holds_within_the_band_and_stops_at_its_end(run):
    result = run(tapped([30, 60, 30, 0, 200], steps=2), report=False)
    assert result.taps.tap_pos.tolist() == [0, -1, -1, 0, -2]
    assert result.kpis["tap_changes"] == 4
    assert "without tap data (1) gets 2 taps of 2.5 %" in result.warnings[0]


def test_a_band_narrower_than_a_tap_does_not_hunt(run):
    result = run(tapped([45] * 4, vm_min_pu=0.999, vm_max_pu=1.001), report=False)
    assert result.taps.tap_pos.tolist() == [-1] * 4


def all_at_once(**keys):
    pv = {"profile": "bell", "peak_kw": {"between": [30, 60]}}
    homes = {"name": "a", "count": 2, "phase": "in_turn", "pv": pv, "load": {"constant_kw": 2}}
    measures = dict.fromkeys(("volt_var", "volt_watt", "tap_changer"), True)
    grid = feeder(ext_grid=[{"bus": "mv", "vm_pu": 1.04}]) | {"three_phase": True}
    grid |= {"measures": measures, "limits": {"vm_max_pu": 1.05}}
    return scenario(homes | {"power_factor": 0.9}, step="3h", grid=grid, **keys)


@pytest.mark.influxd
def test_all_measures_on_three_phases_reach_influxdb_from_any_launch_mode(run, influx):
    here = run(all_at_once(), report=False)
    assert min(here.homes.curtailed_kw.max(), here.homes.inverter_kvar.max()) > 1
    apart = run(all_at_once(), launch="process", influx=influx.url, report=False)
    assert_same_tables(here, apart)
    assert_whole(influx, apart, power_factor=0.9)
    export(here, influx.url)
    assert_whole(influx, here, power_factor=0.9)


@pytest.mark.parametrize(
    ("measures", "message"),
    [
        ({"volt_var": {"points": [[1, 0], [1.1, 0.4]]}}, "not monotone: its share rises from 0 to"),
        ({"volt_var": {"points": [[1.1, 0], [1, -1]]}}, "1 pu follows 1.1 pu"),
        ({"volt_var": {"points": [[230, 0], [250, -1]]}}, "a voltage of 230. Use pu"),
        ({"volt_watt": {"points": [[1, 100], [1.1, 20]]}}, "a share of 100. Use one from 0 to 1"),
        ({"volt_watt": {"points": [1, 1.1]}}, "which is no curve"),
        ({"volt_watt": {"curve": "as4777_a", "points": [[1, 1], [1.1, 0]]}}, "Keep one"),
        ({"volt_var": "vde4105"}, "Use true, false or a section"),
        ({"tap_changer": {"vm_min_pu": 1.02}}, "Make the first lower"),
        ({"tap_changer": True}, "finds no two-winding transformer"),
    ],
)
def test_a_bad_measure_is_refused(measures, message):
    assert message in refusal(sunny(measures))
