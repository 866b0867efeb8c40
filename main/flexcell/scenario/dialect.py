"""YAML's scalars as version 1.2 reads them.

PyYAML follows 1.1, where `no` is false, `13:00` is 780 and `1e3` is text.
"""

import re
from collections.abc import Callable
from typing import Any

import yaml

DEEPEST = 100
MOST_REPEATED = 2_000_000

TAG = "tag:yaml.org,2002:"
MERGE = f"{TAG}merge"

_TOO_DEEP = f"is nested more than {DEEPEST} deep. Check the brackets."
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


class LimitError(Exception):
    """`args` are the line, and the rest of a sentence about the file."""


class Loader(yaml.SafeLoader):
    """It counts what aliases stand for while it reads, so nothing is expanded to find out."""

    yaml_implicit_resolvers = {}  # noqa: RUF012

    def __init__(self, stream: str) -> None:
        super().__init__(stream)
        self._values = self._repeated = self._depth = self._deepest = 0
        self._anchored: dict[str, tuple[int, int]] = {}
        """The number of values, and of levels."""

    def fetch_flow_collection_start(self, token_class: Any) -> None:
        """The scanner runs far ahead of the nodes, at a cost that grows with each open bracket."""
        if self.flow_level > DEEPEST:
            raise LimitError(self.line + 1, _TOO_DEEP)
        super().fetch_flow_collection_start(token_class)

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()  # type: ignore[no-untyped-call]
        line = event.start_mark.line + 1
        values, levels = 1, 0
        if isinstance(event, yaml.AliasEvent) and event.anchor in self.anchors:
            if event.anchor not in self._anchored:
                raise LimitError(line, "uses an alias inside its own anchor. Remove it.")
            values, levels = self._anchored[event.anchor]
            self._repeated += values
        if self._depth + levels > DEEPEST:
            raise LimitError(line, _TOO_DEEP)
        if self._repeated > MOST_REPEATED:
            problem = f"has aliases that repeat more than {MOST_REPEATED:,} values."
            raise LimitError(line, f"{problem} Use count or columns for many homes.")
        before, deepest = self._values, self._deepest
        self._values += values
        self._deepest = self._depth + levels
        self._depth += 1
        node = super().compose_node(parent, index)
        self._depth -= 1
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self._anchored[event.anchor] = self._values - before, self._deepest - self._depth
        self._deepest = max(self._deepest, deepest)
        return node


class Dumper(yaml.SafeDumper):
    """Quotes any text that either version would read as something else."""


for _name, _pattern in _PATTERNS.items():
    for _dialect in (Loader, Dumper):
        _dialect.add_implicit_resolver(TAG + _name, re.compile(f"(?:{_pattern})$"), None)


def to_line(value: Any) -> str:
    """YAML on one line, to be pasted."""
    options: Any = {"default_flow_style": True, "sort_keys": False, "allow_unicode": True}
    return str(yaml.dump(value, Dumper=Dumper, width=10**6, **options)).rstrip()
