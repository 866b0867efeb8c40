"""The answer of a plan: when the grid breaks, and whether works or control are cheaper."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from flexcell.report.budget import Budget
from flexcell.report.limits import bound_text, breach_text
from flexcell.report.prices import money
from flexcell.report.words import counted, joined
from flexcell.report.works import Work, summary


def sentences(budget: Budget) -> list[str]:
    """The decision is first, unless there is none to take."""
    needs, compared = list(_needs(budget)), list(_compared(budget))
    return [*compared, *needs] if budget.breaks(budget.first) else [*needs, *compared]


def _needs(budget: Budget) -> Iterator[str]:
    """Of the first strategy."""
    first, years, draws = budget.first, budget.years, len(budget.draws)
    if not (breaks := budget.breaks(first)):
        every = f", in any of the {draws} draws" * (draws > 1)
        yield f"Under {first}, the grid needs no works up to {years[-1]}{every}."
        return
    counts, row = Counter(own["year"] for own in breaks), breaks[0]
    whens = [f"in {year}" + f" in {n} of {draws} draws" * (draws > 1) for year, n in counts.items()]
    if holding := draws - len(breaks):
        whens.append(f"not up to {years[-1]} in the other {holding}")
    yield f"Under {first}, the grid first breaks a limit {joined(whens)}."
    where = (
        "" if row["limit"] == "converged" else budget.assets.label_of[row["element"], row["index"]]
    )
    what = breach_text(where, row, bound_text(row, budget.attrs["limits"]))
    draw = f" of draw {row['draw']}" * (draws > 1)
    yield f"In {row['year']}{draw}, {what}."
    if row["year"] == years[0]:
        yield "That is the first simulated year."
    elif (before := years[years.index(row["year"]) - 1]) < row["year"] - 1:
        yield f"The years between are not simulated, so it may break at any time after {before}."
    cost = money(budget.rows[first].investment.sum() / draws, budget.attrs)
    present = money(budget.parts(first)[0], budget.attrs)
    yield f"The works cost {cost}{' on average' * (draws > 1)}, or {present} in present cost."


def _compared(budget: Budget) -> Iterator[str]:
    """The cheapest against the first. If it is the first, against the next with fewer works."""
    best, *others = sorted(budget.rows, key=budget.total)
    if not others:
        return
    works = {label: budget.parts(label)[0] for label in budget.rows}
    sparing = [label for label in others if works[label] < works[best]]
    rival = (sparing or others)[0] if best == budget.first else budget.first
    draws = len(budget.draws)
    if not (saving := budget.total(rival) - budget.total(best)):
        yield f"No strategy is cheaper than {best}, and {rival} costs the same."
        return
    savings = budget.costs[rival] - budget.costs[best]
    who = f"The cheapest strategy, {best},"
    if rival in sparing:
        who = f"Copper is cheaper: with more works, the strategy {best}"
    saves = f"saves {money(saving, budget.attrs)} of present cost against {rival}"
    yield f"{who} {saves}{' on average' * (draws > 1)}."
    if draws > 1:
        most = money(savings.max(), budget.attrs)
        yield (
            f"That saving is between {savings.min():z,.0f} and {most}. "
            f"The strategy {best} is the cheapest of all in {budget.wins(best)} of {draws} draws."
        )
    if others[0] != rival:
        more = money(budget.total(others[0]) - budget.total(best), budget.attrs)
        yield f"The runner-up is {others[0]}, at {more} more."
    yield from _deferred(budget, *((rival, best) if rival in sparing else (best, rival)))


def _deferred(budget: Budget, label: str, other: str) -> Iterator[str]:
    """What becomes of the other's works under this strategy, in the typical draw."""
    own = list(budget.works[label, budget.typical])
    by_delay: defaultdict[int, list[Work]] = defaultdict(list)
    avoided = []
    for work in budget.works[other, budget.typical]:
        if same := next((each for each in own if each.place == work.place), None):
            own.remove(same)
            by_delay[same.row["year"] - work.row["year"]].append(work)
        else:
            avoided.append(work)
    said = [f"avoids {summary(avoided)}"] * bool(avoided)
    for delay in sorted(filter(None, by_delay), reverse=True):
        verb = "defers" if delay > 0 else "brings forward"
        said.append(f"{verb} {summary(by_delay[delay])} by {counted(abs(delay), 'year')}")
    said += [f"requires {summary(own)}{' instead' * bool(avoided)}"] * bool(own)
    if said:
        draw = f", in the typical draw {budget.typical}" * (len(budget.draws) > 1)
        yield f"Against {other} up to {budget.years[-1]}{draw}, {label} {'. It '.join(said)}."
