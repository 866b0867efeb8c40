"""The works of least present cost that keep the limits in every year."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from flexcell.planning.choices import NOTHING, Choice, State, investment
from flexcell.planning.effects import Effects
from flexcell.planning.moves import promising_moves
from flexcell.planning.program import GAP, Linearised, Offered, cheapest, least_broken
from flexcell.planning.shortlist import FEW, shortlist
from flexcell.planning.trials import Trial, Year
from flexcell_sims.arrays import Floats

_MOST_ROUNDS, _ROUNDS_TO_IMPROVE, _CAREFUL_ROUNDS, _FREE_MISSES = 30, 8, 3, 2
_FIRST_MARGIN_PCT = 0.002
_HOPE_PCT, _SMALL_HOPES_PCT = 0.1, (0.1, 0.4)
"""A plan that misses a voltage by so little on the linear model is still tried by the AC flow.
A small program is quick to solve again, so it goes on to a wider miss."""


class UnkeptError(Exception):
    """No works keep a limit."""

    def __init__(self, year: int, trial: Trial) -> None:
        self.year, self.trial = year, trial


class Search:
    """The program proposes a plan, and the AC flow tries it in all steps. The limits that it breaks
    join the program, whose effects are then found anew around that plan."""

    def __init__(self, years: Sequence[Year], discounts: Floats, enough_pct: float) -> None:
        """A plan may break a limit by `enough_pct`, which is below 0 for a margin."""
        self._years, self._discounts, self._enough_pct = years, discounts, enough_pct
        self._options = years[0].options
        self._failed: dict[tuple[int, State], None] = {}
        self._choices: dict[Choice, None] = {}
        self._splits: dict[Choice, None] = {}
        self._found: dict[tuple[int, State], tuple[int, Effects, dict[Choice, Floats]]] = {}
        self._best: list[State] | None = None

    def best(self) -> list[State]:
        """Raises `UnkeptError`."""
        nothing = [NOTHING] * len(self._years)
        if not self._broken(nothing):
            return nothing
        for year in self._years:
            if year.unsolved:
                Effects(year, NOTHING)  # It finds the limits of the steps without a solution.
            for limit, _ in year.watched:
                bus = self._options.bus_of(limit)
                for end in (bus, self._options.end_behind(bus))[: 1 + (limit.kind == "line")]:
                    self._splits |= dict.fromkeys(self._options.splits(end))
        # A split and other works help less together than apart, so it gets a search of its own.
        last, splits = self._improve(nothing, ()), list(self._splits)
        if self._can_pay(splits):
            last = self._improve(nothing, splits)
        if self._can_pay(self._options.moves) and (moves := promising_moves(self._years)):
            used = [own for own in splits if not self._best or own in dict(self._best[-1])]
            last = self._improve(self._best or nothing, [*used, *moves])
        if self._best is None:
            raise UnkeptError(*self._broken(last)[0])
        return self._best

    def _can_pay(self, choices: Sequence[Choice]) -> bool:
        costs = (sum(one.units.values()) for own in choices for one in own.options)
        return bool(min(costs, default=math.inf) * self._discounts[-1] < self._cost(self._best))

    def _cost(self, plan: list[State] | None) -> float:
        if plan is None:
            return math.inf
        return float(self._discounts @ [investment(*own) for own in pairwise([NOTHING, *plan])])

    def _broken(self, plan: list[State]) -> list[tuple[int, Trial]]:
        trials = (
            year.tried(own, self._enough_pct) for year, own in zip(self._years, plan, strict=True)
        )
        return [(n, trial) for n, trial in enumerate(trials) if trial.excess_pct > self._enough_pct]

    def _improve(self, plan: list[State], more: Sequence[Choice]) -> list[State]:
        """Returns the last plan that it has tried."""
        misses, left, stuck = 0, _ROUNDS_TO_IMPROVE, set[tuple[State, ...]]()
        for _ in range(_MOST_ROUNDS):
            if broken := self._broken(plan):
                self._failed |= {(number, plan[number]): None for number, _ in broken}
                misses += 1
            elif self._cost(plan) < self._cost(self._best):
                self._best, misses = plan, 0
            self._gather()
            is_small = sum(len(own.options) for own in (*self._choices, *more)) <= FEW
            if self._best and (left := left - 1) < 0 and not is_small:
                break
            years = [self._linearised(n, state, more) for n, state in enumerate(plan)]
            margin_pct = _FIRST_MARGIN_PCT * 2 ** max(misses - _CAREFUL_ROUNDS, 0)
            allowed_pct = self._enough_pct + (-margin_pct if broken else _HOPE_PCT)
            offered = shortlist(years, allowed_pct, [*plan, *(self._best or ())])
            tries: list[tuple[float, Sequence[State]]] = [(allowed_pct, ())]
            if is_small and self._best:
                tries = [(self._enough_pct + hope_pct, ()) for hope_pct in _SMALL_HOPES_PCT]
            elif misses > _FREE_MISSES:
                # A plan far from the last is misjudged again, so it is better to add to that one.
                tries.insert(0, (allowed_pct, plan))
            found = next(filter(None, (self._cheaper(years, offered, *own) for own in tries)), None)
            if not (found or self._best):
                offered = {own: range(len(own.options)) for y in years for own in y.effects}
                found = self._cheaper(years, offered, self._enough_pct + _HOPE_PCT)
            if not found:
                if self._best:
                    break
                if tuple(found := least_broken(years, offered, self._discounts)) in stuck:
                    break
                stuck.add(tuple(found))
            plan = found
        return plan

    def _cheaper(
        self,
        years: list[Linearised],
        offered: Offered,
        allowed_pct: float,
        kept: Sequence[State] = (),
    ) -> list[State] | None:
        most_cost, failed = self._cost(self._best) * (1 - GAP), list(self._failed)
        return cheapest(years, offered, self._discounts, allowed_pct, failed, most_cost, kept)

    def _gather(self) -> None:
        """The choices on the way from each watched limit to the supply, and all in a mesh."""
        options = self._options
        limits = dict.fromkeys(limit for year in self._years for limit, _ in year.watched)
        branches = {
            own[2:]: None for bus in map(options.bus_of, limits) for own in options.way(bus)
        }
        branches |= {limit[:2]: None for limit in limits if limit.kind != "bus"}
        for kind, row in (*branches, *options.in_meshes):
            if (
                kind in ("line", "trafo")
                and row is not None
                and options.labels[kind][row].number >= 0
            ):
                found = [
                    options.branch(kind, row),
                    options.tap_changer(row) if kind == "trafo" else None,
                ]
                self._choices |= dict.fromkeys(filter(None, found))

    def _linearised(self, number: int, state: State, more: Sequence[Choice]) -> Linearised:
        year, known = self._years[number], self._found.get((number, state))
        if not known or known[0] != len(year.watched) or year.unsolved:
            effects = Effects(year, state)
            known = self._found[number, state] = len(year.watched), effects, {}
        _, effects, by_choice = known
        if not effects.limits:
            return Linearised(effects.excess, {})
        wanted = [*self._choices, *more]
        by_choice |= {own: effects.of(own) for own in wanted if own not in by_choice}
        without = effects.excess + sum(by_choice[own][0] for own in wanted)
        weights = np.array([limit.weight for limit in effects.limits])
        gains = {own: weights * (by_choice[own][1:] - by_choice[own][0]) for own in wanted}
        return Linearised(weights * without, gains)
