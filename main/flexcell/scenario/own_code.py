"""How a scenario names a user's own code: as MODULE:NAME, or from Python as the object itself."""

import copy
import os
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Self

from pydantic import SerializationInfo, ValidationInfo

from flexcell.confinement import check_code
from flexcell.errors import InputError
from flexcell.scenario.values import path_text
from flexcell_sims import parcel

OBJECT = "<object>"
"""What a stored scenario has in place of the module, if the object itself was given."""


def located(text: str, info: ValidationInfo, *, in_packages: bool = False) -> str:
    """A module in the scenario's folder becomes its file's path, which holds from anywhere."""
    where, _, name = text.rpartition(":")
    is_module = re.fullmatch(r"\w+(\.\w+)*", where) and not where.endswith(".py")
    folder = (info.context or {}).get("folder", Path.cwd())
    stem = where.replace(".", "/") if in_packages else where
    path = folder / (f"{stem}.py" if is_module else where)
    check_code(path)
    if name.isidentifier() and os.path.isfile(path):  # noqa: PTH113 (it takes any text)
        return f"{path.resolve()}:{name}"
    if name.isidentifier() and is_module:
        return text
    raise ValueError("which names no function in a module or a file. Write MODULE:FUNCTION.")


def file_of(source: str) -> Path | None:
    """That of a `located` name. None for an installed module."""
    path = Path(source.rpartition(":")[0])
    return path if path.is_absolute() else None


def stored(source: str, info: SerializationInfo) -> str:
    path = file_of(source)
    return f"{path_text(path, info)}:{source.rpartition(':')[2]}" if path else str(source)


def short_name(source: str) -> str:
    """What tables call a strategy: without its file's folder and ending, or as its object."""
    where, _, name = source.rpartition(":")
    if where in ("", OBJECT):
        return name
    return re.split(r"[/\\]", where)[-1].removesuffix(".py") + f":{name}"


class OwnStrategy(str):
    """A user's strategy. Its text has a colon, and so equals no built-in strategy's."""

    source: str
    """As `located` gives it."""
    given: Any = None
    """The function, class or object, if that was given in place of a name."""

    @classmethod
    def named(cls, source: str) -> Self:
        strategy = cls(short_name(source))
        strategy.source = source
        return strategy

    @classmethod
    def of(cls, given: Any, name: str | None = None) -> Self:
        strategy = cls(f"{OBJECT}:{name or _name_of(given)}")
        strategy.source, strategy.given = str(strategy), given
        return strategy

    @property
    def name(self) -> str:
        return short_name(self.source)

    def packed(self) -> str:
        """The object, for another process. Raises `InputError` if it cannot travel."""
        try:
            return parcel.packed(self.given)
        except Exception as error:  # An object's own way to be pickled may raise anything.
            raise InputError(
                f"The strategy {self.name} cannot be sent to another process ({error}). Write it "
                "as a class that makes such things in __init__, or keep it in this process."
            ) from None

    def __reduce__(self) -> tuple[Any, ...]:
        if self.given is None:
            return OwnStrategy.named, (self.source,)
        return _unpacked, (self.packed(), self.name)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """So each run of a study starts from the object's first state, if it can be copied."""
        with suppress(Exception):
            return self if self.given is None else self.of(copy.deepcopy(self.given), self.name)
        return self


def distinct(values: Iterable[Any]) -> list[Any]:
    """Each function or object becomes a strategy. One whose name is taken gets a number."""
    names: dict[int, str] = {}
    counts = Counter[str]()
    values = list(values)
    for value in filter(callable, values):
        if id(value) not in names:
            counts[name := _name_of(value)] += 1
            names[id(value)] = name + f"-{counts[name]}" * (counts[name] > 1)
    return [OwnStrategy.of(own, names[id(own)]) if callable(own) else own for own in values]


def _unpacked(text: str, name: str) -> OwnStrategy:
    return OwnStrategy.of(parcel.unpacked(text), name)


def _name_of(given: Any) -> str:
    """It may name a folder."""
    while isinstance(given, partial):
        given = given.func
    names = getattr(given, "name", None), getattr(given, "__name__", None), type(given).__name__
    name = next(name for name in names if isinstance(name, str) and name)
    return re.sub(r"[^\w.=-]+", "_", name.strip("<>")).strip(".") or "strategy"
