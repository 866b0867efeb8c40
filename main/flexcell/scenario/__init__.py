"""From YAML to a validated, frozen `Scenario`."""

import os
from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from flexcell.public import public
from flexcell.scenario.dialect import Dumper
from flexcell.scenario.document import Document
from flexcell.scenario.schema import SUBJECTS, SYSTEMS, Scenario
from flexcell.scenario.section import problems_in

__all__ = [
    "Document",
    "Scenario",
    "ScenarioLike",
    "json_schema",
    "load_scenario",
    "to_data",
    "to_yaml",
]

ScenarioLike = str | PathLike[str] | Mapping[str, Any] | Document


@public
def load_scenario(
    source: ScenarioLike, overrides: Mapping[str, Any] | None = None
) -> tuple[Scenario, Document]:
    """The scenario, and the document that knows the line of each key. Raises `InputError`."""
    document = Document.open(source, overrides)
    data = _with_defaults(document)
    try:
        scenario = Scenario.model_validate(data, context={"folder": document.folder})
    except ValidationError as error:
        raise document.refusal([*document.problems, *problems_in(error)]) from None
    if document.problems:
        raise document.refusal(document.problems)
    return scenario, document


def _with_defaults(document: Document) -> dict[str, Any]:
    """Those that depend on other keys."""
    data = {"name": document.path.stem if document.path else "scenario", **document.data}
    grid = data["grid"] if isinstance(data.get("grid"), dict) else {}
    if grid.get("simbench") or (grid.get("file") and data.keys().isdisjoint(SUBJECTS)):
        data.setdefault("homes", [{"name": "home", "from_grid": "all"}])
    for system in SYSTEMS:
        data = system.with_defaults(data)
    return data


def to_data(scenario: Scenario, write_path: Callable[[Path], str] = str) -> dict[str, Any]:
    """The scenario with every default filled in."""
    context = {"write_path": write_path}
    return scenario.model_dump(mode="json", exclude_none=True, by_alias=True, context=context)


def to_yaml(scenario: Scenario, paths_from: Path | None = None) -> str:
    """Its paths are absolute, or start at `paths_from`."""
    data = to_data(scenario, partial(os.path.relpath, start=paths_from) if paths_from else str)
    return yaml.dump(data, Dumper=Dumper, sort_keys=False, allow_unicode=True)


def json_schema() -> dict[str, Any]:
    schema = Scenario.model_json_schema()
    schema["required"].remove("name")
    on_simbench = {"required": ["grid"], "properties": {"grid": {"required": ["simbench"]}}}
    schema |= {"anyOf": [*({"required": [key]} for key in SUBJECTS), on_simbench]}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
