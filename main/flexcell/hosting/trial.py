"""One run at one share. It writes nothing, ends at its first violation, and can be paused."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from flexcell.errors import RunError
from flexcell.inputs import Inputs
from flexcell.inputs.clock import DAY_S
from flexcell.launch import Stepper, place, simulate
from flexcell.report.limits import element_text
from flexcell.results import new_run_id
from flexcell.results.grid import GridLedger
from flexcell.results.ledger import Block
from flexcell.results.ledgers import all_kpis, open_ledgers
from flexcell.scenario import Document, Scenario
from flexcell.wiring import wire
from flexcell_sims.arrays import Floats, Ints

_MOST_WAITING_VALUES = 100_000
"""Steps times homes. Most trials break before the ledgers have had to take in any step."""


class Breach(NamedTuple):
    """The worst of a trial's first violation."""

    limited_by: str
    limit: str
    worst: float
    time: int
    """When it began, in seconds since 1970."""


class _EnoughError(RunError):
    """Ends a run on mosaik."""


class Trial:
    def __init__(
        self, scenario: Scenario, document: Document, inputs: Inputs, order: Ints | None = None
    ) -> None:
        """`order` has the steps in the order to take them, if none depends on another."""
        assert scenario.grid
        self._scenario, self._document, self._inputs = scenario, document, inputs
        self._limits, self._clock = scenario.grid.limits, inputs.clock
        self._blueprint = wire(scenario, document, inputs)
        self._ticks = np.arange(inputs.clock.steps) if order is None else order
        self._stepper = None if self._blueprint.has_guests else Stepper(self._blueprint)
        ledgers = open_ledgers(scenario, inputs, self._blueprint)
        self._grid = next(ledger for ledger in ledgers if isinstance(ledger, GridLedger))
        self._ledgers = [own for own in ledgers if not own.curves and own is not self._grid]
        self._excess = np.empty((inputs.clock.steps, 4))
        self._steps = 0
        self._waiting: list[dict[str, Any]] = []
        self._broken: list[dict[str, Any]] = []
        """The steps of the first violation, up to a day's. They tell how far off the share is."""
        self._has_ended = False
        self.warnings: list[str] = []
        """Those of its simulators, once it has ended."""

    @property
    def excess(self) -> Floats:
        return self._excess[: self._steps]

    @property
    def is_broken(self) -> bool:
        return bool(self._broken)

    @property
    def is_done(self) -> bool:
        return self._steps == len(self._ticks)

    def advance(self, steps: float = math.inf) -> None:
        """With guests it cannot pause, and runs on."""
        if self._has_ended:
            return
        if not (stepper := self._stepper):
            self._run_on_mosaik()
            return
        while not self._has_ended and (self._steps < steps or self._broken):
            stepper.tick = int(self._ticks[self._steps])
            self._take(stepper.step())
        if self._has_ended:
            self.warnings = stepper.warnings()
            self.close()

    def close(self) -> None:
        if self._stepper:
            self._stepper.close()

    def kpis(self) -> dict[str, Any]:
        """Those of a whole run, without the grid's."""
        self._book()
        return all_kpis(self._ledgers)

    def breach(self) -> Breach:
        """Of several limits, the one that is broken first."""
        times_s = self._last_times_s(len(self._broken))
        found = self._grid.tables(times_s, Block(self._broken))["violations"].to_pylist()
        row = min(found, key=lambda row: row["first"])
        return Breach(element_text(row), row["limit"], row["worst"], int(times_s[0]))

    def begin(self) -> None:
        """This and `add` are what mosaik's recorder calls."""

    def add(self, values: dict[str, Any]) -> None:
        self._take(values)
        if self._has_ended and not self.is_done:
            raise _EnoughError

    def _run_on_mosaik(self) -> None:
        timeout = self._scenario.step_timeout
        with self._document.locating(), suppress(_EnoughError):
            self.warnings = simulate(
                self._blueprint,
                place(self._blueprint, "inprocess", new_run_id(self._scenario.name)),
                self,
                step_wall_s=0,
                step_timeout_s=timeout.total_seconds() if timeout else None,
                notify=lambda text: None,
            )

    def _take(self, values: dict[str, Any]) -> None:
        limits = self._limits
        excess = (
            limits.vm_min_pu - values["vm_min_pu"],
            values["vm_max_pu"] - limits.vm_max_pu,
            values["line_loading_max_pct"] - limits.loading_pct,
            values["trafo_loading_max_pct"] - limits.loading_pct,
        )
        self._excess[self._steps] = excess if values["converged"] else math.inf
        if not values["converged"] or values["buses_violated"] or values["branches_violated"]:
            self._broken.append(values)
            self._has_ended = len(self._broken) * self._clock.step_s >= DAY_S
        elif self._broken:
            self._has_ended = True
            return
        else:
            self._waiting.append(values)
        self._steps += 1
        self._has_ended |= self.is_done
        if self._broken:
            self._waiting.clear()
        elif len(self._waiting) * self._blueprint.homes > _MOST_WAITING_VALUES:
            self._book()

    def _book(self) -> None:
        steps, self._waiting = self._waiting, []
        for ledger in self._ledgers if steps else ():
            ledger.tables(self._last_times_s(len(steps)), Block(steps))

    def _last_times_s(self, count: int) -> Ints:
        ticks = self._ticks[self._steps - count : self._steps]
        return self._clock.start_s + self._clock.step_s * ticks
