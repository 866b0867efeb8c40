"""Whether the grid holds, in sentences. None of them says so without what speaks against it."""

from collections.abc import Mapping

from flexcell.report.limits import breaches, broken_h, hours_text
from flexcell.report.words import counted, joined
from flexcell.results.stored import StoredRun


def verdict(runs: Mapping[str, StoredRun]) -> list[str]:
    """The answer first, then who is affected, and what else is amiss. Empty without a grid."""
    first = next(iter(runs.values()))
    if first.grid is None:
        return []
    hours = {label: broken_h(run) for label, run in runs.items()}
    but = joined(doubts(runs))
    if not any(hours.values()):
        holds = "The grid keeps its" if len(runs) == 1 else "All strategies keep the grid's"
        return [f"{holds} limits{f', but {but}' * bool(but)}."]
    if len(runs) == 1:
        return [lead(first), *_customers(first), *[f"Besides, {but}."] * bool(but)]
    link = "Besides," if all(hours.values()) else "But"
    return [_ranking(hours), *[f"{link} {but}."] * bool(but)]


def is_amiss(runs: Mapping[str, StoredRun]) -> bool:
    return any(map(broken_h, runs.values())) or bool(doubts(runs))


def lead(run: StoredRun) -> str:
    """A sentence about the limit that is broken longest. Empty if none is."""
    if not (found := breaches(run)):
        return ""
    hours = hours_text(broken_h(run))
    if len(found) == 1:
        return f"The grid breaks a limit for {hours}: {found[0]}."
    return f"The grid breaks {len(found)} limits, for {hours} in all. Longest: {found[0]}."


def doubts(runs: Mapping[str, StoredRun]) -> list[str]:
    """What the time with broken limits does not tell, as clauses."""
    failed = {
        n: count for n, run in runs.items() if (count := run.kpis.get("en50160_failed_buses"))
    }
    said = []
    if failed and len(runs) == 1:
        said.append(f"EN 50160 fails at {counted(max(failed.values()), 'bus', 'buses')}")
    elif failed:
        which = "each strategy" if len(failed) == len(runs) else joined(list(failed))
        said.append(f"EN 50160 fails under {which}")
    if unchecked := max(run.kpis.get("lines_unchecked", 0) for run in runs.values()):
        said.append(unchecked_text(unchecked))
    return said


def unchecked_text(lines: int) -> str:
    return f"{counted(lines, 'line is', 'lines are')} unchecked for lack of an ampacity"


def _customers(run: StoredRun) -> list[str]:
    """Nothing is known of them in a step that does not converge."""
    found = breaches(run)
    known = [breach.customers for breach in found if breach.customers is not None]
    if len(known) < len(found) or run.placement is None or not len(run.placement):
        return []
    if affected := len(set().union(*known)):
        return [f"That affects {affected:,} of {counted(len(run.placement), 'customer')}."]
    return ["No customer is affected."]


def _ranking(hours: Mapping[str, float]) -> str:
    by_hours: dict[float, list[str]] = {}
    for label, own in hours.items():
        by_hours.setdefault(own, []).append(label)
    keeping = by_hours.pop(0, [])
    times = [f"for {hours_text(h)} under {joined(own)}" for h, own in sorted(by_hours.items())]
    if not keeping:
        return f"No strategy keeps the grid's limits. They are broken {joined(times)}."
    keep = "keeps" if len(keeping) == 1 else "keep"
    return f"Only {joined(keeping)} {keep} the grid's limits. They are broken {joined(times)}."
