"""The records of OpenDSS models, against OpenDSS's own solution."""

import math

import numpy as np
import pytest

from flexcell_sims.grid.phases import TO_EARTH, name_of
from tests.builders import SHARED
from tests.opendss import FOUR_WIRES, STATION, daily_steps, kva_at, read, worst_error_pu, written

MESH = """\
New WireData.Al rac=0.32 runits=km gmrac=0.5 gmrunits=cm diam=1.3 radunits=cm normamps=310
New WireData.Thin like=Al rac=0.6 normamps=170
New LineGeometry.Flat nconds=4 nphases=3 reduce=yes units=m
~ cond=1 wire=Al x=-0.6 h=8 units=m
~ cond=2 wire=Al x=-0.2 h=8 units=m
~ cond=3 wire=Al x=0.2 h=8 units=m
~ cond=4 wire=Thin x=0.6 h=8 units=m
New LineCode.Two nphases=2 r1=0.6 x1=0.1 r0=1.5 x0=0.3 units=km
New Line.Overhead bus1=Pole bus2=Far geometry=Flat length=0.3 units=km
New Line.Ring bus1=Busbar bus2=Far linecode=Main length=0.6
New Line.Spur bus1=Far.3.1 bus2=Barn.1.2 linecode=Two length=50 units=m
New Line.Tie bus1=Pole bus2=Far like=Ring enabled=no
New Line.Opened bus1=Busbar bus2=Far linecode=Main length=0.1 normamp=99
Open Line.Opened 2
New Line.OnePole bus1=Busbar bus2=Pole r1=0.1 x1=0.1 r0=0.2 x0=0.2
Open Line.OnePole term=1 cond=2
New Line.Switch bus1=Pole bus2=Far switch=yes
New SwtControl.Switch switchedobj=Line.Switch switchedterm=1 state=open
New Line.Dead bus1=Far.2 bus2=Shed.1 phases=1 enabled=no
New Reactor.Choke bus1=Far bus2=Mill r=0.01 x=0.03
New Capacitor.Bank bus1=Mill kv=0.4 kvar=15 conn=delta
New Capacitor.Star bus1=Far kv=0.4 kvar=6
New Fault.Leak bus1=Pole.2 r=80
New Load.Mill bus1=Mill conn=delta kv=0.4 kw=30 pf=0.8 daily=Day
New Load.Barn bus1=Barn.1.2 phases=2 kv=0.4 kw=8 daily=Day
New Load.Welder bus1=Far.3.2 phases=1 conn=delta kv=0.4 kw=7
New Load.Across bus1=Barn.2.1 phases=1 kv=0.4 kw=3
New Load.Lamp bus1=Barn.1 phases=1 kv=0.23 kw=2
New Generator.Hydro bus1=Far kv=0.4 kw=12 pf=-0.95 daily=Day
"""
WINDINGS = """\
New Circuit.rural basekv=12.47 pu=1.03 angle=30 z1=[0.5 2] z0=[1 5] z2=[0.6 2.2]
New Line.Mv bus1=SourceBus bus2=Top length=2 units=mi
New Vsource.Second bus1=Top basekv=12.47 angle=29 mvasc3=20 mvasc1=18
New Transformer.Can phases=1 windings=3 buses=[Top.2 House.1.0 House.0.2] kvs=[7.2 .12 .12]
~ kvas=[25 25 25] xhl=2 xht=2 xlt=1.4 %rs=[.6 1.2 1.2] %imag=0.5
New Transformer.Wired phases=1 windings=3 buses=[Top.1.3 Farm.1.2 Farm.2.3] kvs=[12.47 .12 .12]
~ kvas=[25 25 25] xhl=2 xht=2 xlt=1.4
New Reactor.Rod phases=1 bus1=Farm.2 r=5 x=0
New Transformer.Up buses=[Plant Top] conns=[delta wye] kvs=[.48 12.47] kvas=[300 300] xhl=5
New AutoTrans.Auto phases=3 windings=2 buses=[Top Mid] conns=[series wye] kvs=[12.47 4.16]
~ kvas=[2000 2000] xhx=6
New Load.Oven bus1=House.1.2 phases=1 kv=0.24 kw=6
New Load.Plugs bus1=House.2 phases=1 kv=0.12 kw=2
New Load.Both bus1=House.1.2 phases=2 kv=0.208 kw=3
New Load.Pump bus1=Farm.1.2 phases=1 kv=0.12 kw=3
New Load.Motor bus1=Plant conn=delta kv=0.48 kw=120
New Load.Town bus1=Mid kv=4.16 kw=900
"""


def connections(found):
    return {load.name: name_of(load.phases) for load in found.customers.loads}


def rated_kv(found):
    return dict(zip(found.net.names, found.net.vn_kv, strict=True))


@pytest.mark.parametrize(
    "text", [FOUR_WIRES, STATION + MESH, WINDINGS], ids=["four wires", "mesh", "windings"]
)
def test_the_records_give_opendss_s_voltages(text):
    assert worst_error_pu(written(text), 4, 6 * 3600) < 1e-6


