"""The commands of a grid planner."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

import flexcell
from flexcell.cli import display
from flexcell.cli.arguments import ScenarioPath, StudyFlags, only_scenario
from flexcell.cli.progress import progress_bar
from flexcell.errors import InputError
from flexcell.hosting import DRAWS
from flexcell.options import with_options
from flexcell.planning import PLAN_DRAWS
from flexcell.report import CAPACITY, HEADROOM, PLAN
from flexcell.report.words import some_of
from flexcell.study.grid_files import EXAMPLE, holds_grid

Draws = Annotated[int, typer.Option(metavar="N", help="How often to draw who gets it, and where.")]
Strategies = Annotated[
    str | None, typer.Option(metavar="A,B,C", help="As for compare. Default: the scenario's.")
]


def _allow_strays(context: typer.Context, grids: list[str] | None) -> list[str]:
    """So that `_scenario` can explain them."""
    context.allow_extra_args = bool(grids)
    return grids or []  # typer 0.16 cannot take None from here, and 0.35 hands the [] on.


Grids = Annotated[
    list[str] | None,
    typer.Option(
        metavar="PATTERN|DIR",
        help="Rank these grid files, in place of the scenario's. Put a pattern in quotes.",
        callback=_allow_strays,
    ),
]


def _scenario(path: Path | None, grids: list[str] | None, flags: StudyFlags) -> Path:
    """A shell that expands a pattern leaves its other matches as arguments."""
    strays = flags.context.args
    if grids and path and (path.is_dir() or holds_grid(path)):
        strays = [str(path), *strays]
    if strays:
        raise InputError(
            f"--grids: takes one pattern, but {some_of(strays)} came too. The shell has probably "
            f"expanded it. Put it in quotes, as in --grids={EXAMPLE}."
        )
    return path or only_scenario()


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
    grids: Grids = None,
    flags: StudyFlags,
) -> None:
    """Find the largest share of homes with a device at which the grid keeps its limits."""
    path = _scenario(scenario, grids, flags)
    with progress_bar("Search") as bar:
        keywords = flags.keywords(f"capacity-{path.stem}", bar)
        table = flexcell.capacity(
            path,
            device,
            draws=draws,
            strategies=strategies,
            grids=grids or None,
            scan=scan,
            **keywords,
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
    grids: Grids = None,
    flags: StudyFlags,
) -> None:
    """Find the power that each home can still add, and answer an applicant."""
    path = _scenario(scenario, grids, flags)
    with progress_bar("Grid") as bar:
        keywords = flags.keywords(f"connect-{path.stem}", bar)
        table = flexcell.connect(
            path, at=at, import_kw=import_kw, export_kw=export_kw, grids=grids or None, **keywords
        )
    display.study(keywords["out"], HEADROOM, table)


@with_options(flags=StudyFlags)
def plan(
    *,
    scenario: ScenarioPath = None,
    strategies: Strategies = None,
    draws: Draws = PLAN_DRAWS,
    grids: Grids = None,
    flags: StudyFlags,
) -> None:
    """Find the year in which the grid breaks, the cheapest works, and what control saves."""
    path = _scenario(scenario, grids, flags)
    with progress_bar("Plan") as bar:
        keywords = flags.keywords(f"plan-{path.stem}", bar)
        table = flexcell.plan(
            path, draws=draws, strategies=strategies, grids=grids or None, **keywords
        )
    display.study(keywords["out"], PLAN, table)


EXAMPLES: dict[Callable[..., None], list[str]] = {
    capacity: [
        "street.yaml --device pv",
        "street.yaml --device car --draws 20 --strategies none,none+dimming,coordinated",
        f"street.yaml --device pv --grids {EXAMPLE}",
    ],
    connect: [
        "feeder.yaml",
        "feeder.yaml --at house-7 --import-kw 11",
        "feeder.yaml --grids feeders",
    ],
    plan: [
        "feeder.yaml",
        "feeder.yaml --strategies none,none+envelopes --draws 10",
        f"feeder.yaml --grids {EXAMPLE}",
    ],
}
