"""A capacity study's table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from flexcell.report.costs import COSTS

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = {
    "strategy": object, "draw": int, "share": float, "limited_by": object,
    "limit": object, "worst": float, "time": float, "homes": int, "outcome": object,
    "holds_again_at": float, "pv_kwh": float, **dict.fromkeys(COSTS, float),
    "seed": int, "settings": object, "trials": int, "steps": int,
}  # fmt: skip


def as_table(rows: list[dict[str, Any]], about: dict[str, Any]) -> pd.DataFrame:
    """In the order of the strategies, and then of the draws."""
    import pandas as pd

    rows = sorted(rows, key=lambda row: (about["strategies"].index(row["strategy"]), row["draw"]))
    table = pd.DataFrame(
        {n: pd.Series([row.get(n) for row in rows], dtype=kind) for n, kind in _COLUMNS.items()}
    )
    table["time"] = pd.to_datetime(table.time, unit="s", utc=True)
    warnings = [*about["warnings"], *(text for row in rows for text in row["warnings"])]
    table.attrs.update(about, warnings=list(dict.fromkeys(warnings)))
    return table
