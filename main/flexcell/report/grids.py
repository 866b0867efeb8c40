"""What the page and the terminal say about a table of many grids."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from flexcell.report.answer import Answer, Cell
from flexcell.report.charts import MOST_BARS, Chart
from flexcell.report.limits import limits_text
from flexcell.report.rankings import RANKINGS
from flexcell.report.studies import StudyPage
from flexcell.report.verdict import unchecked_text
from flexcell.report.words import counted, some_of

if TYPE_CHECKING:
    import pandas as pd

_MOST_FAILURES = 5


class Grids(StudyPage):
    """`stem` is the name of the main table."""

    def __init__(self, stem: str, table: pd.DataFrame) -> None:
        self.attrs = table.attrs
        self._failed = [row for row in self.attrs["grids"] if row["error"] is not None]
        self._rows = [row for row in self.attrs["grids"] if row["error"] is None]
        self._ranking = RANKINGS[stem](table[table.error.isna()], self._rows)

    def page(self) -> dict[str, Any]:
        return super().page() | {
            "whole": self.figures(len(self._rows)),
            "note": self._ranking.note,
            "failures": self._failed,
        }

    def about(self) -> str:
        feeders, limits = counted(self.attrs["feeders"], "feeder"), self.attrs["limits"]
        return f"{feeders}, {self._ranking.scope()}. The limits are {limits_text(limits)}."

    def figures(self, most: int = MOST_BARS) -> Answer:
        rows = {
            row["grid"]: {"Homes": Cell(f"{row['homes']:,}"), **self._ranking.cells(row)}
            for row in self._rows[:most]
        }
        return Answer.of(rows, dict.fromkeys(title for own in rows.values() for title in own))

    def sentences(self) -> Iterator[str]:
        yield from self._ranking.sentences()
        if len(self._rows) > MOST_BARS:
            yield f"The table shows the {MOST_BARS} most urgent feeders, and grids.parquet has all."

    def charts(self) -> Iterator[Chart]:
        return self._ranking.charts()

    def alerts(self) -> Iterator[str]:
        planned, done = self.attrs["feeders"], len(self.attrs["grids"])
        if done < planned:
            yield f"The study was cut short, after {done:,} of its {planned:,} feeders."
        if unchecked := [row for row in self._rows if row["lines_unchecked"]]:
            lines = unchecked_text(sum(row["lines_unchecked"] for row in unchecked))
            yield f"{lines}, in {some_of([row['grid'] for row in unchecked])}."
        if self._failed:
            count = f"{len(self._failed):,} of the {planned:,} feeders failed"
            yield f"{count}, and no figure counts them. The column error has each reason."
        for row in self._failed[:_MOST_FAILURES]:
            yield f"{row['grid']}: {row['error'].splitlines()[0]}"
