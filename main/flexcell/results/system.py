"""What a system adds to the run folder and to InfluxDB."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Generic, TypeVar

from flexcell.inputs import Clock
from flexcell.results.ledger import Ledger
from flexcell.wiring import Blueprint

T = TypeVar("T")


@dataclass(frozen=True)
class Measurement:
    """How `flexcell export` makes points of a table. They must equal those of the live run."""

    name: str
    entity: tuple[str, ...]
    """The columns that name a row's entity, joined by slashes. Without any, it is `name`."""
    left_out: tuple[str, ...] = ()
    numbered: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The columns of text that are written as their position among these choices."""
    is_events: bool = False
    """Whether rows come at any time, and not one for each step and entity."""


@dataclass(frozen=True)
class SystemTable:
    name: str
    """Of its Parquet file, and of its attribute of a `StoredRun`."""
    description: str
    measurement: Measurement | None = None


class SystemResults(ABC, Generic[T]):
    tables: ClassVar[tuple[SystemTable, ...]]
    dashboard: ClassVar[str | None] = None
    """The id of the Grafana dashboard that a run's link opens."""
    selector: ClassVar[tuple[str, str] | None] = None
    """That dashboard's variable, and the signal whose first entity the link sets it to."""

    @abstractmethod
    def ledger(self, own: T, /, blueprint: Blueprint, clock: Clock) -> Ledger:
        """It writes those tables, and has the KPIs and warnings. `own` is as in the wiring."""
