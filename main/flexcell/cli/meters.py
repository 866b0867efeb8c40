"""`flexcell init FOLDER`: a community's scenario for a folder of meter files."""

import os
import sys
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from statistics import median_high, median_low
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import yaml
from pydantic import TypeAdapter, ValidationError

from flexcell.cli import display
from flexcell.errors import InputError, dotted, shell_text
from flexcell.inputs.findings import Findings
from flexcell.inputs.meters import about, named_files
from flexcell.inputs.meters.file import MeterFile
from flexcell.inputs.roles import energy_kwh
from flexcell.scenario import Document
from flexcell.scenario.dialect import Dumper
from flexcell.scenario.meters import MeterFolder
from flexcell.scenario.section import problems_in
from flexcell.scenario.values import Timezone
from flexcell.times import duration_text, parse_duration

_CLOCKS = {"at": "Vienna", "de": "Berlin", "fr": "Paris", "es": "Madrid", "it": "Rome"}
_BLANK = "PRICE"
"""A run refuses it, so no statement rests on a price that nobody gave."""
_USUAL_STEP_S = 900


def write_scenario(meters: Path, folder: Path, overrides: Mapping[str, Any]) -> None:
    """Its period is the one that most files cover. Says how each file was read."""
    path = folder / f"{meters.resolve().name}.yaml"
    if path.exists():
        raise InputError(f"{path}: exists already. Move it, or name another folder.")
    blank = {
        "homes": [{"name": "member", "meters": {"folder": str(meters)}}],
        "tariff": {"buy": _BLANK, "sell": _BLANK},
        "community": {},
    }
    data = Document.open(blank, overrides).data
    community, keys = data.get("community") or {}, data["homes"][0]["meters"]
    if not (community.keys() & {"sharing", "virtual"} or community.get("country") in ("es", "it")):
        community.setdefault("price", _BLANK)
    if (city := _CLOCKS.get(str(community.get("country")))) and "timezone" not in data:
        data["timezone"] = f"Europe/{city}"
    if "timezone" not in data:
        raise InputError(
            f"{meters}: its months need a clock. Add one, as in --set timezone=Europe/London, or a "
            "country, as in --set community.country=at."
        )
    files = _read(_checked(MeterFolder, keys, "homes.0.meters"), data["timezone"])
    keys["folder"] = Path(os.path.relpath(meters, folder)).as_posix()
    data = _period(files, data["timezone"]) | data
    text = yaml.dump(data, Dumper=Dumper, sort_keys=False, allow_unicode=True)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        problem = f"cannot be written ({error.strerror}). Name another folder."
        raise InputError(f"{path}: {problem}") from None
    display.in_two_columns({name: _described(file) for name, file in files.items()})
    if _BLANK in text:
        print(f"Wrote {path}. Replace each {_BLANK} with a price per kWh, such as 0.12.")
        print(f"Then run it with: flexcell run {shell_text(path)}")
    else:
        display.copied(path)


def _checked(kind: Any, value: Any, key: str) -> Any:
    try:
        return TypeAdapter(kind).validate_python(value)
    except ValidationError as error:
        raise InputError(*(f"--set: {own.under(key)}" for own in problems_in(error))) from None


def _read(meters: MeterFolder, timezone: Any) -> dict[str, MeterFile]:
    findings, files, timezone = Findings(), {}, _checked(Timezone, timezone, "timezone")
    for name, path in named_files(meters, findings).items():
        with about(path, findings):
            files[name] = MeterFile(path, meters.keys_of(name), timezone, findings)
    if problems := findings.problems:
        lines = (f"{dotted(own.path)} {own.text}".removeprefix(" fails at ") for own in problems)
        raise InputError(
            *lines,
            "Give a key for all files as in --set homes.0.meters.unit=kWh, and for one as in "
            "--set homes.0.meters.files.NAME.unit=kWh.",
        )
    for warning in dict.fromkeys(findings.warnings):
        print(f"Warning: {warning}", file=sys.stderr)
    return files


def _period(files: Mapping[str, MeterFile], timezone: str) -> dict[str, str]:
    series = [own for file in files.values() for own in file.series.values()]
    known = [np.flatnonzero(own.known) for own in series]
    ends_s = [own.edges_s[[at[0], at[-1] + 1]] for own, at in zip(series, known, strict=True)]
    step_s = max(int(min(own.step_s or _USUAL_STEP_S for own in series)), 1)
    first_s = -(-int(median_low(own[0] for own in ends_s)) // step_s) * step_s
    steps = max((int(median_high(own[1] for own in ends_s)) - first_s) // step_s, 1)
    step, duration = (duration_text(parse_duration(f"{n * step_s}s")) for n in (1, steps))
    start = datetime.fromtimestamp(first_s, ZoneInfo(timezone)).isoformat(" ")
    return {"start": start, "timezone": timezone, "step": step, "duration": duration}


def _described(file: MeterFile) -> str:
    return ", ".join(
        f"{role} {energy_kwh(series):,.1f} kWh from {file.origins[role]}"
        for role, series in file.series.items()
    )
