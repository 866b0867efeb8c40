"""Batteries: a single one, and that of an entry's homes."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from flexcell.errors import KeyProblemError
from flexcell.scenario.draws import (
    Between,
    Device,
    Efficiency,
    Rating,
    check_at_most,
    highest,
    lowest,
    or_range,
)
from flexcell.scenario.section import Conditions, Section
from flexcell.scenario.values import NotNegative, Number, Share

Percent = Annotated[float, Field(strict=True, ge=0, le=100)]


Curve = tuple[Number, Number, NotNegative]


class Losses(Section):
    """What a real system loses. A key that is not given has the value of `typical`."""

    charge_w: Curve | None = None
    """a, b and c. At the share p of its power, the converter loses a·p² + b·p + c watts."""
    discharge_w: Curve | None = None
    """The same while it discharges."""
    cells_round_trip: Share | None = None
    """The cells' own efficiency. They lose its square root each way."""
    standby_w: NotNegative | None = None
    """What it draws while it does not run."""
    empty_standby_w: NotNegative | None = None
    """The same while it is empty. The default is `standby_w`, if that is given."""
    coupling: Literal["ac", "dc"] = "ac"
    """`dc` if the battery shares the PV's inverter."""

    @field_validator("charge_w", "discharge_w", mode="before")
    @classmethod
    def _is_three(cls, curve: Any) -> Any:
        if curve is not None and not (isinstance(curve, list | tuple) and len(curve) == 3):
            raise ValueError("but must be a, b and c in watts. Write it like [100, 35, 36].")
        return curve

    @field_validator("charge_w", "discharge_w")
    @classmethod
    def _never_gains(cls, curve: tuple[float, float, float] | None) -> Any:
        a, b, c = curve or (0, 0, 0)
        p = min(max(-b / (2 * a), 0), 1) if a > 0 else 1
        if a * p * p + b * p + c < 0:
            raise ValueError(f"which is a negative loss at {p:.0%} of the power. Check the signs.")
        return curve


def _losses(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, dict | Losses):
        return Losses.model_validate(value, context=info.context)
    if value not in ("typical", None):
        raise ValueError("but must be typical, or keys such as {standby_w: 15}.")
    return value


SystemLosses = Annotated[Literal["typical"] | Losses | None, BeforeValidator(_losses)]


class _Battery(Section):
    conditions: ClassVar[Conditions] = {
        "efficiency": (lambda own, run: not own.losses, "losses takes its place"),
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
        for key in (key for key in given if re.search("min_?soc|soc_?min|depth|dod", str(key))):
            yield KeyProblemError((key,), "is no key. Give the least charge as reserve_kwh.")

    def value_problems(self) -> Iterator[KeyProblemError]:
        own: Any = self
        if 0 < highest(own.initial_kwh) < lowest(own.reserve_kwh):
            problem = "is less than reserve_kwh. Raise it, or remove it to start at the reserve."
            yield KeyProblemError(("initial_kwh",), problem)
        for way in ("charge", "discharge") if isinstance(own.losses, Losses) else ():
            curve, rated = getattr(own.losses, f"{way}_w"), getattr(own, f"{way}_kw")
            rated_w = 1000 * lowest(own.power_kw if rated is None else rated)
            if curve and rated_w and sum(map(abs, curve)) > rated_w / 2:
                problem = f"loses more than half of the {rated_w / 1000:g} kW that it is rated for."
                remedy = "Give the losses in W, and the power in kW."
                yield KeyProblemError(("losses", f"{way}_w"), f"{problem} {remedy}")

    @field_validator("initial_kwh", "target_kwh", "reserve_kwh", check_fields=False)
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
    losses: SystemLosses = None
    """In place of `efficiency`: `typical`, or a measured system's."""
    reserve_kwh: NotNegative = 0.0
    """The charge that is kept for an outage, as a part of the capacity."""
    initial_kwh: NotNegative = 0.0
    """The charge at the start. It is at least the reserve."""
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
    losses: SystemLosses = None
    """In place of `efficiency`: `typical`, or a measured system's."""
    reserve_kwh: Rating = 0.0
    """The charge that is kept for an outage, as a part of the capacity."""
    initial_kwh: Rating = 0.0
    """The charge at the start. It is at least the reserve."""
    target_kwh: Rating = 0.0
    """The charge that a local plan leaves at the end of its horizon, as far as it can."""
    self_discharge_pct_per_day: Annotated[Percent | Between, or_range(Percent)] = 0.0
    """The share of its charge that the battery loses in a day."""
