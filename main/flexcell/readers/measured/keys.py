"""What a user says about how to read a series."""

from typing import Literal, NamedTuple

Columns = str | int | tuple[str | int, ...]


class SeriesKeys(NamedTuple):
    """Each is None or false to go by the file. docs/files.md explains them."""

    column: Columns | None = None
    where: str | tuple[str, ...] | None = None
    unit: str | None = None
    counter: bool | None = None
    decimal: Literal["point", "comma"] | None = None
    negative: bool = False
    clip: bool = False
    time_column: str | int | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    timezone: str | None = None
    stamp: Literal["start", "end"] | None = None
