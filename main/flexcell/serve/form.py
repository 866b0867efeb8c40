"""A scenario's faults at their lines, and its common keys as the fields of a form."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, get_args

from flexcell.control import NAMES
from flexcell.errors import InputError
from flexcell.planning.catalog import CABLES, TRANSFORMERS
from flexcell.scenario import Document, load_scenario
from flexcell.scenario.draws import Phase
from flexcell.scenario.grid import Measures
from flexcell.scenario.limits import IN_VOLTS, Limits
from flexcell.scenario.plan import Plan
from flexcell.scenario.weather import Reference

Data = Mapping[str, Any]
Field = dict[str, Any]
Group = dict[str, Any]

_MOST_ENTRIES = 12
_WIDE = {"is_wide": True}
_DEVICES: dict[str, tuple[str, dict[str, Any], dict[str, str]]] = {
    "pv": ("PV", {"kwp": 8}, {"kwp": "Size (kWp)"}),
    "battery": (
        "Battery",
        {"capacity_kwh": 10, "power_kw": 5},
        {"capacity_kwh": "Capacity (kWh)", "power_kw": "Power (kW)"},
    ),
    "car": (
        "Electric car",
        {"power_kw": 11, "annual_kwh": 2500},
        {"power_kw": "Charger (kW)", "annual_kwh": "Use a year (kWh)"},
    ),
    "heat_pump": (
        "Heat pump",
        {"heat_loss_kw_per_k": 0.2},
        {"heat_loss_kw_per_k": "Heat loss (kW/K)"},
    ),
}
"""Each one's title, what it is added with, and the labels of its sizes."""
_LIMITS = {
    "vm_min_pu": "Lowest voltage (pu)",
    "vm_max_pu": "Highest voltage (pu)",
    "voltage_min_v": "Lowest voltage (V)",
    "voltage_max_v": "Highest voltage (V)",
    "voltage_rise_pct": "Highest voltage rise (%)",
    "loading_pct": "Highest loading (%)",
}
_MEASURES = {
    "volt_var": "Volt-var",
    "volt_watt": "Volt-watt",
    "feed_in_cap": "Feed-in cap",
    "envelopes": "Operating envelopes",
}
_PERIODS = {
    "A year": ("2025-01-01 00:00", "365d"),
    "A winter week": ("2025-01-06 00:00", "7d"),
    "A summer week": ("2025-06-23 00:00", "7d"),
}
_PRICES = {
    "tap_changer": "A tap changer",
    "rephase": "Moving a customer's phase",
    "loss_per_kwh": "A kWh of losses",
    "curtailed_per_kwh": "A curtailed kWh",
    "unmet_per_kwh": "An unmet kWh",
    "discomfort_per_kh": "A kelvin hour too cold",
    "fee_per_home": "A controlled home, a year",
}
_CABLES = [f"NAYY 4x{mm2} SE" for mm2 in (50, 120, 150)]
_TRANSFORMERS = [f"{mva} MVA {kv}/0.4 kV" for kv in (10, 20) for mva in (0.25, 0.4, 0.63)]
_HOUSEHOLD = {"profile": "household", "annual_kwh": {"between": [2500, 6000]}}


def checked(path: Path, text: str, weather_files: Sequence[str] = ()) -> dict[str, Any]:
    """Only the keys are checked: no data file is opened, and no module imported."""
    groups = None
    try:
        document = Document.read(path, text)
        groups = [group for group in _groups(document.data, weather_files) if group["fields"]]
        load_scenario(document)
    except InputError as error:
        return {"problems": [_located(line, path) for line in error.lines], "groups": groups}
    return {"problems": [], "groups": groups}


def measures() -> dict[str, str]:
    return {n: _MEASURES.get(n, n.replace("_", " ").capitalize()) for n in Measures.model_fields}


def _located(message: str, path: Path) -> dict[str, Any]:
    if found := re.match(rf"{re.escape(str(path))}:(\d+): (.*)", message, re.DOTALL):
        return {"line": int(found[1]), "text": found[2]}
    return {"line": None, "text": message}


def _groups(data: Data, weather_files: Sequence[str]) -> Iterator[Group]:
    homes = data["homes"] if isinstance(data.get("homes"), list) else []
    yield from _period(data, weather_files)
    if homes and not data.get("cells"):
        strategy = _field(data, "control.strategy", "Strategy", "choice", "self_consumption")
        choices = [name for name in NAMES if name != "cells"]
        charging = _switch(data, "control.grid_charging", "Planners may charge from the grid")
        yield _group(
            "Control", strategy and strategy | {"choices": choices} | _WIDE, charging | _WIDE
        )
    for position, home in enumerate(homes[:_MOST_ENTRIES]):
        if isinstance(home, dict):
            yield from _homes(data, f"homes.{position}", home)
    if data.get("tariff"):
        yield _group(
            "Tariff",
            _field(data, "tariff.buy", "Price of a kWh drawn", "number"),
            _field(data, "tariff.sell", "Paid for a kWh fed in", "number", 0),
        )
    elif homes:
        yield _group("Tariff", _button("Add a tariff", {"tariff": {"buy": 0.32, "sell": 0.08}}))
    price = _field(data, "community.price", "Price of a shared kWh", "number")
    yield _group("Community", price)
    if data.get("grid"):
        yield from _grid(data)
        yield from _plan(data, [home for home in homes if isinstance(home, dict)])
    elif homes:
        yield _group("Grid", _button("Add a feeder", {"grid": {"network": "kerber_dorfnetz"}}))


