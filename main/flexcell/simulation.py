"""A scenario in motion. Every run, study and environment steps one of these."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any, Self

from flexcell.errors import InputError, RunError
from flexcell.prepared import Prepared
from flexcell.public import public
from flexcell.results import new_run_id
from flexcell.results.books import Books, Tables
from flexcell.results.checkpoint import Schedule, read_checkpoint, write_checkpoint
from flexcell.scenario import ScenarioLike
from flexcell.wiring.blueprint import Part, State
from flexcell_sims.fmu import UnsavableFmuError
from flexcell_sims.state import UnsavableError, saved

if TYPE_CHECKING:
    import pandas as pd

    from flexcell.launch import Stepper
    from flexcell.launch.host import Host
    from flexcell.launch.recorder import Keeper

Sink = Callable[[dict[str, Any]], None]
"""Gets each step's recorded values by name, and must leave them as they are."""


class _StoppedError(RunError):
    """Ends a run on mosaik early."""


class Simulation:
    """A scenario that you can step, copy and pickle. It writes no file.

    Args:
        scenario: A YAML file, or a dictionary with the same keys.
        overrides: Values for dotted keys, such as `{"homes.0.battery.capacity_kwh": 5}`.
        tables: Keep the tables in memory. Without them, memory does not grow with the steps.

    Raises:
        InputError: The input is bad.
    """

    @public
    def __init__(
        self,
        scenario: ScenarioLike | Prepared,
        overrides: Mapping[str, Any] | None = None,
        *,
        tables: bool = True,
        books: Books | None = None,
        pause_at: Part | None = None,
    ) -> None:
        if overrides and isinstance(scenario, Prepared):
            scenario = scenario.document
        own = scenario if isinstance(scenario, Prepared) else Prepared.read(scenario, overrides)
        self.prepared = own
        self.books = books or (Tables if tables else Books)(own.scenario, own.inputs, own.blueprint)
        self.sinks: list[Sink] = []
        """Add your own. A copy starts without any."""
        self._blueprint, self._pause_at = own.blueprint, pause_at
        self._stepper: Stepper | None = None
        self._warnings: list[str] | None = None
        """The simulators', once they have ended."""
        self._until: Callable[[], bool] | None = None

    def __repr__(self) -> str:
        return (
            f"<Simulation {self.prepared.scenario.name}: {self.steps_done} of {self.steps} steps>"
        )

    @property
    def steps(self) -> int:
        """How many it has in all."""
        return len(self.books.ticks)

    @property
    def steps_done(self) -> int:
        return self.books.seen

    @property
    def is_done(self) -> bool:
        return self.books.seen == self.steps

    @property
    def kpis(self) -> dict[str, Any]:
        """Those of a run, for the steps so far."""
        return self.books.kpis()

    @property
    def warnings(self) -> list[str]:
        return [
            *self.prepared.inputs.warnings,
            *self.simulator_warnings,
            *self.books.ledger_warnings(),
        ]

    @property
    def simulator_warnings(self) -> list[str]:
        found = self._stepper.warnings() if self._stepper else self._warnings
        return list(dict.fromkeys(found or ()))

    def tables(self) -> dict[str, pd.DataFrame]:
        """Those of a run folder, by their names, for the steps so far."""
        if not isinstance(self.books, Tables):
            raise InputError("This simulation keeps no tables. Make it with tables=True.")
        return self.books.tables()

    @property
    def stepper(self) -> Stepper:
        if not self._stepper:
            from flexcell.launch import Stepper  # Bad input is refused without the wait for mosaik.

            if self._warnings is not None:
                raise RunError("The simulation is closed, or a step has failed. Start a new one.")
            self._stepper = Stepper(self._blueprint, pause_at=self._pause_at)
        return self._stepper

    @public
    def step(self, steps: int = 1) -> dict[str, Any]:
        """Take so many steps, or those that are left, and return the last one's values by name.

        The first brings the warm-up. Raises `RunError` if a simulator fails, or none is left.
        """
        if type(steps) is bool or not hasattr(steps, "__index__") or steps < 0:
            raise InputError(f"steps: is {steps!r}. Use a whole number from 0.")
        books, values = self.books, {}
        if steps and books.seen == len(books.ticks):
            raise RunError(f"The run has ended after its {books.seen:,} steps. Start a new one.")
        if steps > 1 and isinstance(books, Tables):
            books.check_room(min(steps, self.steps - books.seen))
        stepper = self.stepper
        warmup = range(books.warming_up if steps else 0)
        for tick in (*warmup, *books.ticks[books.seen : books.seen + steps].tolist()):
            stepper.tick = tick
            try:
                books.add(values := stepper.step())
            except BaseException:
                self.close()  # Half a step has no state to go on from.
                raise
            for sink in self.sinks if books.seen else ():
                sink(values)
        return values

    @public
    def run(self, until: Callable[[], bool] | None = None) -> Self:
        """Step to the end, or until `until()` is true after a step."""
        if self._blueprint.has_guests and self._warnings is None:
            from flexcell.launch import place

            self._until = until
            with suppress(_StoppedError), self.prepared.document.locating():
                run_id = new_run_id(self.prepared.scenario.name)
                self.run_on_mosaik(place(self._blueprint, "inprocess", run_id))
        elif until:
            while not self.is_done and self.step() and not until():
                pass
        elif not self.is_done:
            self.step(self.steps)
        return self

    def run_on_mosaik(
        self,
        hosts: Mapping[str, Host],
        step_wall_s: float = 0.0,
        notify: Callable[[str], None] = lambda text: None,
        keeper: Keeper | None = None,
    ) -> None:
        """Take all steps in a mosaik world, wherever its simulators live."""
        from flexcell.launch import simulate

        timeout, self._warnings = self.prepared.scenario.step_timeout, []
        self._warnings = simulate(
            self._blueprint,
            hosts,
            self,
            step_wall_s=step_wall_s,
            step_timeout_s=timeout.total_seconds() if timeout else None,
            notify=notify,
            keeper=keeper,
        )

    def begin(self) -> None:
        """This and `add` are what mosaik's recorder calls."""
        self.books.begin()

    def add(self, values: dict[str, Any]) -> None:
        self.books.add(values)
        for sink in self.sinks if self.books.seen else ():
            sink(values)
        if self._until and not self.is_done and self._until():
            raise _StoppedError

    @public
    def copy(self) -> Self:
        """The same simulation at the same step, independent from here on."""
        return copy.copy(self)

    def close(self) -> None:
        """Free the simulators. The KPIs and the tables stay."""
        self._warnings = self.simulator_warnings
        if stepper := self._stepper:
            self._stepper = None
            stepper.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __deepcopy__(self, memo: object) -> Self:
        return self.copy()

    def __getstate__(self) -> dict[str, Any]:
        try:
            state = self._stepper.state(with_code=True) if self._stepper else None
        except UnsavableFmuError as error:
            raise RunError(str(error)) from error
        except Exception as error:  # A user's object may raise anything when it is pickled.
            raise RunError(
                f"The strategy cannot be copied ({error}). Keep open files and the like out of it."
            ) from error
        own = {name: vars(self)[name] for name in ("prepared", "_pause_at", "_warnings")}
        if self._pause_at:
            own["_pause_at"] = self._blueprint.parts.index(self._pause_at)
        return own | {"books": copy.copy(self.books), "state": state}

    def __setstate__(self, given: dict[str, Any]) -> None:
        prepared: Prepared = given["prepared"]
        given["books"].reopen(prepared.scenario, prepared.inputs, prepared.blueprint)
        position = given["_pause_at"]
        pause_at = None if position is None else prepared.blueprint.parts[position]
        Simulation.__init__(self, prepared, books=given["books"], pause_at=pause_at)
        self._warnings = given["_warnings"]
        if given["state"]:
            self.start_from(given["state"])
            self._stepper = self.stepper  # Now, as the state shares the original's arrays.

    def keep_in(self, path: Path) -> None:
        """Before its first step: go on from this checkpoint if it can serve, and write it anew.

        A checkpoint holds the KPIs so far, and no tables.
        """
        books, schedule = self.books, Schedule()
        with suppress(InputError):
            if content := read_checkpoint(path):
                books.go_on_at(content["steps"], content["ledgers"])
                self.start_from(State(int(books.ticks[books.seen]), content["entities"]))

        def keep(values: object) -> None:
            if (began_s := perf_counter()) >= schedule.due_at and not self.is_done:
                books.flush()
                with suppress(UnsavableError, OSError):
                    content = {"steps": books.seen, "ledgers": saved(books.ledgers)}
                    write_checkpoint(path, content | {"entities": self.stepper.state().entities})
                schedule.note(perf_counter() - began_s)

        if not self._blueprint.has_guests:
            self.sinks.append(keep)

    def start_from(self, state: State) -> None:
        """Before its first step, with books that are at the same step."""
        self._blueprint = self._blueprint.starting_from(state)
