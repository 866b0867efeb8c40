"""Find converters that together give more than they take, with nothing bought."""

from collections.abc import Mapping

import numpy as np

from flexcell_sims.program import Program


def gaining_loop(converters: Mapping[str, Mapping[str, float]]) -> list[str]:
    """Their names. Each has by carrier what it takes for a kW of input, or gives if negative."""
    for _ in range(len(converters)):  # What is left lies on a loop, or between two.
        ports = {(c, factor > 0) for own in converters.values() for c, factor in own.items()}
        converters = {
            name: own
            for name, own in converters.items()
            if len({factor > 0 for c, factor in own.items() if (c, factor < 0) in ports}) == 2
        }
    if not converters:
        return []
    from flexcell_sims.solvers.linear import best_values

    carriers = list(dict.fromkeys(carrier for own in converters.values() for carrier in own))
    taken = np.array([[own.get(carrier, 0) for own in converters.values()] for carrier in carriers])
    program = Program()
    inputs = program.columns(len(converters), 0, 1, taken.sum(axis=0))
    for factors in taken:
        program.row(-np.inf, 0, inputs, factors)
    if (taken @ (inputs_kw := best_values(program))).sum() > -1e-6:
        return []
    return [name for name, input_kw in zip(converters, inputs_kw, strict=True) if input_kw > 1e-9]
