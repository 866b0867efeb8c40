"""What each owner of a shared asset pays for it, and what its own bill then saves."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from flexcell.errors import listed
from flexcell.inputs.community import Members
from flexcell.sizing.choices import Choices
from flexcell.sizing.fleet import Choice
from flexcell.sizing.savings import Savings
from flexcell.sizing.subject import Subject
from flexcell.times import YEAR_DAYS

OWNERS = "owners.parquet"


def owners_rows(subject: Subject, choices: Choices, savings: Savings) -> Iterator[dict[str, Any]]:
    """For each listed choice, a row for each owner, and one without a name for the other members.

    Their savings add up to that of the choice. An asset keeps the part that no owner has.
    """
    members: Members = subject.inputs.other_systems["community"]
    assert subject.sized
    assets = np.isin(members.names, subject.sized.names) / len(subject.sized.names)
    parts = (assets + members.from_assets(assets)).round(12)
    owners = np.flatnonzero(parts > 0)

    def bills(choice: Choice) -> Any:
        return np.array([savings.kpis(choice)["bills"][name] for name in members.names])

    for choice in (own for own in choices.listed if own != choices.reference):
        flow, investment = savings.cash_flow(choice), sum(savings.investments(choice))
        saved = (bills(choices.reference) - bills(choice)) * YEAR_DAYS / savings.days
        saved += parts * (flow.saving[0] - saved.sum())  # such as the charge that it began with
        rows = [(members.names[n], parts[n], saved[n]) for n in owners]
        is_other = (parts <= 0) & ~np.isin(np.arange(len(parts)), list(members.owned))
        if is_other.any() or abs(saved[parts <= 0].sum()) > 1e-6:
            rows.append((None, 0.0, saved[parts <= 0].sum()))  # type: ignore[arg-type]
        for name, part, saving in rows:
            upkeep, paid = float(part * flow.upkeep[0]), float(part * investment)
            payback = paid / (saving - upkeep) if saving > upkeep else math.inf
            yield choice._asdict() | {
                "owner": name,
                "part": float(part),
                "investment": paid,
                "saving_per_year": float(saving),
                "upkeep_per_year": upkeep,
                "payback_years": float(payback) if paid else None,
            }


def about_shares(subject: Subject, savings: Savings, best: Choice) -> Iterator[str]:
    if (community := subject.scenario.community) and community.shares == "best":
        shares = savings.kpis(best).get("shares", {})
        texts = [f"{name} {100 * own:.1f} %" for name, own in shares.items() if own]
        yield (
            "Each size has the shares that are best with it, and so has the row without a battery. "
            f"At {best.battery_kwh:g} kWh they are {listed(texts) or 'all 0'}."
        )
