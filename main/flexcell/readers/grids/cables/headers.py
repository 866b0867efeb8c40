"""What a column's name says: its role, such as `length`, and its unit."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

from flexcell.readers.tables.numerals import is_number


class Quantity(NamedTuple):
    factors: dict[str, float]
    """From each unit, spelled as by `plain`, to the usual one."""
    usual: str = ""
    """What a column without a unit is taken to be in."""


class Column(NamedTuple):
    role: str
    unit: str = ""
    rank: int = 0
    """Of two columns with one role, the lower rank counts."""


def _per_length(**units: float) -> dict[str, float]:
    lengths = {"km": 1.0, "m": 1e3, "kft": 1 / 0.3048, "mi": 1 / 1.609344, "mile": 1 / 1.609344}
    return {
        f"{unit}{per}{length}": factor * times
        for unit, factor in units.items()
        for length, times in lengths.items()
        for per in ("", "per", "pro")
    }


_METRES = dict.fromkeys(["m", "meter", "meters", "metre", "metres"], 1.0)
_METRES |= {f"kilo{unit}": 1e3 for unit in _METRES} | {"km": 1e3, "cm": 0.01, "mm": 1e-3}
_METRES |= {"ft": 0.3048, "feet": 0.3048, "kft": 304.8, "mi": 1609.344, "miles": 1609.344}
_YEAR = ("", "a", "y", "yr", "year", "peryear", "pa", "jahr", "projahr")
WHOLE_OHM = ("ohm", "ohms")
"""An impedance in these is that of the whole cable."""
_OHM = Quantity(_per_length(ohm=1, ohms=1, mohm=1e-3) | dict.fromkeys(WHOLE_OHM, 1.0), "ohm/km")
_FARAD = Quantity(_per_length(nf=1, uf=1e3), "nF/km")
QUANTITIES = {
    "length": Quantity(_METRES, "metres"),
    **dict.fromkeys(("r", "x", "r0", "x0"), _OHM),
    **dict.fromkeys(("c", "c0"), _FARAD),
    "ampacity": Quantity({"a": 1, "amp": 1, "amps": 1, "ampere": 1, "ka": 1e3}, "amperes"),
    "kw": Quantity({"kw": 1, "w": 1e-3, "mw": 1e3}, "kW"),
    "kvar": Quantity({"kvar": 1, "var": 1e-3, "mvar": 1e3}, "kvar"),
    "kwh": Quantity({u + y: f for u, f in (("kwh", 1), ("mwh", 1e3)) for y in _YEAR}, "kWh a year"),
}
PLACES = (("east", "north"), ("from_east", "from_north"), ("to_east", "to_north"))
NUMERIC = {*QUANTITIES, "parallel", "power_factor", *(role for pair in PLACES for role in pair)}

SWITCHES = {"switch", "fuse", "link", "schalter", "sicherung"}
RATING = re.compile(r"(\d+(?:[.,]\d+)?) ?([km])va", re.I)
"""Under `type`, these name a switch and a transformer."""

_ID = "(id|name|no|nr|number|nummer|ref|code)?"
_NODE = "(node|bus|busbar|(netz)?knoten|point|punkt|junction|pole|noeud|knoop(punt)?|nodo)"
_CABLE = "(cable|line|kabel|leitungs?|conductor|branch|segment|section)"
_FROM = "(from|start|begin|von|anfangs?|upstream|parent|sending|van|de|hv)"
_TO = "(to|end|nach|bis|ende|ziel|target|downstream|child|receiving|naar|vers|lv)"
_EAST, _NORTH = "(x|lon|lng|longitude)", "(y|lat|latitude)"
_AXIS = "(geo|pos|coord|koord)?{}(coord|coordinate|koordinate)?(m|deg)?"
_NAMES = {
    "from": [f"{_FROM}{_NODE}?{_ID}|{_NODE}({_FROM}|1|a)|(f|source){_NODE}{_ID}"],
    "to": [f"{_TO}{_NODE}?{_ID}|{_NODE}({_TO}|2|b)|t{_NODE}"],
    "length": [
        f"{_CABLE}?(length|len|lae?nge|lengte|longueur|lunghezza)",
        "(shape|st|geom)leng(th)?|distance|l",
    ],
    "type": [
        f"({_CABLE}|std|standard)(type?|code|art)(name)?",
        "type?(name|code)?|conductor|trafotype?",
    ],
    "unit": ["(length)?units?|einheit"],
    "name": [f"{_CABLE}(name)?|name|bezeichnung", f"{_CABLE}{_ID}|label", "id|nr|no|(f|object)id"],
    "kind": ["kind|(element|object|record|row|asset|feature)(type)?|category|class|layer|art"],
    "parallel": ["(n|num)?parallel(cables|lines)?|circuits|systeme"],
    "closed": ["(is)?(closed|inservice|active)|geschlossen|inbetrieb"],
    "open": ["(is|normally)?open|offen"],
    "status": ["(switch|schalt)(status|state|zustand)|openclosed", "status|state|zustand"],
    "supply": ["(is)?(source|supply|slack)(node|bus)?|einspeisung|quelle"],
    "r": ["r1?|resistance|widerstand"],
    "x": ["x1?|reactance|reaktanz"],
    "r0": ["r0"],
    "x0": ["x0"],
    "c": ["c1?|capacitance|kapazitae?t"],
    "c0": ["c0"],
    "ampacity": [
        "ampacity|maxi|imax|inom|irated|iz|(rated|max|nominal)current|currentrating|normamps"
        "|nennstrom|(strom)?belastbarkeit",
        "rating|in",
    ],
    "customer": [
        f"(customer|consumer|kunden?|client|klant){_ID}",
        f"(house(hold)?|home|haus(halt)?|(haus)?anschluss|verbraucher){_ID}|load(id|name)",
        f"(meter|zae?hler|mpan|nmi|ean|icp){_ID}",
    ],
    "node": [f"(at|customer|load|connection|anschluss)?{_NODE}{_ID}"],
    "phase": ["(customer|load|connected|anschluss)?(phase[sn]?|phasing)|fase|aussenleiter"],
    "kw": ["(mean|average|active|peak)?(power|load|demand|p)|leistung|last", ""],
    "kvar": ["q|reactivepower|blindleistung", ""],
    "kwh": ["(annual|yearly|jahres)?(consumption|energy|demand|usage|verbrauch)?"],
    "power_factor": ["pf|powerfactor|cos(phi)?|leistungsfaktor"],
    "pv": ["(pv|solar)(size|power|peak|capacity|leistung)?(in)?(kwp?)?|kwp"],
    "east": [_AXIS.format(_EAST) + "|easting|rechtswert"],
    "north": [_AXIS.format(_NORTH) + "|northing|hochwert"],
    "from_east": [f"{_FROM}{_EAST}|{_EAST}({_FROM}|1)"],
    "from_north": [f"{_FROM}{_NORTH}|{_NORTH}({_FROM}|1)"],
    "to_east": [f"{_TO}{_EAST}|{_EAST}({_TO}|2)"],
    "to_north": [f"{_TO}{_NORTH}|{_NORTH}({_TO}|2)"],
}
"""Each role's names, by rank. A quantity's may be followed by its unit."""
_SIGNS = str.maketrans({"ω": "ohm", "μ": "u", "φ": "phi", "\u00d7": "x", "*": "x"})
_LONGEST = 60


def plain(text: str) -> str:
    """Only its letters and digits, in lower case and without accents."""
    signs = unicodedata.normalize("NFKD", text).casefold().translate(_SIGNS)
    return "".join(filter(str.isalnum, signs))


@lru_cache(maxsize=1)
def _patterns() -> list[tuple[str, int, re.Pattern[str]]]:
    found = []
    for role, names in _NAMES.items():
        units = "|".join(QUANTITIES[role].factors) if role in QUANTITIES else "(?!)"
        for rank, name in enumerate(names):
            found.append((role, rank, re.compile(f"(?:{name})(?:(?:in)?(?P<unit>{units}))?")))
    return found


@lru_cache(maxsize=1)
def _any_name() -> re.Pattern[str]:
    return re.compile("|".join(own.pattern.replace("?P<unit>", "") for *_, own in _patterns()))


@lru_cache(maxsize=1000)
def column_named(name: str) -> Column | None:
    key = plain(name.rstrip("* ")) if len(name) < _LONGEST else ""
    if key and _any_name().fullmatch(key):
        for role, rank, pattern in _patterns():
            if match := pattern.fullmatch(key):
                return Column(role, match["unit"] or "", rank)
    return None


def columns_in(names: Sequence[str]) -> dict[int, Column]:
    """By position. Some names mean one thing or another by their neighbours."""
    found = {n: column for n, name in enumerate(names) if name and (column := column_named(name))}
    roles = {n: column.role for n, column in found.items()}
    present = set(roles.values())
    for n, column in list(found.items()):
        key = plain(names[n])
        if key in ("x", "x1"):
            east, north = PLACES[key == "x1"]
            is_beside = north in (roles.get(n - 1), roles.get(n + 1))
            is_reactance = roles.get(n - 1) == "r" or ("r" in present and not is_beside)
            is_reactance &= not any(own.role == "x" and own.unit for own in found.values())
            found[n] = column if is_reactance else Column(east)
        elif key in ("source", "quelle") and "to" in present and "from" not in present:
            found[n] = Column("from")
        elif key in ("cable", "kabel") and "length" in present and not present & {"type", "r"}:
            found[n] = Column("type")
        elif key == "load" and "node" in present and n < min(_where(roles, "node")):
            found[n] = column if "customer" in present else Column("customer")
    return found


def _where(roles: dict[int, str], role: str) -> list[int]:
    return [position for position, own in roles.items() if own == role]


def kind_of(roles: Collection[str]) -> str | None:
    """What a list with these columns is mainly of. None if they make no list."""
    has = set(roles)
    if {"from", "to"} <= has and has & {"length", "type", "r"}:
        return "cables"
    if "node" in has and has & {"customer", "phase", "kw", "kwh"}:
        return "customers"
    if has & {"node", "name"} and ({"east", "north"} <= has or "supply" in has):
        return "nodes"
    if has & {"type", "name"} and has & {"r", "ampacity"}:
        return "types"
    return "customers" if {"name", "node"} <= has else None


def may_be_header(cells: Sequence[str]) -> bool:
    """A quick test, which most rows of times and numbers fail."""
    return sum(bool(cell) and not cell[0].isdigit() for cell in cells) > 1


def is_header(cells: Sequence[str]) -> bool:
    """A row of data may have a few such words too, as in `cable, bus1, bus2, 35`."""
    if not may_be_header(cells):
        return False
    roles = {column.role for column in columns_in(cells).values()}
    if roles <= {"supply", "node", "name"} and any(map(_is_type_of_link, cells[2:])):
        return False  # It leads from "Source" to "Busbar", and has no length.
    return bool(kind_of(roles)) and (len(roles) > 4 or not any(map(is_number, cells)))


def _is_type_of_link(cell: str) -> bool:
    return bool(RATING.search(cell)) or plain(cell) in SWITCHES


def is_unit(cell: str) -> bool:
    key = plain(cell).removeprefix("in")
    return any(key in quantity.factors for quantity in QUANTITIES.values())
