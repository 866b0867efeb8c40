"""What is sized: a scenario or a meter export, with a tariff and at least one battery."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from flexcell.errors import (
    InputError,
    KeyPath,
    KeyProblemError,
    check_kind,
    dotted,
    listed,
    suggest,
)
from flexcell.inputs import Inputs, read_inputs
from flexcell.scenario import Document, Scenario, ScenarioLike, load_scenario
from flexcell.scenario.document import leaves
from flexcell.scenario.draws import highest, lowest
from flexcell.scenario.sources import WeatherSource
from flexcell.scenario.weather import Reference
from flexcell.sizing.wording import with_options
from flexcell.study.task import NO_SERIES

if TYPE_CHECKING:
    from flexcell.sizing.export import Export

USUAL_KW_PER_KWH = 0.5
_BASE_KWH = 10.0
"""The size that stands in a scenario whose battery is made up here."""
_DOUBTED_PRICE = 3


@dataclass(frozen=True)
class Additions:
    """What the options add to the file."""

    kw_per_kwh: float | None = None
    buy: float | Mapping[str, Any] | None = None
    sell: float | Mapping[str, Any] | None = None
    reading: Mapping[str, Any] | None = None
    pv_kwp: float | None = None
    weather: str | PathLike[str] | None = None
    overrides: Mapping[str, Any] | None = None


@dataclass(frozen=True)
class Subject:
    scenario: Scenario
    document: Document
    inputs: Inputs
    facts: list[str] = field(default_factory=list)
    """What was taken from the file, and what was assumed."""
    alerts: list[str] = field(default_factory=list)
    is_export: bool = False


def open_subject(source: ScenarioLike, given: Additions) -> Subject:
    check_kind("reading", given.reading, Mapping | None, 'Give a dictionary, as {"unit": "kW"}.')
    if isinstance(source, str | PathLike):
        suffix = Path(source).suffix.lower()
        if suffix not in (".yaml", ".yml") and (suffix != ".json" or given.buy is not None):
            try:
                return _of_export(Path(source), given)
            except InputError as error:
                raise InputError(*(with_options(n, Path(source)) for n in error.lines)) from None
    planned = {"pv_kwp": given.pv_kwp, "weather": given.weather}
    for key in [
        *(given.reading or ()),
        *(key for key, value in planned.items() if value is not None),
    ]:
        raise InputError(
            f"--{str(key).replace('_', '-')}: is for a meter export, and this is a scenario. "
            "Write it into the scenario, or use --set."
        )
    return _of_document(Document.open(source), given)


def _of_document(document: Document, given: Additions) -> Subject:
    sides = [side for side in ("buy", "sell") if getattr(given, side) is not None]
    had = {*tariff} if isinstance(tariff := document.data.get("tariff"), dict) else ()
    for side in sides:
        document.override(f"tariff.{side}", getattr(given, side), f"--{side} as")
    scenario, document = load_scenario(document, given.overrides)
    if not (scenario.homes or scenario.cells):
        problem = (
            "has no homes or cells, and only their batteries are sized. For another store, "
            'try sizes with "flexcell sweep", varying its capacity_kwh.'
        )
        raise document.refusal([KeyProblemError((), problem)])
    _note_undone(scenario, document, given, sides)
    if not scenario.tariff:
        problem = "has no tariff, so a battery saves nothing. Add one, or give --buy and --sell."
        raise document.refusal([KeyProblemError((), problem)])
    if scenario.homes and not scenario.control.declared.steers:
        problem = "is none, under which batteries stay idle. Use another, such as self_consumption."
        raise document.refusal([KeyProblemError(("control", "strategy"), problem)])
    inputs = read_inputs(scenario, document)
    facts = [
        f"--{side} takes the place of the scenario's tariff.{side}."
        for side in sides
        if side in had and f"--{side} as" in document.given.values()
    ]
    has_none = not inputs.homes.battery["capacity_kwh"].any()
    if has_none and scenario.homes:
        ratio = given.kw_per_kwh or USUAL_KW_PER_KWH
        for number, home in enumerate(scenario.homes):
            if home.battery or not any(other.battery for other in scenario.homes):
                document = _with_battery(document, number, ratio)
        facts.append(f"The scenario has no battery. Its homes get one, with {ratio:g} kW per kWh.")
        scenario, document = load_scenario(document)
        inputs = read_inputs(scenario, document)
    battery = inputs.homes.battery
    if not battery["capacity_kwh"].any():
        problem = "has no home or cell with a battery to size. Add one, or raise its share."
        raise document.refusal([KeyProblemError((), problem)])
    if given.kw_per_kwh and not has_none:
        power = dict.fromkeys(
            ("charge_kw", "discharge_kw"), battery["capacity_kwh"] * given.kw_per_kwh
        )
        inputs = replace(inputs, homes=replace(inputs.homes, battery=battery | power))
        facts.append(f"Every battery has {given.kw_per_kwh:g} kW per kWh, as --kw-per-kwh says.")
    if inputs.sites:
        facts.append("The stores of all that is no home keep their own sizes.")
    return Subject(scenario, document, inputs, facts)


def _note_undone(
    scenario: Scenario, document: Document, given: Additions, sides: list[str]
) -> None:
    """Warn of the flags that the sizes or a home's own tariff undo."""
    document.disregard(("record",), NO_SERIES)
    for path, flag in list(document.given.items()):
        key = dotted(path)
        if re.search(r"\.(battery|storage)\.capacity_kwh", key) and path[0] in ("homes", "cells"):
            document.warnings.append(
                f"{flag} {key} sets no size: --battery-kwh does. Only the ratios of the battery's "
                "power and charge to it count."
            )
        elif found := re.match(r"homes\.(\d+)\.battery\.\w+_kw\b", key):
            if given.kw_per_kwh:
                document.disregard(path, "--kw-per-kwh takes its place")
            elif ("homes", int(found[1]), "battery", "capacity_kwh") not in document.given:
                document.warnings.append(
                    f"{flag} {key} is scaled with each size, to keep its ratio to capacity_kwh."
                )
    for side in sides:
        if having := listed(home.name for home in scenario.homes if home.tariff):
            document.warnings.append(
                f"--{side} has no effect on those with their own tariff: {having}."
            )


