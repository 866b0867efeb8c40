"""Solve a hub's sizing: which programs it takes, and their answer in round numbers."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flexcell.sizing.hub_days import TYPICAL_DAYS, Days, representative_days
from flexcell.sizing.hub_program import Problem, SizingProgram
from flexcell_sims.arrays import Floats
from flexcell_sims.solvers.linear import best_values, loaded, solved
from flexcell_sims.solvers.prices import steps_per_day

_SEARCH = {"mip_rel_gap": 1e-3, "mip_max_nodes": 200}
"""It ends after a number of nodes, not a time, so that every machine gives the same."""
_NOTHING = 1e-3
"""In kW or kWh."""


class Design(NamedTuple):
    sizes: list[float]
    start_kwh: Floats
    soc_kwh: Floats
    """A row for each store. Both are above its reserve."""
    yearly_operation: float
    """With the future known."""
    days: int = 0
    """How many representative days it took, if any."""


def least_unmet_kw(problem: Problem) -> Floats:
    """For each carrier and step, with every size at its most."""
    at_most = problem.from_sizes([size.most for size in problem.sizes])
    program = SizingProgram(at_most, may_fall_short=True)
    unmet_kw = best_values(program)[np.array(program.unmet)]
    return np.where(unmet_kw > 1e-5 * (1 + problem.outlook.demand_kw), unmet_kw, 0.0)


def design(problem: Problem) -> Design:
    """A short period is solved as it is, and so is a long one that needs no whole numbers.

    Otherwise representative days give the least sizes. A linear program of all steps then adds
    what the other days need, and gives the stores their schedules.
    """
    outlook, count = problem.outlook, 0
    if outlook.demand_kw.shape[1] <= TYPICAL_DAYS * steps_per_day(outlook.step_h):
        if exact := _exactly(problem):
            return exact
    elif problem.needs_whole_numbers and (found := on_representative_days(problem)):
        problem, count = problem.from_sizes(found[0]), len(found[1].steps)
    program = SizingProgram(problem)
    return _read(problem, program, best_values(program))._replace(days=count)


def on_representative_days(problem: Problem) -> tuple[list[float], Days] | None:
    outlook = problem.outlook
    cops = outlook.coupling[:, list(problem.plant.cops)].min(axis=0)
    others = np.vstack(
        [outlook.high_kw[problem.plant.having("pv")], outlook.buy, outlook.sell, cops]
    )
    days = representative_days(outlook.demand_kw, others, steps_per_day(outlook.step_h))
    program = SizingProgram(problem, days, whole=True)
    values = solved(loaded(program, _SEARCH))
    return None if values is None else (_sizes(problem, program, values), days)


def reinforced(
    problem: Problem, before: Design, unmet_kw: Floats, storage_kw: Floats
) -> tuple[Problem, Design] | None:
    """Larger sizes after a run that fell short, if any can help.

    First choice are the cheapest that meet those steps while the stores do what they did, and
    every converter has to start. Otherwise it is sized anew, with twice the lack as more demand.
    """
    outlook, grown = problem.outlook, problem.from_sizes(before.sizes)
    late = np.array([[own.response_s / 3600 / outlook.step_h] for own in problem.plant.devices])
    demand_kw = (outlook.demand_kw + storage_kw).clip(0)
    for share in ((outlook.share - late).clip(0), outlook.share):
        short = replace(grown, outlook=replace(outlook, demand_kw=demand_kw, share=share))
        program = SizingProgram(short.at(np.flatnonzero(unmet_kw.any(axis=0))), has_stores=False)
        values = solved(loaded(program, {}))
        if values is not None and (sizes := _sizes(short, program, values)) != before.sizes:
            return problem, before._replace(sizes=sizes)
    grown = replace(grown, outlook=replace(outlook, demand_kw=outlook.demand_kw + 2 * unmet_kw))
    if least_unmet_kw(grown).any():
        return None
    return grown, design(grown)._replace(yearly_operation=before.yearly_operation)


def _exactly(problem: Problem) -> Design | None:
    """A store gets its binaries only if it wastes energy by going both ways at once."""
    program, loose = SizingProgram(problem, whole=True), set(problem.plant.having("store"))
    found = None
    while (values := solved(loaded(program, _SEARCH))) is not None:
        found = _read(problem, program, values)
        both_kw = np.minimum(values[program.up], values[program.down]).max(axis=1)
        wasteful = {column for column in loose if both_kw[column] > _NOTHING}
        if not wasteful:
            break
        loose -= wasteful
        for column in sorted(wasteful):
            program.keep_one_way(column)
    return found


def _read(problem: Problem, program: SizingProgram, values: Floats) -> Design:
    outlook = problem.outlook
    traded_kw = values[program.up] - values[program.down]
    cost = (traded_kw * np.where(traded_kw > 0, outlook.buy, outlook.sell)).sum() * outlook.step_h
    kept = problem.plant.kept(outlook.step_h)
    soc_kwh = np.array(
        [values[own] * share for own, share in zip(program.energy, kept, strict=True)]
    )
    sizes = _sizes(problem, program, values)
    return Design(sizes, values[program.starts], soc_kwh, float(cost * problem.per_year))


def _sizes(problem: Problem, program: SizingProgram, values: Floats) -> list[float]:
    sizes = []
    for size, columns in zip(problem.sizes, program.sizes, strict=True):
        chosen = _rounded_up(float(values[columns].max()))
        least = max(size.least, problem.plant.devices[size.column].min_kw if chosen else 0)
        sizes.append(min(max(chosen, least), size.most))
    return sizes


def _rounded_up(size: float) -> float:
    """To four digits. The solver's own error is not rounded up."""
    if size < _NOTHING:
        return 0.0
    digits = 3 - math.floor(math.log10(size))
    return float(round(math.ceil(size * (1 - 1e-7) * 10.0**digits) / 10.0**digits, digits))
