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
    """A key that is left out has the value of `typical`."""

    charge_w: Curve | None = None
    """`[a, b, c]`. At the fraction p of its rated power, the converter loses a·p² + b·p + c watts.
    Typical are 11.0 and 18.6 per kW, and 12.0."""
    discharge_w: Curve | None = None
    """The same while it discharges. Typical are 22.9 and 18.9 per kW, and 34.6."""
    cells_round_trip: Share | None = None
    """The cells lose its square root each way. Typical is 0.9566."""
    standby_w: NotNegative | None = None
    """What it draws while idle. Typical is 5.1. Add its meter's draw, here and to c."""
    empty_standby_w: NotNegative | None = None
    """The same while it is empty. By default `standby_w` if that is given, or else 10.1."""
    coupling: Literal["ac", "dc"] = "ac"
    """With `dc` it shares the PV's inverter. While there is PV, it then has no standby and
    discharges without c."""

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


class HomeBattery(_Battery, Device):
    """A battery needs `power_kw`, or both `charge_kw` and `discharge_kw`."""

    heading = "Batteries"

    capacity_kwh: Rating
    """The usable capacity."""
    power_kw: Rating | None = None
    """The limit for charging and discharging."""
    charge_kw: Rating | None = None
    """The limit for charging alone."""
    discharge_kw: Rating | None = None
    """The limit for discharging alone."""
    efficiency: Efficiency = 0.95
    """Charging stores this fraction of the power, and discharging drains 2 minus it."""
    losses: SystemLosses = None
    """In place of `efficiency`: `typical`, or a measured system's."""
    reserve_kwh: Rating = 0.0
    """The part of the capacity that is kept for an outage."""
    initial_kwh: Rating = 0.0
    """The state of charge at the start, which is at least the reserve."""
    target_kwh: Rating = 0.0
    """The charge at which a home's plan ends, as far as its PV allows. It comes before peak
    shaving. The `pooled` coordinator ignores it."""
    self_discharge_pct_per_day: Annotated[Percent | Between, or_range(Percent)] = 0.0
    """The part of the charge that is lost in a day. Planners ignore it."""


class Battery(_Battery):
    """A single battery, whose ratings are plain numbers."""

    described_in = HomeBattery

    capacity_kwh: NotNegative
    power_kw: NotNegative | None = None
    charge_kw: NotNegative | None = None
    discharge_kw: NotNegative | None = None
    efficiency: Share = 0.95
    losses: SystemLosses = None
    reserve_kwh: NotNegative = 0.0
    initial_kwh: NotNegative = 0.0
    target_kwh: NotNegative = 0.0
    self_discharge_pct_per_day: Percent = 0.0
