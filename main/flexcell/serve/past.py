"""The folders that runs and studies have written, from the page or from the command line."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from flexcell import spreadsheet
from flexcell.report import COMPARISON, STUDIES
from flexcell.results import RunFolder
from flexcell.results.folder import REPORT, SUMMARY, read_summary
from flexcell.serve.folder import RUNS, Folder
from flexcell.serve.settings import RefusedError

ROWS = 100
_KINDS = {SUMMARY: "run", COMPARISON: "compare", **STUDIES}
_MOST_LISTED = 200


def kind_of(path: Path) -> str | None:
    with suppress(OSError):
        return next((kind for name, kind in _KINDS.items() if (path / name).is_file()), None)
    return None


def listed(folder: Folder) -> list[dict[str, Any]]:
    """The newest first. The runs of a comparison that was stopped stand by themselves."""
    found = [path for path in folder.entries(folder.root) if kind_of(path)]
    for path in folder.entries(folder.root / RUNS):
        found += [path] if kind_of(path) else filter(kind_of, folder.entries(path))
    found.sort(key=lambda path: path.stat().st_mtime, reverse=True)
    return [about(folder, path) for path in found[:_MOST_LISTED]]


def about(folder: Folder, path: Path) -> dict[str, Any]:
    summary = (read_summary(path) if folder.holds(path / SUMMARY) else None) or {}
    return {
        "name": folder.name(path),
        "kind": kind_of(path),
        "changed_s": path.stat().st_mtime,
        "has_report": (path / REPORT).is_file(),
        **{key: summary.get(key) for key in ("status", "error", "steps", "steps_planned")},
    }


def sealed(folder: Folder, name: str) -> Path:
    """A result's folder, of which no part leads outside."""
    path = folder.path(name)
    if not kind_of(path) or path.resolve() == folder.root:  # An upload may have any name.
        raise RefusedError(404, f"{name}: holds no results. Pick others.")
    for part in path.rglob("*"):
        if part.is_symlink() and (part.is_dir() or not folder.holds(part)):
            problem = "is a link that may lead outside the served folder. Put a copy in its place."
            raise RefusedError(403, f"{folder.name(part)}: {problem}")
    return path


def tables(path: Path) -> dict[str, Path]:
    """A comparison has those of its runs."""
    found = sorted(path.glob("*.parquet"))
    if kind_of(path) == "compare":
        found += sorted(path.glob("*/*.parquet"))
    return {own.relative_to(path).with_suffix("").as_posix(): own for own in found}


def rows(table: Path, first: int) -> dict[str, Any]:
    """Some rows as text. Only the parts that hold them are read."""
    total, columns = 0, []
    found: list[dict[str, Any]] = []
    for part in _parts(table):
        with pq.ParquetFile(part) as file:
            columns, count = file.schema_arrow.names, file.metadata.num_rows
            if total + count > first and len(found) < ROWS:
                found += file.read().slice(max(first - total, 0), ROWS - len(found)).to_pylist()
        total += count
    cells = [[_text(row.get(column)) for column in columns] for row in found]
    return {"columns": columns, "rows": cells, "first": first, "total": total}


def as_csv(table: Path) -> Iterator[bytes]:
    for number, part in enumerate(_parts(table)):
        yield spreadsheet.as_csv(pq.read_table(part), header=not number)


def close_runs(out: Path, error: str | None = None) -> list[Path]:
    """The runs of a job that has ended, the latest last. None of them stays marked `running`."""
    summaries = sorted(
        (*out.glob(SUMMARY), *out.glob(f"*/{SUMMARY}")), key=lambda path: path.stat().st_mtime
    )
    runs = [path.parent for path in summaries]
    for run in runs:
        if (summary := read_summary(run)) and summary["status"] == "running":
            ending = {"status": "failed", "error": error} if error else {"status": "interrupted"}
            RunFolder(run).release()
            with suppress(OSError):
                RunFolder(run).write_summary(summary | ending)
    return runs


def _parts(table: Path) -> list[Path]:
    return sorted(table.glob("part-*")) if table.is_dir() else [table]


def _text(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:z.6g}" if abs(value) < 1e5 else f"{value:.0f}"
    return "" if value is None else str(value)
