"""Batteries: a single one, and that of an entry's homes."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar

from pydantic import Field, ValidationInfo, field_validator

from flexcell.errors import KeyProblemError
from flexcell.scenario.draws import Between, Device, Efficiency, Rating, check_at_most, or_range
from flexcell.scenario.section import Conditions, Section
from flexcell.scenario.values import NotNegative, Share

Percent = Annotated[float, Field(strict=True, ge=0, le=100)]


class _Battery(Section):
    conditions: ClassVar[Conditions] = {
        "power_kw": (
            lambda own, run: own.charge_kw is None or own.discharge_kw is None,
            "charge_kw and discharge_kw take its place",
        ),
        "target_kwh": (
            lambda own, run: run.plans and run.path[0] == "homes",
            "only a home's plan under local, coordinated, price or market aims at a final charge",
        ),
    }

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        if "power_kw" not in given and not {"charge_kw", "discharge_kw"} <= given.keys():
            yield KeyProblemError((), "needs a power limit. Add power_kw.")

    @field_validator("initial_kwh", "target_kwh", check_fields=False)
    @classmethod
    def _fits(cls, charge_kwh: float | Between, info: ValidationInfo) -> float | Between:
        if "capacity_kwh" in info.data:
            check_at_most(charge_kwh, "capacity_kwh", info.data["capacity_kwh"])
        return charge_kwh


class Battery(_Battery):
    """A single battery, whose ratings are plain numbers."""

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
    self_discharge_pct_per_day: Percent = 0.0
    """The share of its charge that the battery loses in a day."""


class HomeBattery(_Battery, Device):
    """The battery of an entry's homes. Each rating may be a range."""

    capacity_kwh: Rating
    """The usable capacity."""
    power_kw: Rating | None = None
    """The limit for charging and discharging."""
    charge_kw: Rating | None = None
    """The limit for charging, in place of `power_kw`."""
    discharge_kw: Rating | None = None
    """The limit for discharging, in place of `power_kw`."""
    efficiency: Efficiency = 0.95
    """Charging stores this share of the power, and discharging drains 2 minus it."""
    initial_kwh: Rating = 0.0
    """The charge at the start."""
    target_kwh: Rating = 0.0
    """The charge that a local plan leaves at the end of its horizon, as far as it can."""
    self_discharge_pct_per_day: Annotated[Percent | Between, or_range(Percent)] = 0.0
    """The share of its charge that the battery loses in a day."""
