"""The files of a run folder. Each appears whole or not at all, so a reader never sees half."""

import json
import re
import secrets
import shutil
from collections import Counter
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import pyarrow as pa
import pyarrow.parquet as pq

from flexcell.errors import InputError
from flexcell.results.tables import TABLES

FORMAT = 1
SUMMARY = "summary.json"
SCENARIO = "scenario.yaml"
ERROR_LOG = "error.log"
BOUND = "bound.json"
REPORT = "report.html"

_OWN_FILES = (SUMMARY, SCENARIO, ERROR_LOG, BOUND, REPORT, *(f"{name}.parquet" for name in TABLES))


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._parts: Counter[str] = Counter()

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
        draft = self.path / f".{name}"
        draft.write_text(text, encoding="utf-8", errors="backslashreplace")
        draft.replace(self.path / name)

    def write_summary(self, summary: dict[str, Any]) -> None:
        text = json.dumps({"format": FORMAT, **summary}, indent=2, allow_nan=False)
        self.write_text(SUMMARY, text + "\n")

    def append(self, name: str, table: pa.Table) -> None:
        """Add a part to a table. An empty one only keeps the table readable until the first."""
        folder = self.path / f"{name}.parquet"
        folder.mkdir(exist_ok=True)
        draft = folder / ".draft"  # Parquet readers skip names that start with a dot
        labels = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
        pq.write_table(table, draft, use_dictionary=labels)
        draft.replace(folder / f"part-{self._parts[name]:07}.parquet")
        self._parts[name] += len(table) > 0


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
