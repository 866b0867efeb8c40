"""The stepping loop of the 20 coordinated homes, against Pyomo with CBC."""

from collections.abc import Iterator
from statistics import fmean
from tempfile import TemporaryDirectory

import numpy as np

import flexcell
from benchmarks import SCENARIOS
from benchmarks.comparison import Comparison, timed_ms
from flexcell.inputs import read_inputs
from flexcell.scenario import load_scenario
from flexcell_sims.ess.model import RATINGS, Battery
from flexcell_sims.optimizer import milp, model
from flexcell_sims.solvers import DEFAULT_TIME_LIMIT_S
from flexcell_sims.solvers.programs import ProgramSolver

ROUNDS = 8
"""Each has one run of each loop, and the solves of one step. So both sides meet the same load."""
LOOPS = {"street_coordinated": "A step of 20 homes", "neighborhood": "The same with the grid"}


def compare() -> Iterator[Comparison]:
    cbc, kernel = ProgramSolver("cbc", DEFAULT_TIME_LIMIT_S), model.exact_solver()
    problems = _problems()
    loop_ms: dict[str, list[float]] = {name: [] for name in LOOPS}
    cbc_ms, kernel_ms = [], []

    def solve_each(problem: model.Problem) -> None:
        for home in range(len(problem.soc_kwh)):
            cbc.solve(milp.build(problem, home))

    solve_each(problems[0])  # Pyomo loads its plug-ins on first use
    for problem in problems[:: len(problems) // ROUNDS]:
        for name in LOOPS:
            loop_ms[name].append(_step_ms(name))
        cbc_ms.append(timed_ms(solve_each, problem))
        kernel_ms.append(fmean(timed_ms(kernel, problem) for _ in range(100)))
    baseline = f"{len(problems[0].soc_kwh)} Pyomo models with CBC", fmean(cbc_ms)
    for name, label in LOOPS.items():
        yield Comparison(label, fmean(loop_ms[name]), *baseline)
    yield Comparison("The kernel on the same problems", fmean(kernel_ms), *baseline)


def _step_ms(name: str) -> float:
    with TemporaryDirectory() as folder:
        summary = flexcell.run(SCENARIOS / f"{name}.yaml", folder).summary
    return float(1000 * summary["timing"]["run_s"] / summary["steps"])


def _problems() -> list[model.Problem]:
    """The flexible homes' problem at each step: their real charge, and their day as forecast."""
    path = SCENARIOS / "street_coordinated.yaml"
    inputs = read_inputs(*load_scenario(path))
    flexible = inputs.homes.battery["capacity_kwh"] > 0
    given = {key: values[flexible] for key, values in inputs.homes.battery.items()}
    battery = Battery(**{key: given[key] for key in RATINGS})
    with TemporaryDirectory() as folder:
        homes = flexcell.run(path, folder).homes
    load_kw, pv_kw, soc_kwh = (
        homes[name].to_numpy().reshape(-1, len(flexible)).T[flexible]
        for name in ("load_kw", "pv_kw", "soc_kwh")
    )
    before_kwh = np.column_stack([given["initial_kwh"], soc_kwh])
    return [
        model.pose(
            battery,
            inputs.clock.step_s / 3600,
            before_kwh[:, tick],
            np.roll(load_kw, -tick, axis=1),
            np.roll(pv_kw, -tick, axis=1),
            given["target_kwh"],
        )
        for tick in range(inputs.clock.steps)
    ]
