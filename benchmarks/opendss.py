"""The three-phase power flow, beside OpenDSS's daily mode on the same models and loads.

`python -m benchmarks.opendss MASTER...` measures your own models.

The generated models are radial four-wire feeders with single-phase customers and load shapes.
OpenDSS solves them with constant powers, and reads all voltages. Each time is the least of five
rounds. A whole step is that of a run of 14 days which records no buses. Reading is from the script
to the first step, without the cache.
"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import psutil

import flexcell
from benchmarks import measure
from benchmarks.comparison import HEAD, Comparison, Side
from benchmarks.feeder_models import POINTS, write_model
from benchmarks.measure import timed_ms
from flexcell_sims import devices
from flexcell_sims.grid.model import GridModel

SIZES = ((200, 100), (2000, 175), (2000, 1000), (20_000, 10_000))
"""Buses and customers."""
ROUNDS, DAYS = 5, 14
MOST_GAP_PU = 1e-4


def compare() -> Iterator[Comparison]:
    found = {}
    with TemporaryDirectory() as folder:
        for buses, customers in SIZES:
            master = write_model(Path(folder), buses, customers)
            found[buses, customers] = own = measure.call(side_by_side, str(master))
            yield from _rows(f"{buses:,} buses and {customers:,} customers", own.answer)
    for small, large in ((SIZES[0], SIZES[2]), (SIZES[2], SIZES[3])):
        for key, name, unit in (
            ("loop_us", "The loop", "µs"),
            ("reading_ms", "Reading", "ms"),
            ("mb", "The memory of a simulation", "MB"),
        ):
            measured = Side(f"{name} at {small[0]:,} buses", found[small].answer[key])
            yield Comparison(measured, Side(f"at {large[0]:,}", found[large].answer[key]), unit)


def _rows(label: str, found: dict[str, float]) -> Iterator[Comparison]:
    if not found["gap_pu"] < MOST_GAP_PU:
        raise measure.MeasuringError(f"On {label}, OpenDSS is {found['gap_pu']:.0e} pu away.")
    theirs = Side("OpenDSS", found["opendss_us"])
    yield Comparison(Side(f"A flow with its checks, {label}", found["flow_us"]), theirs, "µs")
    yield Comparison(Side(f"A whole step, {label}", found["loop_us"]), theirs, "µs")
    steps = Side("3,000 of OpenDSS's steps", 3 * found["opendss_us"])
    yield Comparison(Side(f"Reading, {label}", found["reading_ms"]), steps)


def side_by_side(master: str) -> dict[str, float]:
    """Each time is the least of its rounds, since other work on the machine only adds to it."""
    os.environ["FLEXCELL_CACHE"] = "off"
    scenario: Any = {"start": "2025-01-06", "step": "5min", "grid": {"file": master}}
    scenario |= {"record": {"quantities": ["load_kw", "pv_kw", "net_kw"]}}
    with TemporaryDirectory() as folder:  # This loads the libraries and the kernels.
        small = {"grid.file": str(write_model(Path(folder), 20, 5))}
        flexcell.run(scenario, f"{folder}/run", overrides=small, report=False)
    before_mb, made = psutil.Process().memory_info().rss / 1e6, []
    reading_ms = timed_ms(lambda: made.append(flexcell.Simulation(scenario, tables=False)))
    simulation, steps = made[0], list[dict[str, Any]]()
    reading_ms += timed_ms(lambda: simulation.stepper)
    simulation.step()
    mb = psutil.Process().memory_info().rss / 1e6 - before_mb
    simulation.sinks.append(lambda values: steps.append(_kept(values)))
    simulation.run()
    model = GridModel.of(**simulation.prepared.blueprint.signals["converged"].part.params)
    drawn = [
        (
            model.places.drawn(model.places.member_kw(devices.net_kw(own), np.zeros(0), own)),
            model.drawn_kvar(own),
        )
        for own in steps
    ]

    def ours() -> None:
        for p_kw, q_kvar in drawn:
            model.bounds.violations(model.solve(p_kw, q_kvar, p_kw)[0])

    def loop_s() -> float:
        with TemporaryDirectory() as folder:
            result = flexcell.run(scenario | {"duration": f"{DAYS}d"}, folder, report=False)
            return float(result.summary["timing"]["run_s"])

    circuit = _daily_mode(master)

    def theirs() -> None:
        for _ in range(POINTS):
            circuit.Solution.Solve()
            circuit.AllBusVmagPu  # noqa: B018

    rounds = [(timed_ms(ours), timed_ms(theirs), loop_s()) for _ in range(ROUNDS)]
    flow_ms, opendss_ms, least_s = np.min(rounds, axis=0).tolist()
    flow = model.solve(*drawn[-1], drawn[-1][0])[0]
    lowest_v = np.nanmin(flow.phase_vm_pu * model.built.rated_v)
    return {
        "flow_us": 1000 * flow_ms / len(drawn),
        "opendss_us": 1000 * opendss_ms / POINTS,
        "loop_us": 1e6 * least_s / (DAYS * POINTS),
        "reading_ms": reading_ms,
        "mb": mb,
        "gap_pu": float(abs(lowest_v / min(circuit.AllBusVmag) - 1)),
    }


def _kept(values: dict[str, Any]) -> dict[str, Any]:
    return {name: values[name] for name in (*devices.POWERS, "load_kvar") if name in values}


def _daily_mode(master: str) -> Any:
    """At its default tolerance of 10⁻⁴, and starting from the last step's voltages."""
    from dss import DSS

    DSS.AllowChangeDir = False
    for command in (
        f'redirect "{master}"',
        "batchedit load..* model=1 vminpu=0.5 vmaxpu=1.5",
        "set mode=daily number=1 stepsize=5m",
        "set controlmode=off",
    ):
        DSS.Text.Command = command
    return DSS.ActiveCircuit


if __name__ == "__main__":
    print(HEAD)
    for given in sys.argv[1:]:
        answer = measure.call("benchmarks.opendss:side_by_side", str(Path(given).resolve())).answer
        print(*_rows(given, answer), sep="\n")
