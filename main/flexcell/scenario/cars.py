"""A home's electric vehicle."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, PlainValidator, ValidationInfo, field_validator

from flexcell.errors import KeyProblemError
from flexcell.scenario.draws import (
    Between,
    Device,
    Efficiency,
    PositiveRating,
    Rating,
    check_at_most,
)
from flexcell.scenario.section import Conditions, Section, Setting, at_most_one
from flexcell.scenario.series_file import (
    ONE_OR_LIST,
    Align,
    Columns,
    SeriesFile,
    Where,
    checked_columns,
)
from flexcell.scenario.values import Column, File, Timezone

USUAL_ANNUAL_KWH = 2500.0


def _time_columns(value: Any) -> Columns:
    columns = checked_columns(value)
    if columns is None or (isinstance(columns, tuple) and len(columns) > 2):
        raise ValueError("which names no time. Name one column, or two as [date, time of day].")
    return columns


TimeColumns = Annotated[Columns, PlainValidator(_time_columns, Columns), ONE_OR_LIST]


class SessionsFile(Section):
    """A table with a row for each charging session."""

    described_in = SeriesFile

    file: File
    sheet: Column | None = None
    table: Annotated[int, Field(strict=True, ge=1)] | None = None
    where: Where = None
    by: Column | None = None
    """The column that tells cars apart, which the homes take in order. Without it, all have the
    same sessions."""
    plug_in: TimeColumns = "plug_in"
    """The column of a session's start, or `[date, time]`."""
    plug_out: TimeColumns = "plug_out"
    """The same for its end."""
    energy: Column = "energy_kwh"
    """The column of the energy that it drew at the meter."""
    unit: Literal["Wh", "kWh", "MWh"] | None = None
    """The energy's unit, unless the file states it."""
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    timezone: Timezone | None = None
    align: Align | None = None
    overlaps: Literal["refuse", "merge"] = "refuse"
    """`merge` joins overlapping sessions, and sums their energy. Otherwise they are refused."""
    faulty_rows: Literal["refuse", "skip"] = "refuse"
    """`skip` leaves out rows that lack a value, end before they start, or have negative energy."""


class VehicleToGrid(Section):
    """Lets a controller discharge the car. It still leaves with the session's energy."""

    depth_kwh: Rating
    """How far the car may fall below the charge that it arrived with."""
    power_kw: PositiveRating | None = None
    """The limit for discharging. By default the charger's."""
    round_trip_efficiency: Efficiency = 0.85
    """The energy discharged over the energy to recharge it. The default is an assumption."""


def _is_steered(own: Section, run: Setting) -> bool:
    return run.scenario.steers_cars or bool(run.scenario.connections)


class Car(Device):
    """An electric vehicle and its charger."""

    heading = "Cars"

    power_kw: PositiveRating
    """The charger's power, or the car's if that is lower."""
    annual_kwh: Rating | None = None
    """The expected energy charged at home per year. By default 2,500."""
    sessions: SessionsFile | None = None
    """Measured sessions, in place of `annual_kwh`."""
    vehicle_to_grid: VehicleToGrid | None = None
    """Lets a controller discharge the car."""
    min_power_kw: Rating = 0.0
    """The charger's minimum power. 6 A are 1.38 kW on one phase, and 4.14 kW on three."""
    charging: Literal["on_arrival", "surplus"] = "on_arrival"
    """Where no strategy steers it, the car charges `on_arrival` or from the PV `surplus`."""

    conditions: ClassVar[Conditions] = {
        "vehicle_to_grid": (_is_steered, "under this strategy a car only charges"),
        "charging": (
            lambda own, run: not run.scenario.steers_cars,
            "this strategy decides itself when a car charges",
        ),
    }

    @property
    def uses_seed(self) -> bool:
        return self.sessions is None or super().uses_seed

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        yield from at_most_one(given, ("annual_kwh", "sessions"))

    @field_validator("min_power_kw")
    @classmethod
    def _fits(cls, least_kw: float | Between, info: ValidationInfo) -> float | Between:
        if "power_kw" in info.data:
            check_at_most(least_kw, "power_kw", info.data["power_kw"])
        if (back := info.data.get("vehicle_to_grid")) and back.power_kw:
            check_at_most(least_kw, "vehicle_to_grid.power_kw", back.power_kw)
        return least_kw