def _with_battery(document: Document, number: int, kw_per_kwh: float) -> Document:
    """A battery without capacity keeps its other keys."""
    document.data.setdefault("homes", [{"name": "home", "from_grid": "all"}])  # as on SimBench
    own = document.data["homes"][number].get("battery") or {}
    ratings: dict[str, Any] = {key: None for key in own if key.endswith("_kw")}
    ratings |= {"capacity_kwh": _BASE_KWH, "power_kw": _BASE_KWH * kw_per_kwh}
    keys = {f"homes.{number}.battery.{key}": value for key, value in ratings.items()}
    return document.fixed(keys, "the battery has no capacity, so it gets the usual ratings")


def _of_export(path: Path, given: Additions) -> Subject:
    from flexcell.sizing.export import Export

    if lacking := [f"--{side}" for side in ("buy", "sell") if getattr(given, side) is None]:
        raise InputError(
            f"{path}: is taken for a meter export, which has no tariff. Add {' and '.join(lacking)}"
            ", as in --buy 0.32 --sell 0.08. A scenario's name ends with .yaml."
        )
    export = Export(path, given.reading or {})
    taken, *fed = export.sources.values()
    name = re.sub(r"[^\w.-]+", "_", path.stem)[:60]
    data: dict[str, Any] = {"name": name, **export.period()}
    if given.pv_kwp or given.weather:
        data |= {"weather": _weather(given, export)}
        home = {
            "load": taken,
            "pv": [*fed, {"kwp": given.pv_kwp}] if fed else {"kwp": given.pv_kwp},
        }
    elif "export" in export.sources:
        home = {"meter": export.sources}
    else:
        home = {"load": taken, "pv": fed[0]} if fed else {"load": taken}
    document = Document.of(data | {"homes": [{"name": "home", **home}]})
    document.given = _flags_in(document.data, given)
    document = _with_battery(document, 0, given.kw_per_kwh or USUAL_KW_PER_KWH)
    subject = _of_document(document, given)
    export.facts += _as_simulated(subject, given)
    tariff = subject.scenario.tariff
    assert tariff
    ratings = {key: values[0] for key, values in subject.inputs.homes.battery.items()}
    export.facts.append(
        f"The battery has {ratings['discharge_kw'] / ratings['capacity_kwh']:g} kW per kWh, and an "
        f"efficiency of {100 * ratings['efficiency']:g} % each way."
    )
    if isinstance(tariff.buy, float) and tariff.buy > _DOUBTED_PRICE and tariff.currency == "EUR":
        export.alerts.append(
            f"--buy is {tariff.buy:g} EUR per kWh. Give 32 cents as 0.32, and another currency as "
            "in --set tariff.currency=SEK."
        )
    if not export.has_timezone and not (type(tariff.buy) is type(tariff.sell) is float):
        export.alerts.append("The prices follow the clock of UTC. Give the home's own --timezone.")
    warnings = [with_options(text, path) for text in subject.inputs.warnings]
    inputs = replace(subject.inputs, warnings=warnings)
    return Subject(subject.scenario, subject.document, inputs, export.facts, export.alerts, True)


