"""The phase that each home is connected to, and whether the network can be solved by phase."""

from collections.abc import Sequence

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.inputs.draws import Draws
from flexcell.inputs.groups import Group
from flexcell_sims.arrays import Ints
from flexcell_sims.grid.circuit import Built, Circuit

PHASES = ("abc", "a", "b", "c")
"""By their numbers. A home on all three draws the same from each."""

_TRIAL_KW = 1.0
_MOST_TRIAL_PU = 0.2


def home_phases(groups: Sequence[Group], seed: int) -> Ints:
    phases, turns = [np.zeros(0, np.int64)], 0
    for group in groups:
        phase, count = group.home.phase or "abc", len(group.names)
        if phase == "in_turn":
            phases.append(1 + (turns + np.arange(count)) % 3)
            turns += count
        elif phase == "random":
            phases.append(1 + (3 * Draws(seed, group.names).uniform("phase")).astype(np.int64))
        else:
            phases.append(np.full(count, PHASES.index(phase)))
    return np.concatenate(phases)


def check_neutrals(circuit: Circuit, built: Built, buses: Ints, phases: Ints) -> None:
    """A home on one phase needs a path back to the source."""
    if not (count := np.count_nonzero(phases)):
        return
    solver, nothing = circuit.solver(built), np.zeros(4 * len(built.indices["bus"]))
    on_a = len(built.indices["bus"]) + built.positions(buses[phases > 0])
    trial_kw = np.bincount(on_a, minlength=len(nothing)) * _TRIAL_KW / count
    before, after = (solver.solve(p_kw, nothing) for p_kw in (nothing, trial_kw))
    if not np.fmax.reduce(abs(after.phase_vm_pu - before.phase_vm_pu), None) < _MOST_TRIAL_PU:
        problem = (
            "finds no neutral for the homes on one phase. Give their transformer a vector_group "
            "such as Dyn, or remove their phase."
        )
        raise KeyProblemError(("grid", "three_phase"), problem)
