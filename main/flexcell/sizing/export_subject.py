"""A meter export as the subject of a study: one home, with a battery of typical losses."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from flexcell.errors import InputError, KeyPath, dotted, flag_of, listed
from flexcell.scenario import Document
from flexcell.scenario.document import leaves
from flexcell.scenario.draws import highest, lowest
from flexcell.scenario.sources import WeatherSource
from flexcell.sizing.additions import Additions
from flexcell.sizing.export import Export
from flexcell.sizing.opening import USUAL_KW_PER_KWH, Opening, with_battery
from flexcell.sizing.planned import weather_of
from flexcell.sizing.subject import Subject
from flexcell.sizing.tariffs import TODAY
from flexcell.sizing.wording import with_options

_DOUBTED_PRICE = 3
_OF_PLANS = re.compile(r"homes\.0\.(load|pv|car|heat_pump|inverter_kw)\b")
_OF_LOSSES = re.compile(r"homes\.0\.battery\.(efficiency|losses)\b")


def of_export(path: Path, opening: Opening) -> Subject:
    try:
        return _of_export(path, opening)
    except InputError as error:
        of_tariffs = f"{opening.named.label}:"
        lines = (n if n.startswith(of_tariffs) else with_options(n, path) for n in error.lines)
        raise InputError(*lines) from None


def _of_export(path: Path, opening: Opening) -> Subject:
    given = opening.given
    lacking = [f"--{side}" for side in ("buy", "sell") if getattr(given, side) is None]
    if lacking and not (lacking[1:] and opening.named.by_name):
        raise InputError(
            f"{path}: is taken for a meter export, which has no tariff. Add {' and '.join(lacking)}"
            ", as in --buy 0.32 --sell 0.08. A scenario's name ends with .yaml."
        )
    export = Export(path, given.reading or {})
    plans = {"--pv-kwp": opening.pv_kwp, "--car-kwh": given.car_kwh}
    plans["--heat-pump-kwh"] = given.heat_pump_kwh
    flag = next((flag for flag, size in plans.items() if size), None)
    if flag and not export.has_timezone and (given.weather or given.car_kwh):
        raise InputError(f"{flag}: needs the home's clock. Add one, as in --timezone Europe/Rome.")
    overrides = given.overrides if isinstance(given.overrides, Mapping) else {}
    late = {key: value for key, value in overrides.items() if flag and _OF_PLANS.match(str(key))}
    early = {k: v for k, v in overrides.items() if k not in late} if late else given.overrides
    subject = opening.as_it_is(_document(path, export, given, overrides), early)
    has_heat_pump = given.heat_pump_kwh or subject.scenario.homes[0].heat_pump
    if given.weather and not (opening.pv_kwp or has_heat_pump or subject.year or subject.refusal):
        raise InputError("--weather: is for planned PV. Add its size, as in --pv-kwp 8.")
    subject = opening.with_plans(replace(subject, export=path), late)
    facts = [*export.facts, *(fact for fact in subject.facts if "--kw-per-kwh" not in fact)]
    facts += _as_simulated(subject, opening.buys_pv)
    alerts = [*export.alerts, *_doubts(subject, export)]
    return replace(subject, facts=facts, alerts=alerts)


def _document(
    path: Path, export: Export, given: Additions, overrides: Mapping[str, Any]
) -> Document:
    taken, *fed = export.sources.values()
    data: dict[str, Any] = {"name": re.sub(r"[^\w.-]+", "_", path.stem)[:60], **export.period()}
    if given.weather:
        data["weather"] = weather_of(given.weather, taken.get("gaps"))
    home = {"load": taken, "pv": fed[0]} if fed else {"load": taken}
    if "export" in export.sources:
        home = {"meter": export.sources}
    document = Document.of(data | {"homes": [{"name": "home", **home}]})
    document.given = _flags_in(document.data, given)
    document = with_battery(document, 0, given.kw_per_kwh or USUAL_KW_PER_KWH)
    keys = (dotted((key, *leaf)) for key, value in overrides.items() for leaf in leaves(value, ()))
    if any(map(_OF_LOSSES.match, keys)):
        return document
    return document.fixed({"homes.0.battery.losses": "typical"})


def _doubts(subject: Subject, export: Export) -> Iterator[str]:
    for name, tariff in subject.tariffs.items():
        buy, is_flag = tariff.buy, name == TODAY and subject.given.buy is not None
        if isinstance(buy, float) and buy > _DOUBTED_PRICE and tariff.currency == "EUR":
            price = "--buy" if is_flag else f'The price of "{name}"'
            yield (
                f"{price} is {buy:g} EUR per kWh. Give 32 cents as 0.32, and another currency as "
                "in --set tariff.currency=SEK."
            )
    prices = (price for own in subject.tariffs.values() for price in (own.buy, own.sell))
    if not export.has_timezone and not all(type(price) is float for price in prices):
        yield "The prices follow the clock of UTC. Give the home's own --timezone."


def _flags_in(data: Mapping[str, Any], given: Additions) -> dict[KeyPath, str]:
    """Where the flags for an export have gone in its scenario."""
    flags = {key: flag_of(key) for key in given.reading or ()}
    found: dict[KeyPath, str] = {}
    for path in leaves(data, ()):
        key = next(word for word in reversed(path) if isinstance(word, str))
        if path in (("weather", "file"), ("weather", "reference")):
            found[path] = "--weather as"
        elif key in flags:
            found[path] = f"{flags[key]} as"
    return found


def _as_simulated(subject: Subject, buys_pv: bool) -> Iterator[str]:
    """Facts that hold after `--set`, which has the last word."""
    scenario, flags, given = subject.scenario, subject.document.given, subject.given
    for source in scenario.homes[0].sources().values():
        if isinstance(source, WeatherSource) and not buys_pv:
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
