"""Further tables of a study, which its main table holds in `attrs`, and its folder as files."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    import pandas as pd


class Rows(list[dict[str, Any]]):
    """`pandas.DataFrame(rows)` makes a table of them. pandas would copy a list at each step."""

    columns: dict[str, str]
    """The type of each, which a table without rows has too."""

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        rows = cls(table.astype(object).where(table.notna(), None).to_dict("records"))  # type: ignore[arg-type]
        rows.columns = {str(name): str(kind) for name, kind in table.dtypes.items()}
        return rows

    def frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self, columns=list(self.columns)).astype(self.columns)

    def __deepcopy__(self, memo: Any) -> Self:
        return self


def detached(table: pd.DataFrame, file: str) -> dict[str, pd.DataFrame]:
    """By the names of their files. The main table is last."""
    sides = {str(name): rows for name, rows in table.attrs.items() if isinstance(rows, Rows)}
    main = table.copy()
    main.attrs = {key: own for key, own in table.attrs.items() if key not in sides}
    main.attrs |= {"side_tables": list(sides)} if sides else {}
    return {f"{name}.parquet": rows.frame() for name, rows in sides.items()} | {file: main}


def read_study(path: Path) -> pd.DataFrame:
    """The main table, as its function returned it."""
    import pandas as pd

    table = pd.read_parquet(path)
    for name in table.attrs.pop("side_tables", ()):
        table.attrs[name] = Rows.of(pd.read_parquet(path.with_name(f"{name}.parquet")))
    return table