@pytest.mark.shared
@pytest.mark.parametrize(
    "name", ["csiro/G", "csiro/J", "csiro/N", "csiro/V", "melbourne_31", "melbourne_114"]
)
def test_public_models_give_opendss_s_voltages(name):
    (master,) = (SHARED / "feeders" / name).glob("*aster.*")
    assert worst_error_pu(master, 8, 3 * 3600) < 1e-6


def test_nodes_become_the_conductors_that_they_are():
    more = """\
New Load.Fence bus1=HouseB.1 phases=1 kv=0.23 kw=1
New Line.Loose bus1=HouseB.1.0 bus2=Hut.3.1 linecode=Service length=0.01
New Load.Hut bus1=Hut.3.1 phases=1 kv=0.23 kw=1
New Line.Twice bus1=Pole1.1.1 bus2=Pair.1.2 linecode=Service length=0.01
New Reactor.Rod bus1=Pole1.4 bus2=Pole1.5 phases=1 r=1 x=0
"""
    found = read(written(FOUR_WIRES + more))
    conductors = {own.name: own.conductors.tolist() for own in found.net.elements}
    assert conductors["ServiceB"] == [[2, 4], [2, 4]]
    assert conductors["Loose"] == [[2, 0], [2, 4]]
    assert conductors["Twice"] == [[1, 1], [1, 2]]
    assert (conductors["HouseEarth"], conductors["Rod"]) == ([[4]], [[4, 5]])
    phases = {load.name: load.phases for load in found.customers.loads}
    assert phases == {"A": 1, "B": 2, "C": 3, "Shop": 0, "Fence": 2 + TO_EARTH, "Hut": 2}


def test_lines_keep_their_names_ratings_lengths_and_states():
    found = read(written(STATION + MESH + "New Load.Shed bus1=Shed.1 phases=1 kv=0.23 kw=1"))
    lines = {line.name: line for line in found.net.of_kind("line")}
    assert [(own.name, own.rated_a[:1], own.type, own.is_closed) for own in lines.values()] == [
        ("First", (270,), "Main", True),
        ("Overhead", (310,), "Flat", True),
        ("Ring", (270,), "Main", True),
        ("Spur", (), "Two", True),
        ("Tie", (270,), "Main", False),
        ("Opened", (99,), "Main", False),
        ("OnePole", (), "", True),
        ("Switch", (), "", False),
        ("Dead", (), "", False),
    ]
    lengths = [lines[name].length_km for name in ("First", "Ring", "Tie", "OnePole", "Switch")]
    assert lengths == pytest.approx([0.2, 0.6, 0.6, math.nan, math.nan], nan_ok=True)
    assert lines["Tie"].siemens == pytest.approx(lines["Ring"].siemens)
    assert lines["Opened"].siemens == pytest.approx(6 * lines["Ring"].siemens, rel=1e-6)
    assert [own.name for own in found.net.of_kind("shunt")] == ["Bank", "Star", "Leak"]
    assert [own.name for own in found.net.of_kind("impedance")] == ["Choke"]
    assert rated_kv(found)["Shed"] == 0.4
    assert connections(found) == {
        "Mill": "a-b-c",
        "Barn": "ac",
        "Welder": "b-c",
        "Across": "a-c",
        "Lamp": "c",
        "Shed": "b",
    }


def test_windings_rate_their_buses_unless_a_voltage_base_fits():
    found = read(written(WINDINGS + "Set VoltageBases=[12.47 4 0.46]"))
    assert rated_kv(found) == pytest.approx(
        {"SourceBus": 12.47, "Top": 12.47, "Plant": 0.46, "Mid": 4}
        | dict.fromkeys(("House", "Farm"), 0.12 * 3**0.5),
        rel=1e-5,
    )
    assert "None of the model's voltage bases fits its rated 0.2078 kV" in found.warnings[0]
    can, wired, up, _ = found.net.of_kind("trafo")
    assert [found.net.names[bus] for bus in up.buses] == ["Top", "Plant"]
    assert up.rated_a == pytest.approx((13.89, 360.8), rel=1e-3)
    assert can.rated_a == pytest.approx((3.472, 208.3, 208.3), rel=1e-3)
    assert wired.conductors.tolist() == [[1, 3], [1, 4], [4, 3]]
    assert found.net.f_hz == 60


