"""`flexcell inspect`, whose flags are the keys of a file source."""

import json
from collections.abc import Iterable
from dataclasses import make_dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from flexcell.cli import display
from flexcell.options import with_options
from flexcell.scenario.sources import FileSource

_TEXTS = {
    "sheet": "NAME", "unit": "UNIT", "decimal": "point|comma", "time_column": "NAME",
    "date_order": "dmy|mdy|ymd", "timezone": "ZONE", "stamp": "start|end", "gaps": "WAY",
    "align": "date|weekday", "interpolation": "WAY",
}  # fmt: skip
_FLAGS: dict[str, tuple[Any, str | None]] = {
    "column": (list[str], "NAME"),
    "where": (list[str], "COLUMN=PATTERN"),
    "table": (int, "N"),
    **dict.fromkeys(("counter", "negative", "clip"), (bool, None)),
    **{key: (str, metavar) for key, metavar in _TEXTS.items()},
}
"""The keys of a file source, each with its type and its placeholder."""


def source_flags(keys: Iterable[str]) -> type:
    """A record with a flag for each of these keys of a file source."""
    fields = []
    for key in keys:
        meaning = " ".join(str(FileSource.meaning(key)).replace("`", "").split())
        meaning = meaning.replace("the scenario's.", "UTC.").replace("a list of such", "several")
        meaning = meaning.replace("The columns of a list are", "Give it again for columns to be")
        kind, metavar = _FLAGS[key]
        option = typer.Option(metavar=metavar, help=meaning, show_default=False)
        fields.append((key, Annotated[kind | None, option], None))
    return make_dataclass("SourceFlags", fields)


def given_keys(*flags: Any) -> dict[str, Any]:
    pairs = (pair for record in flags for pair in vars(record).items())
    return {key.removesuffix("_"): value for key, value in pairs if value not in (None, (), [])}


@with_options(source=source_flags(key for key in FileSource.model_fields if key in _FLAGS))
def inspect(
    file: Annotated[Path, typer.Argument(help="A file of measured values, weather or a grid.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    latitude: Annotated[
        float | None,
        typer.Option(metavar="NORTH", help="For a plain table of weather, in degrees."),
    ] = None,
    longitude: Annotated[float | None, typer.Option(metavar="EAST", help="Likewise.")] = None,
    customers: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The table of customers, for a table of cables alone."),
    ] = None,
    *,
    source: Any,
) -> None:
    """Show how a data file is read, and its entry for a scenario.

    No gap is filled here.
    """
    from flexcell.inputs.inspection import inspect_file

    keys = given_keys(source)
    keys |= {key: keys[key][0] for key in ("column", "where") if len(keys.get(key, ())) == 1}
    others = {"latitude": latitude, "longitude": longitude, "customers": customers}
    keys |= {key: value for key, value in others.items() if value is not None}
    found = inspect_file(file, keys)
    if as_json:
        about = {"source": found.source, "warnings": found.warnings}
        whole = {"scenario": found.scenario} if found.scenario else {}
        print(json.dumps(found.figures | about | whole, indent=2))
    elif found.scenario:
        display.inspected(replace(found, source=found.scenario, role="a day of its customers"))
    else:
        display.inspected(found)
