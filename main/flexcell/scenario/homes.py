"""Homes and their batteries."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import Field, ValidationInfo, field_validator

from flexcell.errors import KeyProblemError
from flexcell.scenario.section import Section
from flexcell.scenario.sources import Source
from flexcell.scenario.values import BusName, Name, NotNegative, Share

MOST_HOMES = 2_000_000


class Battery(Section):
    """A home's battery."""

    capacity_kwh: NotNegative
    """The usable capacity."""
    power_kw: NotNegative | None = None
    """The limit for charging and discharging."""
    charge_kw: NotNegative | None = None
    """The limit for charging, in place of `power_kw`."""
    discharge_kw: NotNegative | None = None
    """The limit for discharging, in place of `power_kw`."""
    efficiency: Share = 0.95
    """Charging stores this share of the power, and discharging drains 2 minus it."""
    initial_kwh: NotNegative = 0.0
    """The charge at the start."""
    target_kwh: NotNegative = 0.0
    """The charge that a local plan leaves at the end of its horizon, as far as it can."""
    self_discharge_pct_per_day: Annotated[float, Field(strict=True, ge=0, le=100)] = 0.0
    """The share of its charge that the battery loses in a day."""

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        if "power_kw" not in given and not {"charge_kw", "discharge_kw"} <= given.keys():
            yield KeyProblemError((), "needs a power limit. Add power_kw.")

    @field_validator("initial_kwh", "target_kwh")
    @classmethod
    def _fits(cls, charge_kwh: float, info: ValidationInfo) -> float:
        if charge_kwh > (capacity_kwh := info.data.get("capacity_kwh", charge_kwh)):
            raise ValueError(f"more than capacity_kwh ({capacity_kwh:g}). Use at most that.")
        return charge_kwh


class Home(Section):
    """One home, or `count` like ones."""

    name: Name
    """With a count, the homes are called NAME-1, NAME-2 and so on."""
    count: Annotated[int, Field(strict=True, ge=1, le=MOST_HOMES)] | None = None
    """The number of such homes."""
    load: Source | None = None
    """What the home consumes."""
    pv: Source | None = None
    """What the home generates."""
    battery: Battery | None = None
    """The home's battery."""
    bus: BusName | None = None
    """The home's bus, by name or index. By default homes take the network's loads in turn."""
    power_factor: Share = 1.0
    """Of the load, lagging. PV and battery exchange no reactive power."""
    import_limit_kw: NotNegative | None = None
    """For the strategy `min_max`, in place of that of `control`."""
    export_limit_kw: NotNegative | None = None
    """For the strategy `min_max`, in place of that of `control`."""


def home_names(name: str, count: int | None) -> list[str]:
    return [name] if count is None else [f"{name}-{number + 1}" for number in range(count)]


def naming_problems(homes: list[Any]) -> Iterator[KeyProblemError]:
    """Clashing names and too many homes, found in the raw data."""
    owners: dict[str, int] = {}
    for position, home in enumerate(homes):
        name, count = (home.get("name"), home.get("count")) if isinstance(home, dict) else (0, 0)
        if not isinstance(name, str) or not (count is None or type(count) is int):
            continue
        if len(owners) + (count or 1) > MOST_HOMES:
            if (count or 1) <= MOST_HOMES:
                yield KeyProblemError(("homes",), f"are more than {MOST_HOMES:,}. Use fewer.")
            return
        names = home_names(name, count)
        if taken := next((name for name in names if name in owners), None):
            problem = f'gives a home the name "{taken}", as homes.{owners[taken]} does. Change one.'
            yield KeyProblemError(("homes", position, "name"), problem)
        owners |= dict.fromkeys(names, position)
