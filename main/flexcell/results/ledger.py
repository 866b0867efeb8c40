"""What every kind of system gives the run folder: tables and KPIs, built block by block."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from flexcell_sims.arrays import Floats, Ints


@dataclass(frozen=True)
class Block:
    """Some steps in a row, each with its recorded values by name."""

    steps: list[dict[str, Any]]

    def __call__(self, name: str, width: int) -> Floats:
        """One quantity, with a row for each step. It is NaN in a step that lacks it."""
        missing = np.full(width, np.nan)
        values = np.array([step.get(name, missing) for step in self.steps], np.float64)
        return values.reshape(len(self.steps), width)


class Ledger(ABC):
    curves: tuple[str, ...] = ()
    """The recorded values that are curves over time. A step keeps only their first value. The rest
    of the last step's curves follows as one more block."""

    def fixed_tables(self) -> dict[str, pa.Table]:
        """Those that do not change with time."""
        return {}

    @abstractmethod
    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        """Take in the next steps, and return their rows for each table."""

    def kpis(self) -> dict[str, Any]:
        """For the steps so far. A figure that has no meaning is None."""
        return {}

    def warnings(self) -> list[str]:
        return []


def stamps(times_s: Ints) -> pa.Array:
    return pa.array(times_s * 1_000_000_000, pa.timestamp("ns", tz="UTC"))


def long_table(times_s: Ints, key: str, labels: pa.Array, columns: dict[str, Floats]) -> pa.Table:
    """One row for each time and label."""
    return pa.table(
        {
            "time": stamps(times_s.repeat(len(labels))),
            key: labels.take(np.tile(np.arange(len(labels)), len(times_s))),
            **{name: values.ravel() for name, values in columns.items()},
        }
    )


def running_sum(total: float, values: Floats) -> float:
    """Added one by one, so that the result does not depend on where blocks end."""
    return float(np.append(total, values).cumsum()[-1])
