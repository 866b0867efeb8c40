"""The converters' powers under an `optimal` root.

No connection has a limit, so what stays unresolved depends only on each carrier's sum.
"""

from collections.abc import Mapping, Sequence
from math import inf

import numpy as np

from flexcell_sims.cells.converter import Converter
from flexcell_sims.cells.leaf import Leaf
from flexcell_sims.cells.program import CERTAIN, OPTIONS
from flexcell_sims.devices import ELECTRICITY
from flexcell_sims.program import Program
from flexcell_sims.solvers.linear import loaded, solved


def best_powers_kw(
    leaves: Mapping[str, Sequence[Leaf]],
    converters: Sequence[Converter],
    needed: Sequence[str],
    time_limit_s: float,
) -> tuple[list[float], bool]:
    """Least is first what is unresolved of the `needed` carriers, then that of electricity, and
    then the converters' input. Also tells whether that is proven."""
    program = Program()

    def power(least_kw: float, most_kw: float) -> tuple[int, list[int]]:
        """Its column, and that of its switch if it needs one."""
        column = program.columns(1, 0, most_kw).item()
        if not (least_kw and most_kw):
            return column, []
        switch = program.columns(1, 0, 1, whole=True).item()
        program.row(0, inf, [column, switch], [1, -least_kw])
        program.row(-inf, 0, [column, switch], [1, -most_kw])
        return column, [switch]

    inputs = [power(own.min_kw, own.max_kw)[0] for own in converters]
    unresolved = {}
    for carrier in (*needed, ELECTRICITY):
        unresolved[carrier] = imported, exported = program.columns(2, 0, inf).tolist()
        terms = {imported: -1.0, exported: 1.0}
        terms |= {n: own.ports.get(carrier, 0) for n, own in zip(inputs, converters, strict=True)}
        for leaf in leaves[carrier]:
            if any(leaf.limit_kw):
                (into, one), (out, other) = (power(leaf.min_kw, kw) for kw in leaf.limit_kw[1:])
                terms |= {into: 1, out: -1}
                if one and other:
                    program.row(0, 1, one + other, [1, 1])
        demand_kw = sum(leaf.demand_kw for leaf in leaves[carrier])
        program.row(-demand_kw, -demand_kw, list(terms), list(terms.values()))
    highs = loaded(program, OPTIONS | {"time_limit": float(time_limit_s)})
    values, is_proven = np.zeros(program.width), True
    for goal in ([n for c in needed for n in unresolved[c]], unresolved[ELECTRICITY], inputs):
        columns, ones = np.array(goal, np.int32), np.ones(len(goal))
        highs.changeColsCost(len(goal), columns, ones)
        found = solved(highs)
        is_proven &= highs.getModelStatus() in CERTAIN
        if found is None:
            break
        values = found
        highs.changeColsCost(len(goal), columns, 0 * ones)
        highs.addRow(-inf, values[columns].sum(), len(goal), columns, ones)
    return [
        min(max(kw, own.min_kw), own.max_kw) if kw > max(own.min_kw / 2, 1e-7) else 0.0
        for own, kw in zip(converters, values[inputs].tolist(), strict=True)
    ], is_proven
