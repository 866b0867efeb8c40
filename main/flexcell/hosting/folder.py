"""A capacity study's table, and its folder."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from flexcell.errors import InputError
from flexcell.report import CAPACITY, COMPARISON, write_capacity_report
from flexcell.report.costs import COSTS
from flexcell.results.folder import REPORT, cannot_write, read_summary

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = {
    "strategy": object, "draw": int, "share": float, "limited_by": object,
    "limit": object, "worst": float, "time": float, "homes": int, "outcome": object,
    "holds_again_at": float, "pv_kwh": float, **dict.fromkeys(COSTS, float),
    "seed": int, "settings": object, "trials": int, "steps": int,
}  # fmt: skip


def as_table(rows: list[dict[str, Any]], about: dict[str, Any]) -> pd.DataFrame:
    """In the order of the strategies, and then of the draws."""
    import pandas as pd

    rows = sorted(rows, key=lambda row: (about["strategies"].index(row["strategy"]), row["draw"]))
    table = pd.DataFrame(
        {n: pd.Series([row.get(n) for row in rows], dtype=kind) for n, kind in _COLUMNS.items()}
    )
    table["time"] = pd.to_datetime(table.time, unit="s", utc=True)
    warnings = [*about["warnings"], *(text for row in rows for text in row["warnings"])]
    table.attrs.update(about, warnings=list(dict.fromkeys(warnings)))
    return table


def check_free(folder: Path, overwrite: bool) -> None:
    has_study = (folder / CAPACITY).exists()
    has_runs = read_summary(folder) or (folder / COMPARISON).exists()
    if has_runs or ((folder / REPORT).exists() and not has_study):
        raise InputError(f"{folder}: holds a run or a {REPORT} of its own. Give another --out.")
    if has_study and not overwrite:
        raise InputError(
            f"{folder}: already holds a study. Give another --out, or add --overwrite."
        )


def create(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        problem = f"cannot hold the study ({error.strerror})"
        raise InputError(f"{folder}: {problem}. Give another --out.") from None


def write(folder: Path, table: pd.DataFrame) -> None:
    """pandas stores the table's `attrs` in the file."""
    draft = folder / f".{CAPACITY}"
    try:
        table.to_parquet(draft)
        draft.replace(folder / CAPACITY)
    except OSError as error:
        raise cannot_write(OSError(error.errno, error.strerror, str(folder / CAPACITY))) from None
    write_capacity_report(folder)
