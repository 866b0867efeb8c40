"""`flexcell init FOLDER`: a community's scenario for a folder of meter files."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from flexcell.cli import display
from flexcell.errors import InputError, shell_text
from flexcell.inputs.meters.proposal import BLANK, propose
from flexcell.scenario.dialect import Dumper


def write_scenario(meters: Path, folder: Path, overrides: Mapping[str, Any]) -> None:
    """Says how each file was read."""
    path = folder / f"{meters.resolve().name}.yaml"
    if path.exists():
        raise InputError(f"{path}: exists already. Move it, or name another folder.")
    data, members, warnings, problems = propose(meters, overrides)
    if problems:
        raise InputError(
            *problems,
            "Give a key for all files as in --set homes.0.meters.unit=kWh, and for one as in "
            "--set homes.0.meters.files.NAME.unit=kWh.",
        )
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    data["homes"][0]["meters"]["folder"] = Path(os.path.relpath(meters, folder)).as_posix()
    text = yaml.dump(data, Dumper=Dumper, sort_keys=False, allow_unicode=True)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        problem = f"cannot be written ({error.strerror}). Name another folder."
        raise InputError(f"{path}: {problem}") from None
    display.in_two_columns(members)
    if BLANK in text:
        print(f"Wrote {path}. Replace each {BLANK} with a price per kWh, such as 0.12.")
        print(f"Then run it with: flexcell run {shell_text(path)}")
    else:
        display.copied(path)
