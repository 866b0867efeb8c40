"""How a dropped file is read, and the scenario that a meter export makes."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from flexcell.errors import InputError
from flexcell.inputs.grids import is_grid
from flexcell.inputs.inspection import inspect_file
from flexcell.inputs.weather import is_weather
from flexcell.scenario.dialect import to_line
from flexcell.scenario.values import duration_text, parse_duration
from flexcell.sizing.export import Export
from flexcell.sizing.wording import SOURCE_KEYS, with_options
from flexcell.textfile import MOST_DATA_MB, read_bytes


def how_read(path: Path, reading: Mapping[str, Any]) -> dict[str, Any]:
    """A meter export comes with a `scenario`, and any other file with its `entry` for one."""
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
    return {"facts": found.facts, "warnings": found.warnings, "entry": entry, "problems": []}


def _of_export(path: Path, export: Export) -> dict[str, Any]:
    period = export.period()
    period |= {key: duration_text(parse_duration(period[key])) for key in ("step", "duration")}
    days = parse_duration(period["duration"]).total_seconds() / 86_400
    facts = {
        "Period": f"{days:,.4g} days from {period['start'][:16]} ({period['timezone']})",
        "Step": period["step"],
    }
    return {
        "facts": facts,
        "notes": export.facts,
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
