"""The tree of energy cells."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    AfterValidator,
    Field,
    ModelWrapValidatorHandler,
    PlainSerializer,
    StrictBool,
    StrictStr,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from flexcell.errors import KeyProblemError, suggest
from flexcell.scenario.batteries import Battery
from flexcell.scenario.own_code import located, stored
from flexcell.scenario.section import Conditions, Section, as_error, at_most_one, problems_in, shown
from flexcell.scenario.sites import AnyConverter, Converter, Factor
from flexcell.scenario.sources import Source
from flexcell.scenario.system import SystemKeys
from flexcell.scenario.values import BusName, Name, NotNegative
from flexcell_sims.cells.strategies import STRATEGIES

BUILT_IN = (*STRATEGIES, "optimal")
DEVICES = ("consumer", "producer", "storage")
MOST_RANDOM_CONTROLLERS = 100_000

_CONTROLLERS = ("children", "child", "random")
_LEAVES = ("converter", *DEVICES, "home")
_KINDS = (*_CONTROLLERS, *_LEAVES)


def _strategy(text: str, info: ValidationInfo) -> str:
    if ":" in text:
        return located(text, info)
    if text not in BUILT_IN:
        raise ValueError(f"no strategy. {suggest(text, [*BUILT_IN, 'MODULE:FUNCTION'])}")
    return text


CellStrategy = Annotated[StrictStr, AfterValidator(_strategy), PlainSerializer(stored)]


class Storage(Battery):
    """A store."""

    min_power_kw: NotNegative = 0.0
    """Below this power it stays idle."""

    conditions: ClassVar[Conditions] = Battery.conditions | {
        "initial_kwh": (
            lambda own, run: run.path[-2] != "random",
            "a random tree's stores start with a random charge",
        ),
    }

    @field_validator("min_power_kw")
    @classmethod
    def _is_reached(cls, least_kw: float, info: ValidationInfo) -> float:
        for way in ("charge_kw", "discharge_kw"):
            key = "power_kw" if info.data.get(way) is None else way
            most_kw = info.data.get(key)
            if most_kw is not None and least_kw > most_kw and (most_kw or key == "power_kw"):
                raise ValueError(f"more than {key} ({most_kw:g}). Use at most that.")
        return least_kw


class CellConverter(AnyConverter):
    """Turns one carrier into others."""

    described_in = Converter
    _example_to: ClassVar[str] = "{heat: 3}"

    source: Name = Field(alias="from")
    to: dict[Name, Factor]
    max_kw: NotNegative
    min_kw: NotNegative = 0.0


class RandomTree(Section):
    """A tree that the scenario's seed draws."""

    height: Annotated[int, Field(strict=True, ge=0, le=30)]
    """The levels below the top."""
    fan_out: Annotated[float, Field(strict=True, ge=1, le=1000)]
    """The factor by which controllers multiply from level to level, up to 100,000 in all."""
    neighbors: Annotated[float, Field(strict=True, ge=0, le=20)] = 0.0
    """The mean number for each local controller. With 0 there are no local controllers."""
    consumer: Source = Field(default={"profile": "sine_load", "peak_kw": 3})  # type: ignore[assignment]
    """Each consumer's source."""
    producer: Source = Field(default={"profile": "sine_pv", "peak_kw": 6})  # type: ignore[assignment]
    """Each producer's source."""
    storage: Storage = Storage(capacity_kwh=20, power_kw=5, min_power_kw=1)
    """The mean store, by default of 20 kWh and 1 to 5 kW. Capacities vary by ±50 %, and the charge
    is random."""

    @property
    def uses_seed(self) -> bool:
        return True

    @field_validator("fan_out")
    @classmethod
    def _is_bounded(cls, fan_out: float, info: ValidationInfo) -> float:
        levels = range(info.data.get("height", 0) + 1)
        if sum(fan_out**level for level in levels) > MOST_RANDOM_CONTROLLERS:
            problem = f"which makes more than {MOST_RANDOM_CONTROLLERS:,} controllers."
            raise ValueError(f"{problem} Lower it, or height.")
        return fan_out


