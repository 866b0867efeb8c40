"""The table of a study. Its `attrs` hold all else that the terminal and the report show."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np

from flexcell.public import spoken
from flexcell.scenario.sources import FileSource, WeatherSource
from flexcell.sizing.assumptions import assumptions, battery_text
from flexcell.sizing.choices import FIFTHS, Choices
from flexcell.sizing.finance import Finance
from flexcell.sizing.fleet import Choice
from flexcell.sizing.owners import about_shares, owners_rows
from flexcell.sizing.runs import kpis_in
from flexcell.sizing.savings import Savings
from flexcell.sizing.subject import Subject
from flexcell.times import DAY_S, span_text

if TYPE_CHECKING:
    import pandas as pd

_NO_SURPLUS = 1e-3
"""An export below this share of the import is a meter's noise."""
_LIKE_WEATHER = 0.5
"""The least correlation of two PV systems' changes from day to day, if they share the weather."""


def table_of(
    subject: Subject, finance: Finance, choices: Choices, answers: Sequence[Any]
) -> tuple[pd.DataFrame, Choice]:
    """With the best of its choices."""
    import pandas as pd

    scenario, clock = subject.scenario, subject.inputs.clock.counted()
    savings = Savings(subject, finance, choices, kpis_in(answers))
    rows = {choice: savings.row(choice) for choice in choices.all}
    table = pd.DataFrame([rows[choice] for choice in choices.listed])
    # Of those that differ only in their figures, one is enough.
    texts = (text for answer in answers for text in answer["warnings"])
    warnings = {re.sub(r"[\d.,]+", "", text): text for text in texts}.values()
    alerts = [*_doubts(subject, choices, savings), *savings.alerts(), *subject.alerts]
    alerts = list(map(spoken, alerts))
    facts = [*subject.facts, *(subject.year.facts if subject.year else ())]
    best = _best(choices, savings)
    facts += about_shares(subject, savings, best)
    if choices.estimates_fade and finance.fade_pct:
        facts.append(
            "A faded battery is not simulated. It follows the new one as far as its capacity goes, "
            "and saves in proportion to what it still delivers."
        )
    table.attrs.update(
        name=scenario.name,
        strategy=str(scenario.control.strategy),
        start=clock.text(clock.start_s),
        days=savings.days,
        step=span_text(clock.step_s),
        batteries=savings.batteries,
        currency=subject.currency,
        finance={key: float(x) for key, x in asdict(finance).items() if x is not None},
        without_battery=_stored(rows[choices.reference]),
        unlisted=[_stored(rows[own]) for own in choices.all if own not in choices.listed],
        is_combined=choices.is_combined,
        knows_load=subject.knows_load,
        refusal=subject.refusal,
        facts=list(map(spoken, facts + [battery_text(subject)] * bool(subject.export))),
        alerts=alerts,
        warnings=list(dict.fromkeys([*alerts, *map(spoken, subject.warnings()), *warnings])),
        version=version("flexcell"),
    )
    if subject.is_shared and subject.sized and not (finance.buys_pv and not subject.sized.entries):
        table.attrs["owners"] = list(owners_rows(subject, choices, savings))
    if not subject.refusal:
        table.attrs["offer"] = _offer(subject, choices, savings, best)
        table.attrs["offer"]["data"] = list(map(spoken, facts))
    return table, best


def _stored(row: dict[str, Any]) -> dict[str, Any]:
    return {k: None if isinstance(x, float) and math.isnan(x) else x for k, x in row.items()}


def _best(choices: Choices, savings: Savings, prices: float = 1.0, use: float = 1.0) -> Choice:
    """Of the listed ones that change something. Of equals, it is the first."""
    changes = [own for own in choices.listed if own != choices.reference] or choices.listed
    return max(changes, key=lambda own: round(savings.npv(own, prices, use), 6))


