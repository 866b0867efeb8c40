"""A home's electric vehicle."""

from typing import Annotated

from pydantic import ValidationInfo, field_validator

from flexcell.scenario.draws import Between, Device, Efficiency, Rating, check_at_most, or_range
from flexcell.scenario.section import Section
from flexcell.scenario.values import Positive

Power = Annotated[Positive | Between, or_range(Positive)]


class VehicleToGrid(Section):
    """Lets a controller discharge the car. It still leaves with the session's energy."""

    depth_kwh: Rating
    """How far the car may fall below the charge that it arrived with."""
    power_kw: Power | None = None
    """The limit for discharging. The default is the charger's power."""
    round_trip_efficiency: Efficiency = 0.85
    """What the car gives, as a share of what it draws to make up for that."""


class Car(Device):
    """An electric vehicle and its charger."""

    power_kw: Power
    """The charger's power."""
    annual_kwh: Rating = 2500.0
    """What the car draws at home in a year, on average, in sessions that the seed decides."""
    min_power_kw: Rating = 0.0
    """The least power at which it charges. 6 A are 1.38 kW on one phase, and 4.14 kW on three."""
    vehicle_to_grid: VehicleToGrid | None = None
    """Lets a controller discharge the car."""

    @property
    def uses_seed(self) -> bool:
        return True

    @field_validator("min_power_kw")
    @classmethod
    def _fits(cls, power_kw: float | Between, info: ValidationInfo) -> float | Between:
        if "power_kw" in info.data:
            check_at_most(power_kw, "power_kw", info.data["power_kw"])
        return power_kw
