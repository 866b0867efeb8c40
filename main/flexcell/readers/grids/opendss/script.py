"""A model's commands in their order, through all of its scripts."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from flexcell.errors import suggest
from flexcell.readers.faults import fault
from flexcell.readers.grids.opendss.files import Files, text_of
from flexcell.readers.grids.opendss.process import Kind, vocabulary
from flexcell.readers.grids.opendss.syntax import Place, ScriptError, Word, lines_of, words_of

_MOST_NESTED = 50
_DECIMAL_COMMA = re.compile(r"=\s*(-?\d+),(\d+)(?=\s|$)")
_VARIABLE = re.compile(r"@[^.^]*")


class Command(NamedTuple):
    place: Place
    verb: str
    """In full and in lower case."""
    words: list[Word]


class Script:
    """It carries out the commands that only lead to others, and yields the rest."""

    def __init__(self, files: Files) -> None:
        self._files = files
        self._open: list[Path] = []
        self._variables: dict[str, str] = {}

    def commands(self, path: Path, data: bytes) -> Iterator[Command]:
        text = text_of(data)
        if "\0" in text:
            raise fault(path, None, "this is no text. Name an OpenDSS script.")
        self._open.append(path.resolve())
        for line_number, line in lines_of(text):
            place = Place(path, line_number)
            try:
                if not (words := words_of(f"more {line[1:]}" if line[0] == "~" else line)):
                    continue
                verb, words = self._verb(line, words)
                if verb in ("redirect", "compile"):
                    yield from self._nested(verb, words)
                elif verb == "var":
                    self._variables |= {name.lower(): value for name, value in words if name}
                elif verb == "cd":
                    self._files.change_folder(words[0][1] if words else ".")
                else:
                    for name, value in words if verb in ("set", "solve") else ():
                        if vocabulary().options.full(name) == "datapath":
                            self._files.change_folder(value)
                    yield Command(place, verb, words)
            except ScriptError as error:
                raise fault(*place, str(error)) from None
        self._open.pop()

    def _verb(self, line: str, words: list[Word]) -> tuple[str, list[Word]]:
        if "@" in line:
            words = [(name, self._filled(value)) for name, value in words]
        if "," in line:
            for whole, decimals in _DECIMAL_COMMA.findall(line):
                if ("", decimals) in words:
                    problem = f"{whole},{decimals} has a decimal comma."
                    raise ScriptError(f"{problem} Write {whole}.{decimals}.")
        (name, value), *rest = words
        if name:  # Line.a.length=2
            target, _, key = name.rpartition(".")
            rest.insert(0, (key, value))
            return ("edit", [("", target), *rest]) if target else ("more", rest)
        known = vocabulary().commands
        if not (verb := known.full(value)):
            remedy = suggest(value, known.spelled)
            remedy = remedy if remedy.endswith("?") else "If it is a comment, start it with !."
            raise ScriptError(f'"{value[:40]}" is no command of OpenDSS. {remedy}')
        return "more" if verb in ("m", "~") else verb, rest

    def _filled(self, value: str) -> str:
        if not (match := _VARIABLE.match(value)):
            return value
        return self._variables.get(match[0].lower(), match[0]) + value[match.end() :]

    def _nested(self, verb: str, words: list[Word]) -> Iterator[Command]:
        files, name = self._files, words[0][1] if words else ""
        if not name:
            raise ScriptError(f"{verb.title()} names no file. Add one.")
        if not (path := files.find(name) or files.find(f"{name}.dss")):
            remedy = "Put the file there, or correct its name, in quotes if it has spaces."
            raise ScriptError(f'there is no file "{name}" in {files.folder}. {remedy}')
        if path.resolve() in self._open or len(self._open) > _MOST_NESTED:
            raise ScriptError(f"{path.name} leads back to itself. Remove this {verb.title()}.")
        before, files.folder = files.folder, path.parent
        yield from self.commands(path, files.read(path))
        files.folder = before if verb == "redirect" else path.parent


def named(kind: Kind, words: list[Word]) -> Iterator[Word]:
    """With each property's full name. A value without a name is for the next property."""
    names, position = kind.properties, -1
    for name, value in words:
        found = names.positions.get(name.lower()) if name else position + 1
        if found is None:
            raise ScriptError(
                f'{kind.name} has no property "{name}". {suggest(name, names.spelled)}'
            )
        if found >= len(names.lower):
            raise ScriptError(f'"{value[:40]}" belongs to no property. Put its name before it.')
        position = found
        yield names.lower[position], value
