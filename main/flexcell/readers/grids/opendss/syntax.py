"""The words, numbers and comments of OpenDSS's scripts."""

import math
import operator
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from flexcell.readers.faults import fault

Word = tuple[str, str]
"""A name, which is empty for a value given by position, and the value without its brackets."""

_BARE = r"(?:[^\s,=!/]++|/(?!/))++"
_WORD = re.compile(
    rf"""(?:!|//).*|(?=[^\s,])(?:(?![(\["'{{])({_BARE})\s*=\s*)?"""
    rf"""("[^"]*"?|'[^']*'?|\([^)]*\)?|\[[^\]]*\]?|\{{[^}}]*\}}?|{_BARE}|=|)"""
)
_CLOSING = {'"': '"', "'": "'", "(": ")", "[": "]", "{": "}"}
_OF_TWO: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}
_OF_ONE: dict[str, Callable[[float], float]] = {
    "sqr": lambda x: x * x,
    "sqrt": math.sqrt,
    "inv": lambda x: 1 / x,
    "exp": math.exp,
    "ln": math.log,
    "log10": math.log10,
}


class ScriptError(Exception):
    """A fault in the command at hand. `Place.blamed` adds the file and the line."""


class Place(NamedTuple):
    path: Path
    line: int | None

    def __str__(self) -> str:
        return f"{self.path.name}:{self.line}"

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except ScriptError as error:
            raise fault(*self, str(error)) from None


def lines_of(text: str) -> Iterator[tuple[int, str]]:
    """With their numbers. As in OpenDSS, a block comment takes whole lines."""
    in_comment = False
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.strip()
        if in_comment or line.startswith("/*"):
            in_comment = "*/" not in line
        elif line and line[0] != "!":
            yield number, line


def words_of(line: str) -> list[Word]:
    return [
        (name, value[1:].removesuffix(end).strip() if (end := _CLOSING.get(value[:1])) else value)
        for name, value in _WORD.findall(line)
        if name or value
    ]


def items_of(array: str) -> list[str]:
    return [value for _, value in words_of(array)]


def number(text: str) -> float:
    """Also one in reverse Polish notation, such as `1 60 /`."""
    stack: list[float] = []
    try:
        for word in text.lower().replace(",", " ").split():
            if word in _OF_TWO:
                stack[-2:] = [_OF_TWO[word](stack[-2], stack[-1])]
            elif word in _OF_ONE:
                stack[-1] = _OF_ONE[word](stack[-1])
            else:
                stack.append(math.pi if word == "pi" else float(word))
        if math.isfinite(stack[-1]):
            return stack[-1]
    except (ValueError, IndexError, ArithmeticError):
        pass
    raise ScriptError(f'"{text[:40]}" is no number. Write one such as 0.25.')


def is_yes(text: str) -> bool:
    if text[:1].lower() not in ("y", "t", "n", "f"):
        raise ScriptError(f'"{text[:40]}" is neither yes nor no. Write one of them.')
    return text[0] in "yYtT"
