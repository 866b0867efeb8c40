"""One run at one share. It writes nothing, ends at its first violation, and can be paused."""

import math
from typing import Any

import numpy as np

from flexcell.inputs import Inputs
from flexcell.prepared import Prepared
from flexcell.report.assets import labels
from flexcell.results.books import Books
from flexcell.results.grid import GridLedger, breaks_a_limit
from flexcell.results.ledger import Block
from flexcell.results.ledgers import without_grid
from flexcell.scenario import Document, Scenario
from flexcell.simulation import Simulation
from flexcell.times import DAY_S
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.grid import BY_PHASE
from flexcell_sims.grid.flow import largest


class Trial:
    def __init__(
        self, scenario: Scenario, document: Document, inputs: Inputs, order: Ints | None = None
    ) -> None:
        """`order` has the steps in the order to take them, if none depends on another."""
        assert scenario.grid
        assert inputs.network
        self._limits, self._inputs = scenario.grid.limits, inputs
        self._bounds = inputs.network.layout.bounds(self._limits)
        prepared = Prepared.of(scenario, document, inputs)
        books = Books(scenario, inputs, prepared.blueprint, order, without_grid)
        self.simulation = Simulation(prepared, books=books)
        self.simulation.sinks.append(self._take)
        self._excess = np.empty((self.simulation.steps, 5))
        self._steps = 0
        self._broken: list[dict[str, Any]] = []
        """The steps of the first violation, up to a day's. They tell how far off the share is."""
        self._has_ended = False

    @property
    def excess(self) -> Floats:
        """For each step so far and each limit, how far it is broken. It holds at 0 or less."""
        return self._excess[: self._steps]

    @property
    def is_broken(self) -> bool:
        return bool(self._broken)

    @property
    def is_done(self) -> bool:
        return self._steps == len(self._excess)

    def advance(self, steps: float = math.inf) -> None:
        """Run until it has so many steps, or has ended, or is broken. Guests allow no pause."""
        steps = math.inf if self.simulation.prepared.blueprint.has_guests else steps

        def is_enough() -> bool:
            return self._has_ended or (self._steps >= steps and not self._broken)

        if not is_enough():
            self.simulation.run(is_enough)
        if self._has_ended:
            self.close()

    def close(self) -> None:
        self.simulation.close()
        self.simulation.sinks.clear()

    def breach(self) -> dict[str, Any]:
        """The worst of the limit that is broken first, and its start in seconds since 1970."""
        network, homes, clock = self._inputs.network, self._inputs.homes, self._inputs.clock
        assert network
        ticks = self.simulation.books.ticks[self._steps - len(self._broken) : self._steps]
        times_s = clock.start_s + clock.step_s * ticks
        (ledger := GridLedger(network, homes, clock)).tables(times_s, Block(self._broken))
        found = ledger.summed_up()
        row = min(found["violations"].to_pylist(), key=lambda row: row["first"])
        table = found["network"].to_pandas()
        names = dict(
            zip(zip(table.element, table["index"], strict=True), labels(table), strict=True)
        )
        limited_by = names.get((row["element"], row["index"]), "the whole grid")
        facts = {key: value for key, value in row.items() if key not in ("first", "hours")}
        facts = {key: None if value != value else value for key, value in facts.items()}
        return facts | {"limited_by": limited_by, "time": int(times_s[0])}

    def _take(self, values: dict[str, Any]) -> None:
        limits = self._limits
        under_pu = limits.vm_min_pu - values["vm_min_pu"]
        over_pu = values["vm_max_pu"] - limits.vm_max_pu
        if limits.voltage_min_v or limits.voltage_max_v:
            vm_pu = np.array([values.get(f"bus_{n}", values["bus_vm_pu"]) for n in BY_PHASE[:3]])
            under_pu = largest(self._bounds.lowest_pu - vm_pu)
            over_pu = largest(vm_pu - self._bounds.highest_pu)
        if limits.voltage_rise_pct:
            over_pu = max(over_pu, (values["voltage_rise_max_pct"] - limits.voltage_rise_pct) / 100)
        excess = (
            under_pu,
            over_pu,
            values["line_loading_max_pct"] - limits.loading_pct,
            values["trafo_loading_max_pct"] - limits.loading_pct,
            values.get("switch_loading_max_pct", math.nan) - limits.loading_pct,
        )
        self._excess[self._steps] = excess if values["converged"] else math.inf
        if breaks_a_limit(values):
            self._broken.append(values)
            self._has_ended = len(self._broken) * self._inputs.clock.step_s >= DAY_S
        elif self._broken:
            self._has_ended = True
            return
        self._steps += 1
        self._has_ended |= self.is_done
