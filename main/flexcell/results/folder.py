"""The files of a run folder. Each appears whole or not at all, so a reader never sees half."""

import json
import os
import re
import secrets
import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import pyarrow as pa
import pyarrow.parquet as pq

from flexcell.errors import InputError, RunError
from flexcell.results.tables import REWRITTEN, TABLES

FORMAT = 1
SUMMARY = "summary.json"
SCENARIO = "scenario.yaml"
ERROR_LOG = "error.log"
BOUND = "bound.json"
REPORT = "report.html"
RESERVE = ".reserve"

_RESERVE_BYTES = 65_536
_OWN_FILES = (SUMMARY, SCENARIO, ERROR_LOG, BOUND, REPORT, *(f"{name}.parquet" for name in TABLES))


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._parts: Counter[str] = Counter()
        self._drafts: list[tuple[Path, Path]] | None = None
        """Those that wait for their names, within `together`."""

    @property
    def tables(self) -> list[str]:
        return list(self._parts)

    @classmethod
    def create(cls, out: Path, overwrite: bool) -> Self:
        """Claim `out`. Only a run's own files are ever replaced."""
        try:
            folder = cls(out)
            folder._claim(overwrite)
        except OSError as error:
            raise InputError(
                f"{out}: cannot hold the run ({error.strerror}). Give another --out."
            ) from None
        return folder

    def _claim(self, overwrite: bool) -> None:
        self.path.mkdir(parents=True, exist_ok=True)
        if found := [self.path / name for name in _OWN_FILES if (self.path / name).exists()]:
            if read_summary(self.path) is None:
                raise InputError(
                    f"{self.path}: holds a {found[0].name} that a run would replace. "
                    "Give another --out."
                )
            if not overwrite:
                raise InputError(
                    f"{self.path}: already holds a run. Give another --out, or add --overwrite."
                )
            for path in reversed(found):
                if path.is_dir() and not path.is_symlink():
                    shutil.rmtree(path)
                else:
                    path.unlink()
        (self.path / SCENARIO).touch(exist_ok=False)  # of two runs that start at once, one fails

    def write_text(self, name: str, text: str) -> None:
        with self._draft(self.path / f".{name}", self.path / name) as draft:
            draft.write_text(text, encoding="utf-8", errors="backslashreplace")

    def write_summary(self, summary: dict[str, Any]) -> None:
        text = json.dumps({"format": FORMAT, **summary}, indent=2, allow_nan=False)
        self.write_text(SUMMARY, text + "\n")

    def append(self, name: str, table: pa.Table) -> None:
        """Add a part to a table. An empty one only keeps the table readable until the first.

        Of a table that is `REWRITTEN`, it replaces the only part.
        """
        folder = self.path / f"{name}.parquet"
        labels = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
        # Parquet readers skip names that start with a dot.
        with self._draft(
            folder / ".draft", folder / f"part-{self._parts[name]:07}.parquet"
        ) as draft:
            folder.mkdir(exist_ok=True)
            pq.write_table(table, draft, use_dictionary=labels)
        self._parts[name] += len(table) > 0 and name not in REWRITTEN

    @contextmanager
    def together(self) -> Iterator[None]:
        """The files written in here appear only once all are whole. A table may get one part."""
        self._drafts, parts = [], self._parts.copy()
        try:
            yield
            for draft, path in self._drafts:
                draft.replace(path)
        except BaseException:
            self._parts = parts
            for draft, _ in self._drafts:
                _remove(draft)
            raise
        finally:
            self._drafts = None

    def reserve(self) -> None:
        """Set room aside, so that the summary can still say why a full disk has ended the run."""
        with suppress(OSError):
            summary = self.path / SUMMARY
            wanted = _RESERVE_BYTES + (2 * summary.stat().st_size if summary.exists() else 0)
            with (self.path / RESERVE).open("ab") as file:
                file.write(os.urandom(max(wanted - file.tell(), 0)))  # Zeros may be compressed.

    def release(self) -> None:
        _remove(self.path / RESERVE)

    @contextmanager
    def _draft(self, draft: Path, path: Path) -> Iterator[Path]:
        """It takes the name `path` once it is written, and is removed if that fails."""
        try:
            yield draft
            if self._drafts is None:
                draft.replace(path)
            else:
                self._drafts.append((draft, path))
        except OSError as error:
            _remove(draft)
            reason = os.strerror(error.errno) if error.errno else str(error)
            raise OSError(error.errno, reason, str(path)) from error


def cannot_write(error: OSError, remedy: str = "or change --out") -> RunError:
    place = error.filename or "The run folder"
    return RunError(f"{place}: cannot be written ({error.strerror}). Free some space, {remedy}.")


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def read_summary(folder: Path) -> dict[str, Any] | None:
    """The summary of the run in `folder`, or None if it holds no run."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError):
        return None
    is_run = isinstance(summary, dict) and {"format", "status", "kpis"} <= summary.keys()
    return summary if is_run else None


def new_run_id(name: str) -> str:
    """Unique, and plain enough for a folder, a query, a link and a container's name."""
    stem = re.sub(r"[^A-Za-z0-9_-]+", "-", name)[:50].strip("-") or "run"
    return f"{stem}-{datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(3)}"
