"""Problems inside a file, which are blamed on the key `file`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from flexcell.errors import InputError, KeyProblemError


@contextmanager
def in_file() -> Iterator[None]:
    """Blame the key `file` for an error that names a place in that file."""
    try:
        yield
    except InputError as error:
        raise KeyProblemError(("file",), f"fails at {error}") from None


def fault(path: Path, line: int | None, text: str) -> KeyProblemError:
    """A problem inside the file that a source names."""
    place = f"{path}:{line}" if line else str(path)
    return KeyProblemError(("file",), f"fails at {place}: {text}")
