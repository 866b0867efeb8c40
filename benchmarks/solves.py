"""One home's problem, solved by Pyomo with CBC and by the kernel.

Pyomo builds and solves the MILP over 96 steps, at times spread over the day. That leaves out the
second solve which breaks ties, the coordinator and mosaik.
"""

from statistics import fmean
from tempfile import TemporaryDirectory

import numpy as np

import flexcell
from benchmarks import SCENARIOS
from benchmarks.measure import timed_ms
from flexcell.inputs import read_inputs
from flexcell.scenario import load_scenario
from flexcell_sims.ess.model import RATINGS, Battery
from flexcell_sims.optimizer import milp, model
from flexcell_sims.solvers import DEFAULT_TIME_LIMIT_S
from flexcell_sims.solvers.kernel import shave
from flexcell_sims.solvers.programs import ProgramSolver

HOMES = 10


def cbc_ms(ticks: list[int]) -> float:
    """The mean time to build and solve a MILP, over all homes at these steps."""
    cbc, problems = ProgramSolver("cbc", DEFAULT_TIME_LIMIT_S), _problems()

    def solve(tick: int, home: int) -> None:
        cbc.solve(milp.build(problems[tick], home))

    solve(0, 0)  # Pyomo loads its plug-ins on first use.
    return fmean(timed_ms(solve, tick, home) for tick in ticks for home in range(HOMES))


def kernel_ms(ticks: list[int]) -> float:
    """The mean time for all homes together."""

    def kernel(problem: model.Problem) -> None:
        shave(problem.demand_kw, problem.stores(), problem.step_h)

    problems = _problems()
    kernel(problems[0])
    return fmean(timed_ms(kernel, problems[tick]) for tick in ticks for _ in range(100))


def _problems() -> list[model.Problem]:
    """The flexible homes' problem at each step: their real charge, and their day as forecast."""
    path = SCENARIOS / "street_coordinated.yaml"
    inputs = read_inputs(*load_scenario(path))
    flexible = inputs.homes.battery["capacity_kwh"] > 0
    given = {key: values[flexible] for key, values in inputs.homes.battery.items()}
    battery = Battery(losses=None, **{key: given[key] for key in RATINGS})
    with TemporaryDirectory() as folder:
        homes = flexcell.run(path, folder).homes
    load_kw, pv_kw, soc_kwh = (
        homes[name].to_numpy().reshape(-1, len(flexible)).T[flexible]
        for name in ("load_kw", "pv_kw", "soc_kwh")
    )
    before_kwh = np.column_stack([given["initial_kwh"], soc_kwh])
    step_h = inputs.clock.step_s / 3600
    batteries = model.PlannedBatteries(battery, given["target_kwh"], step_h, from_grid=False)
    return [
        batteries.pose(before_kwh[:, tick], np.roll(load_kw, -tick, 1), np.roll(pv_kw, -tick, 1))
        for tick in range(inputs.clock.steps)
    ]
