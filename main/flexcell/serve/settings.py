"""What a server is started with, and its limits."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

LOOPBACK, PORT = "127.0.0.1", 8765

MOST_UPLOAD_MB = 100
MOST_FILES, MOST_UNPACKED_MB = 5000, 500
"""Of an uploaded folder or archive."""
MOST_REQUEST_MB = 2
"""Of any other request, and so of a scenario's text."""
MOST_WAITING = 8
"""Jobs that wait for the one that runs."""


@dataclass(frozen=True)
class Examples:
    descriptions: dict[str, str]
    copy: Callable[[str, Path], Path]
    """Writes one with its files into a folder, and returns its scenario."""


@dataclass(frozen=True)
class Settings:
    folder: Path
    examples: Examples
    port: int = PORT
    address: str = LOOPBACK
    allow_code: bool = False
    influx: str | None = None
    grafana: str | None = None


class RefusedError(Exception):
    """A request that is not carried out, with its HTTP status."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status
