"""What can go wrong, in words for the user."""

import os
import reprlib
import shlex
import subprocess
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

KeyPath = tuple[str | int, ...]
"""The way to a value in a scenario, such as `("homes", 0, "load")`."""

OUT_OF_MEMORY = (
    "The memory ran out. Use fewer homes, steps or workers, a shorter horizon or smaller files, "
    "or record less."
)

_MOST_CHOICES = 25
_OF_STRATEGY = "StrategyError: "
"""The start of an error that names a user's strategy itself."""


class InputError(Exception):
    """Bad input, found before anything ran. Each line names a place, a fault and a remedy."""

    def __init__(self, *lines: str) -> None:
        super().__init__("\n".join(lines))
        self.lines = lines


class RunError(Exception):
    """A run that started and could not finish."""


class KeyProblemError(Exception):
    """A fault at one key of a scenario. `text` continues a sentence that starts with `subject`."""

    def __init__(self, path: KeyPath, text: str, *, subject: KeyPath | None = None) -> None:
        self.path = path
        self.text = text
        self.subject = path if subject is None else subject

    def __str__(self) -> str:
        return f"{dotted(self.subject) or 'the scenario'} {self.text}"

    def under(self, *prefix: str | int) -> "KeyProblemError":
        """The same fault, seen from further up."""
        return KeyProblemError((*prefix, *self.path), self.text, subject=(*prefix, *self.subject))


def simulator_failure(name: str, error: BaseException | str) -> RunError:
    """`error` is what a simulator raised, or its type and message as text."""
    text = error if isinstance(error, str) else f"{type(error).__name__}: {error}"
    if isinstance(error, MemoryError) or text.partition(":")[0].endswith("MemoryError"):
        return RunError(OUT_OF_MEMORY)
    if text.startswith(_OF_STRATEGY):
        return RunError(text.removeprefix(_OF_STRATEGY))
    return RunError(f'The simulator "{name}" failed with {text}')


def check_kind(name: str, value: object, kind: Any, remedy: str) -> None:
    """For an argument from Python."""
    if not isinstance(value, kind):
        raise InputError(f"{name}: is {reprlib.repr(value)}. {remedy}")


def shell_text(*words: object) -> str:
    """A command as this system's shell takes it."""
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)(list(map(str, words)))


def flag_of(key: object) -> str:
    """The option of the command line that stands for a keyword or a key."""
    return f"--{str(key).replace('_', '-')}"


def dotted(path: KeyPath) -> str:
    return ".".join(map(str, path))


def suggest(word: object, choices: Iterable[str]) -> str:
    """The remedy for a word that is none of `choices`."""
    choices = list(choices)
    by_lower_case = {choice.lower(): choice for choice in choices}
    if close := get_close_matches(str(word).lower(), by_lower_case, n=1, cutoff=0.7):
        return f'Did you mean "{by_lower_case[close[0]]}"?'
    return f"Use one of {listed(choices)}."


def listed(choices: Iterable[str]) -> str:
    choices = list(choices)
    more = f" and {len(choices) - _MOST_CHOICES} more" if len(choices) > _MOST_CHOICES else ""
    return ", ".join(choices[:_MOST_CHOICES]) + more
