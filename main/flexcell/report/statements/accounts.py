"""The table `statements` as it is printed: in whole cents and hundredths of a kWh, which add up.

Each line of a month is rounded by itself, and every total is the sum of such lines.
"""

from calendar import month_abbr
from typing import Any, NamedTuple

import numpy as np

from flexcell.report.shown import Shown
from flexcell_sims.arrays import Bools, Floats, Ints

ENERGY = {
    "drawn_kwh": "Drawn at the meter",
    "shared_in_kwh": "of it from the community",
    "import_kwh": "billed by the supplier",
    "fed_in_kwh": "Fed in at the meter",
    "shared_out_kwh": "of it to the community",
    "allotted_kwh": "Left over of the share",
    "export_kwh": "sold to the supplier",
}
COMMUNITY = {
    "purchase": "Energy bought",
    "sale": "Energy sold",
    "fee": "Community's fee",
    "community_vat": "VAT",
    "incentive": "Incentive",
    "owned": "Owners' income",
}
SUPPLIER = {
    "import_cost": "Energy from the grid, with its fees and VAT",
    "export_cost": "Feed-in to the grid",
    "network_fee": "Network fee on shared energy",
    "levy": "Levies on shared energy",
    "supplier_vat": "VAT on that fee and those levies",
    "demand_cost": "Demand charge",
    "standing_cost": "Standing charge",
    "wear_cost": "Battery wear, which nobody bills",
}
"""The network's operator and the supplier collect these, also on shared energy."""


class Period(NamedTuple):
    """The part of a month for which a home was a member within the run."""

    first: str
    last: str
    """Both are dates. They are empty for an owner who was no member then."""
    is_whole: bool


class Accounts:
    """Each table has a row for each member and a column for each month."""

    def __init__(self, run: Shown) -> None:
        table, members = run.result.statements, run.result.members
        assert table is not None
        assert members is not None
        self.names: list[str] = members.home.tolist()
        self.months: list[str] = table.month.unique().tolist()
        self.exact: dict[str, Floats] = {
            name: table[name].to_numpy().reshape(len(self.names), -1) for name in table.columns[2:]
        }
        self.vat_pct: Floats = np.asarray(members.get("vat_pct", np.zeros(len(members))))
        self.printed = self._printed(run.settings.scenario["community"].get("virtual", False))
        """In hundredths."""
        self.is_listed: Bools = (self.exact["member_days"] > 0) | (self.printed["owned"] != 0)
        self.periods = self._periods(run, members)

    def _printed(self, is_virtual: bool) -> dict[str, Ints]:
        exact, kept = self.exact, 0 if is_virtual else 1
        left_kwh = exact["fed_in_kwh"] - kept * exact["shared_out_kwh"]
        exact["allotted_kwh"] = exact["export_kwh"] - left_kwh
        own = {name: hundredths(values) for name, values in exact.items()}
        # As on any invoice, VAT is worked out from the printed amounts.
        rate = self.vat_pct[:, None] / 100
        own["community_vat"] = hundredths((own["purchase"] + own["fee"]) / 100 * rate)
        own["supplier_vat"] = hundredths(exact["vat"] - (exact["purchase"] + exact["fee"]) * rate)
        own["import_kwh"] = own["drawn_kwh"] - kept * own["shared_in_kwh"]
        own["export_kwh"] = own["fed_in_kwh"] - kept * own["shared_out_kwh"] + own["allotted_kwh"]
        own["due"] = np.sum([own[name] for name in COMMUNITY], axis=0)
        own["supplier"] = np.sum([own[name] for name in SUPPLIER], axis=0)
        # An asset that passes all on to its owners keeps no cent.
        is_passed_on = (own["owned"] != 0) & (np.abs(exact["cost"]) < 1e-6)
        left = (own["due"] + own["supplier"]) * is_passed_on
        own["owned"], own["due"] = own["owned"] - left, own["due"] - left
        own["total"] = own["due"] + own["supplier"]
        # Where sharing changes nothing, rounding must not show as a gain or a loss.
        own["saving"] = hundredths(exact["cost_alone"] - exact["cost"])
        own["alone"] = own["total"] + own["saving"]
        return own

    def _periods(self, run: Shown, members: Any) -> list[list[Period]]:
        run_ends = run.times[[0, -1]]
        ends = np.tile(run_ends, (len(members), 1))
        for end, name in enumerate(("joins", "leaves") if "joins" in members else ()):
            local = members[name].dt.tz_convert(run.settings.timezone).dt.tz_localize(None)
            ends[:, end] = local.to_numpy().astype("datetime64[s]").clip(*run_ends)
        months = np.array(self.months, "datetime64[M]")
        starts, stops = (own.astype("datetime64[s]") for own in (months, months + 1))
        firsts, lasts = np.maximum(ends[:, :1], starts), np.minimum(ends[:, 1:], stops)
        days = (
            np.where(firsts < lasts, own.astype("datetime64[D]").astype(str), "").tolist()
            for own in (firsts, lasts - 1)
        )
        is_whole = ((firsts == starts) & (lasts == stops)).tolist()
        return [list(map(Period, *own)) for own in zip(*days, is_whole, strict=True)]

    def used(self, lines: dict[str, str]) -> dict[str, str]:
        """Those of these lines that some statement has."""
        return {n: title for n, title in lines.items() if self.printed[n][self.is_listed].any()}

    def sums(self, table: Any) -> Any:
        """For each month, over the members that have a statement."""
        return (table * self.is_listed).sum(axis=0)


def hundredths(values: Floats) -> Ints:
    """A half goes away from 0, as in commerce, also where binary fractions just miss it."""
    return np.asarray(np.sign(values) * np.floor(np.abs(values) * 100 + 0.5 + 1e-7), np.int64)


def month_text(month: str) -> str:
    return f"{month_abbr[int(month[5:])]} {month[:4]}"


def days_text(period: Period) -> str:
    """Empty for a whole month."""
    if not period.first:
        return "as owner only"
    return "" if period.is_whole else f"days {int(period.first[8:])} to {int(period.last[8:])} only"
