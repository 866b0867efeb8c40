"""A sweep's table, with a row for each variant."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import pyarrow as pa
import pyarrow.parquet as pq

from flexcell.errors import InputError, RunError, listed
from flexcell.public import spoken
from flexcell.report import sweep_page
from flexcell.report.sweep import Curves
from flexcell.spreadsheet import as_csv
from flexcell.study.folder import StudyFolder
from flexcell.sweep.variants import Variant, as_text

CSV, PARQUET, PAGE = "sweep.csv", "sweep.parquet", "sweep.html"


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


def curves_of(outcomes: Mapping[Variant, Outcome]) -> Curves | None:
    """If a varied key has numbers or durations to draw the KPIs against."""
    done = {variant: own for variant, own in outcomes.items() if own.status == "finished"}
    variants = [({k: as_text(v) for k, v in n.values.items()}, o.kpis) for n, o in done.items()]
    return Curves.of(variants) if variants else None


def write_page(folder: StudyFolder, name: str, outcomes: Mapping[Variant, Outcome]) -> None:
    if curves := curves_of(outcomes):
        unfinished = sum(own.status != "finished" for own in outcomes.values())
        folder.write_text(PAGE, sweep_page(curves.page(name, named_warnings(outcomes), unfinished)))


def named_warnings(outcomes: Mapping[Variant, Outcome]) -> list[str]:
    """Each warning once, after the variants that have it."""
    having: dict[str, list[Variant]] = {}
    for variant, outcome in outcomes.items():
        for text in dict.fromkeys(outcome.warnings):
            having.setdefault(text, []).append(variant)

    def named(variants: list[Variant]) -> str:
        if variants[1:] and len(variants) == len(outcomes):
            return "All variants"
        names = (f"{own.number}" + f" ({own})" * (n < 3) for n, own in enumerate(variants))
        return f"Variant{'s' * bool(variants[1:])} {listed(names)}"

    return [f"{named(variants)}: {text}" for text, variants in having.items()]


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
