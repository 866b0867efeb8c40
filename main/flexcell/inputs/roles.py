"""Which series of a meter export is which, from the words that the file uses for them."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from flexcell.readers.measured import Series
from flexcell.readers.measured.columns import select_rows, value_columns
from flexcell.readers.measured.slots import find_slots
from flexcell.readers.measured.times import time_columns
from flexcell.readers.measured.zones import Zone
from flexcell.readers.tables import Table
from flexcell.readers.tables.cells import distinct
from flexcell.scenario.sources import FileSource
from flexcell.times import DAY_S

NO_NIGHT_LOAD = 0.005
"""A series with less than this share of its energy at night is no home's load."""
_PAIRS = (("import", "export"), ("load", "pv"), ("load", "export"))
"""The first that a file has is taken. A meter's export often calls its import consumption."""
_PLACES = ("file", "sheet", "table")
_WORDS = {
    None: r"self|eigen|autocons|batter|reactive|blind|var\b|cost|price|preis|%",
    "export": r"export|feed ?in|fed in|inject|einspeis|teruglever|to grid|immess|\b2\.8\.\d",
    "import": r"import|offtake|afname|bezug|from grid|purchase|soutir|prele?v|prelie|\b1\.8\.\d",
    "pv": r"\bpv|solar|generat|produ[ckz]|erzeug|opwek|\byield|\bgg\b",
    "load": r"\bload\b|consum|consomm|verbrauch|verbruik|\busage|\buse\b|\bgc\b",
}
"""The first that fits counts. GC and GG are Australian codes for consumption and generation."""
_MOST_LABELS = 8


class Candidate(NamedTuple):
    title: str
    keys: dict[str, Any]
    """Those of a file source that pick it."""
    role: str | None


def role_of(text: str) -> str | None:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|[_-]", " ", text)
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return next((role for role, words in _WORDS.items() if re.search(words, plain)), None)


def named_series(names: Any) -> Candidate:
    """From columns, conditions on the rows as COLUMN=PATTERN, and places such as sheet=2."""
    names = list(names) if isinstance(names, list | tuple) else [names]
    keys: dict[str, Any] = {}
    for name in names:
        key, equals, value = str(name).partition("=")
        if equals and key in _PLACES:
            keys[key] = int(value) if key != "file" and value.isdecimal() else value
        else:
            keys.setdefault("where" if equals else "column", []).append(name)
    if len(keys.get("column", ())) == 1:
        (keys["column"],) = keys["column"]
    return Candidate(" and ".join(f'"{name}"' for name in names), keys, None)


def candidates(table: Table, source: FileSource) -> list[Candidate]:
    """All the series that the file has."""
    rows = select_rows(table, source.where)
    return list(_of_channels(rows)) or list(_of_rows(rows)) or list(_of_columns(rows, source))


def paired(found: list[Candidate]) -> list[Candidate]:
    """Those that are drawn, and then those that are fed in. The roles are clear if they are two."""
    by_role = {role: [own for own in found if own.role == role] for role in _WORDS}
    pair = next((pair for pair in _PAIRS if all(by_role[role] for role in pair)), ())
    return [own for role in pair for own in by_role[role]]


def energy_kwh(series: Series) -> float:
    return float(np.nansum(series.values * series.lengths_s) / 3600)


def night_kwh(series: Series, timezone: str | None) -> float:
    """Its energy from 22:00 to 04:00."""
    starts_s = series.edges_s[:-1]
    hours = (starts_s + Zone.named(timezone or "UTC").offset_s(starts_s)) % DAY_S / 3600
    return energy_kwh(replace(series, values=series.values * ((hours >= 22) | (hours < 4))))


def _of_channels(table: Table) -> Iterator[Candidate]:
    """Those of a format that keeps its series apart, such as NEM12."""
    if not (channels := table.channels) or len(channels.tags) < 2:
        return
    names = [name for name in channels.tags[0] if len({t[name] for t in channels.tags}) > 1]
    for tags, meaning in zip(channels.tags, channels.meanings, strict=True):
        where = [f"{name}={tags[name]}" for name in names]
        role = role_of(meaning) or role_of(" ".join(tags[name] for name in names))
        yield Candidate(" and ".join(f'"{text}"' for text in where), {"where": where}, role)


def _of_rows(table: Table) -> Iterator[Candidate]:
    """Those of a long table, in which a column of labels tells whose each row is."""
    others = {*time_columns(table, None), *value_columns(table, None)}
    for column in sorted(set(range(min(table.width, 50))) - others):
        labels = [label for label in distinct(table.cells(column), _MOST_LABELS + 1) if label]
        groups: dict[str | None, list[str]] = {}
        for label in labels if len(labels) <= _MOST_LABELS else ():
            groups.setdefault(role_of(label), []).append(label)
        if not groups.keys() - {None}:
            continue
        for role, own in groups.items():
            for pattern in _patterns(own, labels):
                where = f"{table.key(column)}={pattern}"
                yield Candidate(f'"{where}"', {"where": [where]}, role)
        return


def _patterns(own: list[str], labels: list[str]) -> list[str]:
    """Labels with a first word of their own are one series, as Offtake Day and Offtake Night."""
    stem = own[0].split()[0]
    return [f"{stem}*"] if own[1:] and own == [n for n in labels if n.startswith(stem)] else own


def _of_columns(table: Table, source: FileSource) -> Iterator[Candidate]:
    if source.column or find_slots(table):
        yield Candidate("its series", {}, role_of(str(source.column or "")))
        return
    for column in value_columns(table, source.time_column):
        role = role_of(" ".join(table.labels(column)))
        yield Candidate(table.title(column), {"column": table.key(column)}, role)