def _group(
    title: str, *fields: Field, level: int = 1, note: str = "", studies: Sequence[str] = ()
) -> Group:
    """One that names `studies` matters to those alone."""
    shown = [field for field in fields if field]
    return {"title": title, "level": level, "note": note, "studies": studies, "fields": shown}


def _period(data: Data, weather_files: Sequence[str]) -> Iterator[Group]:
    weather = data.get("weather")
    site = weather if isinstance(weather, dict) else {}
    options: dict[str, Data] = {n: {"weather": {"reference": n}} for n in get_args(Reference)}
    options |= {file: {"weather": {"file": file, "align": "date"}} for file in weather_files}
    periods = (_button(n, {"start": at, "duration": span}) for n, (at, span) in _PERIODS.items())
    yield _group(
        "Period and place",
        _field(data, "start", "Start", "text"),
        _field(data, "duration", "Duration", "text", "1d"),
        _field(data, "step", "Step", "text", "15min"),
        _field(data, "timezone", "Time zone", "timezone", "UTC"),
        _pick("weather", "Weather", site.get("reference") or site.get("file"), options)
        if site
        else {},
        *(periods if site.get("reference") or site.get("align") else ()),
        note="The places are German reference years. For elsewhere, drop a PVGIS or EPW file on "
        "this page, come back, and pick it with its time zone."
        if site.get("reference")
        else "",
    )


def _homes(data: Data, key: str, home: Data) -> Iterator[Group]:
    has_count, load = not (home.get("from_grid") or home.get("meters")), home.get("load")
    loads: dict[str, Data] = {"generated": {f"{key}.load": _HOUSEHOLD}}
    loads["the grid file's"] = {f"{key}.load": None}
    is_generated = _at(load, ["profile"]) == "household"
    chosen = "generated" if is_generated else "as in the text" if load else "the grid file's"
    yield _group(
        f"Homes: {home.get('name', '')}",
        _field(data, f"{key}.count", "Number of homes", "number", 1) if has_count else {},
        _pick(f"{key}.load", "Loads", chosen, loads) if home.get("from_grid") else {},
        _field(data, f"{key}.load.annual_kwh", "Use a year (kWh)", "number"),
        _phase(data, key, "all three" if has_count else "the grid's"),
        *(_adding(data, key, name) for name in _DEVICES if _may_get(home, name)),
        note="Generated loads take the place of the grid file's powers and load shapes."
        if home.get("from_grid") and is_generated
        else "",
    )
    for name, (title, _, sizes) in _DEVICES.items():
        if isinstance(home.get(name), dict):
            share = _field(data, f"{key}.{name}.share", "Share of homes (%)", "percent", 1)
            fields = (_field(data, f"{key}.{name}.{n}", sizes[n], "number") for n in sizes)
            is_shared = "share" in home[name] or home.get("count", 1) != 1 or not has_count
            phase = _phase(data, f"{key}.{name}", "the home's")
            replaces = name == "pv" and home.get("from_grid") in ("all", "with_pv")
            note = "It takes the place of any PV in the grid file." if replaces else ""
            yield _group(title, share if is_shared else {}, *fields, phase, level=2, note=note)


def _grid(data: Data) -> Iterator[Group]:
    limits = {name: f"{limit:g}" for name, limit in Limits().in_force.items()}
    for in_pu, in_volts in IN_VOLTS.items():
        if _at(data, ["grid", "limits", in_volts]) is not None:
            del limits[in_pu]
    file = _field(data, "grid.file", "Grid file", "text")
    yield _group(
        "Grid",
        _field(data, "grid.network", "pandapower network", "text"),
        file and file | _WIDE,
        *(_field(data, f"grid.limits.{n}", _LIMITS[n], "number", limits.get(n)) for n in _LIMITS),
    )
    switches = (_switch(data, f"grid.measures.{n}", label) for n, label in measures().items())
    yield _group("Grid measures", *switches)


