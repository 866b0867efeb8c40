"""What every kind of system gives the run folder: tables and KPIs, built block by block."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from flexcell_sims.arrays import Floats, Ints

Block = Callable[[str, int], Floats]
"""Gives a recorded quantity of some width, with one row for each step of the block."""


class Ledger(Protocol):
    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        """Take in the next steps, and return their rows for each table."""

    def kpis(self) -> dict[str, Any]:
        """For the steps so far. A figure that has no meaning is None."""

    def warnings(self) -> list[str]: ...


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
