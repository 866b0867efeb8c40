"""From the `--vary` options to all combinations of their values."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, product
from math import prod
from typing import Any

from flexcell.errors import InputError, check_kind
from flexcell.scenario import Document
from flexcell.scenario.dialect import to_line
from flexcell.scenario.own_code import OwnStrategy, distinct
from flexcell.study import MOST_TASKS as MOST_VARIANTS

_TOO_MANY = f"more than {MOST_VARIANTS:,} variants. Use fewer values."


@dataclass(frozen=True, eq=False)
class Variant:
    number: int
    values: dict[str, Any]
    """By their dotted keys."""

    def __str__(self) -> str:
        return ", ".join(f"{key}={as_text(value)}" for key, value in self.values.items())


def variants_of(options: Sequence[str]) -> list[Variant]:
    """Each option is KEY=V1,V2."""
    axes: dict[str, list[Any]] = {}
    for option in options:
        key, _, text = (part.strip() for part in option.partition("="))
        if not key or not text:
            raise InputError(f"--vary {option}: is not KEY=V1,V2. Write it like --vary seed=1,2.")
        if key in axes:
            raise InputError(f"--vary {key}: is given twice. List all its values in one.")
        axes[key] = _values(text, f"--vary {key}")
    return combinations(axes)


def combinations(varied: Mapping[str, Iterable[Any]]) -> list[Variant]:
    """The last key's values change fastest."""
    axes: dict[str, list[Any]] = {}
    for key, values in varied.items():
        check_kind("A key of --vary", key, str, 'Use text, such as "homes.0.count".')
        if inner := next((other for other in axes if other.startswith(f"{key}.")), None):
            raise InputError(f"--vary {key}: would undo --vary {inner}. Put it before that.")
        is_list = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        if not is_list or not (listed := list(islice(values, MOST_VARIANTS + 1))):
            raise InputError(f"--vary {key}: has no list of values. Write them like [1, 2, 3].")
        axes[key] = distinct(Document.of({key: listed}).data[key])
    if prod(map(len, axes.values())) > MOST_VARIANTS:
        raise InputError(f"--vary: the combinations make {_TOO_MANY}")
    numbered = enumerate(product(*axes.values()), 1)
    return [Variant(n, dict(zip(axes, values, strict=True))) for n, values in numbered]


def as_text(value: Any) -> str:
    return plain if isinstance(plain := _plain(value), str) else to_line([plain])[1:-1]


def _plain(value: Any) -> Any:
    """What only Python can give, such as a path or a function, becomes text."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, OwnStrategy) or callable(value):
        return (value if isinstance(value, OwnStrategy) else OwnStrategy.of(value)).name
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _values(text: str, label: str) -> list[Any]:
    listed = Document.parse_value(f"[{text}]", label)
    if not isinstance(listed, list) or not listed:
        raise InputError(f"{label}: has no list of values. Write them like 1,2,3.")
    values: list[Any] = []
    for value in listed:
        if isinstance(value, str) and re.fullmatch(r"[-+\d.]*\d\.\.[-+\d.]+", value):
            values += _range(value, label, room=MOST_VARIANTS - len(values))
        else:
            values.append(value)
    return values


def _range(text: str, label: str, room: int) -> range:
    ends = re.fullmatch(r"(-?\d{1,18})\.\.(-?\d{1,18})", text)
    if not ends or int(ends[1]) > int(ends[2]):
        raise InputError(f"{label}: {text} is no range. Use rising whole numbers, like 1..10.")
    if len(numbers := range(int(ends[1]), int(ends[2]) + 1)) > room:
        raise InputError(f"{label}: {text} makes {_TOO_MANY}")
    return numbers
