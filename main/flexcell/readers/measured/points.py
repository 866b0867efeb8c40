"""Values with their times, on the way from a table to a series."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.readers.advice import Doubt
from flexcell.readers.tables import Table
from flexcell_sims.arrays import Bools, Floats, Ints


@dataclass
class Notes:
    """What was understood of a file, and what its user should know."""

    facts: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    """They become warnings once their advice is tried."""

    def warn(self, warning: str) -> None:
        """Once, however many columns give rise to it."""
        if warning not in self.warnings:
            self.warnings.append(warning)


@dataclass(frozen=True, eq=False)
class Points:
    table: Table
    rows: Ints
    values: Floats
    wall_s: Floats
    """The stamp as it is written, in seconds since that clock's 1970."""
    offset_s: Floats | None
    """That clock's lead on UTC, once it is known."""
    length_s: Floats | None
    """If the file gives both ends. By the clock, unless both have an offset."""
    stamp: str | None = None
    """`start` or `end`, if the file or the user says."""
    is_counted: bool = False
    """The file counts each day's intervals, so that a day of 23 hours lacks its last."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def utc_s(self) -> Floats:
        assert self.offset_s is not None
        return self.wall_s - self.offset_s

    def take(self, index: Ints | Bools | slice) -> Self:
        return replace(
            self,
            rows=self.rows[index],
            values=self.values[index],
            wall_s=self.wall_s[index],
            offset_s=None if self.offset_s is None else self.offset_s[index],
            length_s=None if self.length_s is None else self.length_s[index],
        )

    def text(self, point: int) -> str:
        time = np.datetime64(int(self.wall_s[point]), "s")
        return str(time).replace("T", " ").removesuffix(":00")

    def place(self, point: int) -> str:
        return self.table.place(int(self.rows[point]))

    def fault(self, point: int, text: str) -> KeyProblemError:
        return self.table.fault(int(self.rows[point]), text)
