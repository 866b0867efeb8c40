"""What the runs achieved, in a sentence and in a table. The terminal shows that table too."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self

from flexcell.report.limits import broken_h
from flexcell.report.words import joined
from flexcell.results.bound import GOALS, NOT_WITHIN, WITHIN, has_loose_limits
from flexcell.results.stored import StoredRun
from flexcell_sims.devices import FLEXIBLE

UNCONTROLLED = "uncontrolled"

TITLES = {
    "peak_import_kw": "Peak import",
    "peak_export_kw": "Peak export",
    "daily_swing_kw": "Daily swing",
    "cost": "Cost",
}
_SHIFTED = {
    "car_kwh": ("car", "charge at any time while they are plugged in"),
    "heat_pump_kwh": ("heat pump", "use the whole comfort band"),
}
"""By the KPI that shows it: each flexible load's noun, and its freedom in the bound."""


class Cell(NamedTuple):
    text: str
    share: str = ""
    """Of the possible gain."""
    note: str = ""

    def __str__(self) -> str:
        return self.line(" ")

    def line(self, gap: str) -> str:
        return gap.join(filter(None, [self.text, self.share and f"({self.share})", self.note]))


class Answer(NamedTuple):
    titles: list[str]
    rows: dict[str, list[Cell]]

    @classmethod
    def of(cls, rows: Mapping[str, Mapping[str, Cell]], titles: Iterable[str]) -> Self:
        """From each row's cells by their titles. A title that no row has is left out."""
        used = [title for title in titles if any(title in cells for cells in rows.values())]
        return cls(used, {n: [own.get(t, Cell("")) for t in used] for n, own in rows.items()})


def table(runs: Mapping[str, StoredRun]) -> Answer:
    """The runs are ranked by the time for which they break the grid's limits."""
    first = next(iter(runs.values()))
    goals = _goals(first)
    has_charge = any(run.kpis.get("charge_left_kwh") for run in runs.values())

    def row(figures: list[float], run: StoredRun | None = None) -> list[Cell]:
        shares = (run.bound or {}).get("share_pct", {}) if run else {}
        shares = shares | {"cost": shares[WITHIN]} if WITHIN in shares else shares
        pairs = zip(goals, figures, strict=True)
        cells = [Cell(amount(first, goal, x), _percent(shares.get(goal))) for goal, x in pairs]
        return cells + [charge_left(run) if run else Cell("")] * has_charge

    is_alone = is_idle(runs.values())
    without = row([first.kpis[GOALS[goal]] for goal in goals])
    rows = {} if is_alone else {baseline(runs.values()): without}
    for label, run in sorted(runs.items(), key=lambda pair: broken_h(pair[1])):
        rows[label] = row([run.kpis[goal] for goal in goals], run)
    if bounds := [run.bound for run in runs.values() if run.bound and not is_alone]:
        rows["best possible"] = row([min(bound[goal] for bound in bounds) for goal in goals])
    if within := [bound[WITHIN] for bound in bounds if WITHIN in bound]:
        cells = [Cell(amount(first, goal, min(within)) if goal == "cost" else "") for goal in goals]
        rows["best within limits"] = cells + [Cell("")] * has_charge
    return Answer([TITLES[goal] for goal in goals] + ["Charge left"] * has_charge, rows)


def has_flexible(run: StoredRun) -> bool:
    """Whether it has cars or heat pumps."""
    return any(f"{device.simulator}_kwh" in run.kpis for device in FLEXIBLE)


def baseline(runs: Iterable[StoredRun]) -> str:
    """What the KPIs "without battery" stand for."""
    is_more = any(has_flexible(run) or "curtailed_kwh" in run.kpis for run in runs)
    return UNCONTROLLED if is_more else "without batteries"


def has_baseline(run: StoredRun) -> bool:
    """Whether its homes have anything that those KPIs are without."""
    return baseline([run]) == UNCONTROLLED or bool(run.ratings.capacity_kwh.any())


def is_idle(runs: Iterable[StoredRun]) -> bool:
    """Whether it is one run with nothing to control, whose baseline and bound only repeat it."""
    run, *others = runs
    if others or has_baseline(run) or changes(run):
        return False
    best = run.bound or run.kpis
    return all(amount(run, g, best[g]) == amount(run, g, run.kpis[g]) for g in _goals(run))


def bound_terms(run: StoredRun) -> str:
    """What the best possible figures may move, and within which limits."""
    if not (bound := run.bound):
        return ""
    has_batteries = bool(run.ratings.capacity_kwh.any())
    loads = {noun: rule for kpi, (noun, rule) in _SHIFTED.items() if kpi in run.kpis}
    source = "a home's own PV only" if run.members is None else "the community's PV only"
    source = "anywhere" if bound["grid_charging"] else source
    said = [f"Batteries charge from {source}."] * has_batteries
    said += [f"{noun.capitalize()}s {rule}." for noun, rule in loads.items()]
    if nouns := ["battery"] * has_batteries + list(loads):
        said.append(
            f"For the peaks it pools {pooled_devices(run)} to save time, so it may be out of reach."
            if bound.get("pooled", True)
            else f"Each {joined(nouns)} has its own limits in it."
        )
    if has_batteries and (run.ratings.efficiency < 1).any():
        said.append("Its export peak and swing may be out of reach, as it may waste energy.")
    return " ".join(filter(None, [*said, loose_cost(run), within_limits(run), own_start(run)]))


