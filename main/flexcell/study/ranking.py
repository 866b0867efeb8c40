"""The answers of many grids as one table, with the most urgent grid first."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flexcell.public import spoken
from flexcell.report.side_tables import Rows
from flexcell.report.words import some_of
from flexcell.study.question import Question, typed_table

if TYPE_CHECKING:
    import pandas as pd

OF_A_GRID = ("homes", "lines_unchecked", "periods", "warnings")
"""The keys of `Question.about` that differ between grids. The ranking has them."""

_PARTICULARS = re.compile(r'"[^"]*"|\S*[/\\]\S*|\d+([.,]\d+)*')
_START = re.compile(r".{40}.*?(?=[.:] |$)|.*", re.DOTALL)
"""Up to the end of a clause that is longer than a place."""


def ranked_table(
    question: Question,
    answers: Mapping[str, list[dict[str, Any]]],
    errors: Mapping[str, str],
    side_tables: Sequence[str],
) -> pd.DataFrame:
    """Its `attrs` have the ranking as `grids`, the `side_tables` and the `warnings`."""
    parts: dict[str, dict[str, Rows]] = {name: {} for name in ("main", *side_tables)}
    urgency, rows, warnings = {}, {}, {}
    for grid, own in answers.items():
        table, about = question.table(own), own[0]["about"]
        for name, part in parts.items():
            part[grid] = Rows.of(table) if name == "main" else table.attrs[name]
        texts = [text for one in own for text in (*one["about"]["warnings"], *one["warnings"])]
        warnings[grid] = list(dict.fromkeys(map(spoken, texts)))
        urgency[grid], row = question.ranked(table)
        rows[grid] = about | row | {"grid": grid, "warnings": "\n".join(warnings[grid])}
        rows[grid]["periods"] = json.dumps(about.get("periods"))
    order = sorted(answers, key=urgency.__getitem__)
    failed = [{"grid": grid, "error": error} for grid, error in errors.items()]

    def joined(part: dict[str, Rows], more: list[dict[str, str]], **last: Any) -> pd.DataFrame:
        kinds = {n: k.replace("int64", "Int64") for n, k in part[order[0]].columns.items()}
        found = (row | {"grid": grid} for grid in order for row in part[grid])
        return typed_table([*found, *more], {"grid": object, **kinds, **last})

    table = joined(parts["main"], failed, error=object)
    columns = {"grid": object, "homes": "Int64", **question.ranking, "lines_unchecked": "Int64"}
    columns |= {"warnings": object, "error": object}
    table.attrs = {name: Rows.of(joined(parts[name], [])) for name in side_tables}
    table.attrs["grids"] = Rows.of(typed_table([*(rows[n] for n in order), *failed], columns))
    table.attrs["warnings"] = said_once({grid: warnings[grid] for grid in order})
    return table


def said_once(texts: Mapping[str, Sequence[str]]) -> list[str]:
    """Each after the grids that have it, the most frequent first.

    Texts of several grids count as one if they start alike, apart from paths, names and numbers.
    """
    having: dict[tuple[str, int], dict[str, str]] = {}
    for grid, own in texts.items():
        met: Counter[str] = Counter()
        for text in own:
            nameless = re.sub(rf"\b{re.escape(Path(grid).name)}\b", "#", text)
            start = _START.findall(_PARTICULARS.sub("#", nameless))[0]
            met[start] += 1
            having.setdefault((start, met[start]), {})[grid] = text
    said = []
    for grids in sorted(having.values(), key=len, reverse=True):
        first, text = next(iter(grids.items()))
        names = f"All {len(texts):,} feeders" if 1 < len(grids) == len(texts) else some_of([*grids])
        example = f", such as {first}" * (len({*grids.values()}) > 1)
        said.append(f"{names}{example}: {text}")
    return said
