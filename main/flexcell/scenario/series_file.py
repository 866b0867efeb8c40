"""The keys that all series in files have."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, PlainSerializer, PlainValidator, StrictBool, StrictStr

from flexcell.scenario.section import Section
from flexcell.scenario.values import Column, File, Timezone
from flexcell.units import parse_unit
from flexcell_sims.timeseries.resample import Interpolation

Gaps = Literal["refuse", "zero", "interpolate", "previous_day"]
Align = Literal["date", "weekday"]


RowFilter = str | tuple[str, ...]
Columns = str | int | tuple[str | int, ...]


def checked_columns(value: Any) -> Columns | None:
    names = value if isinstance(value, list | tuple) else [value]
    is_sound = names and all(isinstance(n, str) or (type(n) is int and n >= 1) for n in names)
    if value is not None and not is_sound:
        raise ValueError("which names nothing. Use a name, a position from 1, or a list of such.")
    return tuple(value) if value is names else value


def _conditions(value: Any) -> RowFilter | None:
    listed = value if isinstance(value, list | tuple) else [value]
    if value is not None and not all(isinstance(text, str) and "=" in text for text in listed):
        raise ValueError("not COLUMN=PATTERN. Write it like Register=Offtake*.")
    return tuple(value) if value is listed else value


ONE_OR_LIST = PlainSerializer(lambda value: value)
"""Without it, pydantic warns whenever it stores such a key's list."""
Where = Annotated[RowFilter | None, PlainValidator(_conditions, RowFilter | None), ONE_OR_LIST]


def _pattern(text: str) -> str:
    if text.count("*") != 1:
        raise ValueError("without exactly one *. Write it like load_*, or use the key column.")
    return text


Pattern = Annotated[StrictStr, AfterValidator(_pattern)]


def _unit(text: str) -> str:
    if not (unit := parse_unit(text)):
        raise ValueError("not a unit. Use W, kW, MW, Wh, kWh or MWh, or a price's such as EUR/MWh.")
    return unit.name


Unit = Annotated[StrictStr, AfterValidator(_unit)]


class Filled(Section):
    """How data is laid on the run's steps."""

    align: Align | None = None
    """Uses another year's data. `date` takes the same date in UTC, which suits PV. `weekday` shifts
    by whole weeks, which suits loads."""
    gaps: Gaps | None = None
    """What fills gaps of more than 2 h. By default they are refused, and shorter ones are
    interpolated. `refuse` refuses those too."""
    interpolation: Interpolation = "hold"
    """How steps shorter than the file's are filled. Only `hold` conserves energy."""


class SeriesFile(Filled):
    """These keys say where a series is in a file, and how to read it."""

    heading = "Series files"

    file: File
    """The path of the data file."""
    sheet: Column | None = None
    """A workbook's sheet, by name or by position from 1. Needed if several hold a series."""
    table: Annotated[int, Field(strict=True, ge=1)] | None = None
    """One of several tables that stand below each other, by position from 1."""
    column: Annotated[
        Columns | None, PlainValidator(checked_columns, Columns | None), ONE_OR_LIST
    ] = None
    """The values' column, by name or by position from 1. Needed if there are several. The columns
    of a list are summed."""
    where: Where = None
    """Use only the rows that fit `COLUMN=PATTERN`, in which `*` is any text. Or a list of such.
    `COLUMN!=PATTERN` leaves rows out."""
    unit: Unit | None = None
    """W, kW or MW, or Wh, kWh or MWh. Needed unless the file states it for the column."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark. Needed if all numbers look like 1.234 or 1,234."""
    negative: StrictBool = False
    """The values have the opposite sign."""
    clip: StrictBool = False
    """Read what is below 0, after `negative`, as 0."""
    time_column: Column | None = None
    """The stamps' column. Needed if several could be meant."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Needed if dates such as 01/02/2025 can be read in two ways."""
    timezone: Timezone | None = None
    """The zone of stamps that have no offset. The default is the header's, or the scenario's."""
    stamp: Literal["start", "end"] | None = None
    """Which end of its interval a stamp marks. By default as the header says, or else the start."""
