"""The series of a scenario's homes that come from files, and the scenario with others for them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flexcell.errors import KeyPath, dotted
from flexcell.inputs.sources import Sources
from flexcell.scenario import Document, Scenario
from flexcell.scenario.sources import FileSource, WeatherSource
from flexcell.sizing.year.days import Days
from flexcell_sims.arrays import Floats

_KEPT_KEYS = (
    "share",
    "phase",
    "peak_kw",
    "annual_kwh",
    "scale",
    "noise_kw",
    "inverter_kw",
    "forecast",
)
"""Those of a file source that act on the series after it is read."""


@dataclass(frozen=True)
class Measured:
    """One series, before it is scaled."""

    path: KeyPath
    part: str
    """What stands for the `*` of `columns`, if its source has that key."""
    role: str
    """load, pv, import or export."""
    kw: Floats

    @property
    def column(self) -> str:
        return _column(self.path, self.part)


def file_sources(scenario: Scenario) -> dict[KeyPath, FileSource]:
    return {path: source for path, source in _sources(scenario) if isinstance(source, FileSource)}


def read_measured(scenario: Scenario, sources: Sources) -> Iterator[Measured]:
    for path, source in file_sources(scenario).items():
        role = str(path[3] if path[2] == "meter" else path[2])
        for part, single in (sources.by_column(source) if source.columns else {"": source}).items():
            known_kw = sources.scaled(single).shape.real_kw[: sources.clock.steps]
            yield Measured(path, part, role, known_kw)


def over_a_year(scenario: Scenario, document: Document, days: Days, file: Path | None) -> Document:
    """Its measured series come from `file`. Without one they are constants, to try the rest."""
    clock = days.clock.counted()
    keys: dict[str, Any] = {"duration": f"{clock.steps * clock.step_s}s"}
    if scenario.weather and scenario.weather.file and not scenario.weather.align:
        keys["weather.align"] = "date"
    for path, source in _sources(scenario):
        if isinstance(source, WeatherSource) and source.weather and not source.align:
            keys[f"{dotted(path)}.align"] = "date"
        elif isinstance(source, FileSource) and not file:
            keys[dotted(path)] = {"constant_kw": 1}
        elif isinstance(source, FileSource):
            named = {"columns": _column(path, "*")} if source.columns else {"column": _column(path)}
            given = _at(document.data, path)
            kept = {key: given[key] for key in _KEPT_KEYS if key in given}
            keys[dotted(path)] = {"file": str(file), **named, "unit": "kW", **kept}
    year = document.fixed(keys)
    year.used_elsewhere.add(("weather",))
    return year


def _sources(scenario: Scenario) -> Iterator[tuple[KeyPath, Any]]:
    for position, home in enumerate(scenario.homes):
        for slot, source in home.sources().items():
            yield ("homes", position, *home.path_of(slot)), source


def _column(path: KeyPath, part: str = "") -> str:
    return dotted(path) + (f":{part}" if part else "")


def _at(data: Any, path: KeyPath) -> Mapping[str, Any]:
    for key in path:
        data = data[key]
    assert isinstance(data, Mapping)
    return data
