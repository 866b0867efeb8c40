"""How a single cell writes a number, or says that it has none."""

import re

from flexcell.inputs.tables.cells import shape_of

_MISSING = {
    *("", "-", "--", "---", "\u2013", "\u2014", "?", "nan", "na", "n/a", "n.a.", "n/e", "#n/a"),
    *("#nv", "k.a.", "null", "none", "unavailable", "unknown"),
}
SPACERS = " '\u2019\u00a0\u202f\u2009"
MINUS = "\u2212"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(0+|0{{1,3}}([{thousands}{SPACERS}]000)+)"
    return re.compile(rf"[-+{MINUS}]?({whole}([{decimal}]0*)?|[{decimal}]0+)([eE][-+]?0{{1,3}})?")


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def is_number(cell: str) -> bool:
    return bool(decimal_marks(shape_of(cell)))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def decimal_marks(shape: str) -> set[str]:
    """The decimal marks under which this is a number."""
    return {name for name, pattern in _PATTERNS.items() if pattern.fullmatch(shape)}
