"""The files of a run folder. Each appears whole or not at all, so a reader never sees half."""

import json
import os
import re
import secrets
import shutil
from collections import Counter
from collections.abc import Iterator, Mapping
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
CHECKPOINT = "checkpoint"
RESERVE, LOCK = ".reserve", ".lock"

_RESERVE_BYTES = 65_536
GEOJSON = "grid.geojson"
WORKBOOK, PAGES = "statements.xlsx", "statements"
"""A community's. In the folder of its pages, other kinds of file are the user's."""
_OF_THE_END = (ERROR_LOG, BOUND, REPORT, GEOJSON, WORKBOOK)
_OWN_FILES = (SUMMARY, SCENARIO, *_OF_THE_END, CHECKPOINT, *(f"{name}.parquet" for name in TABLES))


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.parts: Counter[str] = Counter()
        """How many each table has."""
        self._drafts: list[tuple[Path, Path]] | None = None
        """Those that wait for their names, within `together`."""

    @property
    def tables(self) -> list[str]:
        return list(self.parts)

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
            self._delete_pages()
            for path in reversed(found):
                delete(path)
        (self.path / SCENARIO).touch(exist_ok=False)  # of two runs that start at once, one fails

    def _delete_pages(self) -> None:
        if "statements" in (read_summary(self.path) or {}).get("tables", ()):
            for page in (self.path / PAGES).glob("*.html"):
                page.unlink()
            with suppress(OSError):
                (self.path / PAGES).rmdir()

    def part(self, name: str, number: int) -> Path:
        return self.path / f"{name}.parquet" / f"part-{number:07}.parquet"

    def rewind(self, parts: Mapping[str, int]) -> None:
        """Keep only so many parts of these tables, and nothing that an ended run has written."""
        self.parts = Counter(parts)
        self._delete_pages()
        for name in (*_OF_THE_END, *(f"{name}.parquet" for name in TABLES if name not in parts)):
            delete(self.path / name)
        for name, count in parts.items():
            first = self.part(name, count)
            for path in sorted(first.parent.glob("*part-*"), reverse=True):
                if path >= first or path.name.startswith("."):
                    path.unlink()

    def write_text(self, name: str, text: str) -> None:
        with self.draft(self.path / name) as draft:
            draft.write_text(text, encoding="utf-8", errors="backslashreplace")

    def write_summary(self, summary: dict[str, Any]) -> None:
        text = json.dumps({"format": FORMAT, **summary}, indent=2, allow_nan=False)
        self.write_text(SUMMARY, text + "\n")

    def append(self, name: str, table: pa.Table) -> None:
        """Add a part to a table. An empty one only keeps the table readable until the first.

        Of a table that is `REWRITTEN`, it replaces the only part.
        """
        labels = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
        with self.draft(self.part(name, self.parts[name])) as draft:
            draft.parent.mkdir(exist_ok=True)
            pq.write_table(table, draft, use_dictionary=labels)
        self.parts[name] += len(table) > 0 and name not in REWRITTEN

    @contextmanager
    def together(self) -> Iterator[None]:
        """The files written in here appear only once all are whole. A table may get one part."""
        self._drafts, parts = [], self.parts.copy()
        try:
            yield
            for draft, path in self._drafts:
                draft.replace(path)
        except BaseException:
            self.parts = parts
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
    def draft(self, path: Path) -> Iterator[Path]:
        """It takes the name `path` once it is written, and is removed if that fails."""
        draft = path.with_name(f".{path.name}")  # Parquet readers skip such names.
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


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs and studies out. The system frees the lock of a process that is killed."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / LOCK, timeout=0, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        problem = "is being written by another flexcell. Wait for it, or stop it."
        raise InputError(f"{folder}: {problem}") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Allow it.") from None
    try:
        yield
    finally:
        _remove(folder / LOCK)
        lock.release()


def delete(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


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
