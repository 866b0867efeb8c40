"""What a script's commands define: its objects, its options, and the commands for OpenDSS."""

import re
from pathlib import Path

from flexcell.errors import suggest
from flexcell.readers.faults import fault
from flexcell.readers.grids.opendss.curves import Curve
from flexcell.readers.grids.opendss.files import Files, master_beside, text_of
from flexcell.readers.grids.opendss.items import BUILT, Item, Items
from flexcell.readers.grids.opendss.notes import Notes
from flexcell.readers.grids.opendss.process import vocabulary
from flexcell.readers.grids.opendss.script import Command, Script
from flexcell.readers.grids.opendss.syntax import (
    Place,
    ScriptError,
    Word,
    is_yes,
    items_of,
    lines_of,
    number,
)

COORDINATES = ("buscoords", "latlongcoords")

_REBUILDING = (
    "allocateloads",
    "estimate",
    "makeposseq",
    "reconductor",
    "reduce",
    "remove",
    "rephase",
)
_FOR_OPENDSS = (
    "defaultbasefrequency",
    "basefrequency",
    "frequency",
    "allocationfactors",
    "cfactors",
)
_NUMBERS = ("loadmult", "genmult", "year", "%growth")


class Model:
    def __init__(self, path: Path, data: bytes) -> None:
        self.path, self.notes = path, Notes()
        self.files = Files(path, self.notes)
        self.commands: list[tuple[Place, str]] = []
        self._clear()
        for command in Script(self.files).commands(path, data):
            try:
                self._obey(command)
            except ScriptError as error:
                raise fault(*command.place, str(error)) from None
        if not self._has_circuit:
            raise fault(path, None, self._no_circuit("it defines no circuit"))

    @property
    def has_controls_on(self) -> bool:
        return not self.options.get("controlmode", "").startswith("o")

    def _clear(self) -> None:
        self.commands = [own for own in self.commands if "defaultbasefrequency" in own[1]]
        self.items = Items(self.files, self.notes)
        self.options: dict[str, str] = {}
        self.numbers: dict[str, float] = {}
        self.bases_kv: list[float] = []
        self.bus_kv: dict[str, float] = {}
        self.xy: dict[str, tuple[float, float]] = {}
        """These two go by a bus's name in lower case."""
        self.solved_with: set[Item] = set()
        """The regulators and capacitor controls that would have acted in a Solve."""
        self._active: Item | None = None
        self._kind, self._has_circuit = "", False
        shape = vocabulary().default_shape
        default = self.items.add("loadshape", "default", Place(self.path, None))
        default.curve = Curve(3600, len(shape), {"y": shape})

    def _obey(self, command: Command) -> None:
        place, verb, words = command
        if verb == "new":
            self._new(place, words)
        elif verb == "more":
            if not self._kind:
                raise ScriptError("this continues no definition. Put it after a New or an Edit.")
            if self._active:
                self._edit(place, self._active, words)
        elif verb in ("edit", "select", "batchedit", "enable", "disable"):
            for item in self._targets(place, verb, words):
                self._active = item
                if verb.endswith("edit"):
                    self._edit(place, item, words[1:])
                elif verb != "select":
                    item.is_enabled = verb == "enable"
        elif verb in ("open", "close"):
            self._active = self.items.get(*self._object(words))
            terminal, conductor = [*(round(number(value)) for _, value in words[1:]), 0, 0][:2]
            self._active.switched.append((terminal or 1, conductor, verb == "open"))
        elif verb in ("set", "solve"):
            self._set(place, words)
            if verb == "solve" and self.has_controls_on:
                self.solved_with.update(own for own in self.items.controls if own.is_enabled)
        elif verb in ("clear", "clearall"):
            self._clear()
        elif verb in COORDINATES:
            self._coordinates(words[0][1] if words else "", is_turned=verb == "latlongcoords")
        elif verb in ("setbusxy", "setkvbase"):
            self._set_bus(verb, words)
        elif verb in _REBUILDING:
            remedy = "Run the script in OpenDSS, write the result with Save Circuit, and name that."
            self.notes.refuse(place, verb.title(), f"rebuilds the circuit. {remedy}")
        elif verb == "doscmd":
            self.notes.warn("The model's DOScmd at {} is not run.", str(place))

    def _object(self, words: list[Word]) -> tuple[str, str]:
        if not words or words[0][0][:2].lower() not in ("", "o", "ob", "el"):
            raise ScriptError("this names no object. Start with one, such as Line.main.")
        kind, dot, name = words[0][1].partition(".")
        kind, name = (kind, name) if dot else (self._kind, kind)
        kinds = vocabulary().kinds
        if not kind or not name:
            raise ScriptError(f'"{words[0][1]}" lacks a class or a name. Write such as Line.main.')
        if kind.lower() not in kinds and kind.lower() != "circuit":
            remedy = suggest(kind, ["Circuit", *(own.name for own in kinds.values())])
            raise ScriptError(f'dss-python has no class "{kind}". {remedy}')
        self._kind = kind.lower()
        return self._kind, name

    def _new(self, place: Place, words: list[Word]) -> None:
        kind, name = self._object(words)
        if kind == "circuit":
            if self._has_circuit:
                raise ScriptError("this is a second circuit. Remove one, or put Clear before it.")
            self._kind, self._has_circuit = "vsource", True
            self._active = self.items.add("vsource", "source", place)
            self._active.alias = "source"
            # OpenDSS edits the new source once, which a second command would not equal.
            first = self.items.edit(self._active, words[1:])
            bus = "" if "bus1" in self._active.given else f"bus1={self.items.bus('SourceBus')}"
            self.commands.append((place, f"new circuit.model {bus} {first}"))
            return
        is_element = "enabled" in vocabulary().kinds[kind].types
        if (is_element or kind == "linecode") and not self._has_circuit:
            raise ScriptError(self._no_circuit(f"{words[0][1]} comes before any circuit"))
        item = self.items.find(kind, name)
        if item and not (is_element and is_yes(self.options.get("allowduplicates", "no"))):
            if is_element:
                told = "The model defines {} twice. As in OpenDSS, the second edits the first."
                self.notes.warn(told, f"{item} ({place})")
            self._active = item
            self._edit(place, item, words[1:])
        else:
            self._active = self.items.add(kind, name, place)
            self._edit(place, self._active, words[1:], "new")

    def _edit(self, place: Place, item: Item, words: list[Word], verb: str = "edit") -> None:
        properties = self.items.edit(item, words)
        if item.kind in BUILT:
            self.commands.append((place, f"{verb} {item.kind}.{item.alias} {properties}"))

    def _targets(self, place: Place, verb: str, words: list[Word]) -> list[Item]:
        kind, name = self._object(words)
        if not self._has_circuit and kind == "vsource":
            raise ScriptError(self._no_circuit("the source is edited before any circuit"))
        if verb == "batchedit" or name == "*":
            try:
                pattern = re.compile("" if name == "*" else name, re.IGNORECASE)
            except re.error:
                raise ScriptError(f'"{name}" is no regular expression. For all, use .*') from None
            return [own for own in self.items.all if own.kind == kind and pattern.search(own.name)]
        if item := self.items.find(kind, name):
            return [item]
        self._active = None
        if kind != "circuit":
            told = "The model changes {}, which it has not defined. That has no effect."
            self.notes.warn(told, f"{words[0][1]} ({place})")
        return []

    def _set(self, place: Place, words: list[Word]) -> None:
        known, position = vocabulary().options, -1
        for name, value in words:
            position = known.positions.get(name.lower(), -1) if name else position + 1
            if not 0 <= position < len(known.lower):
                raise ScriptError(f'there is no option "{name}". {suggest(name, known.spelled)}')
            key = known.lower[position]
            self.options[key] = value.lower()
            if key in _FOR_OPENDSS:
                self.commands.append((place, f"set {key}={number(value)}"))
            elif key in ("earthmodel", "longlinecorrection"):
                self.commands.append((place, f"set {key}={re.sub('[^a-zA-Z]', '', value)}"))
            elif key in _NUMBERS:
                self.numbers[key] = number(value)
                if key in ("year", "%growth") and not -100 < self.numbers[key] <= 100:
                    raise ScriptError(f"{key} is {value}. Use a number between -100 and 100.")
            elif key == "voltagebases":
                self.bases_kv = [kv for kv in map(number, items_of(value)) if kv > 0]
            elif key in ("object", "element"):
                self._active = self.items.find(*self._object([("", value)]))
            elif key == "cktmodel" and value[:1] in ("p", "P"):
                problem = "leaves out two of the phases. Name a model with all three."
                self.notes.refuse(place, "CktModel=Positive", problem)

    def _set_bus(self, verb: str, words: list[Word]) -> None:
        if len(words) < (3 if verb == "setbusxy" else 2):
            raise ScriptError("this lacks a value. Give the bus, and then its numbers.")
        bus, values = words[0][1].lower(), {key.lower(): number(text) for key, text in words[1:]}
        if verb == "setbusxy":
            x, y = (number(text) for _, text in words[1:3])
            self.xy[bus] = values.get("x", x), values.get("y", y)
        else:
            self.bus_kv[bus] = values["kvln"] * 3**0.5 if "kvln" in values else number(words[1][1])

    def _coordinates(self, name: str, *, is_turned: bool) -> None:
        if not (path := self.files.find(name)):
            self.notes.warn("The model's coordinates in {} are missing.", name)
            return
        for line_number, line in lines_of(text_of(self.files.read(path))):
            bus, *cells = items_of(line.replace(";", ",")) or [""]
            try:
                x, y = map(number, cells[:2])
                self.xy[bus.lower()] = (y, x) if is_turned else (x, y)
            except (ScriptError, ValueError):
                if bus.lower() in self.items.buses:
                    told = "The coordinates at {} are not two numbers, and are left out."
                    self.notes.warn(told, str(Place(path, line_number)))

    def _no_circuit(self, problem: str) -> str:
        if master := master_beside(self.path):
            return f"{problem}, so this is only a part of a model. Name its master file, {master}."
        return f"{problem}. Name the model's master file, or start with New Circuit."
