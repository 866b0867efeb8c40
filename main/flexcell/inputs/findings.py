"""What turns up while a scenario's inputs are read."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from flexcell.errors import InputError, KeyProblemError
from flexcell.textfile import read_text


@dataclass
class Findings:
    problems: list[KeyProblemError] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    hashes: dict[str, str] = field(default_factory=dict)

    @contextmanager
    def at(self, *path: str | int) -> Iterator[None]:
        """Note a problem below `path` and go on, so that one reading finds them all."""
        try:
            yield
        except KeyProblemError as problem:
            self.problems.append(problem.under(*path))

    def read(self, path: Path) -> str:
        """The text of the file that a key `file` names."""
        try:
            text, self.hashes[str(path)] = read_text(path)
        except InputError as error:
            raise KeyProblemError(("file",), f"fails at {error}") from None
        return text
