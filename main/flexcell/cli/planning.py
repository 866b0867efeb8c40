"""The commands of a grid planner."""

from collections.abc import Callable
from typing import Annotated

import typer

import flexcell
from flexcell.cli import display
from flexcell.cli.arguments import ScenarioPath, StudyFlags, only_scenario
from flexcell.cli.progress import progress_bar
from flexcell.hosting import DRAWS
from flexcell.options import with_options
from flexcell.planning import PLAN_DRAWS
from flexcell.report import CAPACITY, HEADROOM, PLAN

Draws = Annotated[int, typer.Option(metavar="N", help="How often to draw who gets it, and where.")]
Strategies = Annotated[
    str | None, typer.Option(metavar="A,B,C", help="As for compare. Default: the scenario's.")
]


@with_options(flags=StudyFlags)
def capacity(
    *,
    device: Annotated[
        str, typer.Option(metavar="pv|car|heat_pump", help="The device whose share rises.")
    ],
    scenario: ScenarioPath = None,
    draws: Draws = DRAWS,
    strategies: Strategies = None,
    scan: Annotated[
        bool, typer.Option("--scan", help="Try every share in turn. That is much slower.")
    ] = False,
    flags: StudyFlags,
) -> None:
    """Find the largest share of homes with a device at which the grid keeps its limits."""
    path = scenario or only_scenario()
    with progress_bar("Search") as bar:
        keywords = flags.keywords(f"capacity-{path.stem}", bar)
        table = flexcell.capacity(
            path, device, draws=draws, strategies=strategies, scan=scan, **keywords
        )
    display.study(keywords["out"], CAPACITY, table)


@with_options(flags=StudyFlags)
def connect(
    *,
    scenario: ScenarioPath = None,
    at: Annotated[
        str | None, typer.Option(metavar="HOME", help="A home that asks for more power.")
    ] = None,
    import_kw: Annotated[
        float | None, typer.Option(metavar="KW", help="What it wants to draw on top.")
    ] = None,
    export_kw: Annotated[
        float | None, typer.Option(metavar="KW", help="What it wants to feed in on top.")
    ] = None,
    flags: StudyFlags,
) -> None:
    """Find the power that each home can still add, and answer an applicant."""
    path = scenario or only_scenario()
    with progress_bar("Grid") as bar:
        keywords = flags.keywords(f"connect-{path.stem}", bar)
        table = flexcell.connect(path, at=at, import_kw=import_kw, export_kw=export_kw, **keywords)
    display.study(keywords["out"], HEADROOM, table)


@with_options(flags=StudyFlags)
def plan(
    *,
    scenario: ScenarioPath = None,
    strategies: Strategies = None,
    draws: Draws = PLAN_DRAWS,
    flags: StudyFlags,
) -> None:
    """Find the year in which the grid breaks, the cheapest works, and what control saves."""
    path = scenario or only_scenario()
    with progress_bar("Plan") as bar:
        keywords = flags.keywords(f"plan-{path.stem}", bar)
        table = flexcell.plan(path, draws=draws, strategies=strategies, **keywords)
    display.study(keywords["out"], PLAN, table)


EXAMPLES: dict[Callable[..., None], list[str]] = {
    capacity: [
        "street.yaml --device pv",
        "street.yaml --device car --draws 20 --strategies none,none+dimming,coordinated",
    ],
    connect: ["feeder.yaml", "feeder.yaml --at house-7 --import-kw 11"],
    plan: ["feeder.yaml", "feeder.yaml --strategies none,none+envelopes --draws 10"],
}
