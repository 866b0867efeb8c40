"""The folders that runs and studies have written, from the page or from the command line."""

import html
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from flexcell import spreadsheet
from flexcell.results import RunFolder
from flexcell.results.folder import GEOJSON, PAGES, REPORT, SUMMARY, WORKBOOK, read_summary
from flexcell.serve.folder import RUNS, Folder, kind_of
from flexcell.serve.settings import RefusedError
from flexcell.sweep.table import PAGE as SWEEP_PAGE

_ROWS = 100
_MOST_LISTED = 200
_HEAD_BYTES = 200_000


def listed(folder: Folder) -> list[dict[str, Any]]:
    """The newest first. The runs of a comparison that was stopped stand by themselves."""
    found = [path for path in folder.entries(folder.root) if kind_of(path)]
    for path in folder.entries(folder.root / RUNS):
        found += [path] if kind_of(path) else filter(kind_of, folder.entries(path))
    found.sort(key=lambda path: path.stat().st_mtime, reverse=True)
    return [about(folder, path) for path in found[:_MOST_LISTED]]


def about(folder: Folder, path: Path) -> dict[str, Any]:
    summary = (read_summary(path) if folder.holds(path / SUMMARY) else None) or {}
    report = report_of(path)
    return {
        "name": folder.name(path),
        "kind": kind_of(path),
        "changed_s": path.stat().st_mtime,
        "has_report": report.is_file(),
        "answer": _headline(report) if folder.holds(report) else None,
        **{key: summary.get(key) for key in ("status", "error", "steps", "steps_planned")},
    }


def find(folder: Folder, name: str) -> Path:
    if not kind_of(folder.path(name)):
        raise RefusedError(404, f"{name}: holds no results. Pick others.")
    return folder.subfolder(name)


def report_of(path: Path) -> Path:
    return path / (SWEEP_PAGE if kind_of(path) == "sweep" else REPORT)


def files(path: Path) -> dict[str, Path]:
    """What a run hands over besides its report: the statements and the map."""
    found = [path / WORKBOOK, path / GEOJSON, *sorted((path / PAGES).glob("*.html"))]
    return {file.relative_to(path).as_posix(): file for file in found if file.is_file()}


def statements(path: Path) -> dict[str, str]:
    """The name of each member's page among the `files`. It need not be the member's own."""
    pages = (name for name in files(path) if name.endswith(".html"))
    return {(_headline(path / n) or n).removeprefix("Statement for "): n for n in pages}


def tables(path: Path) -> dict[str, Path]:
    """A comparison has those of its runs."""
    found = sorted(path.glob("*.parquet"))
    if kind_of(path) == "compare":
        found += sorted(path.glob("*/*.parquet"))
    return {table.relative_to(path).with_suffix("").as_posix(): table for table in found}


def rows(table: Path, first: int) -> dict[str, Any]:
    """Some rows as text. Only the parts that hold them are read."""
    total, columns = 0, []
    found: list[dict[str, Any]] = []
    for part in _parts(table):
        with pq.ParquetFile(part) as file:
            columns, count = file.schema_arrow.names, file.metadata.num_rows
            if total + count > first and len(found) < _ROWS:
                found += file.read().slice(max(first - total, 0), _ROWS - len(found)).to_pylist()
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


def _headline(page: Path) -> str | None:
    """A report opens with its answer, so even one of an older release needs no table read."""
    with suppress(OSError), page.open("rb") as file:
        if found := re.search(rb"<h1>([^<]+)</h1>", file.read(_HEAD_BYTES)):
            return html.unescape(found[1].decode(errors="replace"))
    return None


def _parts(table: Path) -> list[Path]:
    return sorted(table.glob("part-*")) if table.is_dir() else [table]


def _text(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:z.6g}" if abs(value) < 1e5 else f"{value:.0f}"
    return "" if value is None else str(value)
