"""A step of the grid simulator, against pandapower's `runpp` on the same powers."""

from collections.abc import Iterator
from statistics import fmean
from tempfile import TemporaryDirectory

import pandapower as pp

import flexcell
from benchmarks import SCENARIOS, measure
from benchmarks.comparison import Comparison
from benchmarks.measure import timed_ms
from flexcell_sims.adapter import Inputs
from flexcell_sims.grid import network
from flexcell_sims.grid.simulator import Grid

ROUNDS = 2


def compare() -> Iterator[Comparison]:
    both = measure.call(side_by_side)
    buses, ours_ms, runpp_ms = both.answer
    ours = both.side(f"A grid step on {buses} buses", ours_ms)
    yield Comparison(ours, both.side("`runpp`", runpp_ms))


def side_by_side() -> tuple[int, float, float]:
    with TemporaryDirectory() as folder:
        run = flexcell.run(SCENARIOS / "neighborhood.yaml", folder)
        assert run.placement is not None
        buses = run.placement.bus.to_numpy()
        day_kw = run.homes.net_kw.to_numpy().reshape(-1, len(buses))
    net = network.by_name("kerber_dorfnetz")
    net.load["scaling"] = 0.0
    grid = Grid("grid", len(buses), 900)
    grid.setup(json=network.to_json(net), buses=buses)
    loads = pp.create_loads(net, buses, p_mw=0.0)
    pp.runpp(net)  # numba compiles pandapower's own code on first use

    ours_ms, runpp_ms = [], []
    for _ in range(ROUNDS):
        for tick, net_kw in enumerate(day_kw):
            inputs = Inputs({"load_kw": {"homes": net_kw}}, len(buses))
            ours_ms.append(timed_ms(grid.step, tick, inputs))
        for net_kw in day_kw:
            net.load.loc[loads, "p_mw"] = net_kw / 1000
            runpp_ms.append(timed_ms(pp.runpp, net))
    return len(net.bus), fmean(ours_ms), fmean(runpp_ms)
