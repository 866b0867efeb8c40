"""`flexcell capacity`."""

from pathlib import Path
from typing import Annotated

import typer

import flexcell
from flexcell.cli import display
from flexcell.cli.arguments import Overwrite, ScenarioPath, Settings, only_scenario, overrides_of
from flexcell.cli.progress import progress_bar
from flexcell.cli.status import exit_status
from flexcell.hosting import DRAWS
from flexcell.results import new_run_id


def capacity(
    device: Annotated[
        str, typer.Option(metavar="pv|car|heat_pump", help="The device whose share rises.")
    ],
    scenario: ScenarioPath = None,
    draws: Annotated[
        int, typer.Option(metavar="N", help="How often to draw who gets it, and where.")
    ] = DRAWS,
    strategies: Annotated[
        str | None, typer.Option(metavar="A,B,C", help="As for compare. Default: the scenario's.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the results. Default: new, under runs/.")
    ] = None,
    settings: Settings = None,
    scan: Annotated[
        bool, typer.Option("--scan", help="Try every share in turn. That is much slower.")
    ] = False,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes at most. Default: one for each core.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the largest share of homes with a device at which the grid keeps its limits."""
    with exit_status():
        path = scenario or only_scenario()
        folder = out or Path("runs", new_run_id(f"capacity-{path.stem}"))
        with progress_bar("Search") as (progress, _, waiting):
            table = flexcell.capacity(
                path,
                device,
                draws=draws,
                strategies=strategies,
                out=folder,
                overrides=overrides_of(settings),
                scan=scan,
                workers=workers,
                overwrite=overwrite,
                progress=progress,
                waiting=waiting,
            )
        display.capacities(folder, table)
