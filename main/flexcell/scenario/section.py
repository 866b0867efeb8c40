"""The base of every part of the schema. It words pydantic's errors, and finds all at once."""

import ast
import inspect
import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any, ClassVar, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    ModelWrapValidatorHandler,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from flexcell.errors import KeyPath, KeyProblemError, suggest

OTHER_KIND = "This key takes another kind of value."
_WORDED = "flexcell"
_ALIKE = {"int_from_float": "int_type", "int_parsing_size": "int_type"}
_REMEDIES = {
    "bool_type": "Use true or false.",
    "dict_type": "Use a section with keys, such as {{key: value}}.",
    "finite_number": "Use a finite number.",
    "float_type": "Use a number, with a decimal point and without a unit or quotes.",
    "greater_than": "Use a number above {gt:g}.",
    "greater_than_equal": "Use a number of {ge:g} or more.",
    "int_type": "Use a whole number, without quotes.",
    "less_than": "Use a number below {lt:,.10g}.",
    "less_than_equal": "Use a number of at most {le:,.10g}.",
    "list_type": "Use a list.",
    "model_attributes_type": "Use a section with keys, such as {{key: value}}.",
    "model_type": "Use a section with keys, such as {{key: value}}.",
    "recursion_loop": "Nest it less deeply.",
    "string_type": "Use text, in quotes if it looks like a number.",
    "string_too_long": "Use at most {max_length:,} characters.",
    "string_unicode": "Use text without broken characters.",
    "too_long": "List at most {max_length:,} entries.",
    "too_short": "List at least one entry.",
    "tuple_type": 'Use a list, with "- " before each entry.',
}


@dataclass(frozen=True)
class Setting:
    """What decides whether a key has an effect."""

    scenario: Any
    strategy: str | None
    """None without homes."""
    plans: bool
    has_systems: bool
    of_systems: set[str]
    """The keys outside their own sections that the scenario's systems use. None of them warns."""
    sections: list["Section"]
    launch: str | None
    is_live: bool | None
    """These two are None where they are not known."""
    path: KeyPath = ()
    """Of the section in question."""


Conditions = dict[str, tuple[Callable[[Any, Setting], object], str]]


