"""Prices by the local clock and calendar: of a day, of a week and of the seasons."""

import re
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, SerializationInfo, TypeAdapter

from flexcell.errors import KeyProblemError
from flexcell.scenario.section import Section
from flexcell.scenario.values import Number

_NUMBER = TypeAdapter(Number)
_PRICES = TypeAdapter(dict[str, Number])
_WEEKEND = ("saturday", "sunday")


def minutes_of(clock: str) -> int:
    if not (match := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", clock, re.ASCII)):
        raise ValueError("not a time of day. Write it like 07:00.")
    return 60 * int(match[1]) + int(match[2])


def time_of_day(clock: str) -> str:
    return "{:02}:{:02}".format(*divmod(minutes_of(clock), 60))


def _day_of_year(text: str) -> str:
    try:
        return f"{date.fromisoformat(f'2024-{text}'):%m-%d}"
    except ValueError:
        raise ValueError("not a month and a day. Write the first of April as 04-01.") from None


def _in_order(table: dict[Any, Any], start_of: Callable[[str], str]) -> dict[str, Any]:
    """By the start of each price, in its usual spelling."""
    prices = {}
    for given, price in table.items():
        try:
            start = start_of(str(given))
        except ValueError as error:
            raise ValueError(f'in which "{given}" is {error}') from None
        if start in prices:
            raise ValueError(f"in which {start} stands twice. Remove one.")
        prices[start] = price
    return dict(sorted(prices.items()))


def _day(value: Any) -> float | dict[str, float]:
    if not isinstance(value, dict):
        return _NUMBER.validate_python(value)
    if not value:
        raise ValueError("not a table of prices. Write it like {00:00: 0.2, 07:00: 0.3}.")
    return _PRICES.validate_python(_in_order(value, time_of_day))


OfDay = float | dict[str, float]
"""One price, or several by the local time from which each holds. The last holds until the first."""
DayPrices = Annotated[OfDay, PlainValidator(_day, OfDay)]


class Week(Section):
    """A price is a number, a table by time of day, a `file`, or a section with these keys."""

    heading = "Prices"

    weekday: DayPrices
    """A price or a table for Monday to Friday, public holidays included."""
    weekend: DayPrices | None = None
    """The same for Saturday and Sunday."""
    saturday: DayPrices | None = None
    """With `sunday`, in place of `weekend`."""
    sunday: DayPrices | None = None
    """With `saturday`, in place of `weekend`."""

    @property
    def days(self) -> list[OfDay]:
        """From Monday to Sunday."""
        given = (self.weekend, self.weekend, self.saturday, self.sunday)
        return [self.weekday] * 5 + [day for day in given if day is not None]

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        named = [day for day in _WEEKEND if day in given]
        if "weekend" in given and named:
            problem = f"gives {named[0].title()} two prices, since weekend has it too."
            remedy = "Give either weekend, or saturday and sunday."
            yield KeyProblemError((named[0],), f"{problem} {remedy}")
        elif len(named) == 1:
            (other,) = set(_WEEKEND) - given.keys()
            yield KeyProblemError((), f"leaves the price of {other.title()} open. Add {other}.")
        elif not named and "weekend" not in given:
            yield KeyProblemError((), 'needs the key "weekend". Add it, or saturday and sunday.')


OfWeek = OfDay | Week


def _week(value: Any) -> OfWeek:
    is_week = isinstance(value, dict) and value.keys() & Week.model_fields.keys()
    return Week.model_validate(value) if is_week else _day(value)


def plain(price: Any, info: SerializationInfo) -> Any:
    """A price as a stored scenario has it."""
    if isinstance(price, Section):
        return price.model_dump(mode=info.mode, exclude_none=True, context=info.context)
    if isinstance(price, dict):
        return {start: plain(own, info) for start, own in price.items()}
    return price


def _in_season(value: Any) -> OfWeek:
    if isinstance(value, dict) and value.keys() & {"file", "seasons"}:
        raise ValueError("which a season cannot have. Use a number, or tables by the time of day.")
    return _week(value)


_SEASONS: TypeAdapter[dict[str, OfWeek]] = TypeAdapter(
    dict[str, Annotated[OfWeek, PlainValidator(_in_season)]]
)


def _seasons(value: Any) -> dict[str, OfWeek]:
    if not isinstance(value, dict) or not value:
        raise ValueError("not a table of seasons. Write it like {04-01: 0.25, 10-01: 0.3}.")
    return _SEASONS.validate_python(_in_order(value, _day_of_year))


class Seasons(Section):
    """Prices that change with the time of year."""

    heading = "Prices"

    seasons: Annotated[
        dict[str, OfWeek], PlainValidator(_seasons, dict[str, OfWeek]), PlainSerializer(plain)
    ]
    """Any of these by the day on which its season starts, such as `{04-01: 0.25, 10-01: 0.3}`."""


ByClock = OfWeek | Seasons


def by_clock(value: Any) -> ByClock:
    has_seasons = isinstance(value, dict) and "seasons" in value
    return Seasons.model_validate(value) if has_seasons else _week(value)
