"""What one system gives the report and the terminal."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from flexcell.report.answer import Answer
from flexcell.report.charts import Chart
from flexcell.report.shown import Shown
from flexcell.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

MOST_SHOWN = 12
"""Of its members, so many get a chart or a line of their own."""


class System(ABC):
    title: ClassVar[str]
    table: ClassVar[str]
    """A run that has this table has the system."""
    headlines: ClassVar[tuple[str, ...]] = ()
    """The KPIs that a sweep prints."""
    shows_all_runs: ClassVar[bool] = False
    """Of a comparison. Otherwise the page says which run it shows."""
    is_compared_in_terminal: ClassVar[bool] = False

    def __init__(self, run: Shown, others: Sequence[Shown] = ()) -> None:
        """`others` are the further runs of a comparison that have the system."""
        self.run, self.kpis, self.runs = run, run.result.kpis, [run, *others]

    @staticmethod
    def size(own: Any, scenario: Scenario, /) -> str:
        """Like `about`, for `flexcell check`. `own` is as in the wiring."""
        return ""

    @abstractmethod
    def about(self) -> str:
        """Its size, such as "3 units". This and the sentence may be empty."""

    @abstractmethod
    def sentence(self) -> str: ...

    @abstractmethod
    def figures(self) -> Answer: ...

    @abstractmethod
    def charts(self) -> Iterator[Chart]: ...

    def printed(self) -> list[str]:
        """What the terminal says below the figures."""
        return []

    def notes(self) -> list[str]:
        return []

    def rows(self, table: str, key: str, names: list[str]) -> "pd.DataFrame":
        """Those of some members, read part by part."""
        import pandas as pd

        return pd.concat(part[part[key].isin(names)] for part in self.run.result.parts(table))
