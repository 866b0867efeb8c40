"""The mixed-integer program that chooses the works of all years, on their linear effects."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from flexcell.planning.choices import Choice, State, ordered, units_of
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.program import Program
from flexcell_sims.solvers.linear import LEAN_SEARCH, loaded, solved

GAP = 0.004
"""The share of the present cost by which a plan may miss the program's best."""
_MOST_NODES = 1000
"""The search ends after these, and not after a time, so that every machine gives the same."""
_NO_EFFECT_PCT = 1e-5
_RATHER_LATE, _LEAST_COST = 1e-4, 0.01
"""Without interest or a price, nothing is built early or for nothing."""
OPTIONS = LEAN_SEARCH | {
    "mip_max_nodes": _MOST_NODES,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_detect_symmetry": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 1,
    "mip_lp_age_limit": 1,
    "presolve": "off",
}

Offered = Mapping[Choice, Sequence[int]]
"""The numbers of the options that the program may choose, in their order."""


class Linearised(NamedTuple):
    """One year, with a value for each watched limit and step."""

    excess: Floats
    """Without any works."""
    effects: Mapping[Choice, Floats]
    """With a row for each option."""


def cheapest(
    years: Sequence[Linearised],
    offered: Offered,
    discounts: Floats,
    allowed_pct: float,
    failed: Sequence[tuple[int, State]],
    most_cost: float,
    at_least: Sequence[State] = (),
) -> list[State] | None:
    """The state of each year, or None if the limits cannot be kept for `most_cost`.

    A year needs more than any state that has `failed` in it, and has what it has `at_least`.
    """
    works = _Works(offered, discounts)
    for number, year in enumerate(years):
        works.add_limits(number, year, allowed_pct)
    for number, state in enumerate(at_least):
        works.require(number, state)
    for number, state in failed:
        works.require_more(number, state)
    highs = loaded(works.program, OPTIONS | {"mip_rel_gap": GAP, "objective_bound": most_cost})
    values = solved(highs)
    return None if values is None or highs.getObjectiveValue() > most_cost else works.states(values)


def least_broken(years: Sequence[Linearised], offered: Offered, discounts: Floats) -> list[State]:
    """Where the limits cannot be kept, what comes nearest to that."""
    works = _Works(offered, 1e-7 * discounts)
    for number, year in enumerate(years):
        works.add_limits(number, year, 0, works.program.columns(len(year.excess), 0, np.inf, 1))
    values = solved(loaded(works.program, OPTIONS | {"mip_rel_gap": 0.02}))
    return works.states(np.zeros(works.program.width) if values is None else values)


class _Works:
    """A choice has a column for each option and year: whether it stands. Where one may follow
    another, it is whether that or a later one stands, which a search splits much better."""

    def __init__(self, offered: Offered, discounts: Floats) -> None:
        self.program, self._offered, self._years = Program(), offered, len(discounts)
        self._weights = discounts - np.append(discounts[1:], 0)
        self._weights[:-1] += _RATHER_LATE * discounts[-1]
        self._built: dict[Choice, Ints] = {}
        self.program.row(0, 0, self.program.columns(1, 0, 0), [1])  # It is never empty.
        for choice, numbers in offered.items():
            self._add(choice, numbers)

    def _add(self, choice: Choice, numbers: Sequence[int]) -> None:
        program, options = self.program, [choice.options[number] for number in numbers]
        built = program.columns(len(options) * self._years, 0, 1, whole=True)
        built = self._built[choice] = built.reshape(len(options), -1)
        self._at_least(built[:, 1:], built[:, :-1])
        if choice.is_final:
            program.row(0, 1, built[:, -1], np.ones(len(built)))
        else:
            self._at_least(built[:-1], built[1:])
        for unit, cost in {u: c for own in options for u, c in own.units.items()}.items():
            first, *_, last = [n for n, own in enumerate(options) if unit in own.units] * 2
            bought = built[first]
            if not choice.is_final and last + 1 < len(options):
                bought = self._if_ever(built[first], built[last + 1])
            program.charge(bought, (cost + _LEAST_COST) * self._weights)

    def _at_least(self, larger: Ints, smaller: Ints) -> None:
        if larger.size:
            self.program.rows(0, np.inf, (larger.ravel(), 1), (smaller.ravel(), -1))

    def _if_ever(self, reached: Ints, passed: Ints) -> Ints:
        """By year, whether the one has yet been so without the other."""
        ever = self.program.columns(self._years, 0, 1)
        self.program.rows(0, np.inf, (ever, 1), (reached, -1), (passed, 1))
        self._at_least(ever[1:], ever[:-1])
        return ever

    def require(self, year: int, state: State) -> None:
        for choice, number in ordered(state):
            self.program.row(
                1, 1, [self._built[choice][self._offered[choice].index(number), year]], [1]
            )

    def require_more(self, year: int, state: State) -> None:
        """Some equipment must stand in that year which this state lacks."""
        had, columns, factors = units_of(state), list[int](), list[int]()
        for choice, built in self._built.items():
            options = (choice.options[number] for number in self._offered[choice])
            is_new = np.array([any((choice, u) not in had for u in own.units) for own in options])
            steps = 1 * is_new if choice.is_final else np.diff(1 * is_new, prepend=0)
            columns += built[steps != 0, year].tolist()
            factors += steps[steps != 0].tolist()
        self.program.row(1, np.inf, columns, factors)

    def add_limits(
        self, number: int, year: Linearised, allowed_pct: float, slack: Ints | None = None
    ) -> None:
        if not len(year.excess):
            return
        room, effects = allowed_pct - year.excess, []
        for choice, numbers in self._offered.items():
            effects.append(year.effects[choice][list(numbers)])
        harms = [own.max(axis=0).clip(0) for own in effects]
        spare = room - sum(harms)
        columns, factors = [np.zeros(0, np.int64)], [np.zeros((0, len(room)))]
        for (choice, built), own, harm in zip(self._built.items(), effects, harms, strict=True):
            # What is more than enough counts as enough, so that a part of it does not.
            enough = np.maximum(own, np.minimum(spare + harm, 0))
            factors.append(enough if choice.is_final else np.diff(enough, axis=0, prepend=0))
            columns.append(built[:, number])
        every, matrix = np.concatenate(columns), np.vstack(factors).T
        for row in np.flatnonzero(spare < 0).tolist():
            used = np.flatnonzero(abs(matrix[row]) > _NO_EFFECT_PCT)
            more = ([], []) if slack is None else ([slack[row]], [-1])
            terms = np.append(every[used], more[0]), np.append(matrix[row, used], more[1])
            self.program.row(-np.inf, room[row], *terms)

    def states(self, values: Floats) -> list[State]:
        return [
            frozenset(
                (choice, self._offered[choice][option])
                for choice, built in self._built.items()
                for option in np.flatnonzero(values[built[:, year]] > 0.5)[-1:].tolist()
            )
            for year in range(self._years)
        ]
