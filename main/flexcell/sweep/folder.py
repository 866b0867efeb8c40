"""A sweep's folder: a file for each finished variant, and the table."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from flexcell.errors import InputError, RunError
from flexcell.results import RunFolder
from flexcell.spreadsheet import as_cell
from flexcell.sweep.parcel import Outcome
from flexcell.sweep.variants import Variant, as_text

FINISHED = "sweep.finished"


class SweepFolder:
    def __init__(self, path: Path) -> None:
        self.table = path / "sweep.csv"
        self._parquet = path / "sweep.parquet"
        self._finished = path / FINISHED

    def claim(self) -> None:
        """Only a sweep's own tables are ever replaced."""
        folder = self.table.parent
        try:
            for path in () if self._finished.is_dir() else (self.table, self._parquet):
                if path.exists():
                    problem = f"holds a {path.name} that the sweep would replace"
                    raise InputError(f"{folder}: {problem}. Give another --out.")
            self._finished.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            problem = f"cannot hold the sweep ({error.strerror})"
            raise InputError(f"{folder}: {problem}. Give another --out.") from None

    def finished(self, digest: str) -> Outcome | None:
        try:
            kept = json.loads((self._finished / f"{digest}.json").read_bytes())
            return Outcome("finished", "", dict(kept["kpis"]), list(kept["warnings"]))
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def keep(self, digest: str, outcome: Outcome) -> None:
        if outcome.status == "finished":
            text = json.dumps({"kpis": outcome.kpis, "warnings": outcome.warnings})
            with self._writing():
                RunFolder(self._finished).write_text(f"{digest}.json", text)

    def write_table(self, outcomes: Mapping[Variant, Outcome]) -> None:
        table = _table(outcomes)
        draft = self._finished / ".table"
        with self._writing():
            pq.write_table(table, draft)
            draft.replace(self._parquet)
            rows = table.to_pandas(integer_object_nulls=True)
            for name in (field.name for field in table.schema if field.type == pa.string()):
                rows[name] = rows[name].map(as_cell)
            rows.rename(columns=as_cell).to_csv(draft, index=False)
            draft.replace(self.table)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            with suppress(OSError):
                (self._finished / ".table").unlink()
            problem = f"cannot be written ({error}). Free some space, and repeat the command."
            raise RunError(f"{self.table.parent}: {problem}") from error


def _table(outcomes: Mapping[Variant, Outcome]) -> pa.Table:
    rows = [
        {"variant": variant.number, **variant.values, "status": outcome.status, **outcome.kpis}
        for variant, outcome in outcomes.items()
    ]
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: [row.get(name) for row in rows] for name in names}
    columns["warnings"] = ["\n".join(outcome.warnings) or None for outcome in outcomes.values()]
    columns["error"] = [outcome.error or None for outcome in outcomes.values()]
    return pa.table({_printable(name): _column(values) for name, values in columns.items()})


def _column(values: list[Any]) -> pa.Array:
    """Numbers and flags keep their type, unless they are mixed with something else."""
    kinds = {type(value) for value in values if value is not None}
    is_exact = all(abs(value) < 2**53 for value in values if type(value) is int)
    if kinds and is_exact and (kinds <= {int, float} or kinds == {bool}):
        return pa.array(values)
    return pa.array([None if v is None else _printable(as_text(v)) for v in values], pa.string())


def _printable(text: str) -> str:
    """A command line may hold bytes that are no UTF-8."""
    return text.encode(errors="backslashreplace").decode()
