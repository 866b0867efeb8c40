"""The ways in which a cell can write a time."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from flexcell.readers.tables.cells import shape_of

_MONTHS = (
    "jan jän jaen gen ene",
    "feb fév fev",
    "mar mär mrz maa mrt",
    "apr avr abr",
    "may mai mei mag",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt ott",
    "nov",
    "dec dez déc dic",
)
_ZONES_H = {
    "Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "WET": 0, "WEST": 1, "EET": 2, "EEST": 3,
    "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "AEST": 10, "AEDT": 11,
    "EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip
"""Any other name, such as DST, leaves a stamp in local time."""
_LONGEST = 100

# These match shapes, in which every digit is 0. Of a, b and c it is open which is the day.
_WORD = r"[^\W\d_]"
_MONTH = rf"(?P<month_name>{_WORD}{{3,10}})\.?"
_WEEKDAY = re.compile(rf"{_WORD}{{2,10}}(\.?, ?|\.? )")
_DATES = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>0000)([-./])(?P<month>00?)\2(?P<day>00?)",
        r"(?P<a>00?)(?P<mark>[-./]) ?(?P<b>00?)(?P=mark) ?(?P<c>0000|00)(?!0)",
        rf"(?P<day>00?)\.?[- /]?{_MONTH}[- /]?(?P<year>0000|00)(?![0:])",
        rf"{_MONTH} (?P<day>00?),? (?P<year>0000)",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    )
]
_HOUR_WORD = r"(klo|kl|kell|godz|hod|h|hr|hour|h?ora|ore|uur|std|stunde|heure|time|at|um|à|om|von)"
_BEFORE_CLOCK = re.compile(rf"\.?(,? +{_HOUR_WORD}[.:]? *(?=0)|, *| +- +| +|[T_:])?", re.IGNORECASE)
_CLOCK = re.compile(
    r"(?P<hour>00?)[ab]?:(?P<minute>00)(:(?P<second>00)([.,](?P<fraction>0{1,9}))?)?"
    r"(\s?(?P<half>[ap])\.?m\.?| ?Uhr| ?h\b| ?[ab]\b)?",  # A and B are a repeated hour's rounds.
    re.IGNORECASE,
)
_CLOCK_AFTER_DATE = re.compile(
    r"(?P<hour>00|0(?=[.h]| ?[ap]m\b| *[-\u2013\u2014] *0))"
    r"(([.h]?)(?P<minute>00)(\3(?P<second>00))?)?(?![0:])(\s?(?P<half>[ap])m\b| ?Uhr| ?h\b)?",
    re.IGNORECASE,
)
_LAST_HOUR = re.compile(r"(?P<hour>0)( ?Uhr)?$")
_ZONE = re.compile(
    r"( ?\(?(?P<zone>Z|[A-Z]{3,4})\)?)?"
    r"( ?(?P<sign>[-+])(?P<offset_h>00?)(:?(?P<offset_min>00))?(?![-./:0]))?"
)
_UNTIL = re.compile(r" *[-\u2013\u2014/~] *|\s+(to|bis|à|tot)\s+")
_COMPACT = re.compile(
    r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?", re.ASCII
)
_EPOCH = re.compile(
    r"([6-9]|[1-4]\d)\d{8}(\d{3}){0,3}(\.\d+)?|[1-4]\.\d+e\+(09|12|15|18)", re.ASCII
)


@dataclass
class Form:
    """Where a shape has the parts of one point in time."""

    spans: dict[str, tuple[int, int]] = field(default_factory=dict)
    words: dict[str, str] = field(default_factory=dict)

    @property
    def has_date(self) -> bool:
        return "day" in self.spans or "a" in self.spans

    @property
    def month(self) -> int | None:
        """The number of a month that is given by name."""
        name = self.words.get("month_name", "").lower()
        found = (n for n, starts in enumerate(_MONTHS, 1) if name.startswith(tuple(starts.split())))
        return next(found, None)

    @property
    def zone_s(self) -> int | None:
        """The offset of a zone that is given by name only."""
        known = self.words.get("zone") in _ZONES_H and "offset_h" not in self.spans
        return 3600 * _ZONES_H[self.words["zone"]] if known else None

    def take(self, match: re.Match[str]) -> int:
        for name, text in match.groupdict().items():
            if text and text.startswith("0"):
                self.spans[name] = match.span(name)
            elif text:
                self.words[name] = text
        return match.end()


@lru_cache(maxsize=10_000)
def forms_of(shape: str, *, offsets: bool = True) -> tuple[Form, ...]:
    """One form for a point in time, two for "start - end", and none for other text.

    Without `offsets`, the "-00:15" of "2025-01-15 00:00-00:15" is an end.
    """
    if len(shape) > _LONGEST or not (first := _point(shape, 0, offsets)):
        return ()
    form, position = first
    if position == len(shape):
        return (form,)
    until = _UNTIL.match(shape, position)
    is_hours = form.has_date and "hour" in form.spans  # Its end may then be a bare hour.
    second = _point(shape, until.end(), offsets, is_hours) if until else None
    return (form, second[0]) if second and second[1] == len(shape) else ()


def _point(
    shape: str, position: int, offsets: bool, is_end: bool = False
) -> tuple[Form, int] | None:
    form = Form()
    weekday = _WEEKDAY.match(shape, position)
    starts = [position, weekday.end()] if weekday else [position]
    date = next(filter(None, (p.match(shape, start) for start in starts for p in _DATES)), None)
    if date:
        position = form.take(date)
        if "month_name" in form.words and not form.month:
            return None
        gap = _BEFORE_CLOCK.match(shape, position)
        assert gap
        clock = _CLOCK.match(shape, gap.end()) or _CLOCK_AFTER_DATE.match(shape, gap.end())
        if not clock or any(pattern.match(shape, gap.end()) for pattern in _DATES[:4]):
            return form, position
    else:
        patterns = (_CLOCK, _CLOCK_AFTER_DATE, _LAST_HOUR) if is_end else (_CLOCK,)
        if not (clock := next(filter(None, (p.match(shape, position) for p in patterns)), None)):
            return None
    position = form.take(clock)
    zone = _ZONE.match(shape, position)
    assert zone
    if zone["sign"] != "-" or zone["zone"] or (date and offsets and "minute" in form.spans):
        position = form.take(zone)
    return form, position


def is_dated(cell: str) -> bool:
    """Whether it has a date that cannot be taken for a number."""
    forms = () if cell.isdigit() else forms_of(shape_of(cell))
    return bool(forms) and forms[0].has_date and not _EPOCH.fullmatch(cell)


def is_clock(cell: str) -> bool:
    forms = forms_of(shape_of(cell))
    return bool(forms) and not forms[0].has_date


def offset_in(cell: str) -> float | None:
    """The lead on UTC in seconds, if the cell holds nothing else: "CEST", "UTC+2" or "+02:00"."""
    match = _ZONE.fullmatch(shape_of(cell))
    if not match or not (match["zone"] in _ZONES_H or match["offset_min"]):
        return None
    if not match["sign"]:
        return 3600.0 * _ZONES_H[match["zone"]]
    hours, minutes = (int(cell[slice(*match.span(n))] or 0) for n in ("offset_h", "offset_min"))
    is_offset = (match["zone"] or ":" in cell) and hours <= 14
    return (
        (3600.0 * hours + 60 * minutes) * (-1 if match["sign"] == "-" else 1) if is_offset else None
    )


def is_compact(cell: str) -> bool:
    """Such as 202501151300."""
    return _COMPACT.fullmatch(cell) is not None


def is_epoch(cell: str) -> bool:
    """Seconds, or their thousandths, millionths or billionths, from 1989 to 2128."""
    return _EPOCH.fullmatch(cell) is not None


def is_digit_time(cell: str) -> bool:
    """Whether it may be a time, though it is only a run of digits."""
    return is_epoch(cell) or is_compact(cell)
