"""The treasurer's workbook. It holds values only, and its text is never a formula or a link."""

from collections.abc import Iterable, Mapping, Sequence
from io import BytesIO
from typing import Any

import numpy as np
from xlsxwriter import Workbook

from flexcell.report.statements.accounts import COMMUNITY, SUPPLIER, Accounts, hundredths

_ENERGY = {
    "drawn_kwh": "Drawn",
    "shared_in_kwh": "From the community",
    "import_kwh": "Billed by the supplier",
    "fed_in_kwh": "Fed in",
    "shared_out_kwh": "To the community",
    "allotted_kwh": "Left over of the share",
    "export_kwh": "Sold to the supplier",
}
_MOST_ROWS = 1_048_575
_LONGEST_TEXT = 32_767
_NOTES = (
    "A positive amount is owed by the member, and a negative one to the member.",
    "Each line of a month is rounded to the cent, and every total is the sum of such lines.",
    "The suppliers' bills are estimates. They include the network fee and the levies on shared "
    "energy, which the community does not collect.",
)


def workbook(
    accounts: Accounts, currency: str, about: Sequence[str], of_members: Mapping[str, Sequence[Any]]
) -> bytes:
    """`of_members` has further columns for the sheet of the members."""
    book = _Book()
    lines = {name: f"{title} (kWh)" for name, title in accounts.used(_ENERGY).items()}
    money = accounts.used(COMMUNITY) | {"due": "Owed to the community"}
    money |= accounts.used(SUPPLIER) | {"supplier": "Supplier's bill, estimated"}
    money |= {"total": "Total", "alone": "Without sharing", "saving": "Saving"}
    lines |= {name: f"{title} ({currency})" for name, title in money.items()}
    printed, is_listed = accounts.printed, accounts.is_listed
    firsts = {name: lines[name] for name in ("due", *lines)}
    totals = {t: (printed[n] * is_listed).sum(axis=1) / 100 for n, t in firsts.items()}
    book.sheet("Members", {"Member": accounts.names, **totals, **of_members})
    members, months = (own.tolist() for own in np.nonzero(is_listed))
    periods = [accounts.periods[n][m] for n, m in zip(members, months, strict=True)]
    labels = {
        "Member": [accounts.names[n] for n in members],
        "Month": [accounts.months[n] for n in months],
        "From": [period.first for period in periods],
        "To": [period.last for period in periods],
        "Whole month": ["yes" if period.is_whole else "no" for period in periods],
    }
    book.sheet("Months", labels | {t: printed[n][is_listed] / 100 for n, t in lines.items()})
    balance = {f"{t} ({currency})": np.append(x, x.sum()) / 100 for t, x in _balance(accounts)}
    book.sheet("Balance", {"Month": [*accounts.months, "Total"], **balance})
    book.sheet("About", {"About these statements": [*about[:1], *_NOTES, *about[1:]]}, widest=120)
    return book.closed()


def _balance(accounts: Accounts) -> Iterable[tuple[str, Any]]:
    """For each month: what the community's account gets, what for, and what all members pay."""
    printed, exact, sums = accounts.printed, accounts.exact, accounts.sums
    due, total, cost = sums(printed["due"]), sums(printed["total"]), hundredths(sums(exact["cost"]))
    purposes = {
        "Kept from the two prices": hundredths(sums(exact["purchase"] + exact["sale"])),
        "Community's fees": sums(printed["fee"]),
        "VAT collected": sums(printed["community_vat"]),
        "Incentive passed on": sums(printed["incentive"]),
    }
    return {
        "Owed by members": sums(printed["due"].clip(0)),
        "Owed to members": sums(printed["due"].clip(max=0)),
        "Left with the community": due,
        **purposes,
        "Rounding difference": due - sum(purposes.values()),
        "Suppliers' bills, estimated": sums(printed["supplier"]),
        "Total of the statements": total,
        "Cost before rounding": cost,
        "Rounding in all lines": total - cost,
    }.items()


class _Book:
    def __init__(self) -> None:
        self._file = BytesIO()
        self._book = Workbook(self._file, {"in_memory": True})
        self._head = self._book.add_format(
            {"bold": True, "text_wrap": True, "valign": "top", "bottom": 1}
        )
        self._hundredths = self._book.add_format({"num_format": "#,##0.00"})
        self._wrapped = self._book.add_format({"text_wrap": True, "valign": "top"})

    def sheet(self, title: str, columns: Mapping[str, Any], widest: int = 40) -> None:
        """An array holds amounts, and a list text or other numbers. A long one goes on in more."""
        rows = len(next(iter(columns.values())))
        for part, first in enumerate(range(0, max(rows, 1), _MOST_ROWS)):
            sheet = self._book.add_worksheet(f"{title} {part + 1}" if part else title)
            sheet.freeze_panes(1, 1)
            sheet.set_row(0, 48)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
            sheet.repeat_rows(0)
            for column, (head, values) in enumerate(columns.items()):
                own, width, style = values[first : first + _MOST_ROWS], 16, self._hundredths
                if isinstance(own, np.ndarray):
                    own = own.tolist()
                else:
                    width = min(max(len(str(value)) for value in [head, *own]) + 2, widest)
                    style = self._wrapped if width == widest else None
                sheet.set_column(column, column, width, style)
                sheet.write_string(0, column, _plain(head), self._head)
                for row, value in enumerate(own, 1):
                    if isinstance(value, str):
                        sheet.write_string(row, column, _plain(value))
                    else:
                        sheet.write_number(row, column, value)

    def closed(self) -> bytes:
        self._book.close()
        return self._file.getvalue()


def _plain(text: str) -> str:
    """XlsxWriter would take text within these tags for its own markup."""
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text[:_LONGEST_TEXT]
