"""The objects that a script defines, and what becomes of each of their properties."""

import re
from copy import deepcopy
from dataclasses import dataclass, field

from flexcell.errors import suggest
from flexcell.readers.grids.opendss.arrays import array_of, file_in
from flexcell.readers.grids.opendss.curves import CURVES, Curve
from flexcell.readers.grids.opendss.files import Files
from flexcell.readers.grids.opendss.notes import Notes
from flexcell.readers.grids.opendss.process import vocabulary
from flexcell.readers.grids.opendss.script import named
from flexcell.readers.grids.opendss.syntax import Place, ScriptError, Word, is_yes, items_of, number

LINEAR = ("line", "transformer", "autotrans", "vsource", "reactor", "capacitor", "fault")
CUSTOMERS = ("load", "generator", "pvsystem")
_TYPES = ("linecode", "linegeometry", "linespacing", "wiredata", "cndata", "tsdata", "xfmrcode")
BUILT = frozenset((*LINEAR, *CUSTOMERS, *_TYPES))
"""The only classes that OpenDSS gets."""

KM = {"mi": 1.609344, "kf": 0.3048, "km": 1.0, "m": 1e-3, "me": 1e-3, "ft": 3.048e-4}
KM |= {"in": 2.54e-5, "cm": 1e-5, "mm": 1e-6}
"""By a unit's first two letters, which are all that OpenDSS looks at."""

_REFERS_TO = {"linecode": "linecode", "geometry": "linegeometry", "spacing": "linespacing"}
_REFERS_TO |= {"xfmrcode": "xfmrcode", "wire": "wiredata", "cncable": "cndata", "tscable": "tsdata"}
_REFERS_TO |= {"wires": "wiredata", "cncables": "cndata", "tscables": "tsdata"}
_PASSED = ("Double", "Integer", "Complex", "Mapped", "Boolean")
"""The types of property that OpenDSS gets as written. No text is, so it can open no file."""
_WITHHELD = ("debugtrace", "linetype")
_MOST = dict.fromkeys(("phases", "nphases", "nconds", "windings", "numsteps", "seasons"), 100)
_PLAIN = re.compile(r"[\w\s.,+\-*/^|()]*", re.ASCII)
_NODES = re.compile(r"(\.\d{1,4})*\.?")


@dataclass(eq=False)
class Item:
    kind: str
    name: str
    alias: str
    """Its name in OpenDSS, which gets none of the user's texts."""
    place: Place
    given: dict[str, str] = field(default_factory=dict)
    """Each property's last value."""
    is_enabled: bool = True
    switched: list[tuple[int, int, bool]] = field(default_factory=list)
    """Each terminal and conductor that was opened (True) or closed. Conductor 0 is all phases."""
    curve: Curve | None = None

    def __str__(self) -> str:
        return f"{vocabulary().kinds[self.kind].name}.{self.name}"

    def number(self, key: str, default: float) -> float:
        with self.place.blamed():
            return number(self.given[key]) if key in self.given else default


