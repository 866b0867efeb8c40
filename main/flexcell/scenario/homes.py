"""Homes."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

from pydantic import Field, ValidationInfo, field_validator

from flexcell.errors import KeyPath, KeyProblemError
from flexcell.scenario.batteries import Battery as Battery
from flexcell.scenario.batteries import HomeBattery
from flexcell.scenario.cars import Car
from flexcell.scenario.draws import (
    Device,
    Phase,
    PositiveRating,
    highest,
)
from flexcell.scenario.heat_pumps import HeatPump
from flexcell.scenario.meters import Meters
from flexcell.scenario.section import Conditions, Section, at_most_one
from flexcell.scenario.sources import PvSourceOrList, Source, SourceOrList
from flexcell.scenario.tariff import HomeTariff
from flexcell.scenario.values import BusName, Name, NotNegative, Positive, Share

MOST_HOMES = 2_000_000
DEVICE_KEYS = ("pv", "battery", "car", "heat_pump")
"""The keys of a home that take a share and a phase."""
LIMITS_NEED = "only a battery under the strategy min_max keeps such a limit"


class Meter(Section):
    """A home's readings at the grid connection. They count as its load and its PV."""

    imported: Source = Field(alias="import")
    """The source of what the home draws."""
    export: Source
    """The source of what it feeds in."""


class Slot(NamedTuple):
    """The place of a source in a home: load or pv, and its position in that list."""

    quantity: str
    position: int = 0

    @property
    def label(self) -> str:
        """The first has none of its position, so that it draws the same alone and in a list."""
        return f"{self.quantity}.{self.position}" if self.position else self.quantity


class Home(Section):
    """An entry of `homes` describes one home, or many with `count`."""

    heading = "Homes"

    name: Name
    """With a count, the homes are NAME-1, NAME-2 and so on."""
    count: Annotated[int, Field(strict=True, ge=0, le=MOST_HOMES)] | None = None
    """The number of such homes, each with its own draws."""
    from_grid: Literal["all", "with_pv", "without_pv"] | None = None
    """Makes a home NAME-LOAD for each such customer of the grid."""
    load: SourceOrList | None = None
    """What the home consumes: a source, or a list of sources that are summed."""
    pv: PvSourceOrList | None = None
    """What the home generates: a source, or a list of them."""
    meter: Meter | None = None
    """In place of `load` and `pv`, where only the exchange with the grid is measured."""
    meters: Meters | None = None
    """A folder of meter files, each of which makes a home."""
    battery: HomeBattery | None = None
    """The home's battery."""
    car: Car | None = None
    """The home's electric vehicle."""
    heat_pump: HeatPump | None = None
    """The home's heat pump, with its building."""
    tariff: HomeTariff | None = None
    """Replaces the scenario's whole tariff, except its currency."""
    bus: BusName | None = None
    """A name or an index. By default `grid.placement` decides."""
    phase: Phase | None = None
    """The home's connection in a three-phase flow. The default `abc` is all phases of its bus, and
    `in_turn` spreads homes evenly."""
    inverter_kw: PositiveRating | None = None
    """The rating of one inverter, which clips the sum of `pv`."""
    inverter_kva: Positive | None = None
    """The inverter's apparent power under Volt-Var and Volt-Watt. By default the grid's, or the
    PV's highest power over 0.9."""
    feed_in_limit_kw: NotNegative | None = None
    """The most that the home may export, with or without a grid. The rest is stored or
    curtailed."""
    power_factor: Share | None = None
    """Of the load, lagging. By default 1, or the grid's under `from_grid`."""
    import_limit_kw: NotNegative | None = None
    """Replaces that of `control`."""
    export_limit_kw: NotNegative | None = None
    """Replaces that of `control`."""

    conditions: ClassVar[Conditions] = {
        "inverter_kw": (
            lambda own, run: own.pv or own.from_grid,
            "it is for the sources of pv, and this home has none",
        ),
        "feed_in_limit_kw": (
            lambda own, run: (
                own.pv
                or own.is_metered
                or own.from_grid
                or own.battery
                or (own.car and own.car.vehicle_to_grid)
            ),
            "this home has nothing that could feed in",
        ),
        "inverter_kva": (
            lambda own, run: (
                (own.pv or own.is_metered or own.from_grid)
                and run.scenario.grid
                and run.scenario.grid.measures.steers_inverters
            ),
            "only PV under the grid's measures volt_var and volt_watt has an inverter's limit",
        ),
        "power_factor": (
            lambda own, run: (
                own.power_factor == 1
                or (
                    (own.load or own.is_metered or own.from_grid)
                    and (run.scenario.grid or run.is_live is not False)
                )
            ),
            "it sets a load's reactive power, which only a grid or InfluxDB takes",
        ),
        **dict.fromkeys(
            ("import_limit_kw", "export_limit_kw"),
            (
                lambda own, run: run.scenario.control.reads("import_limit_kw") and own.battery,
                LIMITS_NEED,
            ),
        ),
    }

    @property
    def uses_seed(self) -> bool:
        return self.phase == "random"

    @property
    def is_metered(self) -> bool:
        """Whether only its exchange with the grid is known."""
        return bool(self.meter or self.meters)

    @property
    def has_flexible_load(self) -> bool:
        return bool(self.car or self.heat_pump)

    def sources(self) -> dict[Slot, Source]:
        """Those of its load, and then those of its PV."""
        if self.meter:
            return {Slot("load"): self.meter.imported, Slot("pv"): self.meter.export}
        return {
            Slot(quantity, position): source
            for quantity, given in (("load", self.load), ("pv", self.pv))
            if given
            for position, source in enumerate(given if isinstance(given, tuple) else [given])
        }

    def devices(self, key: str) -> dict[KeyPath, Device]:
        """What one of `DEVICE_KEYS` holds, by its path. A list of PV sources gives several."""
        given = getattr(self, key)
        if isinstance(given, tuple):
            return {(key, position): source for position, source in enumerate(given)}
        return {(key,): given} if isinstance(given, Device) else {}

    def path_of(self, slot: Slot) -> KeyPath:
        if self.meters:
            return ("meters",)
        if self.meter:
            return ("meter", "import" if slot.quantity == "load" else "export")
        return tuple(slot) if isinstance(getattr(self, slot.quantity), tuple) else (slot.quantity,)

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        for key in ("load", "pv", "from_grid"):
            if key in given and "meter" in given:
                problem = f"has meter and {key}, but the meter's readings are its load and PV."
                yield KeyProblemError((key,), f"{problem} Keep one.", subject=())
        if "meter" in given and "inverter_kw" in given:
            problem = "cannot clip a meter's export, which is not all of the PV."
            yield KeyProblemError(("inverter_kw",), f"{problem} Use feed_in_limit_kw.")
        for key in ("count", "from_grid", "load", "pv", "meter", "inverter_kw"):
            if key in given and "meters" in given:
                problem = f"gets its homes and their powers from meters, so it takes no {key}."
                yield KeyProblemError((key,), f"{problem} Remove that.", subject=())
        yield from at_most_one(given, ("from_grid", "count"))
        yield from at_most_one(given, ("from_grid", "bus"))
        for key in ("count", "from_grid"):
            if key in given and _has_columns(given):
                problem = f"gets its homes from columns, so it takes no {key}. Remove that."
                yield KeyProblemError((key,), problem, subject=())

    def value_problems(self) -> Iterator[KeyProblemError]:
        if len({source.phase for source in self.devices("pv").values()}) > 1:
            problem = "has sources on different phases, but a home's PV has one connection."
            yield KeyProblemError(("pv",), f"{problem} Give each the same phase.")
        planes = [source for slot, source in self.sources().items() if slot.quantity == "pv"]
        of_planes_kw = sum(highest(source.inverter_kw or math.inf) for source in planes)
        most_kw = min(of_planes_kw or math.inf, highest(self.inverter_kw or math.inf))
        if self.inverter_kva and self.inverter_kva < most_kw < math.inf:
            problem = f"is {self.inverter_kva:g}, less than the {most_kw:g} kW of inverter_kw."
            yield KeyProblemError(("inverter_kva",), f"{problem} Use at least that.")

    @field_validator("power_factor")
    @classmethod
    def _filled_in(cls, power_factor: float | None, info: ValidationInfo) -> float | None:
        return power_factor or (None if info.data.get("from_grid") else 1.0)


