"""The few customers whose change of phase is worth offering to the program.

Among all customers, it would find moves that fit only the steps that it knows.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from flexcell.planning.choices import NOTHING, Choice
from flexcell.planning.effects import Effects
from flexcell.planning.trials import Limit, Year
from flexcell_sims.arrays import Floats

_MOST_MOVES, _MOST_PLACES, _KEPT_STEPS = 10, 8, 2
_LEAST_GAIN = 0.05
"""Of the best move's."""


def promising_moves(years: Sequence[Year]) -> list[Choice]:
    """One by one, that which most lowers the worst phase at the places that break a limit, over
    each year's hardest steps. The years then watch the steps that matter with these moves."""
    choices = years[0].options.moves
    candidates = [(choice, number) for choice in choices for number in range(len(choice.options))]
    tables = [(year, *found) for year in years if choices and (found := _table(year, choices))]
    chosen: list[int] = []
    now, gains, first_gain = [excess for _, _, excess, _ in tables], np.zeros(len(candidates)), 0.0
    while tables and len(chosen) < _MOST_MOVES:
        gains[:] = 0
        for (_, pairs, _, effects), excess in zip(tables, now, strict=True):
            weights = [own[0][0].weight for own in pairs]
            gains += (
                excess.max(axis=-1).clip(0) - (excess + effects).max(axis=-1).clip(0)
            ) @ weights
        moved = {candidates[number][0] for number in chosen}
        gains[[choice in moved for choice, _ in candidates]] = 0
        first_gain = first_gain or gains.max()
        if not gains.max() > _LEAST_GAIN * first_gain:
            break
        chosen.append(best := int(gains.argmax()))
        now = [excess + table[3][best] for excess, table in zip(now, tables, strict=True)]
    for year, pairs, excess, effects in tables:
        # Before the moves, after half and after all of them, and with only those that harm.
        sums = [effects[chosen[:count]].sum(axis=0) for count in (0, len(chosen) // 2, len(chosen))]
        for total in (*sums, effects[chosen].clip(0).sum(axis=0)) if chosen else ():
            for own, values in zip(pairs, excess + total, strict=True):
                worst = np.argsort(-values, kind="stable")[:_KEPT_STEPS]
                year.watched |= {own[n]: None for n in worst.tolist() if values[n] > 0}
    picked = (candidates[number] for number in chosen)
    return [Choice(own.label, [own.options[number]], bus=own.bus) for own, number in picked]


def _table(year: Year, choices: Sequence[Choice]) -> tuple[Any, Floats, Floats] | None:
    """For each place its pairs of a limit and a step, their excess, and each move's effect."""
    places = list(dict.fromkeys(limit._replace(phase=0) for limit in year.broken_at_first))
    if not (places := places[:_MOST_PLACES]):
        return None
    pairs: list[list[tuple[Limit, int]]] = [
        [(own._replace(phase=phase), step) for phase in year.phases_of(own) for step in year.hard]
        for own in places
    ]
    effects = Effects(year, NOTHING, [pair for own in pairs for pair in own])
    found = np.vstack([effects.of(choice)[1:] for choice in choices])
    return (
        pairs,
        effects.excess.reshape(len(places), -1),
        found.reshape(len(found), len(places), -1),
    )