POWERS = """\
New LoadShape.Sun npts=12 interval=2 mult=[0 .05 .15 .25 .6 1 1.2 .9 .4 .15 .08 0]
New LoadShape.Both npts=4 interval=2 mult=[1 2 4 3] qmult=[1 -1 0 2] action=normalize
New LoadShape.Metered npts=3 minterval=(2 60 *) mult=[2 5 3] useactual=yes
New LoadShape.MeteredBoth like=Metered qmult=[1 0 -1]
New LoadShape.Uneven npts=4 interval=0 hour=[2 6 8 16] mult=[0.2 1 0.4 0.8]
New TShape.Heat npts=12 interval=2 temp=[5 5 10 20 35 50 70 55 40 20 10 5]
New XYCurve.Derating npts=3 xarray=[10 25 60] yarray=[1.06 1 0.85]
New XYCurve.Efficiency npts=3 xarray=[0.1 0.4 1] yarray=[0.86 0.95 0.97]
New Load.Plain bus1=Pole kv=0.4 kw=3 kvar=1 daily=Both
New Load.Default bus1=Pole kv=0.4 kva=5 pf=-0.9 daily=default
New Load.Metered bus1=Pole kv=0.4 pf=0.9 daily=Metered
New Load.NoFactor bus1=Pole kv=0.4 daily=Metered
New Load.MeteredBoth bus1=Pole kv=0.4 pf=0.9 daily=MeteredBoth
New Load.Peak bus1=Pole kv=0.4 pf=0.9 daily=Metered status=fixed
New Load.Uneven bus1=Pole kv=0.4 xfkva=20 allocationfactor=0.3 daily=Uneven
New Load.Exempt bus1=Pole kv=0.4 kwh=900 daily=Sun status=exempt
New Load.Fixed like=Plain bus1=Pole status=fixed
New Generator.Chp bus1=Pole kv=0.4 kw=5 pf=0.9 daily=Both
New Generator.Metered bus1=Pole kv=0.4 pf=0.9 daily=Metered
New PVSystem.Plain bus1=Pole kv=0.4 pmpp=6 kva=5 daily=Sun %cutin=25 %cutout=12
New PVSystem.Twice bus1=Pole kv=0.4 pmpp=12 kva=10 daily=Sun %cutin=25 %cutout=12
New PVSystem.Hot bus1=Pole kv=0.4 pmpp=6 kva=6 irradiance=0.9 daily=Sun tdaily=Heat pf=-0.9
~ p-tcurve=Derating effcurve=Efficiency %pmpp=85
New PVSystem.Watts bus1=Pole kv=0.4 pmpp=6 kva=6.5 daily=Sun pf=0.8 wattpriority=yes
New PVSystem.Factor bus1=Pole kv=0.4 pmpp=6 kva=6 daily=Sun pf=0.8 pfpriority=yes kvarmax=3
New PVSystem.Vars bus1=Pole kv=0.4 pmpp=6 kva=6 daily=Sun kvar=-2 varfollowinverter=yes
New PVSystem.Still bus1=Pole kv=0.4 pmpp=6 kva=6 irradiance=0.7
Set LoadMult=0.7 GenMult=1.3 Year=3
"""


def test_powers_are_opendss_s_in_every_step():
    master = written(STATION + POWERS)
    customers = read(master).customers
    kinds = ["Load"] * len(customers.loads) + ["Generator"] * 2 + ["PVSystem"] * 7
    for step, circuit in enumerate(daily_steps(master, 12, 7200)):
        for kind, own in zip(kinds, customers.loads + customers.generators, strict=True):
            circuit.SetActiveElement(f"{kind}.{own.name}")
            drawn = np.array(circuit.ActiveCktElement.Powers).view(complex).sum()
            ours = kva_at(customers, own, 7200 * (step + 1) - 1) * (1 if kind == "Load" else -1)
            assert ours == pytest.approx(drawn, abs=1e-5), (kind, own.name, step)
    plain, twice = customers.generators[2:4]
    assert (plain.kw_shape, twice.kw, twice.inverter_kva) == (twice.kw_shape, 12, 10)


def test_a_yearly_shape_stands_in_for_a_daily_one_and_differences_are_told():
    found = read(
        written(
            STATION
            + """\
New LoadShape.Lost npts=4 mult=(file=lost.csv)
New Load.Yearly bus1=Pole kv=0.4 duty=Lost yearly=Day vminpu=0.8 vmaxpu=1.2
New Load.Lost bus1=Pole kv=0.4 daily=Lost
New Load.Unknown bus1=Pole kv=0.4 daily=Night model=2 vminpu=0.8 vmaxpu=1.2
New Line.Service bus1=Pole.1 bus2=Hut.1 phases=1
New Load.Beside bus1=Hut.2 phases=1
New PVSystem.Roof bus1=Pole.1 phases=1 kv=0.23 vminpu=0.5 vmaxpu=1.5
New XYCurve.Vars points=[0.3 0.44, 0.9 0.44, 1.1 -0.6, 2 -0.6]
New InvControl.Smart mode=voltvar vvc_curve1=Vars
BusCoords places.csv
"""
        )
    )
    assert [load.kw_shape for load in found.customers.loads] == [0, None, None]
    assert found.customers.shapes[0].interval_s == 6 * 3600
    told = "\n".join(found.warnings)
    for part in (
        "coordinates in places.csv are missing",
        "shape file lost.csv is missing",
        "does not define the shape Night",
        "the power of Load.Lost, Load.Unknown changes",
        "No line reaches the nodes of Load.Beside (Master.dss:14)",
        "InvControl.Smart is not applied",
        "volt_var: {points_v: [[207, 0.44], [253, -0.6]]}",
    ):
        assert part in told
    assert len(found.warnings) == 6