def within_limits(run: StoredRun) -> str:
    if WITHIN not in (bound := run.bound or {}):
        why = bound.get(NOT_WITHIN)
        return f"The best cost within the grid's limits could not be found. {why}" if why else ""
    if not bound["keeps_limits"]:
        return "No control keeps the grid's limits. The best within limits breaks them least."
    return (
        "The cost's share is of the best within the grid's limits, which may curtail PV. The cost "
        "without control ignores those limits, so keeping them may give a share below 0."
    )


def loose_cost(run: StoredRun) -> str:
    if (run.bound or {}).get("cost_is_exact", True):
        return ""
    why = "may use both directions in one step at these prices"
    why += "" if run.members is None else ", or share otherwise than the rule"
    why = "widens some of the devices' limits" if has_loose_limits(run) else why
    why = "gives batteries their best efficiency" if "battery_loss_kwh" in run.kpis else why
    return f"The best possible cost may be out of reach, as it {why}. Shares are then too low."


def standing_charge(run: StoredRun) -> str:
    cost = run.kpis.get("standing_cost")
    return f"Each cost includes {amount(run, 'cost', cost)} of standing charges." if cost else ""


def own_start(run: StoredRun) -> str:
    text = "Each run's share is of the best that was possible from where its warm-up ended."
    return text if "charge_after_warmup_kwh" in run.kpis else ""


def pooled_devices(run: StoredRun) -> str:
    """Those that the bound of a large run may take as one."""
    loads = [f"{noun}s" for kpi, (noun, _) in _SHIFTED.items() if kpi in run.kpis]
    nouns = ["batteries"] * bool(run.ratings.capacity_kwh.any()) + loads
    return f"the {joined(nouns)}" if len(nouns) == 1 else f"some or all {joined(nouns)}"


def charge_left(run: StoredRun) -> Cell:
    """Under a tariff, the worth of the energy that is in the batteries at the end."""
    if "charge_left_value" not in run.kpis:
        return Cell("")
    worth = amount(run, "cost", run.kpis["charge_left_value"])
    return Cell(worth, note=f"for {run.kpis['charge_left_kwh']:z,.1f} kWh")


def sentence(runs: Mapping[str, StoredRun]) -> str:
    """About the peaks and the cost."""
    first = next(iter(runs.values()))
    if len(runs) > 1:
        return _winners(runs, _goals(first))
    if not has_baseline(first):
        figures = [
            f"the {TITLES[goal].lower()} is {amount(first, goal, first.kpis[goal])}"
            for goal in _goals(first)
            if goal != "daily_swing_kw"
        ]
        return f"T{joined(figures)[1:]}."
    who, ending = ("Control", "s") if baseline([first]) == UNCONTROLLED else ("The batteries", "")
    said = [f"{verb}{ending} {what}" for verb, what in changes(first)]
    return f"{who} {joined(said) or f'leave{ending} the peaks as they are'}."


def changes(run: StoredRun) -> list[tuple[str, str]]:
    """What control does to the peaks and the cost, such as ("cut", "the peak import by 9 %")."""
    found = []
    for goal in _goals(run):
        now, without = run.kpis[goal], run.kpis[GOALS[goal]]
        if goal != "daily_swing_kw" and amount(run, goal, now) != amount(run, goal, without):
            by = amount(run, goal, abs(round(now, 2) - round(without, 2)))
            by = f"{100 * abs(now / without - 1):.0f} %" if goal != "cost" and without else by
            if by != "0 %":
                verb = "cut" if now < without else "raise"
                found.append((verb, f"the {TITLES[goal].lower()} by {by}"))
    return found


def _goals(run: StoredRun) -> list[str]:
    return [goal for goal, without in GOALS.items() if without in run.kpis]


def _winners(runs: Mapping[str, StoredRun], goals: list[str]) -> str:
    """Of equals, those win that break limits for the shortest time."""
    first, hours = next(iter(runs.values())), {n: broken_h(run) for n, run in runs.items()}
    leads: dict[tuple[str, ...], list[str]] = {}
    for goal in goals:
        least = amount(first, goal, min(run.kpis[goal] for run in runs.values()))
        best = [n for n, run in runs.items() if amount(first, goal, run.kpis[goal]) == least]
        if len(best) < len(runs):
            best = [n for n in best if hours[n] == min(hours[other] for other in best)]
            leads.setdefault(tuple(best), []).append(TITLES[goal].lower())
    said = []
    for winners, titles in leads.items():
        better = [n for n in sorted(hours, key=hours.__getitem__) if hours[n] < hours[winners[0]]]
        verb = "breaks" if len(winners) == 1 else "break"
        but = f", which {verb} limits for longer than {joined(better)}" * bool(better)
        said.append(f"Lowest {joined(titles)}: {joined(winners)}{but}.")
    return " ".join(said) or "All strategies give the same peaks."


def amount(run: StoredRun, goal: str, value: float) -> str:
    return f"{value:z,.2f} {run.kpis['currency']}" if goal == "cost" else f"{value:z,.1f} kW"


def _percent(share_pct: float | None) -> str:
    return "" if share_pct is None else f"{share_pct:z.0f} %"
