"""Which page a study's table gets."""

from __future__ import annotations

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_CLASSES = {"capacity": "Capacities", "sizes": "Sizes", "headroom": "Headrooms", "plan": "Plans"}
"""Each is in the module that is named like its table, as its template is."""


def study_of(file: str, table: pd.DataFrame) -> tuple[str, Any]:
    """Its template, and what the page and the terminal say."""
    stem = file.removesuffix(".parquet")
    if "grid" in table:
        return "grids.html", resolve_name("flexcell.report.grids:Grids")(stem, table)
    if "offer" in table.attrs:
        return "offer.html", resolve_name("flexcell.report.offer:Offer")(table)
    kind = _CLASSES.get(stem, "SystemSizes")
    return f"{stem}.html", resolve_name(f"flexcell.report.{stem}:{kind}")(table)
