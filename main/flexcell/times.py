"""Lengths of time, as users write them and as messages give them."""

import re
from datetime import timedelta
from typing import Any

HOUR_S, DAY_S, YEAR_DAYS = 3600, 86_400, 365
FIRST_YEAR, LAST_YEAR = 1900, 2150
_LONGEST = timedelta(days=36_525)
_UNIT_S = {"y": 31_536_000, "w": 604_800, "d": 86_400, "h": 3600, "min": 60, "s": 1}
_AMOUNT = re.compile(rf"(\d+(?:\.\d+)?) *({'|'.join(_UNIT_S)}) *")


def parse_duration(value: Any) -> timedelta:
    if isinstance(value, timedelta):
        seconds = value.total_seconds()
    elif value in (0, "0") and value is not False:
        seconds = 0
    elif isinstance(value, str) and re.fullmatch(rf"[-+]?(?:{_AMOUNT.pattern})+", value):
        seconds = sum(float(amount) * _UNIT_S[unit] for amount, unit in _AMOUNT.findall(value))
        seconds *= -1 if value.startswith("-") else 1
    else:
        raise ValueError("not a duration. Use a number with s, min, h, d, w or y, such as 15min.")
    if abs(seconds) > _LONGEST.total_seconds():
        raise ValueError("more than 100 years. Use a shorter time.")
    if abs(seconds - round(seconds)) > 1e-6:
        raise ValueError("with a fraction of a second. Use whole seconds.")
    return timedelta(seconds=round(seconds))


def duration_text(duration: timedelta) -> str:
    seconds = round(duration.total_seconds())
    unit = next(unit for unit in ("d", "h", "min", "s") if seconds % _UNIT_S[unit] == 0)
    return f"{seconds // _UNIT_S[unit]}{unit}"


def span_text(seconds: float) -> str:
    return duration_text(timedelta(seconds=seconds)) if seconds >= 1 else f"{seconds:g}s"


def offset_text(offset_s: float) -> str:
    hours, minutes = divmod(round(abs(offset_s) / 60), 60)
    lead = f"{'+' if offset_s > 0 else '-'}{hours}" + f":{minutes:02}" * bool(minutes)
    return f"UTC{lead}" if offset_s else "UTC"