def _plan(data: Data, homes: Sequence[Data]) -> Iterator[Group]:
    year, defaults = date.today().year, Plan()
    devices = [name for name in _DEVICES if any(home.get(name) for home in homes)]
    yield _group(
        "How the devices spread",
        *(_shares(data, name, f"{year}: 10, {year + 15}: 80") for name in devices),
        note="Years, each with the share of homes in percent. It is linear between them.",
        studies=["plan"],
    )
    cable, transformer = CABLES[0], TRANSFORMERS[0]
    prices = [
        _field(data, f"plan.prices.{name}", label, "number", f"{getattr(defaults.prices, name):g}")
        for name, label in _PRICES.items()
    ]
    yield _group(
        "What works cost",
        *_offer(data, "cables", _CABLES, "cost_per_km", cable.std_type, cable.cost_per_km),
        *_offer(data, "transformers", _TRANSFORMERS, "cost", "630 kVA", transformer.cost),
        *prices[:2],
        note="The defaults are in EUR, and no basis for a budget. The report names those in use.",
        studies=["connect", "plan"],
    )
    interest = _field(
        data, "plan.interest_pct", "Interest (%)", "number", f"{defaults.interest_pct:g}"
    )
    yield _group("What else costs", *prices[2:], interest, studies=["plan"])


def _shares(data: Data, device: str, example: str) -> Field:
    shares = _at(data, ["plan", "shares", device]) or {}
    if not (isinstance(shares, dict) and all(type(x) in (int, float) for x in shares.values())):
        return {}
    field = {"key": f"plan.shares.{device}", "label": _DEVICES[device][0], "kind": "shares"}
    value = ", ".join(f"{year}: {100 * share:g}" for year, share in shares.items())
    return field | {"value": value, "example": example} | _WIDE


def _offer(
    data: Data, name: str, types: Sequence[str], cost_key: str, default: str, cost: float
) -> Iterator[Field]:
    """The first type that may be built. The default has a fixed price."""
    key, noun, unset = f"plan.{name}", name[:-1].capitalize(), f"{default} at {cost:,.0f} (default)"
    given = _at(data, ["plan", name])
    if given is None or (isinstance(given, list) and len(given) == 1):
        options: dict[str, Data] = {unset: {key: None}}
        for std_type in types:
            offer = {f"{key}.0.std_type": std_type}
            options[f"{std_type}, at your price"] = (
                offer if given else {key: [{"std_type": std_type, cost_key: cost}]}
            )
        chosen = f"{_at(given, ['0', 'std_type'])}, at your price" if given else unset
        yield _pick(key, noun, chosen, options) | _WIDE
    label = f"{noun} {cost_key.replace('_', ' ')}"
    yield _field(data, f"{key}.0.{cost_key}", label, "number") if given else {}


def _at(data: Any, words: Sequence[str]) -> Any:
    for word in words:
        if isinstance(data, list) and word.isdecimal():
            data = data[int(word)] if int(word) < len(data) else None
        elif isinstance(data, dict):
            data = data.get(word)
        elif data is not None:
            return data if isinstance(data, list) else [data]  # No field can show a list.
    return data


def _field(data: Data, key: str, label: str, kind: str, default: Any = None) -> Field:
    """Empty if the key is not set and has no default, or holds more than a field can show."""
    value = _at(data, key.split("."))
    value = default if value is None else value
    if isinstance(value, dict) and list(value) == ["between"]:
        ends = value["between"]
        value = " to ".join(map(str, ends)) if isinstance(ends, list) else None
    if value is None or isinstance(value, dict | list):
        return {}
    return {"key": key, "label": label, "kind": kind, "value": str(value)}


def _phase(data: Data, key: str, default: str) -> Field:
    """Whether a file is by phase shows only when it is read. `unset` names the empty choice."""
    is_by_phase = _at(data, ["grid", "three_phase"])
    if not (_at(data, ["grid", "file"]) if is_by_phase is None else is_by_phase):
        return {}
    field = _field(data, f"{key}.phase", "Phase", "choice", "")
    return field and field | {"choices": ["", *get_args(Phase)], "unset": default}


def _pick(key: str, label: str, value: Any, options: Mapping[str, Data]) -> Field:
    """Each of the `options` stands for changes to the scenario."""
    return {"key": key, "label": label, "kind": "pick", "value": str(value), "options": options}


def _switch(data: Data, key: str, label: str) -> Field:
    is_on = _at(data, key.split(".")) not in (None, False)
    return {"key": key, "label": label, "kind": "switch", "value": is_on}


def _may_get(home: Data, device: str) -> bool:
    return home.get(device) is None and not (device == "pv" and home.get("meter"))


def _adding(data: Data, home: str, device: str) -> Field:
    title, section, _ = _DEVICES[device]
    changes = {f"{home}.{device}": section}
    if device in ("pv", "heat_pump") and not data.get("weather"):
        changes["weather"] = {"reference": "potsdam"}
    return _button(f"Add {title if title.isupper() else title.lower()}", changes)


def _button(label: str, changes: Data) -> Field:
    return {"label": label, "kind": "button", "changes": changes}