class Items:
    def __init__(self, files: Files, notes: Notes) -> None:
        self.all: list[Item] = []
        self.controls: list[Item] = []
        self.buses: dict[str, tuple[int, str]] = {}
        """By the name in lower case: the number in its alias, and its first spelling."""
        self._named: dict[tuple[str, str], Item] = {}
        self._files, self._notes = files, notes

    def find(self, kind: str, name: str) -> Item | None:
        return self._named.get((kind, name.lower()))

    def get(self, kind: str, name: str) -> Item:
        if item := self.find(kind, name):
            return item
        names = [other.name for other in self.all if other.kind == kind]
        remedy = suggest(name, names) if names else ""
        remedy = remedy if remedy.endswith("?") else "Define it before this line."
        raise ScriptError(f'there is no {vocabulary().kinds[kind].name} "{name}". {remedy}')

    def add(self, kind: str, name: str, place: Place) -> Item:
        item = self._named[kind, name.lower()] = Item(kind, name, f"item_{len(self.all)}", place)
        if kind in CURVES:
            item.curve = Curve(0 if kind == "xycurve" else 3600)
        elif kind in ("regcontrol", "capcontrol"):
            self.controls.append(item)
        self.all.append(item)
        return item

    def bus(self, text: str) -> str:
        name, dot, nodes = text.partition(".")
        if not name or (dot and not _NODES.fullmatch(dot + nodes)):
            raise ScriptError(f'"{text}" is no bus. Write its name and nodes, such as pole.1.2.3.')
        known = self.buses.setdefault(name.lower(), (len(self.buses), name))
        return f"bus_{known[0]}{dot}{nodes}".rstrip(".")

    def edit(self, item: Item, words: list[Word]) -> str:
        """Returns the properties for OpenDSS."""
        kind, passed = vocabulary().kinds[item.kind], []
        for key, value in named(kind, words):
            if not value:
                told = "A property has no value at {}. As in OpenDSS, that line is read up to it."
                self._notes.warn(told, f"{item} ({key})")
                break
            if key == "like":
                other = self.get(item.kind, value)
                item.given, item.curve = dict(other.given), deepcopy(other.curve)
                item.is_enabled = True
                passed.append(f"like={other.alias}")
            elif key == "enabled":
                item.is_enabled = is_yes(value)
            elif item.curve:
                item.curve.take(key, value, self._files)
            else:
                item.given.pop(key, None)  # So the keys stay in the order of their last values.
                item.given[key] = value
                if item.kind in BUILT:
                    passed.append(self._passed(item, key, value, kind.types[key]))
        return " ".join(passed)

    def _passed(self, item: Item, key: str, value: str, form: str) -> str:
        if form.startswith("Bus"):
            buses = items_of(value) if key == "buses" else [value]
            return f"{key}=[{' '.join(map(self.bus, buses))}]"
        if key in _REFERS_TO:
            names = items_of(value) if form.endswith("Array") else [value]
            others = [self.get(_REFERS_TO[key], name) for name in names]
            _inherit(item, key, others)
            return f"{key}=[{' '.join(other.alias for other in others)}]"
        if item.kind == "load" and key in ("daily", "yearly", "duty"):
            return self._peak(item, value)
        if not form.startswith(_PASSED) or key in _WITHHELD:
            return ""
        if form == "Double" and value.replace(".", "", 1).isdecimal() and value.isascii():
            return f"{key}={value}"
        if form.startswith("Boolean"):
            if is_yes(value) and key == "switch":
                item.given["units"] = "none"
        elif key.endswith("units") and value[:2].lower() not in (*KM, "no"):
            told = f'OpenDSS does not know the unit "{value}" of {{}}, and takes it as none.'
            self._notes.warn(f"{told} Use km, m, mi, kft, ft, in, cm or mm.", str(item))
        elif key in _MOST and not 0 < number(value) <= _MOST[key]:
            raise ScriptError(f"{key} is {value}. Use a number from 1 to {_MOST[key]}.")
        elif form != "Double" and file_in(value):
            value = " ".join(map(str, array_of(value, self._files)))
        elif "Array" in form:
            value = " ".join(f"({part})" if " " in part else part for part in items_of(value))
        if not _PLAIN.fullmatch(value) or value.lower().lstrip("+-") in ("nan", "inf"):
            raise ScriptError(f'{key} cannot be "{value[:40]}". Correct it, or close its brackets.')
        return f"{key}=[{value}]"

    def _peak(self, load: Item, name: str) -> str:
        """In OpenDSS, a shape of actual powers sets a load's own to the peak."""
        curve = shape.curve if (shape := self.find("loadshape", name)) else None
        if not curve or not curve.is_actual or curve.is_empty:
            return ""
        kw, kvar = curve.arrays["y"], curve.arrays.get("q", ())
        peak = int(abs(kw).argmax())
        if last_of(load, "pf", "kvar") == "pf":
            return f"kw={kw[peak]}"
        return f"kw={kw[peak]} kvar={kvar[peak] if peak < len(kvar) else 0}"


def last_of(item: Item, *keys: str) -> str | None:
    """Of properties that replace each other, the one that was given last."""
    return next((key for key in reversed(item.given) if key in keys), None)


def _inherit(item: Item, key: str, others: list[Item]) -> None:
    """The rating, where the file gives one. A geometry has its own, or its first conductor's."""
    if not others or "normamps" not in others[0].given:
        return
    is_first = key.endswith("s") or number(item.given.get("cond", "1")) == 1
    if item.kind == "line" or (is_first and "normamps" not in item.given):
        item.given["normamps"] = others[0].given["normamps"]
