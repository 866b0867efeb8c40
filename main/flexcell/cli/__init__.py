"""The command line: parse, call, print."""

import atexit
import gc
import io
import json
import signal
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import flexcell
from flexcell.cli import display, examples, inspection
from flexcell.cli.help import command
from flexcell.cli.progress import progress_bar
from flexcell.cli.status import exit_status
from flexcell.compare import compare as compare_strategies
from flexcell.errors import InputError, listed
from flexcell.hosting import DRAWS
from flexcell.inputs import read_inputs
from flexcell.report import CAPACITY, open_runs, write_capacity_report, write_report
from flexcell.results import new_run_id
from flexcell.scenario import Document, json_schema, load_scenario
from flexcell.sweep import sweep as run_sweep
from flexcell.wiring import wire

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    epilog='To begin: "flexcell init", then "flexcell run". Each command has its own --help.',
)

ScenarioPath = Annotated[
    Path | None,
    typer.Argument(help="The YAML file. The default is the only one in this folder."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key, such as homes.0.count=5."),
]
Launch = Annotated[
    str, typer.Option(metavar="inprocess|process|docker|swarm", help="Where the simulators run.")
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace what the folder holds of runs.")
]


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


@command(app, "street.yaml", "street.yaml --set homes.0.count=20 --out runs/twenty")
def run(
    scenario: ScenarioPath = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder. Default: new, under runs/.")
    ] = None,
    settings: Settings = None,
    launch: Launch = "inprocess",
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
) -> None:
    """Run a scenario and write its run folder."""
    with exit_status():
        with progress_bar() as (progress, notify, waiting):
            result = flexcell.run(
                scenario or _only_scenario(),
                out,
                overrides=_overrides(settings),
                launch=launch,
                influx=influx,
                grafana=grafana,
                pace=pace,
                overwrite=overwrite,
                progress=progress,
                notify=notify,
                waiting=waiting,
            )
        display.result(result)


@command(app, "street.yaml --strategies none,local,coordinated")
def compare(
    strategies: Annotated[
        str,
        typer.Option(metavar="A,B,C", help="Such as none,local:perfect,coordinated+envelopes."),
    ],
    scenario: ScenarioPath = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For all runs. Default: new, under runs/.")
    ] = None,
    settings: Settings = None,
    launch: Launch = "inprocess",
    overwrite: Overwrite = False,
) -> None:
    """Run a scenario under each strategy, with the same homes and the same noise."""
    with exit_status():
        with progress_bar() as (progress, notify, waiting):
            folder, runs = compare_strategies(
                scenario or _only_scenario(),
                [text.strip() for text in strategies.split(",")],
                out,
                _overrides(settings),
                overwrite=overwrite,
                starting=lambda label: notify(f"Running {label}"),
                launch=launch,
                progress=progress,
                notify=notify,
                waiting=waiting,
            )
        display.compared(folder, runs)


@command(
    app,
    "street.yaml --device pv",
    "street.yaml --device car --draws 20 --strategies none,none+dimming,coordinated",
)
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
        path = scenario or _only_scenario()
        folder = out or Path("runs", new_run_id(f"capacity-{path.stem}"))
        with progress_bar("Search") as (progress, _, waiting):
            table = flexcell.capacity(
                path,
                device,
                draws=draws,
                strategies=strategies,
                out=folder,
                overrides=_overrides(settings),
                scan=scan,
                workers=workers,
                overwrite=overwrite,
                progress=progress,
                waiting=waiting,
            )
        display.capacities(folder, table)


@command(app, "street.yaml --vary seed=1..10 --vary homes.0.count=5,10")
def sweep(
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=V1,V2", help="Such as seed=1..10. Several give all combinations."
        ),
    ],
    scenario: ScenarioPath = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Of a Dask cluster. Default: a local one.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Of the local cluster. Default: one for each core.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="For the table. Default: runs/sweep-NAME.")
    ] = None,
    settings: Settings = None,
) -> None:
    """Run variants of a scenario side by side, and write a table with a row for each."""
    with exit_status():
        with progress_bar("Variant") as (progress, notify, _):
            table, outcomes = run_sweep(
                scenario or _only_scenario(),
                vary,
                out,
                _overrides(settings),
                scheduler=scheduler,
                workers=workers,
                progress=progress,
                notify=notify,
            )
        display.swept(table, outcomes)
    if any(outcome.error for outcome in outcomes.values()):
        raise typer.Exit(1)


@command(app, "runs/twenty")
def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="What run, compare or capacity wrote.")
    ],
) -> None:
    """Write report.html anew, with the best possible figures however long they take."""
    with exit_status():
        if (folder / CAPACITY).exists():
            print(f"Report: {write_capacity_report(folder)}")
        else:
            print(f"Report: {write_report(folder, open_runs(folder))}")


@command(app, "street.yaml")
def check(scenario: ScenarioPath = None, settings: Settings = None) -> None:
    """Validate a scenario and its files, and run nothing."""
    with exit_status():
        path = scenario or _only_scenario()
        study, document = load_scenario(path, _overrides(settings))
        inputs = read_inputs(study, document)
        wire(study, document, inputs)
        display.checked(path, study, inputs)


command(app, "meter.csv", "meter.csv --column 3 --unit kWh", cls=inspection.SingleFlags)(
    inspection.inspect
)


@command(app, "runs/twenty --influx http://127.0.0.1:8086")
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")],
    influx: Annotated[str, typer.Option(metavar="URL", help="The InfluxDB to fill.")],
) -> None:
    """Write a run folder to InfluxDB.

    Points that are there already stay the same.
    """
    from flexcell.results.export import export

    with exit_status():
        result = flexcell.load(folder)
        lines = export(result, influx)
        print(f"Wrote run {result.summary['run_id']} to InfluxDB, in {lines:,} lines.")


@command(app, "--list", "own_data my-study")
def init(
    example: Annotated[str, typer.Argument(help="The example's name.")] = examples.DEFAULT,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
    list_all: Annotated[bool, typer.Option("--list", help="List the examples.")] = False,
) -> None:
    """Copy a shipped example, with its data files."""
    with exit_status():
        if list_all:
            display.examples(examples.descriptions())
        else:
            display.copied(examples.copy(example, folder))


@command(app, "> scenario.schema.json")
def schema() -> None:
    """Print the JSON Schema of scenario files."""
    print(json.dumps(json_schema(), indent=2))


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")  # A name may hold any letter.
    # The garbage collector need not search the libraries: neither now, nor on the way out.
    gc.freeze()
    atexit.register(gc.freeze)
    app(prog_name="flexcell")


def _overrides(settings: list[str] | None) -> dict[str, Any]:
    overrides: dict[str, Any] = {}
    for setting in settings or []:
        key, equals, text = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {setting}: is not KEY=VALUE. Write it like --set seed=2.")
        overrides.pop(key.strip(), None)  # The last one counts, also against a section around it.
        overrides[key.strip()] = Document.parse_value(text, f"--set {key}")
    return overrides


def _only_scenario() -> Path:
    found = sorted([*Path().glob("*.yaml"), *Path().glob("*.yml")])
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"Name the scenario. This folder has {listed(map(str, found))}.")
    raise InputError('Name a scenario file. "flexcell init" writes an example.')
