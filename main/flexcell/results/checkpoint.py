"""A checkpoint: the state of a simulation between two steps, as a file of plain numbers.

Its first line is the SHA-256 of the rest. The second is the digest of the code that wrote it.
"""

from hashlib import sha256
from pathlib import Path
from time import perf_counter
from typing import Any

from flexcell.cache import code_digest
from flexcell.errors import InputError
from flexcell.results.folder import RunFolder
from flexcell_sims.state import from_bytes, to_pieces

FIRST_AFTER_S, EVERY_S = 1.0, 5.0
MOST_SHARE = 0.01
"""Of the run's time. Checkpoints that would take more come less often."""


class Schedule:
    """When the next checkpoint is due, by `perf_counter`."""

    def __init__(self) -> None:
        self._pause_s = FIRST_AFTER_S
        self.due_at = perf_counter() + self._pause_s

    def note(self, took_s: float) -> None:
        self._pause_s = min(2 * self._pause_s, EVERY_S)
        self.due_at = perf_counter() + max(self._pause_s, took_s / MOST_SHARE)


def write_checkpoint(path: Path, content: dict[str, Any]) -> None:
    """`content` holds what `flexcell_sims.state.saved` gives."""
    body, checksum = [code_digest().encode(), b"\n", *to_pieces(content)], sha256()
    for piece in body:
        checksum.update(piece)
    with RunFolder(path.parent).draft(path) as draft, draft.open("wb") as file:
        file.writelines([checksum.hexdigest().encode(), b"\n", *body])


def read_checkpoint(path: Path) -> dict[str, Any] | None:
    """None if other code wrote it. Raises `InputError` if it is damaged."""
    try:
        digest, _, body = path.read_bytes().partition(b"\n")
        if digest != sha256(body).hexdigest().encode():
            raise ValueError("its checksum differs")
        code, _, data = body.partition(b"\n")
        return dict(from_bytes(data)) if code == code_digest().encode() else None
    except (OSError, ValueError, TypeError) as error:
        raise damaged(path, str(error)) from None


def damaged(path: Path, reason: str) -> InputError:
    remedy = "Restore it, or delete it to replay from the start."
    return InputError(f"{path}: is damaged ({reason}). {remedy}")
