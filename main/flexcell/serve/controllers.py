"""The controllers that a Python file seems to hold. Its text is searched, and never imported."""

import re
from contextlib import suppress
from pathlib import Path

_MOST_BYTES = 200_000
_CONTROLLER = re.compile(
    r"""^def \s+ ([a-zA-Z]\w*) \( \s* now\b [^,)]* ,? \s* \)
    | ^class \s+ ([a-zA-Z]\w*) (?:(?!^\S).)*? def \s+ __call__ \( \s* self, \s* now\b""",
    re.VERBOSE | re.MULTILINE | re.DOTALL,
)


def controllers_in(path: Path) -> list[str]:
    """The functions of `now` alone, and the classes whose objects are called with it."""
    with suppress(OSError), path.open("rb") as file:
        text = file.read(_MOST_BYTES).decode("utf-8-sig", errors="replace").replace("\r", "\n")
        return [function or kind for function, kind in _CONTROLLER.findall(text)]
    return []
