"""The arguments that several commands take."""

from pathlib import Path
from typing import Annotated, Any

import typer

from flexcell.errors import InputError, listed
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


def overrides_of(settings: list[str] | None) -> dict[str, Any]:
    overrides: dict[str, Any] = {}
    for setting in settings or []:
        key, equals, text = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {setting}: is not KEY=VALUE. Write it like --set seed=2.")
        overrides.pop(key.strip(), None)  # The last one counts, also against a section around it.
        overrides[key.strip()] = Document.parse_value(text, f"--set {key}")
    return overrides


def only_scenario() -> Path:
    found = sorted([*Path().glob("*.yaml"), *Path().glob("*.yml")])
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"Name the scenario. This folder has {listed(map(str, found))}.")
    raise InputError('Name a scenario file. "flexcell init" writes an example.')
