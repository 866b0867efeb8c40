"""What each member's page shows. Nothing in it is another member's, or a sum over members."""

import re
from collections import Counter
from collections.abc import Iterator
from hashlib import sha256
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np

from flexcell.report.statements.accounts import (
    COMMUNITY,
    ENERGY,
    SUPPLIER,
    Accounts,
    days_text,
    month_text,
)
from flexcell_sims.arrays import Ints

_MONTHS_A_SHEET = 12
_LONGEST_NAME = 50
_OF_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)\w", re.IGNORECASE)


class Row(NamedTuple):
    title: str
    cells: list[str]
    kind: str = ""


def file_names(names: list[str]) -> list[str]:
    """A name that is no safe file name everywhere is cut down, and gets its own digest."""

    def folded(name: str) -> str:
        return normalize("NFKC", name).casefold()

    counts, found = Counter(map(folded, names)), []
    for name in names:
        stem = re.sub(r"[^\w-]+", "_", name).lstrip("-")[:_LONGEST_NAME]
        if stem != name or counts[folded(name)] > 1 or _OF_WINDOWS.fullmatch(stem):
            stem += "." + sha256(name.encode()).hexdigest()[:10]
        found.append(f"{stem.lstrip('.')}.html")
    return found


def sheets(accounts: Accounts, member: int, currency: str) -> Iterator[dict[str, Any]]:
    listed = np.flatnonzero(accounts.is_listed[member])
    for first in range(0, len(listed), _MONTHS_A_SHEET):
        yield _Sheet(accounts, member, listed[first : first + _MONTHS_A_SHEET]).shown(currency)


class _Sheet:
    """Several months get a last column with their sum."""

    def __init__(self, accounts: Accounts, member: int, months: Ints) -> None:
        def columns(table: Any) -> list[Any]:
            own = table[member, months].tolist()
            return [*own, sum(own)] if len(own) > 1 else own

        self._accounts, self._member, self._months = accounts, member, months
        self._columns = columns
        self._printed = {name: columns(table) for name, table in accounts.printed.items()}

    def shown(self, currency: str) -> dict[str, Any]:
        accounts, printed = self._accounts, self._printed
        periods = [accounts.periods[self._member][n] for n in self._months]
        titles = [month_text(accounts.months[n]) for n in self._months]
        heads = list(zip(titles, map(days_text, periods), strict=True))
        return {
            "period": " to ".join(dict.fromkeys([titles[0], titles[-1]])),
            "heads": heads + [("Total", "")] * (len(heads) > 1),
            "due": printed["due"][-1],
            "amount": f"{abs(printed['due'][-1]) / 100:,.2f} {currency}",
            "parts": {
                "Energy, in kWh": list(self._energy()),
                f"With the community, in {currency}": [
                    *self._with_community(currency),
                    self._row("due", "Balance", "sum"),
                ],
                f"With your supplier and network operator, estimated, in {currency}": [
                    *self._rows(SUPPLIER),
                    self._row("supplier", "Estimated bill", "sum"),
                ],
                f"Both together, in {currency}": [
                    self._row("total", "With sharing"),
                    self._row("alone", "Without sharing"),
                    self._row("saving", "You save", "sum"),
                ],
            },
            "is_partial": not all(period.is_whole for period in periods),
            "is_owner": any(printed["owned"]),
        }

    def _row(self, name: str, title: str, kind: str = "") -> Row:
        return Row(title, [f"{value / 100:,.2f}" for value in self._printed[name]], kind)

    def _rows(self, lines: dict[str, str]) -> list[Row]:
        return [self._row(name, title) for name, title in lines.items() if any(self._printed[name])]

    def _energy(self) -> Iterator[Row]:
        for name, title in ENERGY.items():
            of_meter = "drawn_kwh" if name in ("shared_in_kwh", "import_kwh") else "fed_in_kwh"
            is_part = name.startswith("shared")
            if any(self._printed[name]) or (is_part and any(self._printed[of_meter])):
                yield self._row(name, title, "part" * title[0].islower())

    def _with_community(self, currency: str) -> Iterator[Row]:
        exact = self._accounts.exact
        titles = COMMUNITY | {"community_vat": f"VAT, {self._accounts.vat_pct[self._member]:g} %"}
        for name, title in titles.items():
            if not any(self._printed[name]):
                continue
            yield self._row(name, title)
            if name in ("purchase", "sale", "fee"):
                sign = -1 if name == "sale" else 1
                pairs = zip(self._columns(exact[name]), self._kwh(name), strict=True)
                prices = [f"{sign * cost / kwh:z.4f}" if kwh > 1e-9 else "" for cost, kwh in pairs]
                yield Row(f"mean price, in {currency}/kWh", prices, "part")

    def _kwh(self, name: str) -> list[float]:
        """What this line pays for."""
        exact = self._accounts.exact
        kwh = self._columns(exact["shared_out_kwh" if name == "sale" else "shared_in_kwh"])
        if name != "purchase":
            return kwh
        return list(np.add(kwh, self._columns(exact["allotted_kwh"])))
