"""A scenario's keys as the fields of a form, which static/settings.js draws."""

from collections.abc import Mapping, Sequence
from typing import Any

Data = Mapping[str, Any]
Field = dict[str, Any]
"""An empty one is not shown."""
Group = dict[str, Any]

WIDE = {"is_wide": True}


def group(
    title: str, *fields: Field, level: int = 1, note: str = "", studies: Sequence[str] = ()
) -> Group:
    """One that names `studies` matters to those alone."""
    shown = list(filter(None, fields))
    return {"title": title, "level": level, "note": note, "studies": studies, "fields": shown}


def value_at(data: Any, words: Sequence[str]) -> Any:
    for word in words:
        if isinstance(data, list) and word.isdecimal():
            data = data[int(word)] if int(word) < len(data) else None
        elif isinstance(data, dict):
            data = data.get(word)
        elif data is not None:
            return data if isinstance(data, list) else [data]  # No field can show a list.
    return data


def field(data: Data, key: str, label: str, kind: str, default: Any = None) -> Field:
    """Empty if the key is not set and has no default, or holds more than a field can show."""
    value = value_at(data, key.split("."))
    value = default if value is None else value
    if isinstance(value, dict) and list(value) == ["between"]:
        ends = value["between"]
        value = " to ".join(map(str, ends)) if isinstance(ends, list) else None
    if value is None or isinstance(value, dict | list):
        return {}
    return {"key": key, "label": label, "kind": kind, "value": str(value)}


def pick(key: str, label: str, value: Any, options: Mapping[str, Data]) -> Field:
    """Each of the `options` stands for changes to the scenario."""
    return {"key": key, "label": label, "kind": "pick", "value": str(value), "options": options}


def switch(data: Data, key: str, label: str) -> Field:
    is_on = value_at(data, key.split(".")) not in (None, False)
    return {"key": key, "label": label, "kind": "switch", "value": is_on}


def button(label: str, changes: Data) -> Field:
    return {"label": label, "kind": "button", "changes": changes}
