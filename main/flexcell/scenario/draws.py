"""The keys that make the homes of one entry differ: ranges of ratings, and shares of devices."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    field_validator,
)

from flexcell.errors import KeyProblemError
from flexcell.scenario.section import Section, as_error, problems_in
from flexcell.scenario.values import NotNegative, Positive, Share

_EXAMPLE = "{between: [low, high]}"


class Between(Section):
    """A rating that is drawn for each home."""

    between: tuple[float, float]
    """The lowest and the highest value, between which each home draws uniformly."""

    @property
    def uses_seed(self) -> bool:
        return self.between[0] < self.between[1]

    @field_validator("between", mode="before")
    @classmethod
    def _is_two_numbers(cls, ends: Any) -> Any:
        is_pair = isinstance(ends, list | tuple) and len(ends) == 2
        if not is_pair or not all(type(end) in (int, float) for end in ends):
            raise ValueError(f"but must be two numbers. Write it like {_EXAMPLE}.")
        if ends[0] > ends[1]:
            raise ValueError(f"in which {ends[0]:g} is above {ends[1]:g}. Put the lower one first.")
        return ends


def or_range(number: Any) -> BeforeValidator:
    """For a key that takes the type `number`, or a range with both ends of that type."""
    config = ConfigDict(allow_inf_nan=False)
    one, both = TypeAdapter(number, config=config), TypeAdapter(tuple[number, number])

    def validate(value: Any) -> Any:
        if isinstance(value, list):
            raise ValueError(f"not a number. Write a range like {_EXAMPLE}.")
        if not isinstance(value, dict | Between):
            return one.validate_python(value)
        ends = Between.model_validate(value)
        try:
            both.validate_python(ends.between)
        except ValidationError as error:
            raise as_error(problem.under("between") for problem in problems_in(error)) from None
        return ends

    return BeforeValidator(validate)


Rating = Annotated[NotNegative | Between, or_range(NotNegative)]
PositiveRating = Annotated[Positive | Between, or_range(Positive)]
Efficiency = Annotated[Share | Between, or_range(Share)]


def lowest(rating: float | Between) -> float:
    return rating.between[0] if isinstance(rating, Between) else rating


def highest(rating: float | Between) -> float:
    return rating.between[1] if isinstance(rating, Between) else rating


def ranges(section: Section) -> dict[str, Between]:
    """The keys of a section that are drawn."""
    return {key: value for key, value in section if isinstance(value, Between)}


def check_at_most(rating: float | Between, key: str, limit: float | Between) -> None:
    """Refuse a rating that could exceed the one at `key` in some home."""
    if highest(rating) > lowest(limit):
        verb = "which reaches more" if isinstance(rating, Between) else "more"
        name = f"the lowest {key}" if isinstance(limit, Between) else key
        raise ValueError(f"{verb} than {name} ({lowest(limit):g}). Use at most that.")


def range_problems(given: Mapping[str, Any], key: str) -> Iterator[KeyProblemError]:
    """For a key that takes a range elsewhere, but not here."""
    if isinstance(given.get(key), dict | Between):
        problem = "is no number, and only homes and cells draw from a range. Use one number."
        yield KeyProblemError((key,), problem)


Phase = Literal["a", "b", "c", "abc", "in_turn", "random"]


class Device(Section):
    """A home's `pv`, `battery`, `car` and `heat_pump` take these keys too."""

    heading = "Devices"

    share: Annotated[float, Field(strict=True, ge=0, le=1)] | None = None
    """The fraction of the entry's homes that have the device, rounded half up. By default all."""
    phase: Phase | None = None
    """The device's own phase, by default the home's."""

    @property
    def uses_seed(self) -> bool:
        return self.phase == "random" or (self.share is not None and 0 < self.share < 1)


def share_problems(given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
    """For a source that is not a home's PV."""
    for key in Device.model_fields:
        if given.get(key) is not None:
            problem = "is only for a home's pv, battery, car and heat_pump. Remove it."
            yield KeyProblemError((key,), problem)
