"""From a scenario or a meter export and the options, to the subject of a study."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

from flexcell.errors import InputError, KeyProblemError, check_kind, dotted, flag_of, listed
from flexcell.inputs import ReadOnce, read_inputs
from flexcell.report.sizes import LOWER_BOUNDS
from flexcell.scenario import Document, Scenario, ScenarioLike, load_scenario
from flexcell.scenario.draws import highest
from flexcell.scenario.homes import home_names
from flexcell.sizing.additions import Additions
from flexcell.sizing.assets import sized_homes
from flexcell.sizing.planned import (
    add_pv,
    device_keys,
    inverter_keys,
    modelled_pv,
    weather_of,
    with_pv_size,
)
from flexcell.sizing.subject import Subject
from flexcell.sizing.tariffs import Tariffs, data_of
from flexcell.sizing.year import TooLittleError, completed
from flexcell.study.task import NO_SERIES

USUAL_KW_PER_KWH = 0.5
_BASE_KWH = 10.0
"""The size that stands in a scenario whose battery is made up here."""


class Opening:
    """`pv_kwp` is the largest planned PV, and `folder` takes the file of a completed year."""

    def __init__(self, given: Additions, pv_kwp: float, buys_pv: bool, folder: Path) -> None:
        check_kind(
            "reading", given.reading, Mapping | None, 'Give a dictionary, as {"unit": "kW"}.'
        )
        self.given, self.pv_kwp, self.buys_pv, self._folder = given, pv_kwp, buys_pv, folder
        self.named = Tariffs.read(given.tariffs)

    def of_scenario(self, source: ScenarioLike) -> Subject:
        given = self.given
        for key in given.reading or ():
            raise InputError(
                f"{flag_of(key)}: is for a meter export, and this is a scenario. "
                "Write it into the scenario, or use --set."
            )
        document = Document.open(source)
        if given.weather:
            document.override("weather", weather_of(given.weather), "--weather as")
        return self.with_plans(self.as_it_is(document, given.overrides))

    def is_export(self, path: Path) -> bool:
        if (suffix := path.suffix.lower()) != ".json":
            return suffix not in (".yaml", ".yml")
        if self.given.buy is not None or not self.named.by_name:
            return self.given.buy is not None
        try:
            return "homes" not in Document.read(path).data
        except InputError:
            return True

    def as_it_is(self, document: Document, overrides: Mapping[str, Any] | None) -> Subject:
        """With today's tariff and a battery to size, and over a year if it can be completed."""
        given, facts = self.given, []
        sides = [side for side in ("buy", "sell") if getattr(given, side) is not None]
        had = {*tariff} if isinstance(tariff := document.data.get("tariff"), dict) else ()
        if first := None if had or sides else next(iter(self.named.by_name), None):
            document = document.fixed({"tariff": data_of(self.named.by_name[first])})
            facts.append(f'Today\'s tariff is taken to be "{first}", as it is listed first.')
        for side in sides:
            document.override(f"tariff.{side}", getattr(given, side), f"--{side} as")
        scenario, document = load_scenario(document, overrides)
        _check(scenario, document)
        _note_undone(scenario, document, given, sides)
        facts += [
            f"--{side} takes the place of the scenario's tariff.{side}."
            for side in sides
            if side in had and f"--{side} as" in document.given.values()
        ]
        try:
            subject = self._with_batteries(self._read(document), facts)
        except InputError as error:
            lines = self.named.located(first, error.lines) if first else error.lines
            raise InputError(*lines) from None
        knows_load = not any(home.is_metered for home in scenario.homes)
        subject = replace(subject, facts=facts, knows_load=knows_load)
        try:
            year = completed(subject.scenario, subject.document, subject.inputs, self._folder)
        except TooLittleError as error:
            if given.asks_for_offer or self.buys_pv:
                raise InputError(str(error)) from None
            return replace(subject, refusal=str(error))
        return replace(self._read(year.document, subject), year=year) if year else subject

    def _read(self, document: Document, before: Subject | None = None) -> Subject:
        """It keeps what was known `before`, and the warnings about data that it has replaced."""
        scenario, document = load_scenario(document)
        document.used_elsewhere |= {
            (*path, "tariff", "sell_fixed_years")
            for path in [(), *(("homes", number) for number in range(len(scenario.homes)))]
        }
        kept = ReadOnce()
        inputs = read_inputs(scenario, document, kept=kept)
        if not before:
            return Subject(scenario, document, inputs, self.given, self.named, kept)
        files = [Path(file).name for file in before.inputs.hashes.keys() - inputs.hashes.keys()]
        marks = (LOWER_BOUNDS, *files)
        lost = [text for text in before.inputs.warnings if any(mark in text for mark in marks)]
        before = replace(before, warned=[*before.warned, *lost])
        return replace(before, scenario=scenario, document=document, inputs=inputs, kept=kept)

    def _with_batteries(self, subject: Subject, facts: list[str]) -> Subject:
        homes, document, ratio = subject.scenario.homes, subject.document, self.given.kw_per_kwh
        if sized := sized_homes(subject.scenario, subject.inputs, self.given.only):
            facts += [sized.fact] * bool(sized.fact)
            names, capacities_kwh = (
                subject.inputs.homes.names,
                subject.inputs.homes.battery["capacity_kwh"],
            )
            having = {*compress(names, capacities_kwh)}
            for number in sized.entries or ():
                if having.isdisjoint(home_names(homes[number].name, homes[number].count)):
                    usual = ratio or USUAL_KW_PER_KWH
                    document = with_battery(document, number, usual)
                    facts.append(f"{homes[number].name} gets a battery with {usual:g} kW per kWh.")
            if ratio and document is subject.document:
                facts.append(f"Each size has {ratio:g} kW per kWh, as --kw-per-kwh says.")
            subject = subject if document is subject.document else self._read(document)
            subject = replace(subject, sized=sized)
        elif homes and not subject.inputs.homes.battery["capacity_kwh"].any():
            ratio = ratio or USUAL_KW_PER_KWH
            for number, home in enumerate(homes):
                if home.battery or not any(other.battery for other in homes):
                    document = with_battery(document, number, ratio)
            facts.append(
                f"The scenario has no battery. Its homes get one, with {ratio:g} kW per kWh."
            )
            subject = self._read(document)
        elif ratio:
            facts.append(f"Every battery has {ratio:g} kW per kWh, as --kw-per-kwh says.")
        if not subject.inputs.homes.battery["capacity_kwh"].any():
            problem = "has no home or cell with a battery to size. Add one, or raise its share."
            raise subject.document.refusal([KeyProblemError((), problem)])
        if subject.inputs.sites:
            facts.append("The stores of all that is no home keep their own sizes.")
        return subject

    def with_plans(self, subject: Subject, overrides: Mapping[str, Any] | None = None) -> Subject:
        """With the planned PV, car and heat pump. `overrides` then have the last word."""
        given, scenario, document = self.given, subject.scenario, subject.document.fixed({})
        entries = subject.sized.entries if subject.sized else None
        if self.pv_kwp and entries == ():
            raise InputError("--pv-kwp: is for whole entries. Write that home as one of its own.")
        planes = {} if given.roof or not self.pv_kwp else modelled_pv(scenario, entries)
        if scenario.homes:
            document.data.setdefault("homes", [{"name": "home", "from_grid": "all"}])
        elif self.pv_kwp:
            raise InputError("--pv-kwp: is for homes, and this scenario has none. Drop it.")
        for flag, is_needed in (
            ("--pv-kwp", self.pv_kwp and not planes),
            ("--heat-pump-kwh", given.heat_pump_kwh),
        ):
            if is_needed and not scenario.weather:
                raise InputError(
                    f"{flag}: needs the site's weather. Add --weather with a PVGIS, NSRDB, TMY3 "
                    "or EPW file, or with a German reference year such as potsdam."
                )
        keys = device_keys(scenario, document, given)
        if not (keys or self.pv_kwp or overrides):
            return subject
        if planes:
            document = with_pv_size(document, planes, self.pv_kwp)
            whose = listed(scenario.homes[n].name for n in entries or ()) or "The scenario"
            subject.facts.append(
                f"{whose}'s PV that is not measured counts as planned, and takes each size."
            )
        elif self.pv_kwp:
            planes = add_pv(document, given, self.pv_kwp, entries)
            if subject.export and not self.buys_pv:
                document.given |= {(*path, "kwp"): "--pv-kwp as" for path in planes}
        if given.inverter_kw:
            keys |= inverter_keys(load_scenario(document)[0], planes, given.inverter_kw)
        scenario, document = load_scenario(document.fixed(keys), overrides)
        pv_kwp = self.pv_kwp
        if subject.export and overrides and planes:
            planes = modelled_pv(scenario)
            if self.buys_pv:
                document = with_pv_size(document, planes, pv_kwp)
            else:
                sources = scenario.homes[0].devices("pv")
                pv_kwp = sum(
                    highest(getattr(sources[p[2:]], k) or 0) for p, (k, _) in planes.items()
                )
        return replace(self._read(document, subject), pv_kwp=pv_kwp, planes=planes)


