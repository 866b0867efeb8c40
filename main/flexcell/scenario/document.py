"""A scenario's raw data, with the line that each key came from."""

import re
import unicodedata
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any, Self

import yaml

from flexcell.errors import InputError, KeyPath, KeyProblemError, check_kind, dotted
from flexcell.scenario.dialect import MERGE, SCALARS, LimitError, Loader
from flexcell.textfile import read_text

MOST_MB = 20

_ODD_SPACE = re.compile("[\u00a0\u2000-\u200b\u202f\u205f\u3000]")


class Document:
    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self.folder = path.absolute().parent if path else Path.cwd()
        self.sha256: str | None = None
        self.data: dict[str, Any] = {}
        self.problems: list[KeyProblemError] = []
        """Faults that do not stop the reading, so that they are reported with all the others."""
        self.used_elsewhere: set[KeyPath] = set()
        """The keys that another run of a comparison uses, so that this one need not warn."""
        self._odd_spaces: dict[int, str] = {}
        """By their lines, what is said about characters that only look like a space."""
        self._lines: dict[KeyPath, int] = {}
        self._overridden: dict[KeyPath, str] = {}
        self.given: dict[KeyPath, str] = {}
        """The single values that come from flags and still count, each with its flag."""
        self.warnings: list[str] = []
        """About those that no longer count."""

    @classmethod
    def of(cls, data: Mapping[str, Any]) -> Self:
        document = cls()
        document.data = _copied(data)
        return document

    @classmethod
    def read(cls, path: Path, text: str | None = None) -> Self:
        """`text` stands for the file's own, as in an editor that has not saved it."""
        document = cls(path)
        if text is None:
            text, document.sha256 = read_text(path, MOST_MB)
        data = document._parse(text, str(path))
        if not isinstance(data, dict):
            raise InputError(
                *document._space_notes(str(path), document._odd_spaces),
                f'{path}:1: holds no scenario, which is a set of keys such as "start" and '
                '"homes". "flexcell init" writes an example.',
            )
        document.data = data
        return document

    @classmethod
    def parse_value(cls, text: str, label: str) -> Any:
        """One value written in YAML, as on the command line."""
        document = cls()
        value = document._parse(text, label)
        if document.problems:
            raise InputError(*(f"{label}: {problem}" for problem in document.problems))
        return value

    @classmethod
    def open(cls, source: Any, overrides: Mapping[str, Any] | None = None) -> "Document":
        """From a path, a dictionary or a document, which stays as it is. Not yet validated."""
        remedy = "Give the path of a YAML file, or a dictionary with the same keys."
        check_kind("scenario", source, str | PathLike | Mapping | Document, remedy)
        if isinstance(source, Document):
            document = deepcopy(source)
        else:
            document = cls.of(source) if isinstance(source, Mapping) else cls.read(Path(source))
        remedy = 'Give a dictionary with dotted keys, such as {"homes.0.count": 5}.'
        check_kind("overrides", overrides, Mapping | None, remedy)
        for key, value in (overrides or {}).items():
            document.override(key, value)
        return document

    def override(self, key: str, value: Any, flag: str = "--set") -> None:
        """Set a dotted key, in which list positions are numbers. Missing sections are added."""
        check_kind(f"A key of {flag}", key, str, 'Use text, such as "homes.0.count".')
        added = self._set(key, value, flag)
        self._overridden |= dict.fromkeys(added, flag)
        path = added[-1]
        self.disregard(path, f"{flag} {dotted(path)} takes its place")
        self.given |= dict.fromkeys(leaves(value, path), flag)

    def fixed(self, keys: Mapping[str, Any], why: str = "") -> "Document":
        """A copy with values of flexcell's own. With a reason, it warns of flags that they undo."""
        document = deepcopy(self)
        for key, value in keys.items():
            document.disregard(document._set(key, value, "scenario")[-1], why)
        return document

    def disregard(self, path: KeyPath, why: str) -> None:
        """What flags have given at or below `path` no longer counts."""
        for own in [own for own in self.given if own[: len(path)] == path]:
            flag = self.given.pop(own)
            self.warnings += [f"{flag} {dotted(own)} has no effect: {why}."] * bool(why)

    def _set(self, key: str, value: Any, flag: str) -> list[KeyPath]:
        """The paths of the sections that it has added, and then that of the value."""
        path: list[str | int] = []
        words, added = key.split("."), []
        section: Any = self.data
        for position, word in enumerate(words):
            where = ".".join(words[:position])
            if isinstance(section, list):
                if not word.isdecimal() or int(word) >= len(section):
                    raise InputError(
                        f'{flag} {key}: {where} has no position "{word}". '
                        f"Use a number from 0 to {len(section) - 1}."
                    )
                path.append(int(word))
            elif isinstance(section, dict):
                path.append(word)
                section.setdefault(word, None)
            else:
                raise InputError(f"{flag} {key}: {where} is a single value. Set {where} itself.")
            if (is_last := position == len(words) - 1) or section[path[-1]] is None:
                section[path[-1]] = _copied(value) if is_last else {}
                added.append(tuple(path))
            section = section[path[-1]]
        return added

    def refusal(self, problems: Iterable[KeyProblemError]) -> InputError:
        """One error for all problems, in the order of the file."""
        located = sorted(((*self._locate(p.path), str(p)) for p in problems), key=lambda p: p[0])
        faults = dict.fromkeys(f"{place}: {text}" for _, place, text in located)
        return InputError(
            *self._space_notes(str(self.path), {line for line, *_ in located}), *faults
        )

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Give a problem that turns up later its line too."""
        try:
            yield
        except KeyProblemError as problem:
            raise self.refusal([problem]) from problem.__cause__

    def _space_notes(self, label: str, faulty_lines: Container[int]) -> list[str]:
        """Such a character is fine inside a name, so it is named only where there is a fault."""
        notes = (
            f"{label}:{n}: {note}" for n, note in self._odd_spaces.items() if n in faulty_lines
        )
        return list(islice(notes, 10))

    def _locate(self, path: KeyPath) -> tuple[int, str]:
        prefixes = [path[:length] for length in range(len(path), -1, -1)]
        if overridden := [prefix for prefix in prefixes if prefix in self._overridden]:
            return 0, f"{self._overridden[overridden[0]]} {dotted(overridden[0])}"
        if self.path is None:
            return 0, "scenario"
        line = next((self._lines[prefix] for prefix in prefixes if prefix in self._lines), 1)
        return line, f"{self.path}:{line}"

    def _parse(self, text: str, label: str) -> Any:
        self._odd_spaces = dict(_odd_spaces(text))
        try:
            node = yaml.compose(text, Loader)
            return None if node is None else self._convert(node, ())
        except yaml.MarkedYAMLError as error:
            notes = self._space_notes(label, self._odd_spaces)
            raise InputError(*notes, _syntax_message(error, text, label)) from None
        except yaml.reader.ReaderError as error:
            line = text.count("\n", 0, error.position) + 1
            raise InputError(f"{label}:{line}: has a control character. Delete it.") from None
        except LimitError as error:
            raise InputError("{}:{}: {}".format(label, *error.args)) from None

    def _convert(self, node: yaml.Node, path: KeyPath) -> Any:
        self._lines.setdefault(path, node.start_mark.line + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*path, i)) for i, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return {
                key: self._convert(value, (*path, key))
                for key, value in self._entries(node, path).items()
            }
        try:
            return SCALARS[node.tag](node.value)
        except (KeyError, ValueError, IndexError):
            problem = f"cannot be read as {node.tag}. Write a plain number or text."
            self.problems.append(KeyProblemError(path, problem))
            return node.value

    def _entries(self, node: yaml.MappingNode, path: KeyPath) -> dict[str, yaml.Node]:
        """A mapping's own entries, and those that `<<` merges in and it does not override."""
        entries: dict[str, yaml.Node] = {}
        lines: dict[str, int] = {}
        merged: list[yaml.Node] = []
        for key_node, value in node.value:
            if key_node.tag == MERGE:
                merged += value.value if isinstance(value, yaml.SequenceNode) else [value]
                continue
            key = key_node.value if isinstance(key_node, yaml.ScalarNode) else "?"
            if key in entries:
                problem = f'has the key "{key}" twice, first on line {lines[key]}. Remove one.'
                self.problems.append(KeyProblemError((*path, key), problem, subject=path))
            entries[key], lines[key] = value, key_node.start_mark.line + 1
        for key, line in lines.items():
            self._lines.setdefault((*path, key), line)
        for other in merged:
            if isinstance(other, yaml.MappingNode):
                entries = self._entries(other, path) | entries
            else:
                problem = 'merges something with "<<" that has no keys. Use the alias of a section.'
                self.problems.append(KeyProblemError(path, problem))
        return entries


