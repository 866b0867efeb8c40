"""The options that are worth offering to the mixed-integer program, by each year's linear one."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from flexcell.planning.choices import Choice, State
from flexcell.planning.program import Linearised, Offered
from flexcell_sims.arrays import Bools, Floats
from flexcell_sims.program import Program
from flexcell_sims.solvers.linear import loaded, solved

FEW, NEXT_BEST = 60, 10
"""So few options are all offered. Of more, the linear programs' own are, and so many next best."""
_PER_EXCESS_PCT = 1e3
"""The price of a broken limit, in those of the dearest option."""
_ALL_OR_NOTHING = ("tap_changer", "split")


def shortlist(years: Sequence[Linearised], allowed_pct: float, kept: Iterable[State]) -> Offered:
    """With all options of the states that are `kept`."""
    choices = dict.fromkeys(choice for year in years for choice in year.effects)
    options = [(choice, number) for choice in choices for number in range(len(choice.options))]
    is_offered = np.full(len(options), len(options) <= FEW)
    if not is_offered.all():
        built = {own for state in kept for own in state}
        is_offered[:] = [own in built for own in options]
        regrets = np.full(len(options), np.inf)
        for year in (year for year in years if len(year.excess)):
            for shares, regret in _relaxed(year, allowed_pct, options, is_offered.copy()):
                regrets = np.minimum(regrets, np.where(shares > 1e-6, -1, regret))
        is_offered |= regrets < 0
        regrets[is_offered] = np.inf
        is_offered[np.argsort(regrets, kind="stable")[:NEXT_BEST]] = True
    offered: dict[Choice, list[int]] = {}
    for choice, number in (own for own, is_in in zip(options, is_offered, strict=True) if is_in):
        offered.setdefault(choice, []).append(number)
    return offered


def _relaxed(
    year: Linearised, allowed_pct: float, options: list[tuple[Choice, int]], is_built: Bools
) -> Iterator[tuple[Floats, Floats]]:
    """Each option's share, and its reduced cost. A part of a tap changer or a split would hide the
    other works, so they are also left out, and the likeliest one's options are taken whole."""
    costs = np.array([sum(choice.options[number].units.values()) for choice, number in options])
    program, room = Program(), allowed_pct - year.excess
    shares = program.columns(len(options), 0, 1, costs / (costs.max() or 1))
    slack = program.columns(len(room), 0, np.inf, _PER_EXCESS_PCT)
    effects = np.vstack(list(year.effects.values())).T
    for row, own in enumerate(effects):
        used = np.flatnonzero(abs(own) > 1e-6)
        program.row(-np.inf, room[row], np.append(used, slack[row]), np.append(own[used], -1))
    for own in np.split(shares, np.cumsum([len(own) for own in year.effects.values()])[:-1]):
        program.row(-np.inf, 1, own, np.ones(len(own)))
    highs = loaded(program, {"presolve": "off"})
    whole = np.flatnonzero([choice.action in _ALL_OR_NOTHING for choice, _ in options])

    def found() -> tuple[Floats, Floats]:
        values = solved(highs)
        if values is None:
            return np.zeros(len(options)), np.full(len(options), np.inf)
        return values[shares], abs(np.array(highs.getSolution().col_dual)[shares])

    yield (free := found())
    if free[0][whole].any():
        likeliest = options[whole[free[0][whole].argmax()]][0]
        alone = [whole == number for number in whole if options[number][0] is likeliest]
        for fixed in dict.fromkeys(
            tuple(own.astype(float)) for own in (0 * whole, is_built[whole], *alone)
        ):
            highs.changeColsBounds(len(whole), whole.astype(np.int32), *[np.array(fixed)] * 2)
            yield found()
