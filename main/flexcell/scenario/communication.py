"""Late and lost messages between the homes and whoever steers them."""

from datetime import timedelta
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, field_validator

from flexcell.scenario.section import Section
from flexcell.scenario.values import Duration, LocalTime, Name, Span

_EXAMPLE = "{between: [0s, 1h]}"
_LONGEST = timedelta(days=1)


def _possible(delay: timedelta) -> timedelta:
    if not timedelta(0) <= delay <= _LONGEST:
        raise ValueError("out of range. Use a time from 0s to 1d.")
    return delay


Delay = Annotated[Duration, AfterValidator(_possible)]


class Delays(Section):
    """A delay that is drawn for each message."""

    between: tuple[Delay, Delay]
    """The shortest and the longest delay, between which each message draws one."""

    @property
    def uses_seed(self) -> bool:
        return self.between[0] < self.between[1]

    @field_validator("between", mode="wrap")
    @classmethod
    def _is_two_in_order(cls, given: Any, handler: Any) -> Any:
        if not isinstance(given, list | tuple) or len(given) != 2:
            raise ValueError(f"but must be two durations. Write it like {_EXAMPLE}.")
        least, most = handler(given)
        if least > most:
            raise ValueError("in which the longer time comes first. Swap them.")
        return least, most


def _fixed_or_drawn(value: Any) -> Any:
    if isinstance(value, list):
        raise ValueError(f"not a duration. Write a range like {_EXAMPLE}.")
    kind: Any = Delays if isinstance(value, dict | Delays) else Delay
    return TypeAdapter(kind).validate_python(value)


class Outage(Section):
    """A time in which no message reaches or leaves some homes."""

    homes: Name | Annotated[tuple[Name, ...], Field(min_length=1)] = "*"
    """A name or a list of names, in which `*` is any text."""
    start: LocalTime
    """Its start, in local time."""
    duration: Span
    """Its length. Every step that it touches is lost."""

    @field_validator("homes", mode="before")
    @classmethod
    def _is_names(cls, given: Any) -> Any:
        is_list = isinstance(given, list | tuple)
        names: Any = Annotated[tuple[Name, ...], Field(min_length=1)] if is_list else Name
        return TypeAdapter(names).validate_python(given)


class Communication(Section):
    """What happens to the messages between the homes and whoever steers them."""

    heading = "Communication"

    delay: Annotated[Delay | Delays, BeforeValidator(_fixed_or_drawn)] = Field(default="0s")  # type: ignore[assignment]
    """Of each message in each direction, up to `1d`. It is rounded up to whole steps."""
    loss: Annotated[float, Field(strict=True, ge=0, le=1)] = 0.0
    """The chance that a message is lost."""
    outages: tuple[Outage, ...] = ()
    """A list of times in which some homes neither send nor receive."""

    @property
    def uses_seed(self) -> bool:
        return 0 < self.loss < 1

    @property
    def delays(self) -> tuple[timedelta, timedelta]:
        """The least and the most."""
        return self.delay.between if isinstance(self.delay, Delays) else (self.delay, self.delay)
