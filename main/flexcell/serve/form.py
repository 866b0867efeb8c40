"""A scenario's faults at their lines, and its common keys as the fields of a form."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

from flexcell.control import NAMES
from flexcell.errors import InputError
from flexcell.scenario import Document, load_scenario
from flexcell.scenario.draws import Phase
from flexcell.scenario.grid import Measures
from flexcell.scenario.limits import IN_VOLTS, Limits

Field = dict[str, Any]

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


def checked(path: Path, text: str) -> dict[str, Any]:
    """Only the keys are checked. No data file is opened, and no module imported."""
    groups = None
    try:
        document = Document.read(path, text)
        groups = [group for group in _groups(document.data) if group["fields"]]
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


def _groups(data: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    def group(title: str, *fields: Field, level: int = 1) -> dict[str, Any]:
        return {"title": title, "level": level, "fields": [field for field in fields if field]}

    yield group(
        "Period",
        _field(data, "start", "Start", "text"),
        _field(data, "duration", "Duration", "text", "1d"),
        _field(data, "step", "Step", "text", "15min"),
    )
    homes = data["homes"] if isinstance(data.get("homes"), list) else []
    if homes and not data.get("cells"):
        strategy = _field(data, "control.strategy", "Strategy", "choice", "self_consumption")
        choices = [name for name in NAMES if name != "cells"]
        yield group("Control", strategy and strategy | {"choices": choices})
    for position, home in enumerate(homes[:_MOST_ENTRIES]):
        if not isinstance(home, dict):
            continue
        key, has_count = f"homes.{position}", not (home.get("from_grid") or home.get("meters"))
        yield group(
            f"Homes: {home.get('name', position)}",
            _field(data, f"{key}.count", "Number of homes", "number", 1) if has_count else {},
            _field(data, f"{key}.load.annual_kwh", "Use a year (kWh)", "number"),
            _phase(data, key, "abc" if has_count else "the grid's"),
            *(_adding(data, key, name) for name in _DEVICES if _may_get(home, name)),
        )
        for name, (title, _, sizes) in _DEVICES.items():
            if isinstance(home.get(name), dict):
                share = _field(data, f"{key}.{name}.share", "Share of homes (%)", "percent", 1)
                fields = (_field(data, f"{key}.{name}.{n}", sizes[n], "number") for n in sizes)
                is_shared = "share" in home[name] or home.get("count", 1) != 1 or not has_count
                phase = _phase(data, f"{key}.{name}", "the home's")
                yield group(title, share if is_shared else {}, *fields, phase, level=2)
    if data.get("tariff"):
        yield group(
            "Tariff",
            _field(data, "tariff.buy", "Price of a kWh drawn", "number"),
            _field(data, "tariff.sell", "Paid for a kWh fed in", "number", 0),
        )
    elif homes:
        yield group("Tariff", _button("Add a tariff", {"tariff": {"buy": 0.32, "sell": 0.08}}))
    if data.get("grid"):
        limits = {name: f"{limit:g}" for name, limit in Limits().in_force.items()}
        for in_pu, in_volts in IN_VOLTS.items():
            if _at(data, ["grid", "limits", in_volts]) is not None:
                del limits[in_pu]
        yield group(
            "Grid",
            _field(data, "grid.network", "pandapower network", "text"),
            _field(data, "grid.file", "Grid file", "text"),
            *(
                _field(data, f"grid.limits.{n}", _LIMITS[n], "number", limits.get(n))
                for n in _LIMITS
            ),
        )
        yield group("Grid measures", *(_switch(data, *measure) for measure in measures().items()))
    elif homes:
        yield group("Grid", _button("Add a feeder", {"grid": {"network": "kerber_dorfnetz"}}))


def _at(data: Any, words: Sequence[str]) -> Any:
    for word in words:
        if isinstance(data, list) and word.isdecimal():
            data = data[int(word)]
        elif isinstance(data, dict):
            data = data.get(word)
        elif data is not None:
            return data if isinstance(data, list) else [data]  # No field can show a list.
    return data


def _field(data: Mapping[str, Any], key: str, label: str, kind: str, default: Any = None) -> Field:
    """Empty if the key is not set and has no default, or holds more than a field can show."""
    value = _at(data, key.split("."))
    value = default if value is None else value
    if isinstance(value, dict) and list(value) == ["between"]:
        ends = value["between"]
        value = " to ".join(map(str, ends)) if isinstance(ends, list) else None
    if value is None or isinstance(value, dict | list):
        return {}
    return {"key": key, "label": label, "kind": kind, "value": str(value)}


def _phase(data: Mapping[str, Any], key: str, default: str) -> Field:
    """Whether a file is by phase shows only when it is read. `unset` names the empty choice."""
    is_by_phase = _at(data, ["grid", "three_phase"])
    if not (_at(data, ["grid", "file"]) if is_by_phase is None else is_by_phase):
        return {}
    field = _field(data, f"{key}.phase", "Phase", "choice", "")
    return field and field | {"choices": ["", *get_args(Phase)], "unset": f"{default} (default)"}


def _switch(data: Mapping[str, Any], name: str, label: str) -> Field:
    is_on = _at(data, ["grid", "measures", name]) not in (None, False)
    return {"key": f"grid.measures.{name}", "label": label, "kind": "switch", "value": is_on}


def _may_get(home: Mapping[str, Any], device: str) -> bool:
    return home.get(device) is None and not (device == "pv" and home.get("meter"))


def _adding(data: Mapping[str, Any], home: str, device: str) -> Field:
    title, section, _ = _DEVICES[device]
    changes = {f"{home}.{device}": section}
    if device in ("pv", "heat_pump") and not data.get("weather"):
        changes["weather"] = {"reference": "potsdam"}
    return _button(f"Add {title if title.isupper() else title.lower()}", changes)


def _button(label: str, changes: Mapping[str, Any]) -> Field:
    return {"label": label, "kind": "button", "changes": changes}
