"""Set one key in a scenario's text, and leave every other character as it is."""

import re
from pathlib import Path
from typing import Any

import yaml

from flexcell.errors import InputError
from flexcell.scenario import Document
from flexcell.scenario.dialect import Loader, to_line


def with_value(path: Path, text: str, key: str, value: Any) -> str:
    """`key` is dotted, as for `--set`. The new text is read again, and must mean just that."""
    wanted = Document.read(path, text)
    wanted.override(key, value, "The key")
    root = yaml.compose(text, Loader)
    assert root
    changed = _edited(text, root, key.split("."), value)
    try:
        is_right = Document.read(path, changed).data == wanted.data
    except InputError:
        is_right = False
    if not is_right:
        raise InputError(
            f"{key}: cannot be changed alone, as with a YAML anchor. Change it in the text."
        )
    return changed


def _edited(text: str, node: yaml.Node, words: list[str], value: Any) -> str:
    if words and isinstance(node, yaml.SequenceNode):
        return _edited(text, node.value[int(words[0])], words[1:], value)
    if words and isinstance(node, yaml.MappingNode):
        for key, own in node.value:
            if key.value == words[0]:
                return _edited(text, own, words[1:], value)
        return _with_entry(text, node, f"{_flow(words[0])}: {_flow(_nested(words[1:], value))}")
    start, end = node.start_mark.index, _end(node)
    gap = " " * (start == end)  # The key had no value.
    if isinstance(node, yaml.SequenceNode) and not node.flow_style:
        gap = "  "  # Its dashes may stand in the key's own column.
    return text[:start] + gap + _flow(_nested(words, value)) + text[end:]


def _with_entry(text: str, section: yaml.MappingNode, entry: str) -> str:
    if section.flow_style:
        at = _end(section.value[-1][1]) if section.value else section.end_mark.index - 1
        return text[:at] + ", " * bool(section.value) + entry + text[at:]
    at = (text + "\n").index("\n", _end(section) - 1)
    return f"{text[:at]}\n{' ' * section.value[0][0].start_mark.column}{entry}{text[at:]}"


def _end(node: yaml.Node) -> int:
    """A block's own mark lies after the comments and blank lines that follow it."""
    while isinstance(node, yaml.CollectionNode) and not node.flow_style:
        node = node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1]
    return int(node.end_mark.index)


def _nested(words: list[str], value: Any) -> Any:
    return {words[0]: _nested(words[1:], value)} if words else value


def _flow(value: Any) -> str:
    """A time keeps its plain form, which YAML allows between brackets too. So do years as keys."""
    text = re.sub(r"(?<=[{ ])'(\d{4})':", r"\1:", to_line([value])[1:-1])
    is_time = isinstance(value, str) and value[:4].isdecimal() and not value.strip("0123456789-:+ ")
    return str(value) if is_time and " " in value and ": " not in value else text
