"""OpenDSS models for the tests, and OpenDSS's own answers beside ours."""

from functools import cache
from pathlib import Path

import numpy as np

from flexcell.readers.grids.opendss import read_opendss
from flexcell_sims.grid.feeder import Feeder
from flexcell_sims.grid.phase_case import phase_case
from flexcell_sims.grid.three_phase import ThreePhaseFlow

STATION = """\
Clear
Set DefaultBaseFrequency=50
New Circuit.street basekv=11 pu=1.02 mvasc3=150 mvasc1=120
New Transformer.Station buses=[SourceBus Busbar] conns=[delta wye] kvs=[11 0.4] kvas=[250 250]
~ xhl=4 %loadloss=1.2 %noloadloss=0.2
New LineCode.Main nphases=3 r1=0.21 x1=0.08 r0=0.8 x0=0.3 units=km normamps=270
New Line.First bus1=Busbar bus2=Pole linecode=Main length=200 units=m
New LoadShape.Day npts=4 interval=6 mult=[0.3 1 0.6 1.4]
"""
"""Eight lines, to which a test adds its own."""

FOUR_WIRES = """\
Clear
Set DefaultBaseFrequency=50
New Circuit.street basekv=11 pu=1.02 mvasc3=150 mvasc1=120
New Transformer.Station buses=[SourceBus Busbar.1.2.3.4] conns=[delta wye] kvs=[11 0.4]
~ kvas=[250 250] xhl=4 %loadloss=1.2 %noloadloss=0.2
New Reactor.StationEarth phases=1 bus1=Busbar.4 bus2=Busbar.0 r=2 x=0.01

New LineCode.Main nphases=4 units=km normamps=240
~ rmatrix=[0.26 | 0.05 0.26 | 0.05 0.05 0.26 | 0.05 0.05 0.05 0.37]
~ xmatrix=[0.77 | 0.70 0.77 | 0.68 0.70 0.77 | 0.70 0.68 0.70 0.79]
New LineCode.Service nphases=2 units=km normamps=90
~ rmatrix=[1.2 | 0.05 1.2] xmatrix=[0.84 | 0.76 0.84]

New Line.Main1 bus1=Busbar.1.2.3.4 bus2=Pole1.1.2.3.4 linecode=Main length=150 units=m
New Line.Main2 bus1=Pole1.1.2.3.4 bus2=Pole2.1.2.3.4 linecode=Main length=120 units=m
New Line.ServiceA bus1=Pole1.1.4 bus2=HouseA.1.4 linecode=Service length=20 units=m
New Line.ServiceB bus1=Pole2.2.4 bus2=HouseB.1.2 linecode=Service length=25 units=m
New Line.ServiceC bus1=Pole2.3.4 bus2=HouseC.3.4 linecode=Service length=30 units=m
New Reactor.PoleEarth phases=1 bus1=Pole2.4 bus2=Pole2.0 r=10 x=0
New Reactor.HouseEarth phases=1 bus1=HouseB.2 r=30 x=0

New LoadShape.Home npts=24 interval=1
~ mult=[.3 .25 .2 .2 .25 .4 .8 1 .7 .5 .5 .6 .7 .5 .5 .6 .9 1.3 1.5 1.3 1 .8 .6 .4]
New LoadShape.Shop npts=24 interval=1
~ mult=[.2 .2 .2 .2 .2 .2 .3 .6 1 1 1 1 .9 1 1 1 1 .8 .5 .3 .2 .2 .2 .2]
New Load.A phases=1 bus1=HouseA.1.4 kv=0.23 kw=4 pf=0.95 daily=Home
New Load.B phases=1 bus1=HouseB.1.2 kv=0.23 kw=9 pf=0.95 daily=Home
New Load.C phases=1 bus1=HouseC.3.4 kv=0.23 kw=2 pf=0.98 daily=Shop
New Load.Shop phases=3 bus1=Pole2.1.2.3.4 kv=0.4 kw=18 pf=0.9 daily=Shop
BatchEdit Load..* vminpu=0.7 vmaxpu=1.3

Set VoltageBases=[11 0.4]
CalcVoltageBases
"""
"""Its neutral is earthed at three places. House B is on phase b, with the nodes 1 and 2."""


def written(text, name="Master.dss"):
    path = Path(name).absolute()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def read(path):
    return read_opendss(path, path.read_bytes())


@cache
def _context():
    from dss import DSS

    engine = DSS.NewContext()
    engine.AllowForms = engine.AllowChangeDir = engine.AllowEditor = False
    return engine


def daily_steps(master, steps, step_s, mode="daily"):
    """OpenDSS's circuit after each step, with constant powers and without controls."""
    engine = _context()
    band = "model=1 vminpu=0.01 vmaxpu=10"
    for command in (
        "clear",
        "set defaultbasefrequency=60",
        f'redirect "{Path(master).absolute()}"',
        f"batchedit load..* {band} vlowpu=0.001",
        f"batchedit generator..* {band}",
        f"batchedit pvsystem..* {band}",
        f"set mode={mode} number=1 stepsize={step_s}s",
        "set controlmode=off tolerance=1e-10 maxiterations=500",
    ):
        engine.Text.Command = command
    for _ in range(steps):
        engine.ActiveCircuit.Solution.Solve()
        assert engine.ActiveCircuit.Solution.Converged
        yield engine.ActiveCircuit


def opendss_volts(master, steps, step_s=3600, mode="daily"):
    """By a load's name in lower case: a row for each step from midnight, with the volts across
    each of its phases. A wye load's are against its own star point."""
    found = {}
    for circuit in daily_steps(master, steps, step_s, mode):
        for load in circuit.Loads:
            volts = np.array(circuit.ActiveCktElement.Voltages).view(complex)
            across = volts - np.roll(volts, -1) if load.IsDelta else volts - volts[-1]
            found.setdefault(load.Name, []).append(abs(across[: load.Phases]))
    return {name: np.array(rows) for name, rows in found.items()}


def kva_at(customers, customer, second):
    def factor(position):
        if position is None:
            return 1
        interval_s, factors = customers.shapes[position]
        return factors[int(second // interval_s) % len(factors)]

    return customer.kw * factor(customer.kw_shape) + 1j * customer.kvar * factor(
        customer.kvar_shape
    )


def our_volts(found, steps, step_s=3600):
    """As `opendss_volts`, by the three-phase flow on a grid file's records."""
    customers, answer = found.customers, {}
    signed = [(own, 1) for own in customers.loads] + [(own, -1) for own in customers.generators]
    places = np.array([(own.bus, own.phases) for own, _ in signed])
    solver = ThreePhaseFlow(phase_case(Feeder.of(found.net.text())), places)
    for step in range(steps):
        kva = np.array([n * kva_at(customers, own, (step + 1) * step_s - 1) for own, n in signed])
        assert solver.solve(kva.real.copy(), kva.imag.copy()).converged
        loops = solver._grid.loops  # A flow has no voltages between phases.
        for place, load in enumerate(customers.loads):
            answer.setdefault(load.name.lower(), []).append(
                abs(loops["v"][loops["place"] == place])
            )
    return {name: np.array(rows) for name, rows in answer.items()}


def worst_error_pu(master, steps=4, step_s=6 * 3600, mode="daily"):
    found = read(master)
    ours, theirs = our_volts(found, steps, step_s), opendss_volts(master, steps, step_s, mode)
    assert set(ours) == set(theirs)
    return max(
        abs(np.sort(ours[load.name.lower()]) - np.sort(theirs[load.name.lower()])).max()
        / (1e3 * found.net.vn_kv[load.bus] / 3**0.5)
        for load in found.customers.loads
    )
