"""What the page and the terminal say about a study's table, and which page that is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from flexcell.report.answer import Answer
from flexcell.report.charts import Chart
from flexcell.report.listings import Listing
from flexcell.report.prices import price_notes

if TYPE_CHECKING:
    import pandas as pd

ALMOST_A_YEAR_DAYS = 330
_CLASSES = {"capacity": "Capacities", "sizes": "Sizes", "headroom": "Headrooms", "plan": "Plans"}
"""Each is in the module that is named like its table, as its template is."""


class StudyPage(ABC):
    attrs: Mapping[Any, Any]
    """Those of its table."""

    @abstractmethod
    def about(self) -> str: ...

    @abstractmethod
    def sentences(self) -> Iterator[str]:
        """The first is the answer: the page's headline, and the terminal's last word."""

    @abstractmethod
    def alerts(self) -> Iterator[str]:
        """What the figures alone would hide."""

    @abstractmethod
    def figures(self) -> Answer: ...

    @abstractmethod
    def charts(self) -> Iterator[Chart]: ...

    def budgets(self, most: int) -> Iterator[Listing]:
        """Lists of works, each with at most so many by name."""
        return iter(())

    def page(self) -> dict[str, Any]:
        """All that the page's template shows."""
        return {
            **{key: self.attrs[key] for key in ("name", "warnings", "version")},
            "about": self.about(),
            "sentences": list(self.sentences()),
            "alerts": list(self.alerts()),
            "table": self.figures(),
            "price_notes": price_notes(self.attrs),
            "charts": list(self.charts()),
        }


def study_of(file: str, table: pd.DataFrame) -> tuple[str, StudyPage]:
    """With its template."""
    stem = file.removesuffix(".parquet")
    if "grid" in table:
        return "grids.html", resolve_name("flexcell.report.grids:Grids")(stem, table)
    if "offer" in table.attrs:
        return "offer.html", resolve_name("flexcell.report.offer:Offer")(table)
    kind = _CLASSES.get(stem, "SystemSizes")
    return f"{stem}.html", resolve_name(f"flexcell.report.{stem}:{kind}")(table)
