"""How a single cell writes a number, or says that it has none."""

import re
from dataclasses import replace
from functools import lru_cache

from flexcell.readers.tables.cells import shape_of
from flexcell.units import Unit, parse_unit

_MISSING = {
    *("", "-", "--", "---", "\u2013", "\u2014", "?", "nan", "na", "n/a", "n.a.", "n/e", "#n/a"),
    *("#nv", "k.a.", "null", "none", "unavailable", "unknown"),
    *("invalid", "missing", "no data", "ungültig", "fehlt", "ongeldig", "invalide", "manquant"),
}
SPACERS = " '\u2019\u00a0\u202f\u2009"
MINUS = "\u2212"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(0+|0{{1,3}}([{thousands}{SPACERS}]000)+)"
    return re.compile(rf"[-+{MINUS}]?({whole}([{decimal}]0*)?|[{decimal}]0+)([eE][-+]?0{{1,3}})?")


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_WITH_UNIT = re.compile(r"([-+\u2212]?)([€$£]?)\s?([^a-df-z€$£¢]*0\.?)\s*([^0]{1,20})", re.I)
_MONEY = re.compile(r"[€$£¢]|EUR|USD|GBP|CHF|AUD|ct|p")


def is_number(cell: str) -> bool:
    """With or without a unit, as in "748 W"."""
    shape = shape_of(cell)
    return bool(decimal_marks(shape)) or bool(unit_in(shape))


def unit_in(shape: str) -> tuple[str, Unit] | None:
    """The number and the unit of a cell such as "1.2 kW" or "$0.25/kWh"."""
    match = _WITH_UNIT.fullmatch(shape) if len(shape) < 60 else None
    if not match or not decimal_marks(number := match[1] + match[3]):
        return None
    text = match[2] + match[4]
    if text in ("mW", "mWh") and (whole := parse_unit(text[1:])):  # Dashboards scale each value.
        return number, replace(whole, name=text, factor=whole.factor / 1000)
    return (number, unit) if (unit := parse_unit(text)) else None


def without_currency(shape: str) -> str:
    """The number in "$0.25" or "0,25 €", whose header or source has to say per what."""
    return _MONEY.sub("", shape, count=1).strip()


def is_missing(cell: str) -> bool:
    """A dash may have kept its unit, as in "- kW"."""
    return cell.lower() in _MISSING or (cell[0] == "-" and bool(parse_unit(cell.lstrip("-"))))


@lru_cache(maxsize=10_000)
def decimal_marks(shape: str) -> frozenset[str]:
    """The decimal marks under which this is a number."""
    return frozenset(name for name, pattern in _PATTERNS.items() if pattern.fullmatch(shape))
