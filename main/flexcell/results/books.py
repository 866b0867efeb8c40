"""Take a run's steps in blocks, and hand them to its ledgers, which give tables and KPIs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from flexcell.errors import InputError, RunError
from flexcell.inputs import Inputs
from flexcell.memory import shortage
from flexcell.results.ledger import Block, Ledger
from flexcell.results.ledgers import all_kpis, open_ledgers
from flexcell.scenario import Scenario
from flexcell.wiring import Blueprint
from flexcell_sims.arrays import Ints
from flexcell_sims.state import restored, saved

if TYPE_CHECKING:
    import pandas as pd

Steps = list[dict[str, Any]]
"""Each with its recorded values by name."""
Opener = Callable[[Scenario, Inputs, Blueprint], list[Ledger]]

_OF_EACH_HOME = ("load_kw", "pv_kw", "battery_kw", "soc_kwh", "net_kw")
BLOCK_ROWS = 250_000
BLOCK_STEPS = 5_000
"""A step that waits takes a few kB, however few rows it has."""


class Books:
    """The KPIs of the steps so far. The tables are dropped, unless a subclass keeps them.

    `ticks` has the numbers of the steps in the order in which they come. By default they are all
    after the warm-up.
    """

    def __init__(
        self,
        scenario: Scenario,
        inputs: Inputs,
        blueprint: Blueprint,
        ticks: Ints | None = None,
        opener: Opener = open_ledgers,
    ) -> None:
        self._clock, self._opener = inputs.clock, opener
        recorded = inputs.recorded
        self._kept_values = len(recorded.names) * len(recorded.of(_OF_EACH_HOME))
        """Of the homes, in each step."""
        self.ticks = (
            np.arange(inputs.clock.warmup_steps, inputs.clock.steps) if ticks is None else ticks
        )
        self.seen = self.booked = 0
        """The steps that were added, and those of them that the ledgers have taken in."""
        self.warming_up = inputs.clock.warmup_steps
        """How many steps are still to come before the first that counts."""
        self.ledgers = opener(scenario, inputs, blueprint)
        self._waiting: Steps = []
        widths = {name: len(signal.entities) for name, signal in blueprint.signals.items()}
        self._curves = {name: widths.get(name, 1) for own in self.ledgers for name in own.curves}
        """With the number of members that have one."""
        self._last_curves: dict[str, Any] = {}
        rows = max(sum(ledger.rows_per_step for ledger in self.ledgers), blueprint.homes, 1)
        self.block_steps = min(max(BLOCK_ROWS // rows, 1), BLOCK_STEPS)

    def begin(self) -> None:
        """The simulators are set up, and the first step is next."""

    def add(self, values: dict[str, Any]) -> None:
        """The next step. Of a curve, `values` then has only the first value."""
        if self.warming_up:
            self.warming_up -= 1
            for ledger in () if self.warming_up else self.ledgers:
                ledger.start_after(Block([values]))
            return
        values |= values.pop("outlook", {})
        curves = {}
        for name, width in self._curves.items():
            curves[name] = curve = values[name]
            if type(curve) is not np.ndarray:
                curve = np.reshape(curve, (width, -1))
            values[name] = curve[0] if curve.ndim == 1 else curve[:, 0].copy()
        self._waiting.append(values)
        self._last_curves = curves
        self.seen += 1
        if len(self._waiting) >= self.block_steps:
            self.flush()

    def go_on_at(self, steps: int, ledgers: Any) -> None:
        """With the ledgers' saved state after so many steps."""
        self.ledgers, self.warming_up = restored(self.ledgers, ledgers), 0
        self.seen = self.booked = steps

    def flush(self) -> None:
        if self._waiting or not self.booked:
            steps, self._waiting = self._waiting, []
            self._book(steps)

    def kpis(self) -> dict[str, Any]:
        self.flush()
        return self._checked(all_kpis(self.ledgers), 0)

    def ledger_warnings(self) -> list[str]:
        self.flush()
        return [text for ledger in self.ledgers for text in ledger.warnings()]

    def _keep(self, name: str, table: pa.Table) -> None:
        """The next rows of a table."""

    def _book(self, steps: Steps) -> None:
        ticks = self.ticks[self.booked : self.booked + len(steps)]
        for ledger in self.ledgers:
            for name, table in ledger.tables(self._times_s(ticks), Block(steps)).items():
                self._keep(name, table)
        self.booked += len(steps)

    def _fixed_tables(self) -> dict[str, pa.Table]:
        return {name: own for ledger in self.ledgers for name, own in ledger.fixed_tables().items()}

    def _summed_up(self) -> dict[str, pa.Table]:
        return {name: own for ledger in self.ledgers for name, own in ledger.summed_up().items()}

    def _tables_ahead(self) -> Iterator[tuple[str, pa.Table]]:
        """The rest of the last step's curves, in blocks."""
        for ledger in self.ledgers if self._last_curves else ():
            columns = (
                np.reshape(self._last_curves[name], (self._curves[name], -1)).T[1:]
                for name in ledger.curves
            )
            rows = zip(*columns, strict=True)
            ahead = [dict(zip(ledger.curves, row, strict=True)) for row in rows]
            for first in range(0, len(ahead), self.block_steps):
                steps = ahead[first : first + self.block_steps]
                ticks = self.ticks[self.booked - 1] + 1 + first + np.arange(len(steps))
                yield from ledger.tables(self._times_s(ticks), Block(steps)).items()

    def _times_s(self, ticks: Ints) -> Ints:
        return self._clock.start_s + self._clock.step_s * ticks

    def _checked(self, kpis: dict[str, Any], since: int) -> dict[str, Any]:
        for name, value in kpis.items():
            if isinstance(value, dict):
                self._checked(value, since)
            elif isinstance(value, float) and not math.isfinite(value):
                time = self._clock.text(self._times_s(self.ticks[since : since + 1]).item())
                raise RunError(
                    f"The steps from {time} on make {name} {value}. Check the scenario's sizes, "
                    "and what your own code gives."
                )
        return kpis

    def __getstate__(self) -> dict[str, Any]:
        """A copy shares the waiting steps and the tables, whose arrays never change."""
        own = {name: v.copy() if type(v) is list else v for name, v in vars(self).items()}
        return own | {"ledgers": saved(self.ledgers)}

    def reopen(self, scenario: Scenario, inputs: Inputs, blueprint: Blueprint) -> None:
        """Make a copy whole."""
        self.ledgers = restored(self._opener(scenario, inputs, blueprint), self.ledgers)


class Tables(Books):
    """It keeps the tables in memory."""

    @cached_property
    def _parts(self) -> list[tuple[str, pa.Table]]:
        return []

    def check_room(self, steps: int) -> None:
        """Raises `InputError` if so many further steps cannot fit in memory."""
        steps += self.seen
        if lack := shortage(8 * self._kept_values * steps):
            remedy = "Make the simulation with tables=False, or select homes with the key record."
            raise InputError(f"The tables of {steps:,} steps need at least {lack}. {remedy}")

    def _keep(self, name: str, table: pa.Table) -> None:
        self._parts.append((name, table))

    def tables(self) -> dict[str, pd.DataFrame]:
        """Those of a run folder, by their names."""
        self.flush()
        found: dict[str, list[pa.Table]] = {}
        whole = self._fixed_tables() | self._summed_up()
        for name, table in (*whole.items(), *self._parts, *self._tables_ahead()):
            found.setdefault(name, []).append(table)
        return {name: pa.concat_tables(parts).to_pandas() for name, parts in found.items()}
