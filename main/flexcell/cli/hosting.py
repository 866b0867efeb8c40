"""`flexcell capacity`."""

from typing import Annotated

import typer

import flexcell
from flexcell.cli import display
from flexcell.cli.arguments import ScenarioPath, StudyFlags, only_scenario
from flexcell.cli.progress import progress_bar
from flexcell.cli.status import exit_status
from flexcell.hosting import DRAWS
from flexcell.options import with_options


@with_options(flags=StudyFlags)
def capacity(
    *,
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
    scan: Annotated[
        bool, typer.Option("--scan", help="Try every share in turn. That is much slower.")
    ] = False,
    flags: StudyFlags,
) -> None:
    """Find the largest share of homes with a device at which the grid keeps its limits."""
    with exit_status():
        path = scenario or only_scenario()
        with progress_bar("Search") as bar:
            keywords = flags.keywords(f"capacity-{path.stem}", bar)
            table = flexcell.capacity(
                path, device, draws=draws, strategies=strategies, scan=scan, **keywords
            )
        display.capacities(keywords["out"], table)
