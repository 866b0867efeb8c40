"""The sizes of a hub that are marked `up_to`: a run refuses them, and sizing fills them."""

from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, ConfigDict, Field, ValidationError

from flexcell.errors import KeyPath, KeyProblemError
from flexcell.scenario.document import Document
from flexcell.scenario.section import Section, as_error, entries, problems_in
from flexcell.scenario.sources import FixedSource, WeatherSource
from flexcell.scenario.values import NotNegative, Positive
from flexcell_sims.hub.plant import PV, supply_name

PV_SIZES = ("kwp", "peak_kw")
_UNSIZED = (
    'has up_to, so it is no size yet. Give a number, or let "flexcell size" choose it, '
    "without a battery's options."
)


class UpTo(Section):
    """These replace a hub's `max_kw`, `power_kw`, `capacity_kwh`, `kwp` or `peak_kw`."""

    up_to: Positive
    """The largest size that `flexcell size` may choose."""
    life_years: Annotated[int, Field(strict=True, ge=1, le=100)] | None = None
    """How long it lasts. By default `--life-years`."""


class PowerUpTo(UpTo):
    """A power that `flexcell size` chooses."""

    heading = "Sizes to choose"

    cost_per_kw: NotNegative
    """The investment for a power."""


class CapacityUpTo(UpTo):
    """A capacity that `flexcell size` chooses."""

    heading = "Sizes to choose"

    cost_per_kwh: NotNegative
    """The investment for a capacity."""


class PvUpTo(UpTo):
    """A PV system's rated power that `flexcell size` chooses."""

    heading = "Sizes to choose"

    cost_per_kwp: NotNegative
    """The investment for `kwp`."""


class SizedPv(Section):
    """A source whose `kwp` is chosen. This and the next serve only the JSON Schema."""

    described_in = WeatherSource

    model_config = ConfigDict(extra="allow")
    kwp: PvUpTo


class SizedPeak(Section):
    """A source whose `peak_kw` is chosen."""

    described_in = WeatherSource

    model_config = ConfigDict(extra="allow")
    peak_kw: PowerUpTo


_UNITS: dict[str, tuple[str, type[UpTo]]] = {
    "capacity_kwh": ("kWh", CapacityUpTo),
    "kwp": ("kWp", PvUpTo),
}


def is_open(value: Any) -> bool:
    """Also with a slip in `up_to`, so that it is named."""
    return isinstance(value, dict) and any(str(key).startswith(("up_to", "cost_")) for key in value)


def _chosen(value: Any) -> Any:
    if is_open(value):
        raise as_error([KeyProblemError((), _UNSIZED)])
    return value


def _chosen_pv(source: Any) -> Any:
    for key in PV_SIZES if isinstance(source, dict) else ():
        if is_open(source.get(key)):
            raise as_error([KeyProblemError((key,), _UNSIZED)])
    return source


Power = Annotated[
    NotNegative, BeforeValidator(_chosen, json_schema_input_type=NotNegative | PowerUpTo)
]
Capacity = Annotated[
    NotNegative, BeforeValidator(_chosen, json_schema_input_type=NotNegative | CapacityUpTo)
]
Pv = Annotated[
    FixedSource | None,
    BeforeValidator(_chosen_pv, json_schema_input_type=FixedSource | SizedPv | SizedPeak | None),
]


class OpenSize(NamedTuple):
    path: KeyPath
    hub: int
    device: str
    key: str
    unit: str
    up_to: float
    price: float
    """Of one unit."""
    life_years: int | None


def open_sizes(document: Document) -> list[OpenSize]:
    """From the scenario as it was written. Raises `InputError`."""
    found, problems = [], []
    for position, hub in entries(document.data, "hubs"):
        for at, device, keys, key in _sizes(hub):
            if not is_open(keys.get(key)):
                continue
            path, (unit, kind) = ("hubs", position, *at, key), _UNITS.get(key, ("kW", PowerUpTo))
            try:
                mark = kind.model_validate(keys[key])
            except ValidationError as error:
                problems += [problem.under(*path) for problem in problems_in(error)]
                continue
            terms = mark.up_to, getattr(mark, f"cost_per_{unit.lower()}"), mark.life_years
            found.append(OpenSize(path, position, device, key, unit, *terms))
    if problems:
        raise document.refusal(problems)
    return found


def with_values(document: Document, values: dict[KeyPath, Any]) -> Document:
    """A copy. Unlike dotted keys, the paths may lead through a carrier whose name has a dot."""
    copy = Document.open(document)
    for (*path, key), value in values.items():
        section: Any = copy.data
        for step in path:
            section = section[step]
        section[key] = value
    return copy


def _sizes(hub: dict[str, Any]) -> Iterator[tuple[KeyPath, str, dict[str, Any], str]]:
    for carrier, keys in hub["supply"].items() if isinstance(hub.get("supply"), dict) else ():
        if isinstance(keys, dict):
            yield ("supply", carrier), supply_name(carrier), keys, "max_kw"
    if isinstance(hub.get("pv"), dict):
        yield from ((("pv",), PV, hub["pv"], key) for key in PV_SIZES)
    for kind, sizes in (("converters", ["max_kw"]), ("storages", ["capacity_kwh", "power_kw"])):
        for position, keys in entries(hub, kind):
            yield from (((kind, position), str(keys.get("name")), keys, key) for key in sizes)
