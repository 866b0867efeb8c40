"""What an upload is, how it is read, and a scenario that uses it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from flexcell.errors import InputError, listed
from flexcell.inputs import read_inputs
from flexcell.inputs.inspection import Inspection, inspect_file
from flexcell.readers.grids import is_grid
from flexcell.readers.grids.opendss import files_of, is_opendss
from flexcell.readers.grids.opendss.files import CIRCUIT, text_of
from flexcell.readers.weather import is_weather
from flexcell.scenario import Document, load_scenario
from flexcell.scenario.dialect import to_line
from flexcell.serve.folder import DATA, SCENARIOS
from flexcell.sizing.export import Export
from flexcell.sizing.wording import SOURCE_KEYS, with_options
from flexcell.study.grid_files import grid_files
from flexcell.textfile import MOST_DATA_MB, read_bytes
from flexcell.times import duration_text, parse_duration

_TITLED = r"\w+( \w+)?: "
_MOST_NAMES = 2000
_PLAN_YEARS = 15
_ON_GRID = """\
# A home for each customer of a grid file. Their devices, shares and limits are examples.
start: 2025-01-01 00:00
timezone: Europe/Berlin
duration: 365d
weather: {{reference: potsdam}}

homes:
  - name: house
    from_grid: all
    load: {{profile: household, annual_kwh: {{between: [2500, 6000]}}}}
    pv: {{kwp: {pv_kwp}, share: 0.2}}
    car: {{power_kw: {car_kw}, annual_kwh: 2500, share: 0.1}}
    heat_pump: {{heat_loss_kw_per_k: 0.15, share: 0.1}}

control: {{strategy: none}}
grid: {grid}

plan:
  shares:
    pv: {{{now}: 0.2, {then}: 0.7}}
    car: {{{now}: 0.1, {then}: 0.8}}
    heat_pump: {{{now}: 0.1, {then}: 0.5}}
"""


def of_file(path: Path, reading: Mapping[str, Any]) -> dict[str, Any]:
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


def of_folder(folder: Path) -> dict[str, Any]:
    """Its `grids` at any depth, and its own `scenarios` and data `files`."""
    grids: list[str] = []
    with suppress(InputError):  # It holds none.
        grids, _ = grid_files(folder.absolute())
    paths = [Path(name).relative_to(Path.cwd()) for name in grids]
    whole = [path for path in paths if not _lacks_circuit(path)]
    parts = listed(path.relative_to(folder).as_posix() for path in paths if path not in whole)
    problems, warnings = [], []
    if parts and whole:
        warnings.append(f"No master file reads these OpenDSS files: {parts}.")
    elif parts:
        problems.append(
            f"{folder}: has OpenDSS files, but no master file: none of {parts} has the command "
            '"New Circuit". Add the master file, and drop the whole folder again.'
        )
    files = sorted(path for path in folder.iterdir() if path.is_file() and path.name[0] != ".")
    return {
        "grids": [path.as_posix() for path in whole],
        "scenarios": [path.as_posix() for path in files if path.suffix.lower() in SCENARIOS],
        "files": [path.as_posix() for path in files if path.suffix.lower() in DATA],
        "warnings": warnings,
        "problems": problems,
    }


def of_scenario(source: Path | Document) -> dict[str, Any]:
    """The names of its `homes`, which may come from its files."""
    return {"homes": read_inputs(*load_scenario(source)).homes.names[:_MOST_NAMES], "problems": []}


def period_facts(period: Mapping[str, str]) -> dict[str, str]:
    days = parse_duration(period["duration"]).total_seconds() / 86_400
    return {
        "Period": f"{days:,.4g} days from {period['start'][:16]} ({period['timezone']})",
        "Step": period["step"],
    }


def _lacks_circuit(grid: Path) -> bool:
    texts = [text_of(read_bytes(path, MOST_DATA_MB)) for path in files_of(grid.absolute())]
    return is_opendss(grid, texts[0]) and not any(map(CIRCUIT.search, texts))


def _of_other(path: Path, reading: Mapping[str, Any]) -> dict[str, Any]:
    keys = {key: reading[key] for key in (*SOURCE_KEYS, "customers") if key in reading}
    found = inspect_file(path, keys)
    entry = f"As {found.role}: {to_line(found.source)}"
    answer = {"facts": found.facts, "warnings": found.warnings, "entry": entry, "problems": []}
    if found.role != "the grid":
        return answer
    if not found.figures["n_load"]:
        found.warnings.append("It has no customers, so it gets no homes. Add them, or their file.")
    return answer | {"scenario": _grid_scenario(found)}


def _grid_scenario(found: Inspection) -> str:
    """A customer may have only one phase, and 1 pu may be far from 230 V."""
    grid = {key: value for key, value in found.source.items() if key != "keep_loads"}
    if 180 < found.figures.get("voltage_max_v", 0) < 280:
        grid["limits"] = {"voltage_min_v": 207, "voltage_max_v": 253}
    is_by_phase = any(f"voltage_{phase}_min_v" in found.figures for phase in "abc")
    sizes = {"pv_kwp": 4.6, "car_kw": 3.7} if is_by_phase else {"pv_kwp": 8, "car_kw": 11}
    year = date.today().year
    return _ON_GRID.format(grid=to_line(grid), now=year, then=year + _PLAN_YEARS, **sizes)


def _of_export(path: Path, export: Export) -> dict[str, Any]:
    period = export.period()
    period |= {key: duration_text(parse_duration(period[key])) for key in ("step", "duration")}
    notes = [note for note in export.facts if not re.match(_TITLED, note)]
    titled = dict(note.split(": ", 1) for note in export.facts if note not in notes)
    return {
        "facts": period_facts(period) | titled,
        "notes": notes,
        "warnings": export.alerts,
        "scenario": _export_scenario(path, period, export.sources),
        "problems": [],
    }


def _export_scenario(path: Path, period: Mapping[str, str], sources: Mapping[str, Any]) -> str:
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