def _has_columns(home: Mapping[str, Any]) -> bool:
    meter = home.get("meter")
    given = [home.get("load"), home.get("pv"), *(meter.values() if isinstance(meter, dict) else ())]
    sources = (one for value in given for one in (value if isinstance(value, list) else [value]))
    return any(isinstance(source, dict) and source.get("columns") for source in sources)


def balanced_problems(homes: Iterable[Home]) -> Iterator[KeyProblemError]:
    """For a run that is not solved by phase."""
    problem = "needs a grid with three phases. Set grid.three_phase to true, or remove it."
    for position, home in enumerate(homes):
        paths = [
            path for key in DEVICE_KEYS for path, own in home.devices(key).items() if own.phase
        ]
        for path in [(), *paths] if home.phase else paths:
            yield KeyProblemError(("homes", position, *path, "phase"), problem)


def home_names(name: str, count: int | None) -> list[str]:
    return [name] if count is None else [f"{name}-{number + 1}" for number in range(count)]


def naming_problems(homes: Mapping[int, Mapping[str, Any]]) -> Iterator[KeyProblemError]:
    """Clashing names and too many homes, found in the raw entries by their positions."""
    entries = [
        (position, home["name"], home.get("count"))
        for position, home in homes.items()
        if isinstance(home.get("name"), str)
        if not (home.get("from_grid") or home.get("meters") or _has_columns(home))
        if "count" not in home or (type(home["count"]) is int and 0 <= home["count"] <= MOST_HOMES)
    ]
    if sum(1 if count is None else count for _, _, count in entries) > MOST_HOMES:
        yield KeyProblemError(("homes",), f"are more than {MOST_HOMES:,}. Use fewer.")
    else:
        yield from name_clashes((n, home_names(name, count)) for n, name, count in entries)


def name_clashes(entries: Iterable[tuple[int, list[str]]]) -> Iterator[KeyProblemError]:
    """Among the names that the entries at these positions of `homes` give."""
    owners: dict[str, int] = {}
    for position, names in entries:
        if taken := next((name for name in names if name in owners), None):
            problem = f'gives a home the name "{taken}", as homes.{owners[taken]} does. Change one.'
            yield KeyProblemError(("homes", position, "name"), problem)
        owners |= dict.fromkeys(names, position)