def _check(scenario: Scenario, document: Document) -> None:
    if not (scenario.homes or scenario.cells):
        problem = (
            "has no homes or cells, and only their batteries are sized. For another store, "
            'try sizes with "flexcell sweep", varying its capacity_kwh.'
        )
        raise document.refusal([KeyProblemError((), problem)])
    if not scenario.tariff:
        problem = "has no tariff, so a battery saves nothing. Add one, or give --buy and --sell."
        raise document.refusal([KeyProblemError((), problem)])
    if scenario.homes and not scenario.control.declared.steers:
        problem = "is none, under which batteries stay idle. Use another, such as self_consumption."
        raise document.refusal([KeyProblemError(("control", "strategy"), problem)])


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
    for side in sides + ["tariffs"] * (given.tariffs is not None):
        if having := listed(home.name for home in scenario.homes if home.tariff):
            document.warnings.append(
                f"--{side} has no effect on those with their own tariff: {having}."
            )


def with_battery(document: Document, number: int, kw_per_kwh: float) -> Document:
    """A battery without capacity keeps its other keys."""
    document.data.setdefault("homes", [{"name": "home", "from_grid": "all"}])  # as on SimBench
    own = document.data["homes"][number].get("battery") or {}
    ratings: dict[str, Any] = {key: None for key in own if key.endswith("_kw")}
    ratings |= {"capacity_kwh": _BASE_KWH, "power_kw": _BASE_KWH * kw_per_kwh}
    keys = {f"homes.{number}.battery.{key}": value for key, value in ratings.items()}
    return document.fixed(keys, "the battery has no capacity, so it gets the usual ratings")
