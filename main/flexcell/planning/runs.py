"""Run a scenario with other keys and some works, and keep what planning needs of it."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.inputs import Clock, Inputs, ReadOnce, read_inputs
from flexcell.inputs.sources import Sources
from flexcell.planning.loads import Loads, Recorder
from flexcell.planning.options import Options
from flexcell.prepared import Prepared
from flexcell.results.books import Books
from flexcell.results.grid import GridLedger, breaks_a_limit
from flexcell.scenario import Document, Scenario, load_scenario, to_data
from flexcell.scenario.homes import DEVICE_KEYS
from flexcell.scenario.plan import Plan
from flexcell.simulation import Simulation
from flexcell.study.task import UNRECORDED
from flexcell_sims.arrays import Bools, Ints

_KEPT_NETWORKS = 8


class Ran(NamedTuple):
    scenario: Scenario
    inputs: Inputs
    kpis: dict[str, Any]
    loads: Loads
    is_broken: Bools
    """Whether a limit is broken, in each step."""
    tables: dict[str, Any]
    """`violations`, `network` and `customers`, as Arrow has them."""
    warnings: list[str]
    """The simulators' own."""

    @property
    def follows(self) -> Ints:
        """For each of the loads' members, the home with which it changes its phase, or -1."""
        homes, connections = self.loads.homes.copy(), self.loads.connections
        names, fixed = (
            self.inputs.homes.names,
            [
                (f"{entry.name}-", f"{device}_kw")
                for entry in self.scenario.homes
                for device in DEVICE_KEYS
                if any(own.phase for own in entry.devices(device).values())
            ],
        )
        for member, power in enumerate(self.loads.powers):
            home = homes[member]
            is_fixed = any(power == own and names[home].startswith(start) for start, own in fixed)
            if is_fixed or (power and connections[member] != connections[home]):
                homes[member] = -1
        return homes


class Runs:
    """It reads each file once. Raises `InputError` for a scenario without a grid and homes."""

    def __init__(self, source: Document, sources: dict[Clock, Sources] | None = None) -> None:
        self.scenario, self.document = scenario, document = load_scenario(source)
        problems = []
        if not scenario.grid:
            problem = (
                "has no grid whose limits could break. Add one, such as grid: {file: Master.dss}."
            )
            problems.append(KeyProblemError((), problem))
        elif not any(home.count != 0 for home in scenario.homes):
            problem = "has no homes. Add some, such as homes: [{name: house, from_grid: all}]."
            problems.append(KeyProblemError((), problem))
        if problems:
            raise document.refusal(problems)
        self._source = source.fixed(UNRECORDED | {"plan": None})
        self._changes = to_data(scenario)["grid"].get("changes", [])
        self._sources = {} if sources is None else sources
        self._kept: dict[str, ReadOnce] = {}
        self.first = self.prepared({})
        """The scenario as it is, with the warnings about its grid."""
        network = self._kept["[]"].network
        assert network
        self.network = network

    def prepared(self, keys: Mapping[str, Any], changes: Sequence[Any] = ()) -> Prepared:
        """`changes` follow the scenario's own."""
        added = {"grid.changes": [*self._changes, *changes]} if changes else {}
        scenario, document = load_scenario(self._source.fixed({**keys, **added}))
        key = json.dumps(changes or [])
        if key not in self._kept and len(self._kept) > _KEPT_NETWORKS:
            del self._kept[list(self._kept)[1]]
        kept = self._kept.setdefault(key, ReadOnce(sources=self._sources))
        inputs = read_inputs(scenario, document, kept=kept, launch="inprocess", is_live=False)
        return Prepared.of(scenario, document, inputs)

    def run(self, keys: Mapping[str, Any], changes: Sequence[Any] = ()) -> Ran:
        prepared = self.prepared(keys, changes) if keys or changes else self.first
        books = Books(prepared.scenario, prepared.inputs, prepared.blueprint)
        with Simulation(prepared, books=books) as simulation:
            recorder, broken = Recorder(simulation), list[bool]()
            simulation.sinks.append(lambda values: broken.append(breaks_a_limit(values)))
            kpis = simulation.run().kpis
        tables = next(own for own in books.ledgers if isinstance(own, GridLedger)).summed_up()
        found = kpis, recorder.loads(), np.array(broken), tables, simulation.simulator_warnings
        return Ran(prepared.scenario, prepared.inputs, *found)

    def options(self, ran: Ran | None = None) -> Options:
        """For the places and the phases that the homes have in that run. Raises `InputError`."""
        network = (ran or self.first).inputs.network
        assert network
        with self.document.locating():
            return Options(network, self.scenario.plan or Plan(), self.movable())

    def movable(self) -> dict[int, str]:
        """The homes whose phase `grid.changes` can change, with their customers' names."""
        names = [load.name for load in self.network.customers.loads]
        counts = Counter(name.lower() for name in names)
        position = {name: home for home, name in enumerate(self.first.inputs.homes.names)}
        return {
            position[home]: name
            for entry in self.scenario.homes
            if entry.from_grid and not entry.phase
            for name in names
            if (home := f"{entry.name}-{name}") in position and counts[name.lower()] == 1
        }
