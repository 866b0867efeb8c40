"""A folder of meter files, of which each makes a home."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator, StrictBool

from flexcell.confinement import check_path
from flexcell.scenario.section import Section
from flexcell.scenario.series_file import ONE_OR_LIST, Columns, Gaps, Unit, Where, checked_columns
from flexcell.scenario.values import Column, Folder, Name, Timezone

_ENDINGS = (
    ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods", ".parquet", ".json", ".xml", ".zip",
    ".gz",
)  # fmt: skip
_OF_THE_SYSTEM = ("desktop.ini", "thumbs.db")

Series = Annotated[Columns | None, PlainValidator(checked_columns, Columns | None), ONE_OR_LIST]


class MeterKeys(Section):
    """How a meter's file is read. What is not given is taken from the file."""

    imported: Series = Field(default=None, alias="import")
    """What the home draws: a column, `COLUMN=PATTERN` for rows, `sheet=NAME` or `table=N`. Or a
    list of such, whose columns are summed."""
    export: Series = None
    """What it feeds in, in the same ways. If only one of the two is given, the other is 0."""
    gaps: Gaps | None = None
    """What fills gaps. By default each is refused, however short."""
    negative: StrictBool | None = None
    """The file has one series with both signs, in which what the home draws is negative."""
    where: Where = None
    """Use only the rows that fit `COLUMN=PATTERN`. This and the rest are as in a file source."""
    unit: Unit | None = None
    """W, kW or MW, or Wh, kWh or MWh."""
    counter: StrictBool | None = None
    """The values are a meter's readings, and not the energy of each interval."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark."""
    sheet: Column | None = None
    """A workbook's sheet, by name or by position from 1."""
    table: Annotated[int, Field(strict=True, ge=1)] | None = None
    """One of several tables that stand below each other, by position from 1."""
    time_column: Column | None = None
    """The stamps' column."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """For dates such as 01/02/2025."""
    timezone: Timezone | None = None
    """The zone of stamps that have no offset."""
    stamp: Literal["start", "end"] | None = None
    """Which end of its interval a stamp marks."""

    def given(self) -> dict[str, Any]:
        values = {key: getattr(self, key) for key in MeterKeys.model_fields}
        return {key: value for key, value in values.items() if value is not None}


class MeterFolder(MeterKeys):
    """Its keys hold for all its files."""

    folder: Folder
    """Each data file in it makes a home, which has the file's name without its ending."""
    files: dict[Name, MeterKeys] | None = None
    """By a home's name, the keys that differ for its file."""

    def contents(self) -> tuple[list[Path], list[Path]]:
        """The data files, and all else that is neither hidden nor a scenario."""
        try:
            paths = sorted(self.folder.iterdir(), key=lambda path: path.name)
        except OSError:
            paths = []
        data: list[Path] = []
        others: list[Path] = []
        for path in paths:
            name = path.name.lower()
            is_ours = name.endswith((".yaml", ".schema.json"))
            if not (name.startswith((".", "~$")) or name in _OF_THE_SYSTEM or is_ours):
                (data if name.endswith(_ENDINGS) else others).append(path)
        return data, others

    def to_send(self) -> Iterator[Path]:
        """The data files that a run may read."""
        for path in self.contents()[0]:
            with suppress(ValueError):
                check_path(path)
                yield path

    def keys_of(self, name: str) -> dict[str, Any]:
        """A file that names one of its series takes neither from the folder's keys."""
        own = self.files[name].given() if self.files and name in self.files else {}
        dropped = ("imported", "export") if own.keys() & {"imported", "export"} else ()
        return {key: value for key, value in self.given().items() if key not in dropped} | own


Meters = Annotated[
    MeterFolder,
    BeforeValidator(
        lambda value: {"folder": value} if isinstance(value, str | Path) else value,
        json_schema_input_type=MeterFolder | str,
    ),
]
