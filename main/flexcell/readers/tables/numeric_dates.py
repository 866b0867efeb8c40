"""How a row writes its date as plain numbers: in parts, or as Excel's count of days."""

import re
from collections.abc import Sequence
from itertools import pairwise

from flexcell.times import FIRST_YEAR, LAST_YEAR

DAY_NUMBER = r"^(3[3-9]|[45]\d)\d{3}([.,]\d+)?$"
"""From 1990 to 2064."""
TIME_NAME = re.compile(
    r"time|stamp|dat[eauo]|zeit|tijd|fecha|heure|\b(h?ora|tid|day|tag|from|to|von|bis)\b"
    r"|\b(start|begin|end|plug)",
    re.IGNORECASE,
)

_PARTS = {
    "year": "year|yr|y|yy|yyyy|jahr|jjjj|jaar|ann[ée]e|an|a[ñn]n?o|år|vuosi|rok",
    "month": "month|mon|mo|mth|monat|maand|mois|m[eê]se?|måned|månad|kuukausi|kk|miesiąc|měsíc",
    "day": "day|dy|d|dd|day of month|tag|tt|dag|jour|d[ií]a|giorno|päivä|pv|dzień|den",
    "hour": "hour|hr|h|hh|he|hour of day|stunde|std|uur|heure|h?ora|timme|tunti|godzina|hodina",
    "minute": "minutes?|min|mi|mn|minuut|minut[oa]?|minuutti",
    "second": "seconds?|sec|ss|sekunde|seconde|se[cg][ou]ndo",
}
_NAMES = {
    part: re.compile(rf"(utc |local )?({names})( utc| local| ending| beginning)?")
    for part, names in _PARTS.items()
}


def named_parts(names: Sequence[str]) -> dict[str, int]:
    """The first column for each part of a time. MM is the minute after an hour, else the month."""
    found: dict[str, int] = {}
    for column, name in enumerate(names):
        word = " ".join(re.split(r"[(\[]", name)[0].replace("_", " ").strip("# ").lower().split())
        if word in ("m", "mm"):
            found.setdefault("minute" if found.get("hour") == column - 1 else "month", column)
        elif part := next((part for part in _NAMES if _NAMES[part].fullmatch(word)), None):
            found.setdefault(part, column)
    return found


def is_year(cell: str) -> bool:
    digits = cell.removesuffix(".0")
    if not (digits.isascii() and digits.isdigit()):
        return False
    return len(digits) == 2 or (len(digits) == 4 and FIRST_YEAR <= int(digits) <= LAST_YEAR)


def is_day_number(cell: str) -> bool:
    return re.match(DAY_NUMBER, cell, re.ASCII) is not None


def first_of_stay(cells: Sequence[str]) -> int | None:
    """The column of a day number that a second follows within two months, with a time of day."""
    found = [
        (n, float(cell.replace(",", "."))) for n, cell in enumerate(cells) if is_day_number(cell)
    ]
    for (column, start), (other, end) in pairwise(found):
        has_clock = (
            start % 1 or end % 1 or re.match(r"0[.,]\d|\d\d?:", "".join(cells[other + 1 :][:1]))
        )
        if abs(end - start) < 60 and has_clock:
            return column
    return None


def could_be_times(name: str, column: int, cells: Sequence[str]) -> bool:
    """A counter's readings look like day numbers too, so a column needs a name that says so.

    One without a name has to come first, and to advance by the same step of up to a day.
    """
    numbers = [float(cell.replace(",", ".")) for cell in cells if is_day_number(cell)]
    if 2 * len(numbers) <= len(cells):
        return False
    if name:
        return TIME_NAME.search(name.replace("_", " ")) is not None
    steps = sorted(abs(b - a) for a, b in pairwise(numbers[:20]))
    usual = steps[len(steps) // 2] if len(steps) > 1 else 0
    is_even = 4 * sum(abs(step - usual) < 2e-4 for step in steps) >= 3 * len(steps)
    return column == 0 and 0 < usual <= 1 and is_even
