"""What a caller in Python meets of an error: keywords in place of flags, and none of our frames.

Messages are written for the command line. The outermost `public` function rewords them.
"""

import re
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial, wraps
from inspect import signature
from os import PathLike
from types import TracebackType
from typing import Any, ParamSpec, SupportsFloat, TypeVar

from flexcell.errors import OUT_OF_MEMORY, InputError, RunError, check_kind

P = ParamSpec("P")
T = TypeVar("T")

_WORDING: ContextVar[Callable[[str], str] | None] = ContextVar("wording", default=None)
"""None outside of any public function and any command."""
_OURS = (
    "flexcell", "flexcell_sims", "mosaik", "mosaik_api_v3", "asyncio", "concurrent", "contextlib",
    "importlib",
)  # fmt: skip
_KINDS: dict[str, tuple[Any, str]] = {
    "out": (str | PathLike | None, "Give the path of a folder."),
    "folder": (str | PathLike, "Give the path of a folder."),
    "pace": (str | SupportsFloat, 'Give a number, or a time such as "2min".'),
    "waiting": (Callable, "Give a function."),
    **dict.fromkeys(("progress", "notify", "watch"), (Callable | None, "Give a function.")),
    **dict.fromkeys(("influx", "grafana"), (str | None, "Give a URL as text.")),
}
"""Of the arguments that several functions take."""
_SWITCHES = ("overwrite", "scan", "counter", "negative", "clip")
_FLAG = r"""(?x)
    "[^"\n]*" | \b(flexcell|docker)\ (run|export|serve)\ .* | Traceback\ \(most(?s:.*)
    | (?<![^\s(])--(?P<dictionary>set|vary)(\ (?P<key>\S+?)(?=[:.,]?(\s|$)))?(?![\w-])
    | (?<![^\s(])--(?P<no>no-)?(?P<name>[a-z]+(-[a-z]+)*)
      (\ (?P<value>[\d.]*\d(?![\w:]) | [A-Z]\w+/\w+ | \w+=\w+ | (potsdam|k?Wh?)\b))?
"""
"""Quoted text, commands for a shell and a user's traceback are matched only to be kept."""


def as_keywords(text: str, reading: Container[str] = ()) -> str:
    """`--pv-kwp 8` becomes `pv_kwp=8`, and `--set seed` becomes `overrides["seed"]`.

    `reading` has the flags that are keys of the argument of that name.
    """

    def keyword(found: re.Match[str]) -> str:
        if name := found["dictionary"]:
            key, _, value = (found["key"] or "").partition("=")
            name = {"set": "overrides"}.get(name, name) + f'["{key}"]' * bool(key)
        elif found["name"]:
            name, value = found["name"].replace("-", "_"), found["value"] or ""
            value = str(not found["no"]) if name in _SWITCHES else value
            name = f'reading["{name}"]' if name in reading else name
        else:
            return found[0]
        is_plain = re.fullmatch(r"[\d.,]+|True|False", value)
        return name + (f"={value}" if is_plain else f'="{value}"' * bool(value))

    return re.sub(_FLAG, keyword, text.replace(" Each key is a flag here, such as --unit.", ""))


def spoken(text: str) -> str:
    """A warning or a fact, in the words of whoever has called."""
    return (_WORDING.get() or str)(text)


@contextmanager
def with_flags() -> Iterator[None]:
    """For a command, and for a worker, whose caller rewords its errors if need be."""
    token = _WORDING.set(str)
    try:
        yield
    finally:
        _WORDING.reset(token)


def public(function: Callable[P, T], reading: Container[str] = ()) -> Callable[P, T]:
    """For each function and method that users call. `reading` is as for `as_keywords`."""
    wording = partial(as_keywords, reading=reading)
    names = list(signature(function).parameters)
    has_checks = bool(_KINDS.keys() & names)

    @wraps(function)
    def call(*args: P.args, **keywords: P.kwargs) -> T:
        __tracebackhide__ = True  # For IPython.
        if _WORDING.get():
            return function(*args, **keywords)
        token = _WORDING.set(wording)
        try:
            given = dict(zip(names, args, strict=False)) | keywords if has_checks else {}
            for name in given.keys() & _KINDS.keys():
                check_kind(name, given[name], *_KINDS[name])
            return function(*args, **keywords)
        except (InputError, RunError, MemoryError, KeyboardInterrupt) as raised:
            error = _for_caller(raised)
        finally:
            _WORDING.reset(token)
        raise error

    return call


def _for_caller(raised: BaseException) -> BaseException:
    """Its cause is what a simulator has raised, unless the message shows that."""
    error, cause = RunError(OUT_OF_MEMORY) if isinstance(raised, MemoryError) else raised, None
    if error is not raised:
        vars(error).update(__notes__=getattr(raised, "__notes__", []))
    if isinstance(error, InputError):
        error.lines = tuple(map(spoken, error.lines))
        error.args = ("\n".join(error.lines),)
    elif isinstance(error, RunError):
        error.args = (spoken(str(error)),)
        cause = error.__cause__ if str(error).startswith("The simulator") else None
        while isinstance(cause, RunError):
            cause = cause.__cause__
    if cause:
        cause.__traceback__ = _users_frames(cause.__traceback__) or cause.__traceback__
    error.__cause__ = cause
    is_interrupt = isinstance(error, KeyboardInterrupt)
    return error.with_traceback(_users_frames(error.__traceback__) if is_interrupt else None)


def _users_frames(trace: TracebackType | None) -> TracebackType | None:
    while trace and str(trace.tb_frame.f_globals.get("__name__")).partition(".")[0] in _OURS:
        trace = trace.tb_next
    return trace
