"""The arguments that several commands take."""

import sys
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Any

import typer

from flexcell.cli.progress import Bar
from flexcell.errors import InputError, listed
from flexcell.results import new_run_id
from flexcell.results.folder import locked
from flexcell.scenario import Document

ScenarioPath = Annotated[
    Path | None,
    typer.Argument(help="The YAML file. The default is the only one in this folder."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key, such as homes.0.count=5."),
]
Launch = Annotated[
    str | None,
    typer.Option(metavar="inprocess|process|docker|swarm", help="Where the simulators run."),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace what the folder holds of runs.")
]

Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Processes at most. Default: one for each core.")
]
Cluster = Annotated[
    str | None,
    typer.Option("--cluster", "--scheduler", metavar="ADDRESS", help="Use this Dask scheduler."),
]
StudyOut = Annotated[
    Path | None, typer.Option(metavar="DIR", help="For the results. Default: new, under runs/.")
]


@dataclass(frozen=True)
class StudyFlags:
    """Those of a study with a new folder for each command."""

    context: typer.Context
    out: StudyOut = None
    settings: Settings = None
    workers: Workers = None
    cluster: Cluster = None
    overwrite: Overwrite = False

    def keywords(self, stem: str, bar: Bar) -> dict[str, Any]:
        """For the study's function. `stem` begins the name of a new folder."""
        given = {"workers": self.workers, "cluster": self.cluster}
        # The files of a stopped study may have changed since, which makes it another one.
        given["overwrite"] = self.overwrite or not self.out
        out = self.out or self._folder(stem)
        return {"out": out, "overrides": overrides_of(self.settings), **given, **bar._asdict()}

    def _folder(self, stem: str) -> Path:
        """That of the same command if it was stopped, or else a new one."""
        flags = {k: v for k, v in self.context.params.items() if k not in ("workers", "cluster")}
        mark = sha256(repr(sorted(flags.items())).encode()).hexdigest()[:6]
        for kept in sorted(Path("runs").glob(f"*-{mark}-*/*.finished"), reverse=True):
            with suppress(InputError), locked(kept.parent):
                return kept.parent
        name, _, unique = new_run_id(stem).rpartition("-")
        return Path("runs", f"{name}-{mark}-{unique[:3]}")


def overrides_of(settings: list[str] | None) -> dict[str, Any]:
    overrides: dict[str, Any] = {}
    for setting in settings or []:
        key, equals, text = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {setting}: is not KEY=VALUE. Write it like --set seed=2.")
        if key.strip() in overrides:
            print(f"Warning: --set {key} is given again. Only the last counts.", file=sys.stderr)
            del overrides[key.strip()]  # It also counts against a section around it.
        overrides[key.strip()] = Document.parse_value(text, f"--set {key}")
    return overrides


def only_scenario() -> Path:
    found = sorted([*Path().glob("*.yaml"), *Path().glob("*.yml")])
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"Name the scenario. This folder has {listed(map(str, found))}.")
    raise InputError('Name a scenario file. "flexcell init" writes an example.')
