"""How scripts are followed, what reading leaves alone, and what a broken one is told."""

import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256
from pathlib import Path

import numpy as np
import pytest

from flexcell.errors import KeyProblemError
from flexcell.readers.grids.opendss import files_of, is_opendss, process
from tests.builders import home, scenario
from tests.opendss import FOUR_WIRES, STATION, read, written
from tests.sweeps import parcel_of

SPREAD = r"""/* A model as Windows has it.
New Line.Hidden bus1=a bus2=b
*/
cle
set defaultbasef=50  // hertz
var @cable=Main @far=Pole
new object=circuit.street SourceBus 11 1.02 mvasc3=150, mvasc1 = 120
redir "sub folder\STATION"
comp (Sub Folder\Lines.DSS)
set datapath=..\Data
New LoadShape.Day npts=9 minterval=360 mult=(file=DAY.csv, col=2, header=yes)
New LoadShape.Binary 4 6 sng=day.sng
New LoadShape.Plain npts=4 interval=6
more csv=C:\Users\Ann\model\data\plain.txt
New Load.Süd 1 @far.2 0.23 kW=1 daily=day ! New Load.No
New Load.Second like=Süd bus1=Pole.1 daily=Binary
New Load.Third like=Süd bus1=Pole.1 daily=Plain
Line.first.len=(100 2 *)
BatchEdit Load.^S kw=4
LatLongCoords ../places.csv
"""


def spread_model():
    lines = STATION.splitlines()
    master = written("", "model/Master.txt")
    master.write_bytes(SPREAD.replace("\n", "\r\n").encode("cp1252"))
    written("", "model/Sub Folder/station.dss").write_text("\n".join(lines[3:6]), "utf-16")
    line = "New Line.First Busbar Pole @cable 5 units=m"
    written("", "model/Sub Folder/lines.dss").write_text(line, "utf-8-sig")
    written("hour,factor\n6,0.3\n12,1\n18,0.6\n24,1.4\n", "model/data/day.csv")
    written("0.3\n1\n0.6\n1.4\n\n", "model/data/plain.txt")
    np.array([1, 2, 3, 4], "<f4").tofile("model/data/day.sng")
    written("bus,lat,lon\nPOLE, 52.5, 13.4\n", "model/places.csv")
    return master


def failure(path):
    with pytest.raises(KeyProblemError) as caught:
        read(path)
    return caught.value.text.replace(f"{Path.cwd()}/", "").removeprefix("fails at ")


def test_a_model_is_followed_through_its_files_however_it_is_written():
    master = spread_model()
    found, plain = read(master), read(written(STATION))
    assert found.net.names == plain.net.names
    for ours, expected in zip(found.net.elements, plain.net.elements, strict=True):
        assert ours.siemens == pytest.approx(expected.siemens)
    loads = [(own.name, own.phases, own.kw, own.kw_shape) for own in found.customers.loads]
    assert loads == [("Süd", 2, 4, 0), ("Second", 1, 4, 1), ("Third", 1, 1, 0)]
    shapes = [(own.interval_s, list(own.factors)) for own in found.customers.shapes]
    assert shapes == [(21600, [0.3, 1, 0.6, 1.4]), (21600, [1, 2, 3, 4])]
    assert found.net.xy[2].tolist() == [13.4, 52.5]
    assert np.isnan(found.net.xy[:2]).all()
    files = set(filter(Path.is_file, master.parent.rglob("*")))
    assert found.hashes == {own: sha256(own.read_bytes()).hexdigest() for own in files - {master}}
    assert set(files_of(master)) == files


def test_a_parcel_has_the_models_files_and_they_are_found_in_its_copy():
    master = spread_model()
    master.write_bytes(master.read_bytes() + f"\nRedirect {written('! far', 'far/x.dss')}".encode())
    study = written(str(scenario(home(bus="Pole"), grid={"file": str(master)})), "study.yaml")
    parcel = parcel_of(study)
    written("0.5\n", "model/data/plain.txt")
    assert parcel_of(study).digest != parcel.digest
    for file in parcel.files:
        copy = Path("worker", *file.path.parts[1:])
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(file.path, copy)
    assert len(read(Path("worker", *master.parts[1:]).absolute()).hashes) == 7


def test_reading_writes_nothing_and_runs_nothing():
    master = written(
        STATION
        + """\
New LoadShape.Kept npts=2 mult=[1 2] action=dblsave
New Generator.Traced bus1=Pole kv=0.4 kw=1 debugtrace=yes vminpu=0.5 vmaxpu=1.5
New Generator.Own bus1=Pole usermodel=missing.so enabled=no
New EnergyMeter.Head Line.First 1 action=save
New Monitor.Head Line.First action=save
Set recorder=yes tracecontrol=yes demandinterval=yes querylog=yes
Solve mode=daily
Export voltages
Show powers
Save circuit
Plot profile
DOScmd touch ran
"""
    )
    before = set(Path.cwd().rglob("*"))
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(read, [master, master])
    assert pickle.dumps(first.net) == pickle.dumps(second.net)
    assert first.warnings == ["The model's DOScmd at Master.dss:20 is not run."]
    assert set(Path.cwd().rglob("*")) == before


