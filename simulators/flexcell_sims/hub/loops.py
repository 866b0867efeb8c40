"""Find converters that together give more than they take, with nothing bought."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from flexcell_sims.program import Program


def gaining_loop(converters: Sequence[Mapping[str, Any]]) -> list[str]:
    """Their names, from a scenario's keys. A heat pump counts with its best COP."""
    for _ in range(len(converters)):  # What is left lies on a loop, or between two.
        made, used = {c for k in converters for c in k["to"]}, {k["from"] for k in converters}
        converters = [k for k in converters if k["from"] in made and used & k["to"].keys()]
    if not converters:
        return []
    from flexcell_sims.solvers.linear import best_values

    carriers = list(dict.fromkeys(c for keys in converters for c in (keys["from"], *keys["to"])))
    gains = np.zeros((len(carriers), len(converters)))
    for column, keys in enumerate(converters):
        gains[carriers.index(keys["from"]), column] = -1
        for carrier, factor in keys["to"].items():
            best = np.max(keys["cop"]["values"]) if "cop" in keys else factor
            gains[carriers.index(carrier), column] = best
    program = Program()
    inputs = program.columns(len(converters), 0, 1, -gains.sum(axis=0))
    for factors in gains:
        program.row(0, np.inf, inputs, factors)
    taken = best_values(program)
    if gains.sum(axis=0) @ taken < 1e-6:
        return []
    return [keys["name"] for keys, kw in zip(converters, taken, strict=True) if kw > 1e-9]
