"""The types of cables and transformers: pandapower's standard ones, and the table's own."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from itertools import combinations
from typing import Any

import numpy as np

from flexcell.errors import listed
from flexcell.readers.grids.cables.headers import QUANTITIES, RATING, WHOLE_OHM, plain
from flexcell.readers.grids.cables.records import Record

Parameters = dict[str, Any]
"""By pandapower's names."""

_FIELDS = {
    "r": ("r_ohm_per_km", 0.001, 100),
    "x": ("x_ohm_per_km", 0.001, 10),
    "r0": ("r0_ohm_per_km", 0.001, 400),
    "x0": ("x0_ohm_per_km", 0.001, 40),
    "c": ("c_nf_per_km", 0, 10_000),
    "c0": ("c0_nf_per_km", 0, 10_000),
    "ampacity": ("max_i_ka", 5, 10_000),
}
"""With the least and the most that a line may have, in the usual unit."""
_UNKNOWN = {"c_nf_per_km": 0.0, "max_i_ka": np.nan}
_ADDITIONS = re.compile(r"mm[²2]?|qmm|0[.,]6/1 ?kv|(?<=y)-[jo]\b|[.,]0\b|kv\b", re.I)
_VOLTAGE = re.compile(r"(?<![\w.,])(\d+(?:[.,]\d+)?)(?= ?(?:/|kv))", re.I)


class Catalogue:
    def __init__(self, standard: Mapping[str, Mapping[str, Parameters]]) -> None:
        self._lines, self._trafos = standard["line"], standard["trafo"]
        self.own: dict[str, tuple[str, Parameters]] = {}
        """The types that the table lists, by their key."""
        self._spellings: dict[str, list[str]] = {}
        for name in self._lines:
            first, *others = name.replace(" kV", "").split()
            for count in range(len(others) + 1):
                for kept in combinations(others, count):
                    if "x" not in others[0] or others[0] in kept:  # The cross-section stays.
                        self._spellings.setdefault(_key(" ".join([first, *kept])), []).append(name)

    def add(self, record: Record) -> None:
        """A row of a list of types. It may change a standard type."""
        if not (name := record.text("type") or record.text("name")):
            raise record.fault("this type has no name. Give it the one that its cables have.")
        standard = self._spellings.get(_key(name), [])
        base = self._lines[standard[0]] if len(standard) == 1 else {}
        own = _completed(record, base, _given(record, None))
        if self.own.setdefault(_key(name), (name, own))[1] != own:
            raise record.fault(f'the type "{name}" is listed above with other values. Remove one.')

    def cable(self, record: Record, length_km: float) -> tuple[str | None, Parameters]:
        """The name of its type, and its parameters. Those on its row come before its type's."""
        name, given = record.text("type"), _given(record, length_km)
        key = _key(name)
        standard = self._spellings.get(key, [])
        if key in self.own:
            name, base = self.own[key]
        elif len(standard) == 1:
            listed_as = (own for own in self.own.items() if self._spellings.get(own[0]) == standard)
            name, base = next(
                (own for _, own in listed_as), (standard[0], self._lines[standard[0]])
            )
        elif given.keys() & {"r_ohm_per_km", "x_ohm_per_km"}:
            base = {}
        else:
            raise record.fault(self._unknown(name, standard))
        return name or None, _completed(record, base, given)

    def cables_named(self, name: str) -> list[str]:
        """The standard types that this may stand for."""
        return self._spellings.get(_key(name), [])

    def is_transformer(self, name: str) -> bool:
        is_named = RATING.search(name) or re.match("tra(fo|nsform)", name, re.I)
        return bool(is_named) and _key(name) not in self.own

    def transformers_named(self, name: str) -> list[str]:
        """The standard types with the rating and the voltages that this gives."""
        fitting = []
        if rating := RATING.search(name):
            mva = _number(rating[1]) / (1000 if rating[2] in "kK" else 1)
            kvs = {_number(kv) for kv in _VOLTAGE.findall(RATING.sub(" ", name))}
            fitting = [
                known
                for known, own in self._trafos.items()
                if np.isclose(own["sn_mva"], mva) and kvs <= {own["vn_hv_kv"], own["vn_lv_kv"]}
            ]
        return fitting

    def transformer(self, record: Record) -> tuple[str, Parameters]:
        if len(fitting := self.transformers_named(name := record.text("type"))) == 1:
            return fitting[0], self._trafos[fitting[0]]
        low = [known for known, own in self._trafos.items() if own["vn_lv_kv"] < 1]
        choices = listed(f'"{known}"' for known in fitting or low)
        problem = "fits several standard types" if fitting else "is no standard type"
        raise record.fault(f'the transformer "{name}" {problem}. Write one of {choices}.')

    def _unknown(self, name: str, standard: list[str]) -> str:
        own = "give R and X in the columns r_ohm_per_km and x_ohm_per_km"
        if not name:
            return f'this cable has no type. Give one such as "NAYY 4x150 SE", or {own}.'
        if standard:
            choices = listed(f'"{known}"' for known in standard)
            return f'the type "{name}" fits several standard types. Write one of {choices}.'
        names = {key: found[0] for key, found in self._spellings.items()}
        names |= {key: found[0] for key, found in self.own.items()}
        close = get_close_matches(_key(name), names, n=1, cutoff=0.7)
        low = (known for known, data in self._lines.items() if data.get("voltage_rating") == "LV")
        hint = f'Did you mean "{names[close[0]]}"?' if close else f"Use one of {listed(low)}."
        return f'the type "{name}" is unknown. {hint} Or {own}, on its row or in a list of types.'


def _key(name: str) -> str:
    """A decimal mark stays, since 4x2.5 is not 4x25."""
    return plain(re.sub(r"(?<=\d)[.,](?=\d)", "p", _ADDITIONS.sub("", name))) or plain(name)


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _given(record: Record, length_km: float | None) -> Parameters:
    found = {}
    for role, (name, least, most) in _FIELDS.items():
        if (value := record.number(role)) is None:
            continue
        if record.unit(role) in WHOLE_OHM:
            if not length_km:
                raise record.cell_fault(role, "is not per length. Give a type's in ohm/km.")
            value /= length_km
        if not least <= value <= most:
            usual = QUANTITIES[role].usual
            raise record.cell_fault(
                role,
                f"is {value:g} {usual}, where lines have {least:g} to {most:,g}. Correct it, or "
                "the unit in the column's name.",
            )
        found[name] = value / 1000 if role == "ampacity" else value
    return found


def _completed(record: Record, base: Parameters, given: Parameters) -> Parameters:
    found = _UNKNOWN | base | given
    for role in "rx":
        if (name := _FIELDS[role][0]) not in found:
            raise record.fault(f"this row has no {role.upper()}. Give it in a column {name}.")
    return found