def _flags_in(data: Mapping[str, Any], given: Additions) -> dict[KeyPath, str]:
    """Where the flags for an export have gone in its scenario."""
    flags = {key: f"--{key.replace('_', '-')}" for key in given.reading or ()}
    found: dict[KeyPath, str] = {}
    for path in leaves(data, ()):
        key = next(word for word in reversed(path) if isinstance(word, str))
        if key == "kwp":
            found[path] = "--pv-kwp as"
        elif path in (("weather", "file"), ("weather", "reference")):
            found[path] = "--weather as"
        elif key in flags:
            found[path] = f"{flags[key]} as"
    return found


def _as_simulated(subject: Subject, given: Additions) -> Iterator[str]:
    """Facts that hold after `--set`, which has the last word."""
    scenario, flags = subject.scenario, subject.document.given
    for source in scenario.homes[0].sources().values():
        if isinstance(source, WeatherSource):
            ends, site = (lowest(source.kwp), highest(source.kwp)), scenario.weather
            size = " to ".join(f"{end:g}" for end in dict.fromkeys(ends))
            as_given = given.weather if "--weather as" in flags.values() else None
            weather = source.weather or as_given or (site and (site.reference or site.file))
            yield f"Planned PV: {size} kWp, in the weather of {weather}."
    series = [
        dotted(path)
        for path, flag in flags.items()
        if flag == "--set" and re.match(r"start|duration|homes\.0\.(load|pv|meter)", dotted(path))
    ]
    if series:
        yield f"Overridden after the file was read so: {listed(series)}."


def _weather(given: Additions, export: Export) -> dict[str, str]:
    if not given.pv_kwp:
        raise InputError("--weather: is for planned PV. Add its size, as in --pv-kwp 8.")
    if not given.weather:
        raise InputError(
            "--pv-kwp: needs the site's weather. Add --weather with a PVGIS, NSRDB, TMY3 or EPW "
            "file, or with a German reference year such as potsdam."
        )
    if not export.has_timezone:
        raise InputError("--pv-kwp: needs the home's clock. Add one, as in --timezone Europe/Rome.")
    if (weather := str(given.weather)) in get_args(Reference):
        return {"reference": weather}
    if not Path(weather).exists():
        remedy = suggest(weather, get_args(Reference))
        raise InputError(f'--weather: "{weather}" is no file and no reference year. {remedy}')
    gaps = next(iter(export.sources.values())).get("gaps", "zero")  # A sky has no gaps of zeros.
    return {"file": weather, "align": "date"} | ({} if gaps == "zero" else {"gaps": gaps})
