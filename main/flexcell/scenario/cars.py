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
from flexcell.scenario.series_file import ONE_OR_LIST, Align, Columns, Where, checked_columns
from flexcell.scenario.values import Column, File, Timezone

USUAL_ANNUAL_KWH = 2500.0


def _time_columns(value: Any) -> Columns:
    columns = checked_columns(value)
    if columns is None or (isinstance(columns, tuple) and len(columns) > 2):
        raise ValueError("which names no time. Name one column, or two as [date, time of day].")
    return columns


TimeColumns = Annotated[Columns, PlainValidator(_time_columns, Columns), ONE_OR_LIST]


class SessionsFile(Section):
    """Measured charging sessions, in a table with a row for each."""

    file: File
    """The file, from the scenario's folder."""
    sheet: Column | None = None
    """A workbook's sheet, by name or by position from 1."""
    table: Annotated[int, Field(strict=True, ge=1)] | None = None
    """One of several tables that stand below each other, by position from 1."""
    where: Where = None
    """Use only the rows that fit `COLUMN=PATTERN`, in which `*` is any text. Or a list of such."""
    by: Column | None = None
    """The column that tells cars apart. The entry's homes take them in the file's order."""
    plug_in: TimeColumns = "plug_in"
    """The column of a session's start, or a list of its date's and its time's."""
    plug_out: TimeColumns = "plug_out"
    """The same for its end."""
    energy: Column = "energy_kwh"
    """The column of the energy that it drew at the meter."""
    unit: Literal["Wh", "kWh", "MWh"] | None = None
    """Needed unless the file states it for that column."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark. Needed if all numbers look like 1.234 or 1,234."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Needed if dates such as 01/02/2025 can be read in two ways."""
    timezone: Timezone | None = None
    """The zone of times that have no offset. The default is the header's, or the scenario's."""
    align: Align | None = None
    """Use the sessions of any year for the run's dates: of the same date, or the same weekday."""
    overlaps: Literal["refuse", "merge"] = "refuse"
    """`merge` makes one session of those that overlap, with the energy of all."""
    faulty_rows: Literal["refuse", "skip"] = "refuse"
    """`skip` leaves out rows that lack a value, end before they start, or have negative energy."""


class VehicleToGrid(Section):
    """Lets a controller discharge the car. It still leaves with the session's energy."""

    depth_kwh: Rating
    """How far the car may fall below the charge that it arrived with."""
    power_kw: PositiveRating | None = None
    """The limit for discharging. The default is the charger's power."""
    round_trip_efficiency: Efficiency = 0.85
    """What the car gives, as a share of what it draws to make up for that."""


def _is_steered(own: Section, run: Setting) -> bool:
    return "car" in run.scenario.control.declared.steers or bool(run.scenario.connections)


class Car(Device):
    """An electric vehicle and its charger."""

    power_kw: PositiveRating
    """The charger's power."""
    annual_kwh: Rating | None = None
    """What the car draws at home in a year, in sessions that the seed decides. By default 2,500."""
    sessions: SessionsFile | None = None
    """Measured sessions, in place of `annual_kwh`."""
    vehicle_to_grid: VehicleToGrid | None = None
    """Lets a controller discharge the car."""
    min_power_kw: Rating = 0.0
    """The least power at which it runs. 6 A are 1.38 kW on one phase, and 4.14 kW on three."""
    charging: Literal["on_arrival", "surplus"] = "on_arrival"
    """Where no strategy steers it: at once, or from the PV surplus until it must take more."""

    conditions: ClassVar[Conditions] = {
        "vehicle_to_grid": (_is_steered, "under this strategy a car only charges"),
        "charging": (
            lambda own, run: "car" not in run.scenario.control.declared.steers,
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
