"""What a run or a comparison has shown, for the page's headline and the terminal's last lines."""

from flexcell.report import answer
from flexcell.report.seeds import Seeds
from flexcell.report.shown import Shown
from flexcell.report.systems import systems_of
from flexcell.report.verdict import is_amiss, verdict

_OWN_GOALS = ("cost", "peak_import_kw")


def conclusion(runs: list[Shown], seeds: Seeds | None = None) -> list[str]:
    """The answer, and then what else is worth a sentence."""
    if seeds:
        return [seeds.sentence()]
    by_label, first = {run.label: run.result for run in runs}, runs[0]
    said = [_of_own_strategy(runs), answer.sentence(by_label)] if first.has_homes else []
    is_community = len(runs) == 1 and "shared_kwh" in first.result.kpis
    if is_community and not answer.changes(first.result):
        said = []  # A community without control is there for its bills.
    said += [system.sentence() for system in systems_of(first, runs[1:])]
    of_grid = verdict(by_label)
    grid_leads = is_amiss(by_label) or (len(runs) == 1 and not is_community)
    return [*filter(None, [*of_grid, *said] if grid_leads else [*said, *of_grid])] or [""]


def _of_own_strategy(runs: list[Shown]) -> str:
    """The one strategy of the user's, against the best built-in one and the best possible."""
    others = [run for run in runs if not run.is_own]
    if not others or len(others) != len(runs) - 1:
        return ""
    mine, clauses = next(run for run in runs if run.is_own), []
    for goal in (goal for goal in _OWN_GOALS if goal in mine.result.kpis):
        values = {run.label: run.result.kpis[goal] for run in others}
        rival = min(values, key=values.__getitem__)
        figure, against = (
            answer.amount(mine.result, goal, x) for x in (mine.result.kpis[goal], values[rival])
        )
        clause = f"the {answer.TITLES[goal].lower()} is {figure}, against {against} under {rival}"
        if bound := mine.result.bound:
            clause += f" and {answer.amount(mine.result, goal, bound[goal])} at best"
        clauses.append(clause)
    return f"Under {mine.label}, {', and '.join(clauses)}."
