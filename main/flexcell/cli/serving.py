"""`flexcell serve`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from flexcell import serve as server
from flexcell.cli import examples
from flexcell.cli.status import exit_status


def serve(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="For scenarios, data files and runs.")
    ] = Path(),
    port: Annotated[
        int, typer.Option(min=0, max=65_535, metavar="N", help="0 takes any free one.")
    ] = server.PORT,
    allow_code: Annotated[
        bool,
        typer.Option("--allow-code", help="Run scenarios with your own strategies or simulators."),
    ] = False,
    influx: Annotated[
        str | None, typer.Option(metavar="URL", help="Write a live copy of runs to this InfluxDB.")
    ] = None,
    grafana: Annotated[
        str | None, typer.Option(metavar="URL", help="Show that copy's link in this Grafana.")
    ] = None,
    listen: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Only for a container, which needs 0.0.0.0.")
    ] = server.LOOPBACK,
) -> None:
    """Edit, run and watch a folder's scenarios in the browser."""

    def announce(link: str) -> None:
        print(f"Serving {folder.resolve()}. Ctrl-C ends it. Open this link:\n{link}", flush=True)

    shipped = server.Examples(examples.descriptions(), examples.copy)
    settings = server.Settings(folder, shipped, port, listen, allow_code, influx, grafana)
    with exit_status(), suppress(KeyboardInterrupt):
        server.serve(settings, announce)
