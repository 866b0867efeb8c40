"""The mixed-integer program that chooses the works of all years, on their linear effects."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from flexcell.planning.choices import Choice, State, units_of
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.program import Program
from flexcell_sims.solvers.linear import LEAN_SEARCH, loaded, solved

GAP = 0.002
"""The share of the present cost by which a plan may miss the program's best."""
_MOST_NODES = 300
"""The search ends after these, and not after a time, so that every machine gives the same."""
_NO_EFFECT_PCT = 1e-5
_RATHER_LATE, _LEAST_COST = 1e-4, 0.01
"""Without interest or a price, nothing is built early or for nothing."""


class Linearised(NamedTuple):
    """One year, with a value for each watched limit and step."""

    excess: Floats
    effects: Mapping[Choice, Floats]
    """With a row for leaving the choice as it was at first, and one for each option."""


def cheapest(
    years: Sequence[Linearised],
    discounts: Floats,
    allowed_pct: float,
    failed: Sequence[tuple[int, State]],
    most_cost: float,
) -> list[State] | None:
    """The state of each year, or None if the limits cannot be kept for `most_cost`.

    A year needs more than any state that has `failed` in it.
    """
    program, columns = _program(years, discounts)
    for number, year in enumerate(years):
        _add_limits(
            program,
            year,
            {own: built[:, number] for own, built in columns.built.items()},
            allowed_pct,
        )
    for number, state in failed:
        had = units_of(state)
        others = [bought[number] for unit, bought in columns.bought.items() if unit not in had]
        program.row(1, np.inf, others, np.ones(len(others)))
    options = {"mip_max_nodes": _MOST_NODES, "mip_rel_gap": GAP, "objective_bound": most_cost}
    values = solved(highs := loaded(program, LEAN_SEARCH | options))
    if values is None or highs.getObjectiveValue() > most_cost:
        return None
    return _states(columns, values, len(years))


def least_broken(years: Sequence[Linearised], discounts: Floats) -> list[State]:
    """Where the limits cannot be kept, what comes nearest to that."""
    program, columns = _program(years, 1e-7 * discounts)
    for number, year in enumerate(years):
        built = {own: each[:, number] for own, each in columns.built.items()}
        _add_limits(program, year, built, 0, program.columns(len(year.excess), 0, np.inf, 1))
    values = solved(
        loaded(program, LEAN_SEARCH | {"mip_max_nodes": _MOST_NODES, "mip_rel_gap": 0.02})
    )
    return _states(columns, np.zeros(program.width) if values is None else values, len(years))


class _Columns(NamedTuple):
    built: dict[Choice, Ints]
    """By option and year: whether it stands."""
    bought: dict[tuple[Choice, object], Ints]
    """For each piece of equipment, by year: whether it has been paid for."""


def _program(years: Sequence[Linearised], discounts: Floats) -> tuple[Program, _Columns]:
    program, count, columns = Program(), len(years), _Columns({}, {})
    weights = (
        discounts
        - np.append(discounts[1:], 0)
        + _RATHER_LATE * discounts[-1] * (np.arange(count) < count - 1)
    )
    program.row(0, 0, program.columns(1, 0, 0), [1])  # It is never empty.
    for choice in dict.fromkeys(choice for year in years for choice in year.effects):
        built = program.columns(len(choice.options) * count, 0, 1, whole=True).reshape(-1, count)
        columns.built[choice] = built
        program.rows(0, 1, *((own, 1) for own in built))
        for first in range(len(built)):
            later = built[first : first + 1 if choice.is_final else None]
            for before, after in pairwise(later.T):
                program.row(0, np.inf, [*after, *before], np.repeat([1, -1], len(later)))
        for unit, cost in {u: c for own in choice.options for u, c in own.units.items()}.items():
            bought = columns.bought[choice, unit] = program.columns(
                count, 0, 1, (cost + _LEAST_COST) * weights
            )
            needing = (
                own for own, one in zip(built, choice.options, strict=True) if unit in one.units
            )
            program.rows(
                0, 0 if choice.is_final else np.inf, (bought, 1), *((own, -1) for own in needing)
            )
            if count > 1:
                program.rows(0, np.inf, (bought[1:], 1), (bought[:-1], -1))
            if not choice.is_final:  # Else a failed state could be left by paying for nothing.
                needing = (
                    own for own, one in zip(built, choice.options, strict=True) if unit in one.units
                )
                every = np.array(list(needing))
                for year in range(count):
                    used = every[:, : year + 1].ravel()
                    program.row(0, np.inf, [*used, bought[year]], [*np.ones(len(used)), -1])
    return program, columns


def _add_limits(
    program: Program,
    year: Linearised,
    built: Mapping[Choice, Ints],
    allowed_pct: float,
    slack: Ints | None = None,
) -> None:
    if not len(year.excess):
        return
    effects = [np.zeros((1, len(year.excess))), *year.effects.values()]
    columns = np.concatenate([np.zeros(0, np.int64), *(built[choice] for choice in year.effects)])
    factors = np.vstack([own[1:] - own[0] for own in effects])
    room = allowed_pct - year.excess - sum(own[0] for own in effects)
    for row, own in enumerate(factors.T):
        used = np.flatnonzero(abs(own) > _NO_EFFECT_PCT)
        more = ([], []) if slack is None else ([slack[row]], [-1])
        program.row(-np.inf, room[row], [*columns[used], *more[0]], [*own[used], *more[1]])


def _states(columns: _Columns, values: Floats, years: int) -> list[State]:
    return [
        frozenset(
            (choice, option)
            for choice, built in columns.built.items()
            for option in np.flatnonzero(values[built[:, year]] > 0.5).tolist()
        )
        for year in range(years)
    ]
