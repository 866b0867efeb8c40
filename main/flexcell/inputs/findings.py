"""What turns up while a scenario's inputs are read."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path

from flexcell.errors import KeyProblemError
from flexcell.readers.faults import in_file
from flexcell.textfile import MOST_DATA_MB, read_bytes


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

    def read(self, path: Path, most_mb: int = MOST_DATA_MB) -> bytes:
        """The content of the file that a key `file` names."""
        with in_file():
            data = read_bytes(path, most_mb)
        self.hashes[str(path)] = sha256(data).hexdigest()
        return data