def _odd_spaces(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n") if _ODD_SPACE.search(text) else (), 1):
        if found := _ODD_SPACE.search(re.split(r"(?:^|[ \t])#", line)[0]):
            name = f"{unicodedata.name(found[0]).lower()} (U+{ord(found[0]):04X})"
            problem = f"has a {name} at column {found.start() + 1}, which YAML takes for a letter."
            yield number, f"{problem} Replace it with a plain space."


def _syntax_message(error: yaml.MarkedYAMLError, text: str, label: str) -> str:
    mark = error.problem_mark or error.context_mark
    line = mark.line + 1 if mark else 1
    if mark and text[mark.index : mark.index + 1] == "\t":
        return f"{label}:{line}: has a tab, which YAML does not allow here. Use spaces."
    context = error.context or ""
    if context and error.context_mark:
        context = f"{context} from line {error.context_mark.line + 1}"
    return (
        f"{label}:{line}: is not valid YAML ({context}{', ' * bool(context)}{error.problem}). "
        "Check the indentation, brackets and quotes up to this line."
    )


def leaves(value: Any, path: KeyPath) -> Iterator[KeyPath]:
    """The paths of the single values in nested data."""
    if isinstance(value, Mapping | list | tuple):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from leaves(item, (*path, key))
    else:
        yield path


def _copied(value: Any) -> Any:
    """Nested data with no part shared, so that an override changes one place only."""
    if isinstance(value, Mapping):
        return {key: _copied(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_copied(item) for item in value]
    return value.item() if getattr(value, "ndim", None) == 0 else value  # numpy's numbers
