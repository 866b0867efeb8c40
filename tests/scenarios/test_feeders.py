"""OpenDSS models as they are, from the file to the tables."""

import re

import numpy as np
import pytest

import flexcell
from flexcell.control import NAMES
from tests.builders import SCENARIOS, SHARED, inputs_of, refusal
from tests.influx import assert_whole
from tests.invariants import assert_same_tables
from tests.opendss import FOUR_WIRES, daily_steps, opendss_volts, written

MODELS = [f"csiro/{name}/Master.dss" for name in "GJNV"]
MODELS += ["melbourne_31/LVcircuit-master.txt", "melbourne_114/Master.txt"]


def as_it_is(master, step="1h", grid=None, **home):
    return {
        "start": "2025-01-06 00:00",
        "step": step,
        "grid": {"file": str(master)} | (grid or {}),
        "homes": [{"name": "h", "from_grid": "all"} | home],
    }


def assert_like_opendss(master, minutes):
    simulation = flexcell.Simulation(as_it_is(master, f"{minutes}min")).run()
    tables, theirs = simulation.tables(), opendss_volts(master, 1440 // minutes, 60 * minutes)
    network = tables["network"]
    rated_v = network[network.element == "bus"].set_index("index").vn_kv * 1000 / 3**0.5
    buses = dict(list(tables["buses"].groupby("bus")))
    assert len(tables["customers"]) == len(theirs)
    for home in tables["customers"].itertuples():
        ours_pu = buses[home.bus][[f"vm_{phase}_pu" for phase in home.phase]].to_numpy()
        volts = theirs[home.home.removeprefix("h-").lower()]
        assert abs(np.sort(ours_pu) - np.sort(volts) / rated_v[home.bus]).max() < 1e-6
        assert (home.voltage_min_v, home.voltage_max_v) == pytest.approx((volts.min(), volts.max()))
    every = np.concatenate(list(theirs.values()), axis=None)
    assert simulation.kpis["voltage_min_v"] == pytest.approx(every.min())
    assert simulation.kpis["voltage_max_v"] == pytest.approx(every.max())
    return tables


@pytest.mark.shared
@pytest.mark.parametrize("model", MODELS)
def test_each_customer_of_a_public_model_gets_opendss_s_voltage(model):
    assert_like_opendss(SHARED / "feeders" / model, 5 if "114" in model else 720)


def test_the_shipped_model_gets_opendss_s_voltages():
    assert_like_opendss(SCENARIOS / "feeder.dss", 720)


def test_four_wires_with_an_earthed_neutral_give_opendss_s_voltages_currents_and_losses():
    tables = assert_like_opendss(master := written(FOUR_WIRES), 60)
    assert tables["customers"].phase.tolist() == ["a", "b", "c", "abc"]
    branches, grid = tables["branches"], tables["grid"]
    ours_a = branches[(branches.element == "line") & (branches["index"] == 1)].filter(
        like="current"
    )
    for step, circuit in enumerate(daily_steps(master, 24, 3600)):
        circuit.SetActiveElement("Line.Main2")
        amperes = circuit.ActiveCktElement.CurrentsMagAng[:8:2]
        np.testing.assert_allclose(ours_a.iloc[step], amperes, atol=1e-3)
        assert grid.p_kw[step] == pytest.approx(-circuit.TotalPower[0], abs=1e-4)
        drawn_kw = tables["total"].net_kw[step]
        assert grid.loss_kw[step] == pytest.approx(-circuit.TotalPower[0] - drawn_kw, abs=1e-4)


UNLIKE = {
    "load": {"profile": "household", "annual_kwh": {"between": [3000, 9000]}},
    "pv": {"profile": "bell", "peak_kw": {"between": [10, 20]}, "phase": "random"},
    "battery": {"capacity_kwh": 10, "power_kw": 4, "share": 0.5},
    "car": {"power_kw": 11, "phase": "in_turn"},
}
IN_VOLTS = {"voltage_min_v": 222, "voltage_max_v": 244}


def busy(limits=IN_VOLTS, measures=None, **keys):
    """Its homes break these limits, with devices on other phases than their loads."""
    grid = {"limits": limits, "measures": measures or {}}
    study = as_it_is(written(FOUR_WIRES), "1h", grid, **UNLIKE)
    return study | {"tariff": {"buy": {"00:00": 0.2, "16:00": 0.4}, "sell": 0.05}} | keys


@pytest.mark.parametrize("strategy", [name for name in NAMES if name != "opf"])
def test_envelopes_keep_limits_in_volts_under_every_strategy(strategy):
    keys = {"control": {"strategy": strategy}} | ({"community": {}} if strategy == "market" else {})
    free, kept = (
        flexcell.Simulation(busy(measures={"envelopes": is_on}, **keys)).run().kpis
        for is_on in (False, True)
    )
    assert free["voltage_max_v"] > 246
    assert 243 < kept["voltage_max_v"] <= 244
    assert kept["violation_h"] == 0 < free["violation_h"]


def test_a_device_draws_from_its_own_phase_as_in_opendss():
    home = {"name": "h", "bus": "Pole2", "phase": "a", "load": {"constant_kw": 3}}
    home["pv"] = {"constant_kw": 9, "phase": "c"}
    bare = FOUR_WIRES[: FOUR_WIRES.index("New LoadShape")]
    study = as_it_is(written(bare), "12h") | {"homes": [home]}
    tables = flexcell.Simulation(study).run().tables()
    loads = "New Load.a phases=1 bus1=Pole2.1.4 kv=0.23 kw=3 kvar=0\n"
    loads += "New Load.c phases=1 bus1=Pole2.3.4 kv=0.23 kw=-9 kvar=0\n"
    volts = opendss_volts(written(bare + loads, "theirs.dss"), 1)
    found = tables["customers"].iloc[0]
    assert (found.phase, found.pv_phase, found.has_pv, found.has_car) == ("a", "c", True, False)
    assert found.voltage_min_v == pytest.approx(volts["a"].item())
    assert found.voltage_max_v == pytest.approx(volts["c"].item())


def test_a_violation_has_its_volts_amperes_phase_and_customers():
    limits = {"voltage_min_v": 225, "loading_pct": 30}
    simulation = flexcell.Simulation(as_it_is(written(FOUR_WIRES), grid={"limits": limits})).run()
    tables, volts = simulation.tables(), opendss_volts("Master.dss", 24)
    rows = tables["violations"].set_index("name")
    house, main = rows.loc["HouseB"], rows.loc["Main1"]
    assert (house.limit, house.phase, house.customers) == ("voltage_min_v", "b", 1)
    assert house.worst == house.voltage_v == pytest.approx(volts["b"].min())
    hours = [(volts[name] < 225).any(axis=1).sum() for name in ("a", "b", "c", "shop")]
    assert tables["customers"].too_low_h.tolist() == hours
    assert simulation.kpis["homes_beyond_limits"] == np.count_nonzero(hours) == 2
    assert (main.phase, main.rated_a, main.customers) == ("b", 240, 4)
    lines = tables["branches"].query("element == 'line' and index == 0")
    assert main.current_a == pytest.approx(lines.current_b_a.max())
    assert rows.loc["ServiceB"].customers == 1


def test_the_rise_is_that_over_a_run_without_pv_and_envelopes_keep_it():
    def simulated(pv, **measures):
        grid = {"limits": {"voltage_rise_pct": 3}, "measures": measures}
        return flexcell.Simulation(as_it_is(written(FOUR_WIRES), grid=grid, pv=pv)).run()

    sunny, dark = simulated(UNLIKE["pv"]), simulated(UNLIKE["pv"] | {"share": 0})
    one, other = (own.tables()["buses"].query("bus > 0") for own in (sunny, dark))
    rise_v = (one - other).filter(regex="vm_._pu").max(axis=1) * 400 / 3**0.5
    np.testing.assert_allclose(one.rise_pct, 100 * rise_v / 230, atol=1e-6)
    assert sunny.kpis["violation_h"] == one[one.rise_pct > 3].time.nunique() > 0
    kept = simulated(UNLIKE["pv"], envelopes=True).kpis
    assert (kept["violation_h"], kept["voltage_rise_max_pct"]) == (0, pytest.approx(3, abs=0.05))


def test_a_battery_that_supplies_its_home_is_no_rise():
    battery = {"capacity_kwh": 500, "power_kw": 30, "initial_kwh": 500}
    study = as_it_is(written(FOUR_WIRES), grid={"limits": {"voltage_rise_pct": 1}}, battery=battery)
    kpis = flexcell.Simulation(study).run().kpis
    assert (kpis["import_kwh"], kpis["voltage_rise_max_pct"]) == pytest.approx((0, 0), abs=1e-6)


def test_433_v_are_judged_against_the_declared_230_v():
    master = written(FOUR_WIRES.replace("[11 0.4]", "[11 0.433]").replace("pu=1.02", "pu=1"))
    home = {"pv": {"constant_kw": 8}, "inverter_kva": 8}

    def simulated(**grid):
        return flexcell.Simulation(as_it_is(master, "12h", grid, **home)).run()

    plain = simulated()
    assert 253 < plain.kpis["voltage_max_v"] < 1.1 * 250
    assert plain.kpis["violation_h"] == 0 < plain.kpis["en50160_failed_buses"]
    assert "{voltage_min_v: 207, voltage_max_v: 253}" in str(plain.warnings)
    assert simulated(declared_voltage_v=245).kpis["en50160_failed_buses"] == 0
    tables = simulated(measures={"volt_watt": {"curve": "as4777_a"}}).tables()
    house = tables["customers"].set_index("home").loc["h-C"]
    least_kw = tables["homes"].query("home == 'h-C'").pv_kw.min()
    assert 8 > least_kw == pytest.approx(np.interp(house.voltage_max_v, [253, 260], [8, 1.6]), 1e-4)


def test_a_tap_changer_gives_opendss_s_voltages_at_its_tap():
    grid = {"measures": {"tap_changer": {"vm_min_pu": 0.95, "vm_max_pu": 0.98}}}
    tables = flexcell.Simulation(as_it_is(written(FOUR_WIRES), grid=grid)).run().tables()
    assert set(tables["taps"].tap_pos) == {2}
    tapped = written(FOUR_WIRES + "Edit Transformer.Station wdg=1 tap=1.05", "tapped.dss")
    lowest_v = [volts.min() for volts in opendss_volts(tapped, 24).values()]
    assert tables["customers"].voltage_min_v.tolist() == pytest.approx(lowest_v)


@pytest.mark.influxd
def test_all_measures_give_the_same_tables_and_points_in_processes_and_in_a_copy(run, influx):
    measures = dict.fromkeys(("volt_var", "tap_changer", "envelopes", "dimming"), True)
    study = busy(IN_VOLTS | {"voltage_rise_pct": 4}, measures, step="3h")
    study["homes"][0]["power_factor"] = 0.9
    here, apart = run(study), run(study, launch="process", influx=influx.url)
    assert_same_tables(here, apart)
    assert_whole(influx, apart, power_factor=0.9)
    (simulation := flexcell.Simulation(study)).step(4)
    assert simulation.copy().run().tables()["customers"].equals(here.customers)


def test_most_of_a_feeder_without_supply_is_an_error_and_a_little_a_warning():
    cut_off = refusal(as_it_is(written(FOUR_WIRES.replace("bus1=Busbar.1", "bus1=Busbr.1"))))
    assert "has no supply for 4 of its 4 customers" in cut_off
    opened = inputs_of(as_it_is(written(FOUR_WIRES + "Open Line.ServiceA 1")))
    assert opened.homes.names == ["h-B", "h-C", "h-Shop"]
    assert "no supply on their phases, and are left out: A." in str(opened.warnings)


def test_a_line_without_an_ampacity_is_unchecked_and_keeps_its_current():
    master = written(re.sub(r"normamps=\d+", "", FOUR_WIRES))
    simulation = flexcell.Simulation(as_it_is(master, "12h")).run()
    lines = simulation.tables()["network"].query("element == 'line'")
    assert lines.loading_max_pct.isna().all()
    assert (lines.current_max_a > 1).all()
    assert (simulation.kpis["lines_unchecked"], simulation.kpis["line_loading_max_pct"]) == (
        5,
        None,
    )
    assert "5 of the 5 lines have no ampacity" in str(simulation.warnings)


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"three_phase": False}, "is solved by phase only"),
        ({"limits": {"voltage_max_v": 230}}, "voltage_max_v is 230, which the network breaks"),
        ({"limits": {"voltage_max_v": 253, "vm_max_pu": 1.1}}, "vm_max_pu and voltage_max_v"),
        ({"limits": {"voltage_min_v": 253, "voltage_max_v": 207}}, "Make the first lower"),
        ({"limits": {"voltage_max_v": 1.1}}, "voltage_max_v is 1.1"),
        ({"declared_voltage_v": 400, "limits": IN_VOLTS}, "the network has 231 V, 6,351 V"),
        ({"measures": {"volt_watt": {"points": [[253, 1], [260, 0]]}}}, "points_v for volts"),
    ],
)
def test_bad_keys_of_a_feeder_are_refused(grid, message):
    assert message in refusal(as_it_is(written(FOUR_WIRES), grid=grid))


def test_opf_keeps_limits_in_volts_on_three_phases_at_less_cost_than_envelopes():
    cut, planned = (
        flexcell.Simulation(busy(measures={"envelopes": True}, control=control)).run().kpis
        for control in ({"strategy": name, "forecast": "perfect"} for name in ("price", "opf"))
    )
    assert 243 < planned["voltage_max_v"] <= 244
    assert planned["violation_h"] == 0 < planned["congestion_h"]
    assert planned["cost"] < cut["cost"]
