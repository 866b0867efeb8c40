"""A home's heat pump."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, ValidationInfo, field_validator

from flexcell.scenario.draws import (
    Between,
    Device,
    PositiveRating,
    Rating,
    highest,
    lowest,
    or_range,
)
from flexcell.scenario.section import Conditions

_Indoors = Annotated[float, Field(strict=True, ge=0, le=40)]
Temperature = Annotated[_Indoors | Between, or_range(_Indoors)]


class HeatPump(Device):
    """A heat pump with its building and hot water tank. It needs the scenario's `weather`."""

    heading = "Heat pumps"

    heat_loss_kw_per_k: PositiveRating
    """The building's heat loss coefficient. A house of 150 m² has about 0.2 if built since 2002,
    and 0.5 if built in the 1970s."""
    kind: Literal["air", "ground"] = "air"
    """The source of heat."""
    emitters: Literal["radiators", "floor"] = "radiators"
    """What heats the rooms. A `floor` gives a higher COP than `radiators`."""
    comfort_c: tuple[_Indoors, _Indoors] = (20.0, 22.0)
    """The band of indoor temperatures that a controller may use."""
    thermostat_c: Temperature | None = None
    """What it holds when uncontrolled. By default the middle of `comfort_c`."""
    initial_c: Temperature | None = None
    """The indoor temperature at the start. By default `thermostat_c`."""
    thermal_mass_kwh_per_k: PositiveRating | None = None
    """The building's heat capacity. By default 25 h times the heat loss."""
    gains_kw: Rating | None = None
    """Steady heat from people, appliances and the sun. By default 6 K times the heat loss."""
    power_kw: Rating | None = None
    """The compressor's highest electric power. By default it is sized for the site."""
    backup_kw: Rating | None = None
    """The electric backup heater. By default `power_kw`."""
    hot_water_kwh_per_day: Rating = 6.0
    """The heat drawn as hot water, with the tank's losses. 6 kWh warm 130 litres by 40 K."""
    tank_kwh: Rating | None = None
    """The usable heat of the full tank. By default 1.5 days of hot water."""

    conditions: ClassVar[Conditions] = {
        "tank_kwh": (
            lambda own, run: highest(own.hot_water_kwh_per_day) > 0,
            "no hot water is drawn",
        ),
    }

    @property
    def uses_seed(self) -> bool:
        return super().uses_seed or highest(self.hot_water_kwh_per_day) > 0

    @property
    def uses_weather(self) -> bool:
        return True

    @field_validator("comfort_c", mode="before")
    @classmethod
    def _is_a_band(cls, ends: Any) -> Any:
        if not isinstance(ends, list | tuple) or len(ends) != 2:
            raise ValueError("but must be two temperatures. Write it like [20, 22].")
        if all(type(end) in (int, float) for end in ends) and ends[0] > ends[1]:
            raise ValueError(f"in which {ends[0]:g} is above {ends[1]:g}. Put the lower one first.")
        return ends

    @field_validator("thermostat_c")
    @classmethod
    def _is_comfortable(cls, given: float | Between | None, info: ValidationInfo) -> Any:
        if given is not None and (band := info.data.get("comfort_c")):
            low, high = band
            if lowest(given) < low or highest(given) > high:
                problem = f"which is not within comfort_c ({low:g} to {high:g})."
                raise ValueError(f"{problem} Change one of the two.")
        return given
