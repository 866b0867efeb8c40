"""A community's scenario for a folder of meter files, for `flexcell init` and the browser."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from statistics import median_high, median_low
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import TypeAdapter, ValidationError

from flexcell.errors import InputError, dotted
from flexcell.inputs.findings import Findings
from flexcell.inputs.meters import about, named_files
from flexcell.inputs.meters.file import MeterFile
from flexcell.inputs.roles import energy_kwh
from flexcell.scenario import Document
from flexcell.scenario.meters import MeterFolder
from flexcell.scenario.section import problems_in
from flexcell.scenario.values import Timezone
from flexcell.times import duration_text, parse_duration

TIMEZONES = {
    "at": "Europe/Vienna", "de": "Europe/Berlin", "fr": "Europe/Paris", "es": "Europe/Madrid",
    "it": "Europe/Rome",
}  # fmt: skip
BLANK = "PRICE"
"""A run refuses it, so no statement rests on a price that nobody gave."""
_USUAL_STEP_S = 900


class Proposal(NamedTuple):
    data: dict[str, Any]
    """The scenario. It has the period that most files cover, unless there are `problems`."""
    members: dict[str, str]
    """How each one's file is read. Empty for a file with a problem."""
    warnings: list[str]
    problems: list[str]


def propose(meters: Path, overrides: Mapping[str, Any]) -> Proposal:
    """Raises `InputError` for a fault of `overrides`."""
    blank = {
        "homes": [{"name": "member", "meters": {"folder": str(meters)}}],
        "tariff": {"buy": BLANK, "sell": BLANK},
        "community": {},
    }
    data = Document.open(blank, overrides).data
    community = data.get("community") or {}
    if not (community.keys() & {"sharing", "virtual"} or community.get("country") in ("es", "it")):
        community.setdefault("price", BLANK)
    if zone := TIMEZONES.get(str(community.get("country"))):
        data.setdefault("timezone", zone)
    if "timezone" not in data:
        raise InputError(
            f"{meters}: its months need a clock. Add one, as in --set timezone=Europe/London, or a "
            "country, as in --set community.country=at."
        )
    folder = _checked(MeterFolder, data["homes"][0]["meters"], "homes.0.meters")
    findings, files, timezone = Findings(), {}, _checked(Timezone, data["timezone"], "timezone")
    paths = named_files(folder, findings)
    for name, path in paths.items():
        with about(path, findings):
            files[name] = MeterFile(path, folder.keys_of(name), timezone, findings)
    lines = (f"{dotted(own.path)} {own.text}" for own in findings.problems)
    problems = [line.removeprefix(" fails at ") for line in lines]
    return Proposal(
        data if problems else _period(files, timezone) | data,
        {name: _described(files[name]) if name in files else "" for name in paths},
        list(dict.fromkeys(findings.warnings)),
        problems,
    )


def _checked(kind: Any, value: Any, key: str) -> Any:
    try:
        return TypeAdapter(kind).validate_python(value)
    except ValidationError as error:
        raise InputError(*(f"--set: {own.under(key)}" for own in problems_in(error))) from None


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
