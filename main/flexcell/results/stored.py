"""A run folder, opened."""

from __future__ import annotations

import json
from collections.abc import Iterator
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from flexcell.errors import InputError
from flexcell.results.folder import BOUND, FORMAT, SUMMARY, read_summary
from flexcell.results.tables import OF_SYSTEMS
from flexcell_sims import devices
from flexcell_sims.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd


class _Table(cached_property["pd.DataFrame | None"]):
    """One that a run may lack. The attribute has the table's name."""

    def __init__(self, description: str) -> None:
        super().__init__(self._of)
        self.__doc__ = description

    def _of(self, run: StoredRun) -> pd.DataFrame | None:
        name = self.attrname
        return _read(run.path / f"{name}.parquet") if name in run.summary["tables"] else None


class StoredRun:
    """A run's summary and tables. A table is read when first used, and its times are in UTC.

    Each table of a system is an attribute too, which is None if the run lacks that system.
    """

    def __init__(self, path: Path, summary: dict[str, Any]) -> None:
        self.path = path
        self.summary = summary
        self.status: str = summary["status"]
        self.kpis: dict[str, Any] = summary["kpis"]
        self.warnings: list[str] = summary.get("warnings", [])

    @classmethod
    def open(cls, folder: str | PathLike[str]) -> Self:
        """Whether its run has finished, was cut short or is still going."""
        path = Path(folder).absolute()
        summary = read_summary(path)
        if summary is None:
            remedy = "Give the folder that a run wrote."
            raise InputError(f"{folder}: holds no run's {SUMMARY}. {remedy}")
        if summary["format"] != FORMAT:
            raise InputError(
                f"{folder}: has the format {summary['format']}, and this flexcell reads {FORMAT}. "
                "Upgrade flexcell."
            )
        return cls(path, summary)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__} {self.path}: {self.status}, {self.summary.get('steps')} steps>"
        )

    @property
    def bound(self) -> dict[str, Any] | None:
        """The best possible figures, and this run's share of each. None if not worked out."""
        try:
            bound: dict[str, Any] = json.loads((self.path / BOUND).read_bytes())
        except (OSError, ValueError):
            return None
        return bound

    @cached_property
    def homes(self) -> pd.DataFrame:
        """One row for each step and home."""
        return _read(self.path / "homes.parquet")

    @cached_property
    def total(self) -> pd.DataFrame:
        """The sums over all homes, one row for each step."""
        return _read(self.path / "total.parquet")

    @cached_property
    def ratings(self) -> pd.DataFrame:
        """Each home's power factor and battery, and the sizes that it has drawn."""
        return _read(self.path / "ratings.parquet")

    grid = _Table("The network as a whole, one row for each step. None without a grid.")
    buses = _Table("The voltages, one row for each step and bus. None without a grid.")
    branches = _Table(
        "The loadings, one row for each step and line or transformer. None without a grid."
    )
    violations = _Table("One row for each element and limit that it broke. None without a grid.")
    network = _Table(
        "The buses and what joins them, each with its worst values. None without a grid."
    )
    customers = _Table("Each home's place, devices and worst voltages. None without a grid.")
    home_limits = _Table(
        "The operator's limits, one row for each step and home. None without such a measure."
    )
    congestion = _Table(
        "The prices on the grid's limits, one row for each step and home. None unless `opf`."
    )
    messages = _Table("How many were sent and lost in each step. None if all arrive at once.")
    home_messages = _Table(
        "Each home's lost messages, and the age of the newest. None if all arrive at once."
    )
    taps = _Table(
        "The positions, one row for each step and transformer. None without a tap changer."
    )
    placement = _Table("Each home's bus. None without a grid.")
    plans = _Table("Each home's plan and margins. None unless the strategy plans.")
    coordination = _Table(
        "The pooled plans and the coordinator's request. None without a coordinator."
    )
    prices = _Table("Per kWh, one row for each step. None without a tariff.")
    carbon = _Table(
        "The carbon intensity and the emissions, one row for each step. None without `carbon`."
    )
    forecast_errors = _Table("One row for each forecast and lead time. None if nothing plans.")
    home_prices = _Table("The prices of each entry with a tariff of its own. None without any.")
    home_tariffs = _Table(
        "For each home with a tariff of its own, its entry in `home_prices`. None without any."
    )
    signals = _Table("What the scenario's own simulators record. None if nothing.")
    sites = _Table("The net power of all else that is connected. None if there is nothing.")
    sessions = _Table("The cars' charging sessions that touch the run. None without a car.")
    weather = _Table("The air temperature, one row for each step. None without a heat pump.")

    @cached_property
    def sites_kw(self) -> Floats:
        """What those sites draw together at each step."""
        sums_kw = np.zeros(len(self.total))
        if self.sites is not None:
            found = self.sites.groupby("time").net_kw.sum().to_numpy()[: len(sums_kw)]
            sums_kw[: len(found)] = found
        return sums_kw

    @cached_property
    def uncontrolled_kw(self) -> Floats:
        """The net power of homes and sites at each step, without batteries or any control."""
        return devices.uncontrolled_kw(self.total) + self.sites_kw

    def parts(self, table: str, columns: list[str] | None = None) -> Iterator[pd.DataFrame]:
        """A table in pieces of whole steps, for runs that are too large to read at once."""
        if table in self.summary["tables"]:
            folder = self.path / f"{table}.parquet"
            parts = (_read(path, columns) for path in sorted(folder.glob("part-*")) or [folder])
            yield from (part for part in parts if len(part))

    if TYPE_CHECKING:

        def __getattr__(self, table: str) -> pd.DataFrame | None: ...


for _table in OF_SYSTEMS:
    (_attribute := _Table(_table.description)).__set_name__(StoredRun, _table.name)
    setattr(StoredRun, _table.name, _attribute)


def _read(path: Path, columns: list[str] | None = None) -> pd.DataFrame:
    import pandas as pd

    try:
        return pd.read_parquet(path, columns=columns)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: is missing or damaged ({error}). Restore it, or run scenario.yaml again."
        ) from None
