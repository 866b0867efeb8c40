"""What one system gives the report."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar

from flexcell.report.answer import Answer
from flexcell.report.charts import Chart
from flexcell.report.shown import Shown

if TYPE_CHECKING:
    import pandas as pd

MOST_SHOWN = 12
"""Of its members, so many get a chart or a line of their own."""


class System(ABC):
    title: ClassVar[str]
    table: ClassVar[str]
    """A run that has this table has the system."""

    def __init__(self, run: Shown) -> None:
        self.run, self.kpis = run, run.result.kpis

    @abstractmethod
    def about(self) -> str:
        """Its size, such as "3 stations"."""

    @abstractmethod
    def sentence(self) -> str: ...

    @abstractmethod
    def figures(self) -> Answer: ...

    @abstractmethod
    def charts(self) -> Iterator[Chart]: ...

    def notes(self) -> list[str]:
        return []

    def rows(self, table: str, key: str, names: list[str]) -> "pd.DataFrame":
        """Those of some members, read part by part."""
        import pandas as pd

        return pd.concat(part[part[key].isin(names)] for part in self.run.result.parts(table))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
