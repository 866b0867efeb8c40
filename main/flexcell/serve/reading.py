"""How a dropped file is read, and a scenario that uses it."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from flexcell.errors import InputError
from flexcell.inputs.inspection import inspect_file
from flexcell.readers.grids import is_grid
from flexcell.readers.weather import is_weather
from flexcell.scenario.dialect import to_line
from flexcell.sizing.export import Export
from flexcell.sizing.wording import SOURCE_KEYS, with_options
from flexcell.textfile import MOST_DATA_MB, read_bytes
from flexcell.times import duration_text, parse_duration

_TITLED = r"\w+( \w+)?: "
_ON_GRID = """\
# A home for each customer of a grid file, in a winter week. Their sizes and shares are examples.
start: 2025-01-06 00:00
timezone: Europe/Berlin
duration: 7d
weather: {{reference: potsdam}}

homes:
  - name: house
    from_grid: all
    load: {{profile: household, annual_kwh: {{between: [2500, 6000]}}}}
    pv: {{kwp: 8, share: 0.3}}
    car: {{power_kw: 11, annual_kwh: 2500, share: 0.2}}
    heat_pump: {{heat_loss_kw_per_k: 0.2, share: 0.2}}

control: {{strategy: none}}
grid: {grid}
"""


def how_read(path: Path, reading: Mapping[str, Any]) -> dict[str, Any]:
    """A meter export or a grid comes with a `scenario`. All but an export has its `entry`."""
    data = read_bytes(path, MOST_DATA_MB)
    if is_weather(data) or is_grid(path, data):
        return _of_other(path, reading)
    try:
        return _of_export(path, Export(path, reading))
    except InputError as error:
        problems = [with_options(line, path) for line in error.lines]
    try:
        return _of_other(path, reading) | {"problems": problems}
    except InputError:
        return {"problems": problems}


def _of_other(path: Path, reading: Mapping[str, Any]) -> dict[str, Any]:
    found = inspect_file(path, {key: reading[key] for key in SOURCE_KEYS if key in reading})
    entry = f"As {found.role}: {to_line(found.source)}"
    answer = {"facts": found.facts, "warnings": found.warnings, "entry": entry, "problems": []}
    if found.role == "the grid":
        return answer | {"scenario": _ON_GRID.format(grid=to_line({"file": str(path)}))}
    return answer


def _of_export(path: Path, export: Export) -> dict[str, Any]:
    period = export.period()
    period |= {key: duration_text(parse_duration(period[key])) for key in ("step", "duration")}
    days = parse_duration(period["duration"]).total_seconds() / 86_400
    facts = {
        "Period": f"{days:,.4g} days from {period['start'][:16]} ({period['timezone']})",
        "Step": period["step"],
    }
    notes = [note for note in export.facts if not re.match(_TITLED, note)]
    facts |= dict(note.split(": ", 1) for note in export.facts if note not in notes)
    return {
        "facts": facts,
        "notes": notes,
        "warnings": export.alerts,
        "scenario": _scenario(path, period, export.sources),
        "problems": [],
    }


def _scenario(path: Path, period: Mapping[str, str], sources: Mapping[str, Any]) -> str:
    if "export" in sources:
        series = ["meter:", *(f"  {role}: {to_line(own)}" for role, own in sources.items())]
    else:
        series = [f"{'pv' if n == 'pv' else 'load'}: {to_line(own)}" for n, own in sources.items()]
    name = re.sub(r"[^\w.-]+", "_", path.stem)[:60]
    lines = [
        "# One home from a meter export. The battery and the prices are examples.",
        f'name: "{name}"',
        *(f"{key}: {value}" for key, value in period.items()),
        "\nhomes:\n  - name: mine",
        *(f"    {line}" for line in series),
        "    battery: {capacity_kwh: 10, power_kw: 5}",
        "\ntariff: {buy: 0.32, sell: 0.08}\n",
    ]
    return "\n".join(lines)
