"""Strip a saved network of the Python objects that pandapower would import and construct."""

import json
from typing import Any

_FRAME_KEYS = (
    *("orient", "dtype", "is_multiindex", "is_multicolumn"),
    *("index_name", "index_names", "column_name", "column_names"),
)
_NET = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet"}


def tables_only(text: str, left_out: list[str]) -> str:
    """JSON that names no class but the network and its tables. `left_out` gets the others."""
    content = json.loads(text)
    is_wrapped = _is_object(content) and content.get("_class") == _NET["_class"]
    if is_wrapped:
        content = _parsed(content.get("_object"))
    if not isinstance(content, dict) or "bus" not in content or _is_object(content):
        raise ValueError("it holds no network")
    plain = _plain(content, left_out)
    plain = {key: value for key, value in plain.items() if value is not None}
    return json.dumps(_NET | {"_object": plain} if is_wrapped else plain)


def _is_object(value: Any) -> bool:
    return isinstance(value, dict) and ("_module" in value or "_class" in value)


def _parsed(value: Any) -> Any:
    return json.loads(value) if isinstance(value, str) else value


def _plain(value: Any, left_out: list[str]) -> Any:
    if isinstance(value, list):
        return [_plain(item, left_out) for item in value]
    if not isinstance(value, dict):
        return value
    if not _is_object(value):
        return {key: _plain(item, left_out) for key, item in value.items()}
    module, name, content = (value.get(key) for key in ("_module", "_class", "_object"))
    if name == "DataFrame":
        return _frame(value, left_out)
    if module == "numpy" and name in ("bool", "bool_"):
        return content in (True, "true")
    is_number = module == "numpy" and isinstance(content, int | float)
    if is_number or (name in ("array", "tuple", "set", "frozenset") and isinstance(content, list)):
        return _plain(content, left_out)
    left_out.append("".join(c for c in str(name)[:60] if c.isprintable()))
    return None


def _frame(value: dict[str, Any], left_out: list[str]) -> dict[str, Any] | None:
    """Its content must be JSON, since pandapower would take other text for a path."""
    before = len(left_out)
    content = _plain(_parsed(value.get("_object")), left_out)
    if not isinstance(content, dict):
        raise ValueError("a table has no columns")
    if len(left_out) > before and "object" in content.get("columns", content):
        return None  # Its rows are controllers, or their like.
    return {
        "_module": "pandas.core.frame",
        "_class": "DataFrame",
        "_object": json.dumps(content),
        **{key: _plain(value[key], left_out) for key in _FRAME_KEYS if key in value},
    }
