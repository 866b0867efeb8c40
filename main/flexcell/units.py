"""The units of power, energy, prices and carbon intensity, and how names state them."""

import re
from dataclasses import dataclass
from typing import Literal

from flexcell.errors import KeyProblemError

KW_PER = {"W": 1e-3, "kW": 1.0, "MW": 1e3}

_CURRENCY = r"[€$£¢]|euro?|usd|gbp|chf|aud|[dns]ek|dkk|nok|pln|czk|cents?|ct|rp|öre|øre|p|c"
_HOURS = r"[-.·⋅* ]?h(?:rs?|ours?)?"
_PRICE = rf"((?:{_CURRENCY}| ){{1,3}}?)[ _]?(?:/|per|pro)[ _]?([km] ?w{_HOURS})"
_GRAMS_PER = {"g": 1.0, "kg": 1e3, "t": 1e6, "lb": 453.59237}
_CO2 = r"(?:[ _]?co[2₂](?:[- _]?(?:eq?|äq)\.?)?)?"
_INTENSITY = rf"(k?g|t|lb)s?{_CO2}[ _]?(?:/|per|pro)[ _]?([km]) ?w{_HOURS}"
_QUANTITY = rf"([km]?) ?w({_HOURS})?"
_SPELLED = re.compile(
    r"(?<![^\W_])(?<!/)(?<!per )(?<!pro )(kilo|mega|milli|giga|)[- ]?watts?"
    r"([-_ ]?(?:h(?:ou)?rs?|h|stunden?|heures?|uur))?(?![^\W_]| ?/| per |[- ]peak)",
    re.I,
)
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
# A lone W counts only at the end. A unit before a slash or "per" is part of another.
_WORD = re.compile(
    rf"(?<![^\W_])(?<!/)(?<!per[ _])(?<!\b[kmg] )"
    rf"({_PRICE}|{_INTENSITY}|(?:[km] ?)?w{_HOURS}|[km] ?w(?!{_HOURS}\b)|w$)"
    r"(?![^\W_]| ?/|[ _]per[ _])",
    re.I,
)


@dataclass(frozen=True)
class Unit:
    name: str
    kind: Literal["power", "energy", "price", "intensity"]
    factor: float
    """To kW, kWh or g/kWh. A price stays as it is."""

    @property
    def instead_of_power(self) -> str:
        """What it measures, for a message. Empty for power and energy."""
        what = {"price": "prices", "intensity": "carbon intensities"}.get(self.kind)
        return f"{what} in {self.name}" if what else ""


def parse_unit(text: str) -> Unit | None:
    """The unit that is all of `text`."""
    text = " ".join(text.split())
    if (match := re.fullmatch(_QUANTITY, text, re.I)) and not text.startswith(("mW", "m W")):
        name = next(name for name in KW_PER if name.lower() == f"{match[1].lower()}w")
        kind: Literal["power", "energy"] = "energy" if match[2] else "power"
        return Unit(name + "h" * bool(match[2]), kind, KW_PER[name])
    if len(text) < 30 and (match := re.fullmatch(_PRICE, text, re.I)) and match[1].strip():
        return Unit(f"{match[1].strip()}/{'kWh' if match[2][0] in 'kK' else 'MWh'}", "price", 1.0)
    if match := re.fullmatch(_INTENSITY, text, re.I):
        mass, (energy, kwh) = match[1].lower(), ("kWh", 1) if match[2] in "kK" else ("MWh", 1e3)
        return Unit(f"{mass}/{energy}", "intensity", _GRAMS_PER[mass] / kwh)
    return None


def units_in(label: str) -> set[Unit]:
    """Those in brackets, as in "Load (kWh)", or else those among the words, as in "load_kw".

    Failing both, those that are spelled out, as in "Usage in kilowatt-hours".
    """
    label = " ".join(label[:500].split())
    bracketed = {unit for text in _BRACKETS.findall(label) if (unit := parse_unit(text))}
    words = {unit for m in _WORD.finditer(label) if (unit := parse_unit(m[1]))}
    return bracketed or words or set(filter(None, map(_spelled, _SPELLED.finditer(label))))


def _spelled(match: re.Match[str]) -> Unit | None:
    prefix = {"": "", "kilo": "k", "mega": "M"}.get(match[1].lower())
    return None if prefix is None else parse_unit(f"{prefix}W{'h' * bool(match[2])}")


def output_to_kw(endpoint: str, given: str | None) -> float:
    """For a simulator's output, by the `given` unit or else by its attribute's name."""
    stated = {unit.name for unit in units_in(endpoint.rpartition(".")[2])} & KW_PER.keys()
    if given or len(stated) == 1:
        return KW_PER[given or stated.pop()]
    problem = f'has no unit for the output "{endpoint}". Add unit: one of {", ".join(KW_PER)}.'
    raise KeyProblemError((), problem)
