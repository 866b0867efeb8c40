"""The folder of a study that ends in one table, such as that of `capacity` or `size`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from flexcell.errors import InputError
from flexcell.report import COMPARISON
from flexcell.results.folder import REPORT, cannot_write, read_summary

if TYPE_CHECKING:
    import pandas as pd


def check_free(path: Path, overwrite: bool, beside: Sequence[str] = ()) -> None:
    """`path` is the table's, and `beside` names what the study writes besides that and a report."""
    folder = path.parent
    if read_summary(folder) or (folder / COMPARISON).exists():
        raise InputError(f"{folder}: holds a run or a {REPORT} of its own. Give another --out.")
    for name in () if path.exists() else (REPORT, *beside):
        if (folder / name).exists():
            raise InputError(f"{folder}: holds a run or a {name} of its own. Give another --out.")
    if path.exists() and not overwrite:
        raise InputError(
            f"{folder}: already holds a study. Give another --out, or add --overwrite."
        )


def create(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        problem = f"cannot hold the study ({error.strerror})"
        raise InputError(f"{folder}: {problem}. Give another --out.") from None


def write_table(path: Path, table: pd.DataFrame) -> None:
    """pandas stores the table's `attrs` in the file."""
    draft = path.with_name(f".{path.name}")
    try:
        table.to_parquet(draft)
        draft.replace(path)
    except OSError as error:
        raise cannot_write(OSError(error.errno, error.strerror, str(path))) from None
