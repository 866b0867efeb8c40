"""The rows of a table `works`, in a planner's words."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from flexcell.report.answer import Answer, Cell
from flexcell.report.assets import Assets, Row
from flexcell.report.prices import money
from flexcell.report.words import counted, joined

ACTIONS = {
    "replace": ("replacing {}", "cable"),
    "parallel": ("laying cable beside {}", "line"),
    "split": ("making {} in the feeder", "split"),
    "transformer": ("upgrading {}", "transformer"),
    "tap_changer": ("adding {}", "tap changer"),
    "rephase": ("moving {} to another phase", "customer"),
}
"""How a sentence names several of them, and what it counts."""


class Work(NamedTuple):
    row: Row
    changes: list[dict[str, Any]]
    """Its entries of `grid.changes`. A split has its new cable, and then the line that opens."""
    text: str
    place: str
    """What it does where, whatever the type, the number or the phase."""


def works_of(rows: Iterable[Row], assets: Assets) -> list[Work]:
    """The two rows of a split become one work."""
    found, remaining = [], iter(rows)
    for row in remaining:
        own = [row, next(remaining)] if row["action"] == "split" else [row]
        changes = [json.loads(each["change"]) for each in own]
        is_customer = row["element"] == "customer"
        key = own[-1]["element"], own[-1]["index"]
        label = f"customer {row['name']}" if is_customer else assets.label_of[key]
        found.append(Work(row, changes, *_words(row, changes[0], label, assets)))
    return found


def _words(row: Row, change: Mapping[str, Any], label: str, assets: Assets) -> tuple[str, str]:
    action, count = row["action"], change.get("parallel", 1)
    kind = change.get("std_type", "") + f", {count} in parallel" * (count > 1)
    if action == "rephase":
        return f"Move {label} to phase {change['phase']}", f"Move {label} to another phase"
    if action == "tap_changer":
        return (f"Give {label} an on-load tap changer",) * 2
    if action == "split":
        start, end = (assets.label_of["bus", change[side]] for side in ("from_bus", "to_bus"))
        text = f"Open {label}, and lay {_metres(row['length_km'])} from {start} to {end}: {kind}"
        return text, f"Split the feeder at {label}"
    what = label + (f" ({_metres(row['length_km'])})" if row["element"] == "line" else "")
    if "std_type" in change:
        return f"Replace {what} by {kind}", f"Reinforce {what}"
    more = "Lay cable beside" if row["element"] == "line" else "Extend"
    return f"{more} {what}, for {count} in parallel", f"Reinforce {what}"


def _metres(length_km: float) -> str:
    return f"{1000 * length_km:,.{0 if length_km >= 0.001 else 1}f} m"


def summary(works: Sequence[Work]) -> str:
    """Such as "replacing 2 cables (95 m) and moving 3 customers to another phase"."""
    counts, said = Counter(work.row["action"] for work in works), []
    for action, (form, noun) in ACTIONS.items():
        if counts[action]:
            km = sum(own.row["length_km"] or 0 for own in works if own.row["action"] == action)
            said.append(form.format(counted(counts[action], noun)) + f" ({_metres(km)})" * (km > 0))
    return joined(said)


def budget(works: Sequence[Work], attrs: Mapping[Any, Any], most: int) -> Answer:
    """The first ones, the others together, and the sum of all."""

    def cost(some: Sequence[Work]) -> dict[str, Cell]:
        return {"Cost": Cell(money(sum(work.row["cost"] for work in some), attrs))}

    rows = {}
    for number, work in enumerate(works[:most], 1):
        year = {"Year": Cell(str(work.row["year"]))} if "year" in work.row else {}
        rows[f"{number}. {work.text}"] = year | cost([work])
    if rest := works[most:]:
        rows[f"{len(rest):,} more, in works.parquet"] = cost(rest)
    return Answer.of(rows | {"In all": cost(works)}, ["Year", "Cost"])