class Section(BaseModel):
    """A validator's `ValueError` continues the sentence "KEY is VALUE" and ends with a remedy."""

    model_config = ConfigDict(
        extra="forbid",
        validate_default=True,
        frozen=True,
        allow_inf_nan=False,
    )

    conditions: ClassVar[Conditions] = {}
    """For each key that only some runs use: whether this one does, and otherwise why not.

    The key "" stands for the whole section, and comes first.
    """

    heading: ClassVar[str | None] = None
    """Of its table on the page of keys, which starts with its docstring. It is not inherited.

    Sections with the same heading are alternatives, and share a table.
    """
    described_in: ClassVar[type["Section"] | None] = None
    """A section whose keys mean the same as those that have no docstring here."""

    @property
    def uses_seed(self) -> bool:
        return False

    @property
    def uses_weather(self) -> bool:
        """Whether it runs under the scenario's weather."""
        return False

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        """Faults in which keys are given together. This runs even if some values are wrong."""
        yield from ()

    def value_problems(self) -> Iterator[KeyProblemError]:
        """Faults in how the values fit each other. This runs only if there is no other fault."""
        yield from ()

    @classmethod
    def describer(cls, name: str) -> type | None:
        """The class that has a field's docstring: this one, a base, or `described_in`."""
        for kind in cls.__mro__:
            if issubclass(kind, Section) and (kind.__name__, name) in _docstrings(kind.__module__):
                return kind
        return cls.described_in.describer(name) if cls.described_in else None

    @classmethod
    def meaning(cls, name: str) -> str | None:
        """A field's docstring. pydantic would read all of them on import, which delays each run."""
        kind = cls.describer(name)
        return _docstrings(kind.__module__)[kind.__name__, name] if kind else None

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: Any, handler: Any) -> Any:
        keys = handler.resolve_ref_schema(schema := handler(core_schema))["properties"]
        for name, field in cls.model_fields.items():
            if meaning := cls.meaning(name):
                keys[field.alias or name]["description"] = meaning
        return schema

    @model_validator(mode="wrap")
    @classmethod
    def _word_errors(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        problems: list[KeyProblemError] = []
        if isinstance(data, dict):
            given = {key: value for key, value in data.items() if value is not None}
            problems += cls.key_problems(given)
        try:
            section = handler(data)
        except ValidationError as error:
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            raise as_error([*problems, *problems_in(error, keys)]) from None
        if problems := problems or list(section.value_problems()):
            raise as_error(problems)
        return section


@cache
def _docstrings(module: str) -> dict[tuple[str, str], str]:
    """Those of attributes, by the names of class and attribute."""
    tree = ast.parse(inspect.getsource(sys.modules[module]))
    return {
        (kind.name, ast.unparse(field.target)): " ".join(str(text.value.value).split())
        for kind in tree.body
        if isinstance(kind, ast.ClassDef)
        for field, text in pairwise(kind.body)
        if isinstance(field, ast.AnnAssign)
        and isinstance(text, ast.Expr)
        and isinstance(text.value, ast.Constant)
    }


def as_error(problems: Iterable[KeyProblemError]) -> ValidationError:
    """Problems in the form that pydantic hands upwards."""
    details = [
        InitErrorDetails(
            type=PydanticCustomError(
                _WORDED,
                "{text}",
                {"text": _printable(p.text), "above": len(p.path) - len(p.subject)},
            ),
            loc=tuple(_printable(key) if isinstance(key, str) else key for key in p.path),
            input=None,
        )
        for p in problems
    ]
    return ValidationError.from_exception_data("scenario", details)


def _printable(text: str) -> str:
    """A command line may hold bytes that are no UTF-8, which pydantic cannot carry."""
    return text.encode(errors="backslashreplace").decode()


def problems_in(error: ValidationError, keys: Iterable[str] = ()) -> list[KeyProblemError]:
    return worded(error.errors(), keys)


def worded(details: Iterable[ErrorDetails], keys: Iterable[str] = ()) -> list[KeyProblemError]:
    """`keys` are the choices for an unknown one."""
    # A list whose entries were all refused is not too short as well.
    return [_problem(d, keys) for d in details if not (d["type"] == "too_short" and d["input"])]


def exactly_one(given: Mapping[str, Any], keys: Iterable[str]) -> Iterator[KeyProblemError]:
    if not any(key in given for key in keys):
        yield KeyProblemError((), f"needs one of the keys {', '.join(keys)}. Add one.")
    yield from at_most_one(given, keys)


def at_most_one(given: Mapping[str, Any], keys: Iterable[str]) -> Iterator[KeyProblemError]:
    found = [key for key in keys if key in given]
    if len(found) > 1:
        yield KeyProblemError((found[-1],), f"has {' and '.join(found)}. Keep one.", subject=())


def entries(given: Mapping[str, Any], key: str) -> Iterator[tuple[int, dict[str, Any]]]:
    """The sections of a list in the raw data, with their positions and without empty keys."""
    for position, entry in enumerate(given[key] if isinstance(given.get(key), list) else []):
        if isinstance(entry, dict):
            yield position, {name: value for name, value in entry.items() if value is not None}


def repeated_names(given: Mapping[str, Any], key: str) -> Iterator[KeyProblemError]:
    """The entries of the list `key` that are named like an earlier one."""
    seen = set()
    for position, entry in entries(given, key):
        if isinstance(name := entry.get("name"), str):
            if name in seen:
                problem = f"is {shown(name)}, like an earlier entry. Change one."
                yield KeyProblemError((key, position, "name"), problem)
            seen.add(name)


def unknown_key(key: str | int, keys: Iterable[str]) -> KeyProblemError:
    return KeyProblemError((key,), f"has no key {shown(key)}. {suggest(key, keys)}", subject=())


def shown(value: Any) -> str:
    """A value as a message quotes it."""
    if value is None or (isinstance(value, list | dict) and not value):
        return "empty"
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a section"
    try:
        text = _printable(json.dumps(value, default=str, ensure_ascii=False))
    except (TypeError, ValueError):  # such as a number of thousands of digits
        text = f"of the type {type(value).__name__}"
    return text if len(text) <= 80 else f"{text[:77]}..."


def _problem(detail: ErrorDetails, keys: Iterable[str]) -> KeyProblemError:
    path, kind, context = detail["loc"], detail["type"], detail.get("ctx", {})
    if kind == _WORDED:
        return KeyProblemError(path, context["text"], subject=path[: len(path) - context["above"]])
    if path[-1:] == ("[key]",):
        reason = context.get("error", "which is no text. Put it in quotes.")
        return KeyProblemError(
            path[:-1], f"has the key {shown(path[-2])}, {reason}", subject=path[:-2]
        )
    if kind in ("extra_forbidden", "invalid_key"):
        return unknown_key(path[-1], keys)
    if kind == "missing":
        return KeyProblemError(path, f'needs the key "{path[-1]}". Add it.', subject=path[:-1])
    if kind == "value_error":
        is_ours = not isinstance(context["error"], UnicodeError)
        rest = f", {context['error']}" if is_ours else f". {_REMEDIES['string_unicode']}"
    elif kind == "literal_error":
        rest = ". " + suggest(detail["input"], re.findall(r"'([^']*)'", context["expected"]))
    elif kind.startswith("date_"):
        rest = ". Use a date such as 2025-03-01."
    elif isinstance(day := context.get("gt", context.get("lt")), str):
        rest = f". Use a date {'after' if 'gt' in context else 'before'} {day}."
    else:
        kind = _ALIKE.get(kind, kind).replace("_parsing", "_type")
        rest = ". " + _REMEDIES.get(kind, OTHER_KIND).format(**context)
    return KeyProblemError(path, f"is {shown(detail['input'])}{rest}")