def _offer(subject: Subject, choices: Choices, savings: Savings, best: Choice) -> dict[str, Any]:
    cases = []
    for prices, use in [*((x, 1.0) for x in FIFTHS), *((1.0, x) for x in choices.uses)]:
        own = _best(choices, savings, prices, use)
        npv, offered_npv = (savings.npv(choice, prices, use) for choice in (own, best))
        case = {"prices": prices, "use": use, "npv": npv, "offered_npv": offered_npv}
        cases.append(case | own._asdict())
    pv, battery = savings.investments(best)
    return {
        "customer": subject.given.customer or "",
        "choice": best._asdict(),
        "investments": {"pv": pv, "battery": battery},
        "roofs": sum(count for _, count in savings.roofs),
        "cases": cases,
        "cash_flow": {key: own.tolist() for key, own in savings.cash_flow(best)._asdict().items()},
        "months": _months(subject, choices, savings, best),
        "has_planned_loads": bool(subject.given.car_kwh or subject.given.heat_pump_kwh),
        "has_stand_in": choices.has_stand_in,
        "assumptions": [list(pair) for pair in assumptions(subject, savings, best)],
    }


def _months(
    subject: Subject, choices: Choices, savings: Savings, best: Choice
) -> list[dict[str, Any]]:
    """By calendar month. One that the period has more than once is given as their mean."""
    clock = subject.inputs.clock.counted()
    dates = clock.days()[: clock.steps].astype("datetime64[D]").astype("datetime64[M]")
    months, steps = np.unique(dates, return_counts=True)
    days = ((months + 1).astype("datetime64[D]") - months.astype("datetime64[D]")).astype(float)
    shares, numbers = steps * clock.step_s / DAY_S / days, months.astype(np.int64) % 12 + 1
    offered, today = (savings.kpis(own)["months"] for own in (best, choices.reference))
    found = []
    for number in np.unique(numbers).tolist():
        share = float(shares[numbers == number].sum())
        weights = (numbers == number) / (share if share > 1.5 else 1)
        measured = subject.year.measured_share[number] if subject.year else 1.0
        row = {"month": number, "is_whole": share > 0.9, "is_estimated": measured < 0.9}
        row |= {key: float(weights @ values) for key, values in offered.items()}
        found.append(row | {f"today_{key}": float(weights @ own) for key, own in today.items()})
    return found


def _has_other_weather(subject: Subject) -> bool:
    """Whether the first home's measured and planned PV rise and fall on different days."""
    terms, homes = subject.inputs.homes.pv.terms(), subject.scenario.homes
    kinds = [type(own) for own in homes[0].devices("pv").values()] if subject.planes else []
    if not {FileSource, WeatherSource} <= {*kinds}:
        return False
    days = subject.inputs.clock.days()
    changes = [
        np.diff(np.bincount(days - days[0], term.real_kw[term.column[0]]))
        for term in (terms[kinds.index(FileSource)], terms[kinds.index(WeatherSource)])
    ]
    is_varying = len(changes[0]) > 1 and all(own.std() > 0 for own in changes)
    return is_varying and bool(np.corrcoef(changes)[0, 1] < _LIKE_WEATHER)


def _doubts(subject: Subject, choices: Choices, savings: Savings) -> Iterator[str]:
    control, tariffs = subject.scenario.control, subject.tariffs
    bare = (savings.kpis(own) for own in choices.all if not own.battery_kwh)
    has_surplus = any(own["export_kwh"] > _NO_SURPLUS * own["import_kwh"] for own in bare)
    may_store = has_surplus or (control.plans and control.grid_charging)
    if subject.export and not may_store and any(own.battery_kwh for own in choices.listed):
        yield (
            "Nothing is fed in, so a battery has nothing to store. If PV is planned, add it as in "
            "--pv-kwp 8 --weather potsdam, or with a weather file of your site."
        )
    if _has_other_weather(subject):
        yield (
            "The planned PV's weather has other sunny days than the existing PV had. The two then "
            "seem to complement each other, so the saving is too high. Give the weather of the "
            "measured year."
        )
    today = tariffs[subject.today]
    any_has_charge = any(tariff.standing_charge_per_day for tariff in tariffs.values())
    if subject.today not in subject.listed and any_has_charge and not today.standing_charge_per_day:
        yield (
            "Today's tariff has no standing charge, and a listed one has. If there is one today, "
            "list that tariff first in --tariffs, and give no other."
        )
    of_homes = (home.tariff.sell_fixed_years for home in subject.scenario.homes if home.tariff)
    if savings.finance.price_growth_pct and any(n != today.sell_fixed_years for n in of_homes):
        yield "The sell_fixed_years of the scenario's tariff hold for homes with their own too."
