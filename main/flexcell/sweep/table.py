"""A sweep's table, with a row for each variant."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import pyarrow as pa
import pyarrow.parquet as pq

from flexcell.errors import InputError, RunError
from flexcell.public import spoken
from flexcell.spreadsheet import as_csv
from flexcell.study.folder import StudyFolder
from flexcell.sweep.variants import Variant, as_text

CSV, PARQUET = "sweep.csv", "sweep.parquet"


@dataclass(frozen=True)
class Outcome:
    status: Literal["finished", "invalid", "failed", "pending"]
    error: str = ""
    kpis: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, error: BaseException) -> Self:
        if isinstance(error, InputError):
            return cls("invalid", spoken(str(error)))
        kind = "" if isinstance(error, RunError) else f"{type(error).__name__}: "
        return cls("failed", spoken(f"{kind}{error}"))


def write_tables(folder: StudyFolder, outcomes: Mapping[Variant, Outcome]) -> None:
    table = _table(outcomes)
    with folder.draft(PARQUET) as draft:
        pq.write_table(table, draft)
    with folder.draft(CSV) as draft:
        draft.write_bytes(as_csv(table.to_pandas(integer_object_nulls=True)))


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
