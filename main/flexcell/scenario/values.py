"""The kinds of value that scenario keys take."""

import unicodedata
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    SerializationInfo,
    StrictStr,
    ValidationInfo,
)

from flexcell.confinement import check_path
from flexcell.errors import suggest
from flexcell.times import FIRST_YEAR, LAST_YEAR, duration_text, parse_duration

LARGEST = 1e12
Number = Annotated[float, Field(strict=True, ge=-LARGEST, le=LARGEST)]
NotNegative = Annotated[float, Field(strict=True, ge=0, le=LARGEST)]
Positive = Annotated[float, Field(strict=True, gt=0, le=LARGEST)]
Share = Annotated[float, Field(strict=True, gt=0, le=1)]


def _positive(duration: timedelta) -> timedelta:
    if duration <= timedelta(0):
        raise ValueError("which is no time. Use a duration above 0.")
    return duration


Duration = Annotated[
    timedelta,
    PlainValidator(parse_duration, json_schema_input_type=str),
    PlainSerializer(duration_text),
]
Span = Annotated[Duration, AfterValidator(_positive)]


def checked_name(text: str) -> str:
    if not text.strip():
        raise ValueError("which is blank. Give a name.")
    if text.endswith("\\") or any(unicodedata.category(c) in ("Cc", "Cs") for c in text):
        raise ValueError("with a control character or a final backslash. Remove that.")
    return text


Name = Annotated[StrictStr, AfterValidator(checked_name)]

_zones = cache(available_timezones)


def _timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        remedy = suggest(name, sorted(_zones()))
        if not remedy.endswith("?"):
            remedy = "Use a name such as Europe/Berlin or UTC."
        raise ValueError(f"not a time zone. {remedy}") from None
    return name


Timezone = Annotated[StrictStr, AfterValidator(_timezone)]


def _instant(value: Any, info: ValidationInfo) -> datetime:
    return instant_in(info.data.get("timezone", "UTC"), value)


def instant_in(timezone: str, value: Any) -> datetime:
    """A time with its offset. Without one it is read in `timezone`. Raises `ValueError`."""
    try:
        time = datetime.fromisoformat(value.isoformat() if isinstance(value, date) else value)
    except (TypeError, ValueError):
        raise ValueError("not a date and time. Write it like 2025-01-15 00:00.") from None
    if not FIRST_YEAR <= time.year <= LAST_YEAR or time.microsecond:
        raise ValueError(f"out of range. Use whole seconds from {FIRST_YEAR} to {LAST_YEAR}.")
    if time.tzinfo:
        return time
    zone = ZoneInfo(timezone)
    first, second = (time.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.astimezone(UTC).astimezone(zone).replace(tzinfo=None) != time:
        raise ValueError(f"which the clocks in {zone} skip. Use a time outside that hour.")
    if first.utcoffset() != second.utcoffset():
        choices = f"{first.isoformat(' ')} or {second.isoformat(' ')}"
        raise ValueError(f"which the clocks in {zone} show twice. Write {choices}.")
    return datetime.fromisoformat(first.isoformat())


Instant = Annotated[
    datetime,
    PlainValidator(_instant, json_schema_input_type=str),
    PlainSerializer(lambda time: time.isoformat(" ")),
]


def _time_text(value: Any) -> str:
    text = value.isoformat(" ") if isinstance(value, datetime) else value
    try:
        datetime.fromisoformat(text := text.isoformat() if isinstance(text, date) else text)
    except (TypeError, ValueError):
        raise ValueError("not a date and time. Write it like 2025-01-15 00:00.") from None
    return str(text)


LocalTime = Annotated[str, PlainValidator(_time_text, json_schema_input_type=str)]
"""An instant as it was written, for a section that does not know the scenario's time zone."""


def _existing(kind: str, exists: Callable[[Path], bool]) -> PlainValidator:
    def validate(value: Any, info: ValidationInfo) -> Path:
        if not isinstance(value, str | Path):
            raise ValueError(f"not a path. Name a {kind}, in quotes if it looks like a number.")
        folder = (info.context or {}).get("folder", Path.cwd())
        try:
            path: Path = (folder / Path(value).expanduser()).resolve()
            is_there = exists(path)
        except (OSError, ValueError, RuntimeError):
            raise ValueError("which cannot be opened. Check the path.") from None
        check_path(path)
        if is_there:
            return path
        raise ValueError(
            f"but there is no {kind} {path}. Give the path from the scenario's folder."
        )

    return PlainValidator(validate, json_schema_input_type=str)


def path_text(path: Path, info: SerializationInfo) -> str:
    return str((info.context or {}).get("write_path", str)(path))


File = Annotated[Path, _existing("file", Path.is_file), PlainSerializer(path_text)]
Folder = Annotated[
    Path,
    _existing("folder", Path.is_dir),
    PlainSerializer(path_text),
]


def _name_or_number(least: int, meaning: str) -> PlainValidator:
    def validate(value: Any) -> str | int:
        if isinstance(value, str) or (type(value) is int and value >= least):
            return value
        raise ValueError(f"which names nothing. Use a name, or {meaning} from {least}.")

    return PlainValidator(validate, json_schema_input_type=str | int)


Column = Annotated[str | int, _name_or_number(1, "a position")]
BusName = Annotated[str | int, _name_or_number(0, "an index")]
