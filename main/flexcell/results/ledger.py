"""What every kind of system gives the run folder: tables and KPIs, built block by block."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from flexcell.inputs import Site
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.devices import CURTAILED_ANYWAY, FLEXIBLE, curtailed_anyway_kw


@dataclass(frozen=True)
class Block:
    """Some steps in a row, each with its recorded values by name."""

    steps: list[dict[str, Any]]

    def __call__(self, name: str, width: int) -> Floats:
        """One quantity, with a row for each step. It is NaN in a step that lacks it."""
        missing = np.full(width, np.nan)
        values = np.array([step.get(name, missing) for step in self.steps], np.float64)
        return values.reshape(len(self.steps), width)

    def columns(self, name: str, keys: Iterable[str], width: int) -> dict[str, Floats]:
        """The quantities of a value that is a dictionary."""
        inner = Block([step[name] for step in self.steps])
        return {key: inner(key, width) for key in keys}

    def of_homes(
        self, columns: Iterable[str], homes: int, feed_in_limit_kw: Floats | None = None
    ) -> dict[str, Floats]:
        """These columns of the homes' devices, and what would differ without any control."""
        found = {name: self(name, homes) for name in columns}
        twins = (device.uncontrolled for device in FLEXIBLE if device.power in found)
        found |= {name: self(name, homes) for name in twins}
        if feed_in_limit_kw is not None:
            found[CURTAILED_ANYWAY] = curtailed_anyway_kw(found, feed_in_limit_kw)
        return found

    def of_sites(self, sites: Sequence[Site]) -> Floats:
        """Their net power, with a column for each."""
        net_kw = np.empty((len(self.steps), len(sites)))
        for column, site in enumerate(sites):
            name = f"{site.simulator}.net_kw"
            net_kw[:, column] = [np.ravel(step[name])[site.member] for step in self.steps]
        return net_kw


class Ledger(ABC):
    changing: tuple[str, ...] = ()
    """The attributes that change with each block. See flexcell_sims/state.py."""
    rows_per_step = 0
    curves: tuple[str, ...] = ()
    """The recorded values that are curves over time. A step keeps only their first value. The rest
    of the last step's curves follows as one more block."""

    def fixed_tables(self) -> dict[str, pa.Table]:
        """Those that do not change with time."""
        return {}

    def start_after(self, block: Block) -> None:
        """Take in the warm-up's last step, whose end is the state at the start."""
        return

    @abstractmethod
    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        """Take in the next steps, and return their rows for each table."""

    def summed_up(self) -> dict[str, pa.Table]:
        """Its tables that are `REWRITTEN`, for all steps so far."""
        return {}

    def follow(self, bills: Any) -> None:
        """Keep the `BillsLedger`, if it builds on that. That takes in each block first."""
        return

    def behind_meters(self, block: Block) -> tuple[Floats, Floats, Floats] | None:
        """If it has sites: for each step their PV, other generation and storage power, summed."""
        return None

    def kpis(self) -> dict[str, Any]:
        """For the steps so far. A figure that has no meaning is None."""
        return {}

    def cost(self) -> float | None:
        """What is paid besides the tariff's bills."""
        return None

    def warnings(self) -> list[str]:
        return []


def stamps(times_s: Ints) -> pa.Array:
    return pa.array(times_s * 1_000_000_000, pa.timestamp("ns", tz="UTC"))


def long_table(
    times_s: Ints, labels: Mapping[str, pa.Array], columns: Mapping[str, NDArray[Any]]
) -> pa.Table:
    """One row for each time and each row of the labels."""
    width = len(next(iter(labels.values())))
    rows = np.tile(np.arange(width), len(times_s))
    return pa.table(
        {
            "time": stamps(times_s.repeat(width)),
            **{key: names.take(rows) for key, names in labels.items()},
            **{name: values.ravel() for name, values in columns.items()},
        }
    )


def labelled(keys: Sequence[str], rows: Iterable[Sequence[Any]]) -> dict[str, pa.Array]:
    return dict(zip(keys, map(pa.array, zip(*rows, strict=True)), strict=True))


def running_sums(totals: Floats | float, rows: Floats) -> Floats:
    """For each column, like `running_sum`."""
    rows = np.vstack([totals + np.zeros(rows.shape[1]), rows])
    # numpy adds the rows of a table in C's order one by one, but sums a single column in pairs.
    is_in_order = rows.shape[1] > 1 and rows.flags.c_contiguous
    return np.asarray(rows.sum(axis=0) if is_in_order else rows.cumsum(axis=0)[-1])


def running_sum(total: float, values: Floats) -> float:
    """Added one by one, so that the result does not depend on where blocks end."""
    return float(np.append(total, values).cumsum()[-1])
