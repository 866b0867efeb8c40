"""The scenario as a whole."""

import math
from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, StrictInt, ValidationInfo, field_validator

from flexcell.control import declared
from flexcell.errors import KeyProblemError
from flexcell.scenario.carbon import Carbon
from flexcell.scenario.cells import SYSTEM as CELLS
from flexcell.scenario.cells import Cells
from flexcell.scenario.communication import Communication
from flexcell.scenario.community import SYSTEM as COMMUNITY
from flexcell.scenario.community import Community
from flexcell.scenario.control import Control
from flexcell.scenario.game import SYSTEM as GAME
from flexcell.scenario.game import Game
from flexcell.scenario.grid import Grid
from flexcell.scenario.guests import Connection, Guest, reserved_names
from flexcell.scenario.homes import Home, balanced_problems, naming_problems
from flexcell.scenario.hubs import SYSTEM as HUBS
from flexcell.scenario.hubs import Hub
from flexcell.scenario.hybrids import SYSTEM as HYBRIDS
from flexcell.scenario.hybrids import Hybrids
from flexcell.scenario.plan import Plan
from flexcell.scenario.section import Conditions, Section, as_error, entries, repeated_names
from flexcell.scenario.sources import ConstantSource, ProfileSource
from flexcell.scenario.tariff import Tariff
from flexcell.scenario.values import Duration, Instant, Name, Span, Timezone
from flexcell.scenario.weather import SiteWeather
from flexcell.times import duration_text
from flexcell_sims.devices import LOAD_KEYS

SYSTEMS = (CELLS, HYBRIDS, GAME, HUBS, COMMUNITY)
"""All systems, in the order in which they are wired and shown. See flexcell/systems.py."""

SUBJECTS = ("homes", *(system.key for system in SYSTEMS if system.stands_alone))
"""A scenario needs one of these keys."""

MOST_STEPS = 10_000_000
MOST_HORIZON_STEPS = 100_000


Count = Annotated[int, Field(strict=True, ge=1, le=99)]
_NOT_SHARED = "instances share the homes of a simulator, and this run gives it none"


class Instances(Section):
    """How many instances of a simulator share the homes."""

    timeseries: Count = 1
    """Instances for load and PV."""
    predictor: Count = 1
    """Instances for forecasts."""
    optimizer: Count = 1
    """Instances for plans."""
    hems: Count = 1
    """Instances for set points."""
    ess: Count = 1
    """Instances for batteries."""

    conditions: ClassVar[Conditions] = {
        "timeseries": (lambda own, run: run.strategy, _NOT_SHARED),
        "ess": (lambda own, run: run.strategy, _NOT_SHARED),
        "predictor": (lambda own, run: run.plans, _NOT_SHARED),
        "optimizer": (
            lambda own, run: "optimizer" in declared(run.strategy).simulators,
            _NOT_SHARED,
        ),
        "hems": (lambda own, run: "hems" in declared(run.strategy).simulators, _NOT_SHARED),
    }


Quantity = Literal[
    "load_kw", "pv_kw", "battery_kw", "soc_kwh", "net_kw",
    "car_kw", "heat_pump_kw", "indoor_c", "curtailed_kw", "clipped_kw",
    "plan_kw", "plan_soc_kwh", "flex_min_kw", "flex_max_kw", "net_setpoint_kw", "vm_pu",
    "loading_pct", "inverter_kvar", "import_limit_kw", "export_limit_kw", "dimming_limit_kw",
    "load_kvar", "battery_loss_kw", "congestion_price",
    "report_lost", "order_lost", "report_age_h", "order_age_h",
]  # fmt: skip


class Record(Section):
    """What is kept of single homes and buses. Totals and KPIs always count all of them."""

    homes: tuple[Name, ...] | None = None
    """The names to keep, in which `*` is any text. By default all, and with `[]` none."""
    quantities: tuple[Quantity, ...] | None = None
    """The columns to keep, by default all. `vm_pu` keeps the table `buses`, and `loading_pct` keeps
    `branches`."""


def _see_far(homes: tuple[Home, ...]) -> bool:
    """Whether the sources' own forecasts cover all that is measured, at any lead time."""
    if any(home.has_flexible_load for home in homes):
        return False
    sources = [source for home in homes for source in home.sources().values()]
    own = [source.forecast for source in sources if source.forecast]
    is_learned = any(
        not s.forecast and not isinstance(s, ConstantSource | ProfileSource) for s in sources
    )
    return bool(own) and not is_learned and not any(getattr(f, "has_issues", False) for f in own)


