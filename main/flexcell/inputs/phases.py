"""The phase that each home is connected to, and whether the network can be solved by phase."""

from collections.abc import Sequence

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.inputs.draws import Draws
from flexcell.inputs.groups import Group
from flexcell_sims.arrays import Ints
from flexcell_sims.grid.circuit import Built

PHASES = ("abc", "a", "b", "c")
"""By their numbers. A home on all three draws the same from each."""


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


def check_neutrals(built: Built, buses: Ints, phases: Ints) -> None:
    """A home on one phase needs a path back to the source."""
    needs_it = np.isin(phases, [n for n, name in enumerate(PHASES) if n and "-" not in name])
    if not built.case.has_return[built.positions(buses[needs_it])].all():
        problem = (
            "finds no neutral for the homes on one phase. Give their transformer a vector_group "
            "such as Dyn, or remove their phase."
        )
        raise KeyProblemError(("grid", "three_phase"), problem)
