import pickle
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from fmpy import simulate_fmu

import flexcell
from flexcell import RunError
from tests.builders import heated, home, inputs_of, refusal, scenario
from tests.fmus import edited, street_of_fmus, with_pack
from tests.invariants import assert_same_tables
from tests.stopping import assert_unbroken, resume, stop

RATED_V = 400 / 3**0.5
BATTERY = {"capacity_kwh": 10, "power_kw": 3, "efficiency": 0.9}


@pytest.fixture(autouse=True)
def nothing_stays_unpacked(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.setenv("TMPDIR", str(scratch))
    yield
    assert not list(scratch.rglob("*.xml"))


def tables_of(study, overrides=None):
    with flexcell.Simulation(study, overrides) as simulation:
        return simulation.run().tables()


def recorded(tables, field):
    return tables["signals"].query("field == @field").value.to_numpy()


def column(tables, name, of):
    return tables["homes"].query("home == @of")[name].to_numpy()


def held(step_s, **inputs):
    """FMPy's form of inputs that hold through each step."""
    edges_s = np.repeat(np.arange(len(next(iter(inputs.values()))) + 1.0) * step_s, 2)[1:-1]
    columns = [np.repeat(values, 2) for values in inputs.values()]
    return np.rec.fromarrays([edges_s, *columns], names=["time", *inputs]).view(np.ndarray)


def test_a_house_in_fmi_3_gives_the_values_of_fmpy(fmus):
    study = street_of_fmus(fmus)
    params = {"P_rated": 5000, "U_min": 230.5}
    tables = tables_of(study, {"simulators.0.step": "5min", "simulators.0.params": params})
    vm_pu = tables["buses"].query("bus == 2").vm_pu.to_numpy()
    inputs = {"T_air": inputs_of(study).air_c[:24] + 273.15, "U": RATED_V * np.r_[1, vm_pu[:-1]]}
    assert 0 < (inputs["U"] < 230.5).sum() < 24
    own = simulate_fmu(
        str(fmus / "house.fmu"),
        stop_time=86400,
        output_interval=300,
        start_values=params,
        input=held(3600, **inputs),
    )[1:]
    assert recorded(tables, "U") == pytest.approx(inputs["U"], rel=1e-6)
    assert recorded(tables, "T_room_c") == pytest.approx(own["T_room"][11::12] - 273.15, abs=1e-9)
    mean_kw = own["P"].reshape(24, 12).mean(1) / 1000
    assert len(set(mean_kw)) > 2
    assert recorded(tables, "P_kw") == pytest.approx(mean_kw)
    assert column(tables, "load_kw", "heated") == pytest.approx(mean_kw)


def test_a_pack_in_fmi_2_gives_the_values_of_fmpy(fmus):
    wanted_kw = np.random.default_rng(1).uniform(0, 4, 24)
    times = [f"2025-01-15T{hour:02}:00Z,{kw}" for hour, kw in enumerate(wanted_kw)]
    Path("a.csv").write_text("\n".join(["time,kw", *times]))
    pack = {"name": "pack", "fmu": fmus / "pack.fmu", "units": {"wanted": "W"}, "start_time_s": 60}
    link = {"from": "homes.load_kw", "to": "pack.wanted", "negative": True}
    study = scenario(home(load={"file": "a.csv", "unit": "kW"}), simulators=[pack], timezone="UTC")
    tables = tables_of(study | {"connections": [link]})
    inputs = held(3600, wanted=-1000 * wanted_kw)
    own = simulate_fmu(str(pack["fmu"]), stop_time=86400, output_interval=3600, input=inputs)[1:]
    for name in ("P", "soc"):
        assert recorded(tables, name) == pytest.approx(own[name], abs=1e-9)
    assert recorded(tables, "clock") == pytest.approx(own["time"] + 60)
    assert {"busy"} <= set(tables["signals"].text) - {None}


def test_instances_cool_as_the_closed_form_says(fmus):
    entities = [
        {"name": name, "params": {"T_air": k}} for name, k in (("a", 263.15), ("b", 283.15))
    ]
    house = {"name": "h", "fmu": fmus / "house.fmu", "params": {"P_rated": 0}, "entities": entities}
    signals = tables_of(scenario(home(pv={"simulator": "h.b.P"}), simulators=[house]))["signals"]
    for name, air_c in (("a", -10), ("b", 10)):
        room_c = signals[(signals.entity == name) & (signals.field == "T_room_c")].value.to_numpy()
        assert room_c == pytest.approx(air_c + (21 - air_c) * np.exp(-np.arange(1, 25) / 40))


@pytest.mark.parametrize("strategy", ["self_consumption", "coordinated"])
def test_a_battery_with_flexcells_equations_changes_nothing(strategy, fmus):
    homes = home(name="other"), home(name="mine", battery=BATTERY)
    study = scenario(*homes, control={"strategy": strategy})
    own, plain = tables_of(with_pack(study, fmus, "mine")), tables_of(study)
    assert np.ptp(column(plain, "soc_kwh", "mine")) > 5
    for name in ("battery_kw", "soc_kwh"):
        assert own["homes"][name].to_numpy() == pytest.approx(plain["homes"][name], abs=1e-5)


def test_the_home_gets_what_the_fmu_does_and_not_what_its_ratings_say(fmus):
    study = with_pack(scenario(home(battery=BATTERY | {"power_kw": 9})), fmus, "home")
    assert column(tables_of(study), "battery_kw", "home").max() == pytest.approx(3)
    for key, value, text in (
        ("connections.1.negative", False, "Check the sign"),
        ("homes.0.battery.initial_kwh", 8, "initial_kwh"),
    ):
        with flexcell.Simulation(study, {key: value}) as simulation:
            assert text in str(simulation.run().warnings)


def test_processes_and_instances_give_the_tables_of_one_process(fmus, run):
    study = street_of_fmus(fmus, duration="14h", grid=None)
    del study["connections"][1]
    assert_same_tables(run(study | {"instances": {"ess": 2}}, launch="process"), run(study))


def test_a_crash_in_a_process_ends_the_run_and_leaves_no_files(fmus, run):
    params = {"fails_at": 3600, "crashes": True}
    study = scenario(simulators=[{"name": "pack", "fmu": fmus / "pack.fmu", "params": params}])
    with pytest.raises(RunError, match='"pack" died with exit status 9'):
        run(study, launch="process")


def test_an_fmu_and_a_guest_exchange_values(fmus):
    study = heated()
    study["simulators"].append({"name": "h", "fmu": fmus / "house.fmu", "record": ["T_air"]})
    study["connections"] = [{"from": "heating.house.room_c", "to": "h.T_air"}]
    tables = tables_of(study)
    assert recorded(tables, "T_air_c") == pytest.approx(recorded(tables, "room_c"))


def test_a_copy_and_a_resumed_run_end_like_the_unbroken_one(fmus, run, in_blocks):
    whole = run(study := street_of_fmus(fmus))
    with flexcell.Simulation(study) as first:
        first.step(11)
        with pickle.loads(pickle.dumps(first)) as second:
            assert first.run().kpis == second.run().kpis
            assert first.tables()["signals"].equals(second.tables()["signals"])
    stop(study, "together", [11], 20)
    with in_blocks(1):
        stop(study, "apart", [11], 20)
        resumed = [resume("apart")[0]]
    for result in (*resumed, resume("together")[0]):
        assert result.summary["resumed_at_step"] == 11
        assert_unbroken(result, whole)


def test_an_fmu_that_cannot_save_its_state_says_so(fmus, run):
    path = edited(fmus / "pack.fmu", ('canSerializeFMUstate="true"', ""))
    study = with_pack(scenario(home(battery=BATTERY)), fmus, "home", fmu=str(path))
    with flexcell.Simulation(study) as simulation:
        simulation.step()
        with pytest.raises(RunError, match=r"^The FMU pack cannot be copied"):
            simulation.copy()
    stop(study, "out", [5], 15)
    result, notes = resume("out")
    assert 'the simulator "pack" cannot save its state' in notes
    assert_unbroken(result, run(study))


def test_a_failing_step_gives_the_time_and_the_message(fmus):
    study = with_pack(scenario(home(battery=BATTERY)), fmus, "home", params={"fails_at": 7200})
    with pytest.raises(RunError, match=r"at 2025-01-15 02:00.*7200 s.*the cells are too hot"):
        tables_of(study)
    with pytest.raises(RunError, match=r"P is 3000, which has the wrong sign for homes.2.load"):
        tables_of(street_of_fmus(fmus), {"homes.2.load.negative": True})


@pytest.mark.parametrize(
    ("overrides", "text"),
    [
        ({"homes.2.load.simulator": "house.T_rom"}, 'house.fmu lacks. Did you mean "T_room"?'),
        ({"homes.2.load.simulator": "house.T_room"}, "which is in K. Use a power."),
        ({"homes.2.load.simulator": "pack.clock"}, "has no unit"),
        ({"homes.2.load.unit": "kW"}, 'is kW, but "P" is in W.'),
        ({"simulators.0.params": {"P_rate": 1}}, 'Did you mean "P_rated"?'),
        ({"simulators.0.params": {"P": 1}}, "lets nobody set"),
        ({"simulators.1.params": {"fails_at": 0.5}}, "Use a whole number"),
        ({"simulators.0.units": {"P": "kW"}}, "but the FMU declares W"),
        ({"simulators.1.units": {"P": "W"}}, 'needs the unit of "wanted"'),
        ({"simulators.0.step": "7min"}, "does not divide"),
        ({"connections.0.to": "house.T_room"}, "which is no input"),
        ({"connections.0.to": "house.U"}, "cannot turn degC into V"),
        ({"connections.1.delayed": False, "connections.1.initial": None}, "form the circle"),
        ({"connections.1.initial": None}, "Add initial."),
        ({"connections.2.from": "homes.load_kw"}, "Use homes.NAME.load_kw."),
        ({"connections.4.to": "homes.other.soc_kwh"}, "Also connect homes.mine.soc_kwh."),
        ({"connections.4.to": "homes.heated.soc_kwh"}, "which has none"),
        ({"weather": None}, "Add the key weather."),
    ],
)
def test_a_wrong_name_or_unit_is_refused_before_the_run(overrides, text, fmus):
    assert text in refusal(street_of_fmus(fmus), overrides)


@pytest.mark.parametrize(
    ("swap", "field", "value"),
    [
        (('unit="K"', 'unit="degF"'), "T_set_c", (294.15 - 32) / 1.8),
        (('unit="K"', 'unit="K" relativeQuantity="true"'), "T_set", 294.15),
        (('"W"', '"Watt"'), "P_rated_kw", 3),
        (('unit="W"', 'unit="kW.h"'), "P_rated_kwh", 3000),
    ],
)
def test_a_unit_goes_by_its_name_or_by_its_definition(swap, field, value, fmus):
    house = {"name": "h", "fmu": edited(fmus / "house.fmu", swap), "record": ["T_set", "P_rated"]}
    assert recorded(tables_of(scenario(simulators=[house])), field) == pytest.approx(value)


@pytest.mark.parametrize(
    ("swaps", "files", "text"),
    [
        ([('modelIdentifier="Pack"', 'modelIdentifier="../Pack"')], {}, "has no binary for"),
        ([], {"binaries/linux64/Pack.so": None}, "has no binary for linux64, only for win64."),
        ([("CoSimulation", "ModelExchange")], {}, "is for model exchange only"),
        ([('fmiVersion="2.0"', 'fmiVersion="1.0"')], {}, "Export it as FMI 2 or 3."),
        ([("</ModelVariables>", "")], {}, "has a broken modelDescription.xml"),
        ([], {"modelDescription.xml": None}, "is no FMU"),
        ([], {"../outside.txt": b""}, "which is no path inside it"),
    ],
)
def test_an_unfit_archive_is_refused(swaps, files, text, fmus):
    path = edited(fmus / "pack.fmu", *swaps, files=files)
    assert text in refusal(scenario(simulators=[{"name": "a", "fmu": path}]))


def test_a_cut_archive_a_bad_binary_and_a_missing_extra_are_told(fmus, monkeypatch):
    path = edited(fmus / "pack.fmu", files={"binaries/linux64/Pack.so": b"text"})
    study, folder = scenario(simulators=[{"name": "a", "fmu": path}]), Path.cwd()
    with pytest.raises(RunError, match="Failed to load"):
        tables_of(study)
    assert Path.cwd() == folder
    path.write_bytes(path.read_bytes()[:-100])
    assert "is no sound ZIP archive" in refusal(study)
    monkeypatch.setitem(sys.modules, "fmpy", None)
    assert 'pip install "flexcell[fmu]"' in refusal(study)


def test_loading_never_leaves_the_working_folder(fmus, monkeypatch):
    """The run folder is being written meanwhile, under a relative path."""
    with monkeypatch.context() as patch:
        patch.delattr("os.chdir")
        tables = tables_of(scenario(simulators=[{"name": "a", "fmu": fmus / "pack.fmu"}]))
    assert recorded(tables, "clock")[-1] == 86400


def test_init_builds_the_example(cli):
    assert cli("init", "fmu").exit_code == cli("init", "fmu").exit_code == 0
    room_c = recorded(tables_of("fmu.yaml"), "T_room_c")
    assert 19 < room_c.min() < 21 < room_c.max() < 22