@pytest.mark.parametrize(
    "line",
    [
        "Redirect ../secret.dss",
        "Redirect ../missing.dss",
        "Redirect LINK.dss",
        "BusCoords ..\\SECRET.dss",
        "New LoadShape.Own npts=1 mult=(file=../secret.dss)",
        "New LineCode.Own rmatrix=(file=../secret.dss)",
    ],
)
def test_a_served_model_reads_nothing_outside_the_folder(line, monkeypatch):
    master, secret = written(STATION + line, "served/Master.dss"), written("1", "secret.dss")
    master.with_name("link.dss").symlink_to(secret)
    monkeypatch.setenv("FLEXCELL_CONFINED_TO", str(master.parent.resolve()))
    text = failure(master)
    assert text.startswith("served/Master.dss:9: ")
    assert "outside the served folder" in text or line == "Redirect LINK.dss"
    assert files_of(master) == [master]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("New Line.x bus1=Pole bus2=b lenght=2", 'no property "lenght". Did you mean "Length"?'),
        ("New Line.x bus1=Pole bus2=b linecode=Mian", 'no LineCode "Mian". Did you mean "Main"?'),
        ("New Line.x bus1=Pole bus2=b length=two", '"two" is no number'),
        ("New Load.x bus1=Pole kw=1,5", "1,5 has a decimal comma"),
        ("New Load.x bus1=Pole.a", '"Pole.a" is no bus'),
        ("New Load.x bus1=Pole enabled=1", "neither yes nor no"),
        ("New Load.x bus1=Pole conn=star", 'OpenDSS says: Could not match enum ("Connection")'),
        ("New Load.x bus1=Pole pf=0", "Load.x has a pf of 0"),
        ("New Lien.x", 'no class "Lien". Did you mean "Line"?'),
        ("Nwe Line.x", '"Nwe" is no command'),
        ("New Line.x bus1=Pole", "Line.x has no bus at its terminal 2"),
        ("New Line.x bus1=Pole bus2=b r1=0 x1=0 r0=0 x0=0", "Line.x has no impedance"),
        ("New Line.x bus1=Pole bus2=b length=-1", "Line.x has no valid admittance"),
        ("New Line.x phases=100000", "Use a number from 1 to 100"),
        ("New Vsource.x bus1=Pole frequency=60", "has 60 Hz and the circuit 50 Hz"),
        ("New LoadShape.x npts=2 mult=[1 z]", '"z" is no number'),
        ("Redirect master.DSS", "Master.dss leads back to itself"),
        ("Redirect Loads.dss", 'there is no file "Loads.dss"'),
        ("Set lodmult=2", 'Did you mean "Loadmult"?'),
    ],
)
def test_a_broken_line_is_named_with_its_cause(line, cause):
    text = failure(written(f"{STATION}{line}\nSolve"))
    assert text.startswith("Master.dss:9: ")
    assert cause in text


def test_a_definition_that_crashes_opendss_is_found():
    lines = "New LineGeometry.Bare nconds=3\nNew Line.x Pole b geometry=Bare\nNew Load.x bus1=Pole"
    assert failure(written(STATION + lines)).startswith("Master.dss:10: OpenDSS crashes")


def test_a_part_of_a_model_names_the_master_beside_it():
    written("New Circuit.other", "Another.dss")
    written(STATION + "Redirect LOADS.dss")
    for text, place in (("\nNew Load.x bus1=Pole", ":2"), ("New LoadShape.x", "")):
        problem = failure(written(text, "Loads.dss"))
        assert problem.startswith(f"Loads.dss{place}: ")
        assert problem.endswith("only a part of a model. Name its master file, Master.dss.")


def test_all_that_cannot_be_modelled_is_refused_at_once():
    lines = """\
New RegControl.Taps transformer=Station
New Storage.One bus1=Pole
New Storage.Two bus1=Pole
New Generator.Held bus1=Pole model=3
New Load.Odd bus1=Pole.1.2.3 phases=2 conn=delta
New Storage.Off bus1=Pole enabled=no
New Isource.Idle bus1=Pole
Reduce
"""
    text = failure(written(STATION + lines))
    starts = [" ".join(line.split()[:2]) for line in text.splitlines()]
    assert starts == [
        "Master.dss:16: Reduce",
        "Master.dss:9: RegControl.Taps",
        "Master.dss:10: Storage.One",
        "Master.dss:12: Generator.Held",
        "Master.dss:13: Load.Odd",
    ]
    assert "The same holds for Storage.Two (Master.dss:11)." in text
    assert "grid.measures.tap_changer" in text


def test_a_regulator_that_is_switched_off_is_told_only_if_it_would_have_acted():
    text = STATION + "New RegControl.Taps transformer=Station\n"
    assert not read(written(text + "Set ControlMode=off\nSolve")).warnings
    (warning,) = read(written(text + "Solve\nDisable RegControl.*")).warnings
    assert "RegControl.Taps would act in the model's Solve" in warning


def test_without_dss_python_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(process, "find_spec", lambda name: None)
    assert failure(written(STATION)).endswith('Run: pip install "flexcell[opendss]"')


def test_a_model_is_told_by_its_text_or_its_suffix():
    assert is_opendss(Path("model.txt"), FOUR_WIRES)
    assert is_opendss(Path("model.txt"), "! Main\nnew\tline.a bus1=b")
    assert is_opendss(Path("MODEL.DSS"), "")
    assert not is_opendss(Path("notes.txt"), "New line of houses.\nCompile the list, then solve.")
    assert files_of(written("{}", "grid.json")) == [Path("grid.json").absolute()]
