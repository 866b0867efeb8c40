"""Days from their numbers, and which number is the day."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexcell.errors import KeyProblemError
from flexcell.readers.tables.table import Table
from flexcell.times import FIRST_YEAR, LAST_YEAR
from flexcell_sims.arrays import Floats

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_MONTH_STARTS = np.arange(f"{FIRST_YEAR}-01", f"{LAST_YEAR + 1}-02", dtype="datetime64[M]")
_FIRST_DAYS = _MONTH_STARTS.astype("datetime64[D]").astype(np.int64)
_STATED = {
    "dmy": r"\b(dd|tt|jj|gg)\W?mm\W?(yy|jj|aa)",
    "mdy": r"\bmm\W?dd\W?yy",
    "ymd": r"\byy\W?mm\W?dd",
}


class Order(NamedTuple):
    name: str
    warning: str | None = None


def days_of(numbers: NDArray[np.int16], order: str) -> Floats:
    """Days since 1970 from three rows of numbers, and NaN where there is no such date."""
    year, month, day = (numbers[order.index(part)].astype(np.int32) for part in "ymd")
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    index = np.where(valid, (year - FIRST_YEAR) * 12 + month - 1, 0)
    days = _FIRST_DAYS[index] + day - 1
    return np.where(valid & (days < _FIRST_DAYS[index + 1]), days, np.nan)


def find_order(
    table: Table, column: int, numbers: NDArray[np.int16], dotted: bool, per_row: int
) -> Order:
    """For dates such as 01/02/2025. A row of the table holds `per_row` values."""
    label = " ".join(table.labels(column)).lower()
    for order, pattern in _STATED.items():
        if re.search(pattern, label):
            return Order(order)
    dates = numbers[:, np.append(True, np.diff(numbers).any(axis=0))]
    days = {order: days_of(dates, order) for order in ORDERS}
    faults = {order: int(np.isnan(found).sum()) for order, found in days.items()}
    orders = [order for order in ORDERS if faults[order] == min(faults.values())]
    if dotted and "dmy" in orders:  # Nobody writes the month first with dots.
        return Order("dmy")
    if faults[orders[0]] or all(np.array_equal(days[orders[0]], days[o]) for o in orders):
        return Order(orders[0])
    count = len(np.unique(days[orders[0]]))
    if count > 1 and (count > 12 or numbers.shape[1] * per_row > 1.5 * count):
        daily = [order for order in orders if np.median(np.diff(np.unique(days[order]))) == 1]
        if len(daily) == 1:
            return Order(
                daily[0],
                f"The dates of {table.path.name} are read {ORDERS[daily[0]]}, as only then do "
                f"they follow each other. Set date_order to {daily[0]} to silence this.",
            )
    readings = ", or ".join(
        f"{order} for {_day(days[order].min())} to {_day(days[order].max())}" for order in orders
    )
    raise KeyProblemError(
        (), f"cannot tell day from month in {table.path.name}. Add date_order: {readings}."
    )


def _day(days: float) -> str:
    return str(np.datetime64(int(days), "D"))
