"""A study's folder: its table, and the answers that it has so far."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flexcell.errors import InputError
from flexcell.results.folder import REPORT, SUMMARY, RunFolder, cannot_write, delete, locked

if TYPE_CHECKING:
    import pandas as pd

_TASKS = "tasks.json"


class StudyFolder:
    """`table` is the study's main file, and `beside` names all else that it replaces.

    The answers go once the study is whole, unless it `grows` with each repeat.
    """

    def __init__(
        self, table: Path, beside: Collection[str] = (REPORT,), *, grows: bool = False
    ) -> None:
        self.path, self.table, self.kept = table.parent, table, table.with_suffix(".finished")
        self._beside, self._grows = beside, grows

    def check(self, digests: Collection[str], overwrite: bool) -> set[str]:
        """Those of these tasks that a stopped study here has begun. Raises `InputError`."""
        is_ours = self.kept.is_dir() or (self.table.exists() and not self._grows)
        others = (self.table.name, *self._beside) if not is_ours else ()
        for name in (*others, *([] if self._grows else [SUMMARY])):
            if (self.path / name).exists():
                problem = f"holds a run or a {name} of its own"
                raise InputError(f"{self.path}: {problem}. Give another --out.")
        begun = {*digests}.intersection(str(self._read(_TASKS)).split())
        has_answers = any(path.name != _TASKS for path in self.kept.glob("*"))
        if (has_answers or self.table.exists()) and not (begun or overwrite or self._grows):
            problem = "already holds a study. Give another --out, or add --overwrite."
            raise InputError(f"{self.path}: {problem}")
        return begun

    @contextmanager
    def claimed(self, begun: Collection[str]) -> Iterator[None]:
        """Other studies' answers go. So do this one's, if it ends well."""
        try:
            self.kept.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            problem = f"cannot hold the study ({error.strerror})"
            raise InputError(f"{self.path}: {problem}. Give another --out.") from None
        with locked(self.path):
            for path in () if self._grows else list(self.kept.iterdir()):
                if path.stem not in begun and not (begun and path.name == _TASKS):
                    delete(path)
            yield
            if not self._grows:
                delete(self.kept)

    def begin(self, digests: Collection[str]) -> None:
        if not self._grows:
            self._write(_TASKS, " ".join(digests))

    def answer(self, digest: str) -> Any:
        """None if it has none, or a damaged one."""
        kept = self._read(f"{digest}.json")
        return kept.get("answer") if isinstance(kept, dict) else None

    def keep(self, digest: str, answer: Any) -> None:
        self._write(f"{digest}.json", {"answer": answer})
        delete(self.checkpoint(digest))

    def checkpoint(self, digest: str) -> Path:
        return self.kept / f"{digest}.checkpoint"

    def write_table(self, table: pd.DataFrame, name: str | None = None) -> None:
        """pandas stores the table's `attrs` in the file."""
        with self.draft(name or self.table.name) as draft:
            table.to_parquet(draft)

    def write_text(self, name: str, text: str) -> None:
        with self.draft(name) as draft:
            draft.write_text(text, encoding="utf-8", errors="backslashreplace")

    @contextmanager
    def draft(self, name: str) -> Iterator[Path]:
        try:
            with RunFolder(self.path).draft(self.path / name) as draft:
                yield draft
        except OSError as error:
            raise cannot_write(error, "and repeat the command") from None

    def _write(self, name: str, content: Any) -> None:
        self.write_text(f"{self.kept.name}/{name}", json.dumps(content))

    def _read(self, name: str) -> Any:
        with suppress(OSError, ValueError):
            return json.loads((self.kept / name).read_bytes())
        return None
