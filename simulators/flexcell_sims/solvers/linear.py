"""Solve a `Program`, so that Ctrl-C ends any solve at once."""

import subprocess
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from tempfile import TemporaryDirectory
from typing import Any

import highspy
import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.program import Program
from flexcell_sims.solvers import SolverError, SolverName, cbc_path, require

QUICK_COLUMNS = 8_000
"""HiGHS solves a linear program of this size in well under a second."""
LEAN_SEARCH = {
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")},
}
"""Options for small programs, on which these parts of HiGHS cost more than they save."""
_LEAST_NODES, _NODES_TIMES_COLUMNS = 100, 300_000
"""In a large program, further nodes hardly raise the bound."""


def loaded(program: Program, options: Mapping[str, object]) -> Any:
    """A HiGHS that holds it."""
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    found, width = program.arrays(), program.width
    highs.addCols(width, found.cost, found.low, found.high, 0, np.zeros(width, np.int32), [], [])
    matrix = len(found.columns), found.starts[:-1], found.columns, found.factors
    highs.addRows(program.height, found.row_low, found.row_high, *matrix)
    if len(whole := np.flatnonzero(found.is_integer).astype(np.int32)):
        highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
    if len(whole) or width > QUICK_COLUMNS:
        highs.HandleUserInterrupt = True
        if width <= QUICK_COLUMNS:  # Each iteration would call Python, and each node is enough.
            highs.cbSimplexInterrupt.clear()
    return highs


def solved(highs: Any) -> Floats | None:
    """Run it, and return the columns' values if it has found any that are feasible."""
    if highs.HandleUserInterrupt:  # Python handles a signal only while this thread is not in HiGHS.
        pool = ThreadPoolExecutor(1)
        try:
            pool.submit(highs.run).result()
        except BaseException:
            highs.cancelSolve()
            raise
        finally:
            pool.shutdown(wait=False)
    else:
        highs.run()
    if highs.getInfoValue("primal_solution_status")[1] != highspy.kSolutionStatusFeasible:
        return None
    return np.array(highs.getSolution().col_value)


def least_cost(program: Program) -> float:
    """Of a program without whole numbers, whose columns all have finite bounds."""
    if program.width > QUICK_COLUMNS:
        from flexcell_sims.solvers import interior

        if (cost := interior.least_cost(program.arrays())) is not None:
            return cost
    for presolve in ("choose", "off"):  # It can take tiny bounds for a contradiction.
        highs = loaded(program, {"dual_feasibility_tolerance": 1e-9, "presolve": presolve})
        if solved(highs) is not None:
            return float(highs.getObjectiveValue())
    raise SolverError("HiGHS found no schedule. Check the powers, prices and their units.")


def best_values(program: Program) -> Floats:
    """Of the columns of such a program."""
    if program.width > QUICK_COLUMNS:
        from flexcell_sims.solvers import interior

        if found := interior.solution(program.arrays()):
            return found[1]
    if (values := solved(loaded(program, {}))) is None:
        raise SolverError("HiGHS found no schedule. Check the powers, prices and their units.")
    return values


def least_cost_one_way(program: Program) -> tuple[float, float]:
    """After `Program.one_way`: a cost that no schedule beats, and the gap to the best found.

    The search ends after a number of nodes, not a time, so that every machine gives the same.
    """
    program.one_way()
    nodes = max(_LEAST_NODES, _NODES_TIMES_COLUMNS // program.width)
    highs = loaded(program, LEAN_SEARCH | {"mip_max_nodes": nodes, "mip_rel_gap": 1e-6})
    has_schedule, info = solved(highs) is not None, highs.getInfo()
    if not np.isfinite(least := float(info.mip_dual_bound)):
        raise SolverError("HiGHS found no schedule. Check the powers, prices and their units.")
    return least, info.objective_function_value - least if has_schedule else np.inf


class Solver:
    """Runs HiGHS or CBC under a time limit per solve, and counts how often that was hit."""

    changing = ("_timeouts",)

    def __init__(
        self,
        name: SolverName,
        time_limit_s: float,
        gap: float = 0,
        instead: str = "the solver exact",
    ) -> None:
        """`gap` is relative, and `instead` is what a message offers if this solver fails."""
        require(name)
        self._name, self._time_limit_s, self._gap, self._instead = name, time_limit_s, gap, instead
        self._timeouts = 0

    def best(self, program: Program) -> Floats | None:
        """The columns' best values that were found in time, if any."""
        status, values = self._by_cbc(program) if self._name == "cbc" else self._by_highs(program)
        if status.startswith(("Stopped on", "Time limit")):
            self._timeouts += 1
        elif not status.startswith("Optimal"):
            raise SolverError(
                f'{self._name} ended with the status "{status}". Use {self._instead}.'
            )
        return values

    def warnings(self) -> list[str]:
        if not self._timeouts:
            return []
        return [
            f"{self._name} hit its time limit of {self._time_limit_s:g} s in {self._timeouts} "
            "solves, and the best schedule found by then was used. "
            f"Raise control.solver_time_limit_s, or use {self._instead}."
        ]

    def _by_highs(self, program: Program) -> tuple[str, Floats | None]:
        options: dict[str, Any] = {"time_limit": float(self._time_limit_s)}
        options["mip_rel_gap"] = float(self._gap)
        options |= LEAN_SEARCH if self._gap and program.width <= QUICK_COLUMNS else {}
        # Looser than the room on the peaks' caps, it gives a bound that no schedule ever reaches.
        highs = loaded(program, options | {"mip_abs_gap": 1e-9, "mip_feasibility_tolerance": 1e-8})
        values = solved(highs)
        return highs.modelStatusToString(highs.getModelStatus()), values

    def _by_cbc(self, program: Program) -> tuple[str, Floats | None]:
        limits = f"-seconds {self._time_limit_s} -timeMode elapsed -ratioGap {self._gap}"
        with TemporaryDirectory() as folder:
            model, answer = f"{folder}/model.mps", f"{folder}/answer"
            loaded(program, {}).writeModel(model)
            steps = ["-increment", "1e-9", "-import", model, "-solve", "-solution", answer]
            subprocess.run([cbc_path(), *limits.split(), *steps], capture_output=True, check=False)
            with open(answer, "a+") as file:  # noqa: PTH123 (no simulator may import pathlib)
                file.seek(0)
                status, *lines = file.read().splitlines() or ["no answer"]
        values = np.zeros(program.width)
        for *_, name, value, _ in map(str.split, lines):
            values[int(name[1:])] = float(value)
        has_values = status.startswith(("Optimal", "Stopped on time - "))
        return status.partition(" - objective")[0], values if has_values else None
