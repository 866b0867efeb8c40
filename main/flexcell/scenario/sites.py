"""Values and checks that several systems share."""

import math
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, Field, PlainSerializer, PlainValidator, TypeAdapter

from flexcell.errors import KeyProblemError, suggest
from flexcell.scenario.section import Section, shown
from flexcell.scenario.values import Name, NotNegative


def _has_no_slash(name: str) -> str:
    if "/" in name:
        raise ValueError('with a "/", which joins names in the results. Remove that.')
    return name


PartName = Annotated[Name, AfterValidator(_has_no_slash)]
Factor = Annotated[float, Field(strict=True, ge=0.001, le=1000)]

_VALUES = TypeAdapter(dict[str, NotNegative])


def points(example: str) -> PlainValidator:
    """For a table from numbers to numbers, which is then sorted."""

    def validate(value: Any) -> dict[float, float]:
        if not isinstance(value, dict) or not value:
            raise ValueError(f"not a table of numbers. Write it like {example}.")
        found: dict[float, float] = {}
        for key, item in _VALUES.validate_python({str(k): v for k, v in value.items()}).items():
            try:
                number = float(key)
            except ValueError:
                number = math.nan
            if not 0 <= number < math.inf:
                raise ValueError(f'in which "{key}" is no number of 0 or more. Write {example}.')
            if number in found:
                raise ValueError(f"in which {number:g} stands twice. Remove one.")
            found[number] = item
        return dict(sorted(found.items()))

    return PlainValidator(validate, json_schema_input_type=dict[str, float])


Points = Annotated[
    dict[float, float], PlainSerializer(lambda table: {repr(k): v for k, v in table.items()})
]


def not_among(
    path: tuple[str | int, ...], name: str, what: str, known: Iterable[str]
) -> KeyProblemError:
    return KeyProblemError(path, f"is {shown(name)}, which is no {what}. {suggest(name, known)}")


class AnyConverter(Section):
    """The checks of a converter's keys, which each system declares with its own kind of name."""

    _example_to: ClassVar[str] = "{heat: 0.9}"

    def value_problems(self) -> Iterator[KeyProblemError]:
        own: Any = self
        if not own.to:
            yield KeyProblemError(("to",), f"is empty. Write it like {self._example_to}.")
        if own.source in own.to:
            yield KeyProblemError(("to", own.source), "is also its input. Remove it.")
        if own.min_kw > own.max_kw:
            problem = f"is {own.min_kw:g}, more than max_kw ({own.max_kw:g}). Use at most that."
            yield KeyProblemError(("min_kw",), problem)


class Converter(AnyConverter):
    """Turns one carrier into others."""

    name: PartName
    """Its name in results."""
    source: PartName = Field(alias="from")
    """The carrier that it takes."""
    to: dict[PartName, Factor]
    """For each output carrier, the kW that 1 kW of input gives."""
    max_kw: NotNegative
    """The limit of the first output."""
    min_kw: NotNegative = 0.0
    """The least of the first output while it runs."""
