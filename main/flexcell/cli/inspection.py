"""`flexcell inspect`, whose flags are the keys of a file source."""

import json
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from flexcell.cli import display
from flexcell.cli.status import exit_status
from flexcell.inputs.inspection import inspect_file
from flexcell.scenario.sources import FileSource


def source_flag(key: str, metavar: str | None = None) -> Any:
    meaning = " ".join(str(FileSource.meaning(key)).replace("`", "").split())
    meaning = meaning.replace("the scenario's.", "UTC.").replace("a list of such", "several")
    meaning = meaning.replace("The columns of a list are", "Give it again for columns to be")
    return typer.Option(metavar=metavar, help=meaning, show_default=False)


class SingleFlags(TyperCommand):
    """Refuses a second flag of a kind that takes one value, where typer would keep the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        *_, given = self.make_parser(ctx).parse_args(list(args))
        for flag, count in Counter(given).items():
            if count > 1 and not flag.multiple:
                ctx.fail(f"{flag.opts[0]} is given {count} times. Give it once.")
        return super().parse_args(ctx, args)


def inspect(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A file of measured values, weather or a grid.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    sheet: Annotated[str | None, source_flag("sheet", "NAME")] = None,
    table: Annotated[int | None, source_flag("table", "N")] = None,
    column: Annotated[list[str] | None, source_flag("column", "NAME")] = None,
    where: Annotated[list[str] | None, source_flag("where", "COLUMN=PATTERN")] = None,
    unit: Annotated[str | None, source_flag("unit", "UNIT")] = None,
    counter: Annotated[bool | None, source_flag("counter")] = None,
    decimal: Annotated[str | None, source_flag("decimal", "point|comma")] = None,
    negative: Annotated[bool | None, source_flag("negative")] = None,
    clip: Annotated[bool | None, source_flag("clip")] = None,
    time_column: Annotated[str | None, source_flag("time_column", "NAME")] = None,
    date_order: Annotated[str | None, source_flag("date_order", "dmy|mdy|ymd")] = None,
    timezone: Annotated[str | None, source_flag("timezone", "ZONE")] = None,
    stamp: Annotated[str | None, source_flag("stamp", "start|end")] = None,
    gaps: Annotated[str | None, source_flag("gaps", "WAY")] = None,
    align: Annotated[str | None, source_flag("align", "date|weekday")] = None,
    interpolation: Annotated[str | None, source_flag("interpolation", "WAY")] = None,
) -> None:
    """Show how a data file is read, and its entry for a scenario.

    No gap is filled here.
    """
    lists = {"column": column or [], "where": where or []}
    given = context.params | {
        key: own if own[1:] else next(iter(own), None) for key, own in lists.items()
    }
    given["file"] = None
    keys = {key: given[key] for key in FileSource.model_fields if given.get(key) not in (None, [])}
    with exit_status():
        found = inspect_file(file, keys)
        if as_json:
            about = {"source": found.source, "warnings": found.warnings}
            print(json.dumps(found.figures | about, indent=2))
        else:
            display.inspected(found)
