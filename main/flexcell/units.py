"""The units of power, energy and prices, and how names state them."""

import re
from dataclasses import dataclass
from typing import Literal

from flexcell.errors import KeyProblemError

KW_PER = {"W": 1e-3, "kW": 1.0, "MW": 1e3}

_CURRENCY = r"[€$£¢]|euro?|usd|gbp|chf|aud|[dns]ek|dkk|nok|pln|czk|cents?|ct|rp|öre|øre|p|c"
_PRICE = rf"((?:{_CURRENCY}| ){{1,3}}?)[ _]?(?:/|per|pro)[ _]?([km]wh)"
_QUANTITY = r"([km]?w)(h?)"
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
# A lone W counts only at the end. A unit before a slash or "per" is part of another.
_WORD = re.compile(
    rf"(?<![^\W_])(?<!/)(?<!per[ _])({_PRICE}|[km]wh?|wh|w$)(?![^\W_]| ?/|[ _]per[ _])", re.I
)


@dataclass(frozen=True)
class Unit:
    name: str
    kind: Literal["power", "energy", "price"]
    factor: float
    """To kW or kWh. A price stays as it is."""


def parse_unit(text: str) -> Unit | None:
    """The unit that is all of `text`."""
    text = text.strip()
    if (match := re.fullmatch(_QUANTITY, text, re.I)) and not text.startswith("mW"):
        name = next(name for name in KW_PER if name.lower() == match[1].lower())
        kind: Literal["power", "energy"] = "energy" if match[2] else "power"
        return Unit(name + match[2].lower(), kind, KW_PER[name])
    if len(text) < 30 and (match := re.fullmatch(_PRICE, text, re.I)) and match[1].strip():
        return Unit(f"{match[1].strip()}/{'kWh' if match[2][0] in 'kK' else 'MWh'}", "price", 1.0)
    return None


def units_in(label: str) -> set[Unit]:
    """Those in brackets, as in "Load (kWh)", or else those among the words, as in "load_kw"."""
    label = label[:500]
    bracketed = {unit for text in _BRACKETS.findall(label) if (unit := parse_unit(text))}
    return bracketed or {unit for m in _WORD.finditer(label) if (unit := parse_unit(m[1]))}


def output_to_kw(endpoint: str, given: str | None) -> float:
    """For a simulator's output, by the `given` unit or else by its attribute's name."""
    stated = {unit.name for unit in units_in(endpoint.rpartition(".")[2])} & KW_PER.keys()
    if given or len(stated) == 1:
        return KW_PER[given or stated.pop()]
    problem = f'has no unit for the output "{endpoint}". Add unit: one of {", ".join(KW_PER)}.'
    raise KeyProblemError((), problem)