class Scenario(Section):
    """A scenario needs `homes`, `cells`, `hybrids`, `game` or `hubs`, or a grid with customers."""

    heading = "Top level"

    name: Name
    """Names the run. By default the file's name."""
    timezone: Timezone = "UTC"
    """The local time zone, which profiles, prices and forecasts follow."""
    start: Instant
    """Such as `2025-01-15 00:00`, in local time unless it has an offset. An hour that the clocks
    repeat needs one."""
    step: Span = Field(default="15min")  # type: ignore[assignment]
    """The length of a step."""
    duration: Span = Field(default="1d")  # type: ignore[assignment]
    """The length of the run, in whole steps."""
    warmup: Duration | None = None
    """How long to simulate before `start`. No table, KPI, bill or bound counts that time."""
    seed: StrictInt = 0
    """A whole number that decides everything random."""
    weather: SiteWeather | None = None
    """The weather at the site, for PV and heat pumps."""
    homes: tuple[Home, ...] = ()
    """A list of entries, each for one home or many. With nothing but a grid file or a SimBench
    grid, each customer becomes a home."""
    cells: Cells | None = None
    """A tree of energy cells."""
    hybrids: Hybrids | None = None
    """Hybrid stations."""
    game: Game | None = None
    """The public goods game."""
    hubs: tuple[Hub, ...] = ()
    """A list of energy hubs."""
    control: Control = Field(default_factory=Control)
    """How batteries, cars and heat pumps are run."""
    communication: Communication | None = None
    """Late and lost messages."""
    tariff: Tariff | None = None
    """What energy costs. With it, each home gets a bill."""
    carbon: Carbon | None = None
    """The grid's carbon intensity, in g/kWh or as a file."""
    community: Community | None = None
    """Lets the homes share their surpluses. It needs a tariff."""
    grid: Grid | None = None
    """The network. Without one, the homes' powers are summed without loss."""
    plan: Plan | None = None
    """The coming years and the prices of works."""
    simulators: tuple[Guest, ...] = ()
    """A list of your own mosaik simulators and FMUs."""
    connections: tuple[Connection, ...] = ()
    """A list of what flows to and from those."""
    record: Record | None = None
    """Keeps less in the run folder and InfluxDB. Totals and KPIs still count all homes."""
    instances: Instances = Instances()
    """Splits the homes evenly between instances of a simulator. No result changes."""
    step_timeout: Span | None = None
    """The run fails if a simulator in another process takes longer over one step."""

    conditions: ClassVar[Conditions] = {
        "seed": (
            lambda own, run: any(section.uses_seed for section in run.sections),
            "nothing in this scenario is random. Add noise_kw to a source",
        ),
        "weather": (
            lambda own, run: own.control.is_own or any(part.uses_weather for part in run.sections),
            "nothing in this scenario runs under it. Give a home PV such as {kwp: 8}",
        ),
        "communication": (
            lambda own, run: own.has_messages,
            "nobody steers the homes from afar, as a coordinator, a market or an operator does",
        ),
        "plan": (lambda own, run: False, "only the commands plan and connect read it"),
        "step_timeout": (
            lambda own, run: (
                run.launch != "inprocess"
                or any(not (guest.python or guest.fmu) for guest in own.simulators)
            ),
            "it is for simulators outside flexcell's own process, and this run has none",
        ),
    }

    @property
    def sends_air(self) -> bool:
        return any(connection.uses_weather for connection in self.connections)

    @property
    def steers_cars(self) -> bool:
        """Whether the strategy does."""
        is_left = self.control.strategy == "cells" and self.cells and not self.cells.steer_loads
        return "car" in self.control.declared.steers and not is_left

    @property
    def horizons(self) -> int:
        """For how many of the control's horizons forecasts are made."""
        may_be_true = self.control.forecast == "perfect" or _see_far(self.homes)
        return self.control.declared.reach if may_be_true else 1

    @property
    def has_messages(self) -> bool:
        """Whether somebody steers homes or the leaves of cells from afar."""
        if self.cells or not self.homes:
            return bool(self.cells)
        return self.control.declared.talks or bool(self.grid and self.grid.measures.follows_grid)

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        yield from repeated_names(given, "simulators")
        homes = dict(entries(given, "homes"))
        keys = {key for home in homes.values() for key in home if home[key]}
        # Without such a device, a guest may have its name.
        taken = [key for key in LOAD_KEYS if key in keys]
        yield from reserved_names(given, taken + [n for own in SYSTEMS for n in own.reserved])
        for system in SYSTEMS:
            yield from system.key_problems(given)
        control = given.get("control")
        if (
            isinstance(control, dict)
            and declared(strategy := str(control.get("strategy"))).minds_prices
            and "tariff" not in given
        ):
            problem = f"is {strategy}, but there are no prices. Add a tariff, such as {{buy: 0.3}}."
            yield KeyProblemError(("control", "strategy"), problem)
        if (
            isinstance(control, dict)
            and control.get("carbon_price_per_t")
            and "carbon" not in given
        ):
            problem = "needs the grid's carbon intensity. Add it in g/kWh, such as carbon: 350."
            yield KeyProblemError(("control", "carbon_price_per_t"), problem)
        if (
            isinstance(control, dict)
            and declared(strategy := str(control.get("strategy"))).minds_grid
            and given.get("grid") is None
        ):
            problem = f"is {strategy}, but there is no grid. Add one, or use the strategy price."
            yield KeyProblemError(("control", "strategy"), problem)
        if all(given.get(key) in (None, []) for key in SUBJECTS):
            *first, last = (f'"{key}"' for key in SUBJECTS[1:])
            problem = f'needs the key "homes", or {", ".join(first)} or {last}. Add one.'
            yield (
                KeyProblemError(("homes",), "is empty. List at least one entry.")
                if given.get("homes") == []
                else KeyProblemError((), problem)
            )
        yield from naming_problems(homes)
        grid = given["grid"] if isinstance(given.get("grid"), dict) else {}
        for position, home in homes.items():
            if home.get("from_grid"):
                path = ("homes", position, "from_grid")
                if "grid" not in given:
                    problem = "needs a grid. Add one, such as grid: {network: kerber_dorfnetz}."
                    yield KeyProblemError(path, problem)
                elif grid.get("keep_loads"):
                    problem = "would count the grid's loads twice. Remove grid.keep_loads."
                    yield KeyProblemError(path, problem)
            if "tariff" not in given and home.get("tariff"):
                problem = (
                    "departs from the scenario's tariff, but there is none. Add one at the top."
                )
                yield KeyProblemError(("homes", position, "tariff"), problem)
            if "grid" not in given and "bus" in home:
                problem = "names a bus, but the scenario has no grid. Add one, or remove bus."
                yield KeyProblemError(("homes", position, "bus"), problem)

    def value_problems(self) -> Iterator[KeyProblemError]:
        # Whether a file is by phase shows only when it is read.
        if not (self.grid and (self.grid.three_phase or self.grid.file)):
            yield from balanced_problems(self.homes)
        if self.communication and self.control.delay_steps and self.control.reads("delay_steps"):
            problem = "is a second delay. Remove it, and set communication.delay."
            yield KeyProblemError(("control", "delay_steps"), problem)
        for system in SYSTEMS:
            if getattr(self, system.key):
                yield from system.conflicts(self)

    @field_validator("duration", "warmup")
    @classmethod
    def _is_whole_steps(cls, duration: timedelta | None, info: ValidationInfo) -> timedelta | None:
        if not duration:
            return duration
        if duration < timedelta(0):
            raise ValueError("which is negative. Use a length of time, such as 7d.")
        step = info.data.get("step", duration)
        if duration % step:
            raise ValueError(
                f"not a whole number of steps of {duration_text(step)}. Change one of the two."
            )
        if duration // step > MOST_STEPS:
            raise ValueError(f"more than {MOST_STEPS:,} steps. Shorten it, or use a longer step.")
        return duration

    @field_validator("grid")
    @classmethod
    def _has_the_strategys_envelopes(cls, grid: Grid | None, info: ValidationInfo) -> Grid | None:
        control = info.data.get("control")
        if not (grid and control and control.declared.minds_grid):
            return grid
        return grid.model_copy(update={"measures": grid.measures.with_least_cut()})

    @field_validator("control")
    @classmethod
    def _fits_homes_and_step(cls, control: Control, info: ValidationInfo) -> Control:
        has_loads = any(home.has_flexible_load for home in info.data.get("homes", ()))
        if _see_far(info.data.get("homes", ())):
            foreseeing = control.model_copy(update={"forecast": "perfect"}).with_defaults(has_loads)
            control = control.model_copy(update={"horizon": foreseeing.horizon})
        control = control.with_defaults(has_loads)
        is_used = control.looks_ahead or any(
            "control.horizon" in system.shared_keys(section, None)
            for system in SYSTEMS
            if (section := info.data.get(system.key))
        )
        if not is_used or (step := info.data.get("step")) is None:
            return control
        least = 1 + control.delay_steps if control.reads("delay_steps") else 1
        if not least <= math.ceil(control.horizon / step) <= MOST_HORIZON_STEPS:
            problem = (
                f"is {duration_text(control.horizon)}. "
                f"Use from {least} to {MOST_HORIZON_STEPS:,} steps of {duration_text(step)}."
            )
            raise as_error([KeyProblemError(("horizon",), problem)])
        return control