class Cell(Section):
    """A cell has one of the keys that make it a controller or a leaf."""

    name: Name | None = None
    """Each cell needs one, except the root and a home."""
    strategy: CellStrategy | None = None
    """A controller's rule, or your own as `MODULE:FUNCTION`. By default that of the controller
    above, or `greedy`."""
    rounds: Annotated[int, Field(strict=True, ge=1, le=100)] | None = None
    """How often a controller may ask each cell in a step. By default as above it, or 1."""
    children: Annotated[tuple["Cell", ...], Field(min_length=1)] | None = None
    """Makes it a hierarchical controller, which asks these cells in this order."""
    random: RandomTree | None = None
    """Makes it a hierarchical controller with a random tree below it."""
    child: "Cell | None" = None
    """Makes it a local controller, which links this cell to its neighbours."""
    neighbors: tuple[Name, ...] | None = None
    """The names of other local controllers on its level. A link works both ways."""
    consumer: Source | None = None
    """A leaf that draws this source's power."""
    producer: Source | None = None
    """A leaf that gives this source's power."""
    storage: Storage | None = None
    """A leaf that stores energy."""
    carrier: Name | None = None
    """What those three draw, give or store. By default the root's, or `electricity`."""
    converter: CellConverter | None = None
    """A leaf that joins carriers, such as a heat pump."""
    bus: BusName | None = None
    """A leaf's bus, as for a home."""
    home: Name | None = None
    """A leaf that is this home. An entry's name stands for all its homes."""

    _with_carrier: ClassVar[tuple[str, ...]] = DEVICES

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        yield from at_most_one(given, _KINDS)
        yield from at_most_one(given, ("home", "name"))
        yield from cls._missing(given)
        for key, kinds, owner in (
            ("neighbors", ("child",), "a local controller, which has one child"),
            ("strategy", _CONTROLLERS, "a controller"),
            ("rounds", _CONTROLLERS, "a controller"),
            ("carrier", cls._with_carrier, "a consumer, a producer, a store or the root"),
            ("bus", (*DEVICES, "converter"), "a consumer, a producer, a store or a converter"),
        ):
            if key in given and given.keys() & set(_KINDS) and not given.keys() & set(kinds):
                yield KeyProblemError((key,), f"is only for {owner}. Remove it.")

    @property
    def optimises(self) -> bool:
        """Whether it or a cell below it has the strategy `optimal`."""
        below = (*(self.children or ()), *filter(None, [self.child]))
        return self.strategy == "optimal" or any(cell.optimises for cell in below)

    @classmethod
    def _missing(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        if not given.keys() & set(_KINDS):
            yield KeyProblemError((), f"has nothing in it. Add one of {', '.join(_KINDS)}.")
        if not given.keys() & {"name", "home"}:
            yield KeyProblemError((), 'needs the key "name". Add it.')

    @model_validator(mode="wrap")
    @classmethod
    def _name_the_cell(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        try:
            return handler(data)
        except ValidationError as error:
            problems = problems_in(error)
        if isinstance(data, dict) and isinstance(name := data.get("name"), str):
            for problem in problems:
                if problem.path[:1] not in (("child",), ("children",)) or len(problem.path) == 1:
                    problem.text += "" if "The cell is" in problem.text else cell_note(name)
        raise as_error(problems)


class Cells(Cell):
    """Each cell is a controller or a leaf. A root without children is derived from the grid."""

    heading = "Cells"

    carrier: Name = "electricity"
    use_neighbors: StrictBool = True
    """For the root: `false` cuts all links between neighbours."""
    steer_loads: StrictBool = True
    """For the root: `false` leaves the homes' cars and heat pumps uncontrolled."""
    limit_effort: StrictBool = True
    """For the root: `false` balances a tree of 500 cells or more in full, however slowly."""

    _with_carrier: ClassVar[tuple[str, ...]] = _KINDS
    conditions: ClassVar[Conditions] = {
        "": (
            lambda own, run: not own.is_derived or run.strategy == "cells",
            "a tree that is made from the homes runs only under the strategy cells",
        ),
        "use_neighbors": (
            lambda own, run: (
                own.is_derived or any(getattr(section, "neighbors", 0) for section in run.sections)
            ),
            "this tree has no neighbours to switch off",
        ),
        "steer_loads": (
            lambda own, run: (
                run.strategy == "cells" and any(h.has_flexible_load for h in run.scenario.homes)
            ),
            "the tree has no home with a car or a heat pump",
        ),
    }

    @classmethod
    def _missing(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        if leaves := [key for key in _LEAVES if key in given]:
            problem = "is a leaf, but the root is a controller. Move it into a list of children."
            yield KeyProblemError((leaves[0],), problem)

    @property
    def is_derived(self) -> bool:
        return not (self.children or self.child or self.random)


def cell_note(name: str) -> str:
    return f" The cell is {shown(name)}."


def is_childless(cell: Mapping[str, Any]) -> bool:
    return all(cell.get(key) is None for key in _KINDS)


def is_about_homes(cell: Any) -> bool:
    """Whether this raw tree has a home, or is left to be derived."""
    if not isinstance(cell, dict):
        return False
    below = cell["children"] if isinstance(cell.get("children"), list) else [cell.get("child")]
    return is_childless(cell) or cell.get("home") is not None or any(map(is_about_homes, below))


class _Keys(SystemKeys):
    key, reserved = "cells", ("cells",)

    def key_problems(self, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        cells = given.get("cells")
        if not given.get("homes") and isinstance(cells, dict) and is_childless(cells):
            problem = "is a controller without children. Add children, or homes to make them from."
            name = cells.get("name")
            yield KeyProblemError(("cells",), problem + (cell_note(name) if name else ""))

    def shared_keys(self, section: Cells, scenario: Any) -> set[str]:
        if scenario is None or (section.is_derived and scenario.control.strategy != "cells"):
            return set()
        keys = {"tariff", "tariff.wear_per_kwh", "instances.timeseries", "instances.ess"}
        keys |= {"control.strategy"} if scenario.control.strategy == "cells" else set()
        return keys | ({"control.solver_time_limit_s"} if section.optimises else set())

    def with_defaults(self, data: dict[str, Any]) -> dict[str, Any]:
        cells, control = data.get("cells"), data.get("control", {})
        is_about_cells = cells is not None and (is_about_homes(cells) or not data.get("homes"))
        if is_about_cells and isinstance(control, dict):
            return data | {"control": {"strategy": "cells"} | control}
        return data


SYSTEM = _Keys()
