"""YAML's scalars as version 1.2 reads them.

PyYAML follows 1.1, where `no` is false, `13:00` is 780 and `1e3` is text.
"""

import re
from collections.abc import Callable
from typing import Any

import yaml

TAG = "tag:yaml.org,2002:"
MERGE = f"{TAG}merge"

_PATTERNS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]+",
    "float": r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?"
    r"|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
    "merge": r"<<",
}

SCALARS: dict[str, Callable[[str], Any]] = {
    f"{TAG}null": lambda text: None,
    f"{TAG}bool": lambda text: {"true": True, "false": False}[text.lower()],
    f"{TAG}int": int,
    f"{TAG}float": lambda text: float(text.replace(".", "") if text[-1].isalpha() else text),
    f"{TAG}str": str,
    MERGE: str,
}


class Loader(yaml.SafeLoader):
    yaml_implicit_resolvers = {}  # noqa: RUF012


class Dumper(yaml.SafeDumper):
    """Quotes any text that either version would read as something else."""


for _name, _pattern in _PATTERNS.items():
    for _dialect in (Loader, Dumper):
        _dialect.add_implicit_resolver(TAG + _name, re.compile(f"(?:{_pattern})$"), None)
