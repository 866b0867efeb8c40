"""A folder of meter files, of which each makes a home."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator, StrictBool

from flexcell.confinement import check_path
from flexcell.scenario.section import Section
from flexcell.scenario.series_file import ONE_OR_LIST, Columns, Gaps, Unit, Where, checked_columns
from flexcell.scenario.sources import FileSource
from flexcell.scenario.values import Column, Folder, Name, Timezone

_ENDINGS = (
    ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods", ".parquet", ".json", ".xml", ".zip",
    ".gz",
)  # fmt: skip
_OF_THE_SYSTEM = ("desktop.ini", "thumbs.db")

Series = Annotated[Columns | None, PlainValidator(checked_columns, Columns | None), ONE_OR_LIST]


class MeterKeys(Section):
    """How a meter's file is read. What is not given is taken from the file."""

    described_in = FileSource

    imported: Series = Field(default=None, alias="import")
    """What the home draws, if the file does not say: a column, `COLUMN=PATTERN` for rows,
    `sheet=NAME`, `table=N`, or a list of these."""
    export: Series = None
    """What it feeds in, likewise. If only one of the two is given, the other is 0."""
    gaps: Gaps | None = None
    """What fills gaps. By default each is refused, however short."""
    negative: StrictBool | None = None
    """In a single series with both signs, what the home draws is negative."""
    where: Where = None
    unit: Unit | None = None
    counter: StrictBool | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: Column | None = None
    table: Annotated[int, Field(strict=True, ge=1)] | None = None
    time_column: Column | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    timezone: Timezone | None = None
    stamp: Literal["start", "end"] | None = None

    def given(self) -> dict[str, Any]:
        values = {key: getattr(self, key) for key in MeterKeys.model_fields}
        return {key: value for key, value in values.items() if value is not None}


class MeterFolder(MeterKeys):
    """A home's `meters` is a folder's path, or these keys for all its files."""

    heading = "Meter folders"

    folder: Folder
    """Each data file in it makes a home with the file's name."""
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
