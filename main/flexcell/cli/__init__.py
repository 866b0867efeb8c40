"""The command line: parse, call, print."""

import atexit
import gc
import io
import json
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

import flexcell
from flexcell import serve as server
from flexcell.cli import display, examples, inspection, planning, sizing
from flexcell.cli.arguments import (
    Cluster,
    Launch,
    Overwrite,
    ScenarioPath,
    Settings,
    StudyFlags,
    Workers,
    only_scenario,
    overrides_of,
)
from flexcell.cli.help import SingleFlags, command
from flexcell.cli.progress import progress_bar
from flexcell.cli.status import Commands
from flexcell.compare import compare as compare_strategies
from flexcell.errors import InputError
from flexcell.inputs import read_inputs
from flexcell.options import with_options
from flexcell.report import STUDIES, write_report, write_study_report
from flexcell.result import open_runs
from flexcell.results.folder import WORKBOOK
from flexcell.scenario import json_schema, load_scenario
from flexcell.serve.run_page import run_page
from flexcell.sweep import sweep as run_sweep
from flexcell.wiring import wire

app = typer.Typer(
    cls=Commands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    epilog='To begin: "flexcell init", then "flexcell run". Each command has its own --help.',
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"flexcell {flexcell.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """See what a way of controlling homes and batteries does to the peaks and the grid."""


@command(
    app,
    "street.yaml",
    "street.yaml --set homes.0.count=20 --out runs/twenty",
    "--resume runs/twenty",
)
def run(
    scenario: ScenarioPath = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder. Default: new, under runs/.")
    ] = None,
    settings: Settings = None,
    launch: Launch = None,
    influx: Annotated[
        str | None, typer.Option(metavar="URL", help="Write a live copy to this InfluxDB.")
    ] = None,
    grafana: Annotated[
        str | None, typer.Option(metavar="URL", help="Print that copy's link in this Grafana.")
    ] = None,
    pace: Annotated[
        str,
        typer.Option(
            metavar="FACTOR|TIME",
            help="Slow down to this many real seconds per simulated one, or to this time in all.",
        ),
    ] = "0",
    overwrite: Overwrite = False,
    resume: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Go on with the run in this folder.")
    ] = None,
    page: Annotated[
        str | None,
        typer.Option(
            metavar="[ADDRESS:]PORT",
            help="Serve a page to pause and stop it. In a container, the address is 0.0.0.0.",
        ),
    ] = None,
) -> None:
    """Run a scenario and write its run folder."""
    if resume and (scenario or out or settings or overwrite):
        raise InputError(
            "--resume: goes on with the folder's own scenario, in that folder. "
            "Drop the scenario, --out, --set and --overwrite."
        )
    with progress_bar() as bar, run_page(page, bar._asdict()) as options:
        options |= {"launch": launch, "influx": influx, "grafana": grafana, "pace": pace}
        if resume:
            result = flexcell.resume(resume, **options)
        else:
            path, overrides = scenario or only_scenario(), overrides_of(settings)
            result = flexcell.run(path, out, overrides=overrides, overwrite=overwrite, **options)
    display.result(result)


@command(
    app,
    "street.yaml --strategies none,local,coordinated",
    "street.yaml --strategies local,coordinated --seeds 10",
)
@with_options(flags=StudyFlags)
def compare(
    *,
    strategies: Annotated[
        str,
        typer.Option(metavar="A,B,C", help="Such as none,local:perfect,coordinated+envelopes."),
    ],
    scenario: ScenarioPath = None,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", help="Repeat it under N seeds, and give intervals.")
    ] = None,
    launch: Launch = None,
    flags: StudyFlags,
) -> None:
    """Run a scenario under each strategy, with the same homes and the same noise."""
    path = scenario or only_scenario()
    with progress_bar() as bar:
        keywords = flags.keywords(path.stem, bar)
        folder, runs = compare_strategies(
            path,
            [text.strip() for text in strategies.split(",")],
            starting=lambda label: bar.notify(f"Running {label}"),
            seeds=seeds,
            launch=launch,
            in_turn=False,
            **keywords,
        )
    display.compared(folder, runs)


for function, shown in planning.EXAMPLES.items():
    command(app, *shown)(function)
command(app, *sizing.EXAMPLES, cls=SingleFlags)(sizing.size)


@command(app, "", "my-study --port 8000")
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

    shipped = server.Examples(examples.descriptions(with_fmus=False), examples.copy)
    settings = server.Settings(folder, shipped, port, listen, allow_code, influx, grafana)
    with suppress(KeyboardInterrupt):
        server.serve(settings, announce)


@command(app, "street.yaml --vary seed=1..10 --vary homes.0.count=5,10")
def sweep(
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=V1,V2", help="Such as seed=1..10. Several give all combinations."
        ),
    ],
    scenario: ScenarioPath = None,
    cluster: Cluster = None,
    workers: Workers = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the table. Default: runs/sweep-NAME.")
    ] = None,
    settings: Settings = None,
) -> None:
    """Run variants of a scenario side by side, and write a table with a row for each."""
    with progress_bar("Variant") as (progress, notify, _):
        table, outcomes = run_sweep(
            scenario or only_scenario(),
            vary,
            out,
            overrides_of(settings),
            scheduler=cluster,
            workers=workers,
            progress=progress,
            notify=notify,
        )
    display.swept(table, outcomes)
    if any(outcome.error for outcome in outcomes.values()):
        raise typer.Exit(1)


@command(app, "runs/twenty")
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="What a run or a study wrote.")],
) -> None:
    """Write report.html anew, with the best possible figures however long they take."""
    tables = [folder / name for name in STUDIES if (folder / name).exists()]
    if tables:
        page = write_study_report(tables[0])
    else:
        page = write_report(folder, open_runs(folder), within_limits=True)
    if (folder / WORKBOOK).exists():
        print(f"Statements: {folder / WORKBOOK}")
    print(f"Report: {page}")


@command(app, "street.yaml")
def check(scenario: ScenarioPath = None, settings: Settings = None) -> None:
    """Validate a scenario and its files, and run nothing."""
    path = scenario or only_scenario()
    study, document = load_scenario(path, overrides_of(settings))
    inputs = read_inputs(study, document, has_folder=True)
    wire(study, document, inputs)
    display.checked(path, study, inputs)


command(app, "meter.csv", "meter.csv --column 3 --unit kWh", cls=SingleFlags)(inspection.inspect)


@command(app, "runs/twenty --influx http://127.0.0.1:8086")
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")],
    influx: Annotated[str, typer.Option(metavar="URL", help="The InfluxDB to fill.")],
) -> None:
    """Write a run folder to InfluxDB.

    Points that are there already stay the same.
    """
    from flexcell.results.export import export

    result = flexcell.load(folder)
    lines = export(result, influx)
    print(f"Wrote run {result.summary['run_id']} to InfluxDB, in {lines:,} lines.")


@command(app, "--list", "own_data my-study", "meters --set community.country=at")
def init(
    example: Annotated[
        str, typer.Argument(help="The example's name, or a folder of meter files.")
    ] = examples.DEFAULT,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
    list_all: Annotated[bool, typer.Option("--list", help="List the examples.")] = False,
    settings: Settings = None,
) -> None:
    """Copy a shipped example, or write a community's scenario for a folder of meter files."""
    if list_all:
        display.in_two_columns(examples.descriptions())
    elif example not in examples.descriptions() and example and Path(example).is_dir():
        from flexcell.cli.meters import write_scenario

        write_scenario(Path(example), folder, overrides_of(settings))
    elif settings:
        raise InputError(f'--set: is for a folder of meter files, and "{example}" is none.')
    else:
        scenario = examples.copy(example, folder)
        display.copied(scenario, examples.next_steps(scenario))


@command(app, "> scenario.schema.json")
def schema() -> None:
    """Print the JSON Schema of scenario files."""
    print(json.dumps(json_schema(), indent=2))


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")  # A name may hold any letter.
    # The garbage collector need not search the libraries: neither now, nor on the way out.
    gc.freeze()
    if sys.argv[1:2] == ["run"]:  # It imports much more, and leaves little garbage.
        gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    app(prog_name="flexcell")
