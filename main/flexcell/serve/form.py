"""A scenario's faults at their lines, and its common keys as the fields of a form."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

from flexcell.control import NAMES
from flexcell.errors import InputError
from flexcell.scenario import Document, load_scenario
from flexcell.scenario.draws import Phase
from flexcell.scenario.grid import Measures
from flexcell.scenario.limits import IN_VOLTS, Limits
from flexcell.scenario.weather import Reference
from flexcell.serve.fields import (
    WIDE,
    Data,
    Field,
    Group,
    button,
    field,
    group,
    pick,
    switch,
    value_at,
)
from flexcell.serve.plan_form import plan_groups

_MOST_ENTRIES = 12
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
_OF_REFERENCE_YEARS = (
    "The places are German reference years. For elsewhere, drop a PVGIS or EPW file on this page, "
    "come back, and pick it with its time zone."
)
_OF_GENERATED_LOADS = "Generated loads take the place of the grid file's powers and load shapes."
_HOUSEHOLD = {"profile": "household", "annual_kwh": {"between": [2500, 6000]}}


def checked(path: Path, text: str, weather_files: Sequence[str] = ()) -> dict[str, Any]:
    """Only the keys are checked: no data file is opened, and no module imported."""
    groups = None
    try:
        document = Document.read(path, text)
        groups = [own for own in _groups(document.data, weather_files) if own["fields"]]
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
        strategy = field(data, "control.strategy", "Strategy", "choice", "self_consumption")
        choices = [name for name in NAMES if name != "cells"]
        charging = switch(data, "control.grid_charging", "Planners may charge from the grid")
        yield group("Control", strategy and strategy | {"choices": choices} | WIDE, charging | WIDE)
    for position, home in enumerate(homes[:_MOST_ENTRIES]):
        if isinstance(home, dict):
            yield from _homes(data, f"homes.{position}", home)
    if data.get("tariff"):
        yield group(
            "Tariff",
            field(data, "tariff.buy", "Price of a kWh drawn", "number"),
            field(data, "tariff.sell", "Paid for a kWh fed in", "number", 0),
        )
    elif homes:
        yield group("Tariff", button("Add a tariff", {"tariff": {"buy": 0.32, "sell": 0.08}}))
    price = field(data, "community.price", "Price of a shared kWh", "number")
    yield group("Community", price)
    if data.get("grid"):
        yield from _grid(data)
        devices = (name for name in _DEVICES if any(value_at(home, [name]) for home in homes))
        yield from plan_groups(data, {name: _DEVICES[name][0] for name in devices})
    elif homes:
        yield group("Grid", button("Add a feeder", {"grid": {"network": "kerber_dorfnetz"}}))


def _period(data: Data, weather_files: Sequence[str]) -> Iterator[Group]:
    weather = data.get("weather")
    site = weather if isinstance(weather, dict) else {}
    options: dict[str, Data] = {n: {"weather": {"reference": n}} for n in get_args(Reference)}
    options |= {file: {"weather": {"file": file, "align": "date"}} for file in weather_files}
    chosen = site.get("reference") or site.get("file")
    periods = (button(n, {"start": at, "duration": span}) for n, (at, span) in _PERIODS.items())
    yield group(
        "Period and place",
        field(data, "start", "Start", "text"),
        field(data, "duration", "Duration", "text", "1d"),
        field(data, "step", "Step", "text", "15min"),
        field(data, "timezone", "Time zone", "timezone", "UTC"),
        pick("weather", "Weather", chosen, options) if chosen else {},
        *(periods if site.get("reference") or site.get("align") else ()),
        note=_OF_REFERENCE_YEARS if site.get("reference") else "",
    )


def _homes(data: Data, key: str, home: Data) -> Iterator[Group]:
    has_count, load = not (home.get("from_grid") or home.get("meters")), home.get("load")
    loads: dict[str, Data] = {"generated": {f"{key}.load": _HOUSEHOLD}}
    loads["the grid file's"] = {f"{key}.load": None}
    is_generated = value_at(load, ["profile"]) == "household"
    chosen = "generated" if is_generated else "as in the text" if load else "the grid file's"
    yield group(
        f"Homes: {home.get('name', '')}",
        field(data, f"{key}.count", "Number of homes", "number", 1) if has_count else {},
        pick(f"{key}.load", "Loads", chosen, loads) if home.get("from_grid") else {},
        field(data, f"{key}.load.annual_kwh", "Use a year (kWh)", "number"),
        _phase(data, key, "all three" if has_count else "the grid's"),
        *(_adding(data, key, name) for name in _DEVICES if _may_get(home, name)),
        note=_OF_GENERATED_LOADS if home.get("from_grid") and is_generated else "",
    )
    for name, (title, _, sizes) in _DEVICES.items():
        if isinstance(home.get(name), dict):
            share = field(data, f"{key}.{name}.share", "Share of homes (%)", "percent", 1)
            fields = (field(data, f"{key}.{name}.{n}", sizes[n], "number") for n in sizes)
            is_shared = "share" in home[name] or home.get("count", 1) != 1 or not has_count
            phase = _phase(data, f"{key}.{name}", "the home's")
            replaces = name == "pv" and home.get("from_grid") in ("all", "with_pv")
            note = "It takes the place of any PV in the grid file." if replaces else ""
            yield group(title, share if is_shared else {}, *fields, phase, level=2, note=note)


def _grid(data: Data) -> Iterator[Group]:
    limits = {name: f"{limit:g}" for name, limit in Limits().in_force.items()}
    for in_pu, in_volts in IN_VOLTS.items():
        if value_at(data, ["grid", "limits", in_volts]) is not None:
            del limits[in_pu]
    file = field(data, "grid.file", "Grid file", "text")
    yield group(
        "Grid",
        field(data, "grid.network", "pandapower network", "text"),
        file and file | WIDE,
        *(field(data, f"grid.limits.{n}", _LIMITS[n], "number", limits.get(n)) for n in _LIMITS),
    )
    switches = (switch(data, f"grid.measures.{n}", label) for n, label in measures().items())
    yield group("Grid measures", *switches)


def _phase(data: Data, key: str, default: str) -> Field:
    """Whether a file is by phase shows only when it is read. `unset` names the empty choice."""
    is_by_phase = value_at(data, ["grid", "three_phase"])
    if not (value_at(data, ["grid", "file"]) if is_by_phase is None else is_by_phase):
        return {}
    phase = field(data, f"{key}.phase", "Phase", "choice", "")
    return phase and phase | {"choices": ["", *get_args(Phase)], "unset": default}


def _may_get(home: Data, device: str) -> bool:
    return home.get(device) is None and not (device == "pv" and home.get("meter"))


def _adding(data: Data, home: str, device: str) -> Field:
    title, section, _ = _DEVICES[device]
    changes = {f"{home}.{device}": section}
    if device in ("pv", "heat_pump") and not data.get("weather"):
        changes["weather"] = {"reference": "potsdam"}
    return button(f"Add {title if title.isupper() else title.lower()}", changes)
