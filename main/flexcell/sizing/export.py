"""A meter export as the scenario of one home, over the file's whole period and at its step."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import ValidationError

from flexcell.errors import InputError, KeyProblemError, flag_of, listed, suggest
from flexcell.inputs.inspection import worded
from flexcell.inputs.roles import (
    NO_NIGHT_LOAD,
    Candidate,
    candidates,
    energy_kwh,
    named_series,
    night_kwh,
    paired,
)
from flexcell.readers.measured import Reading, Series, read_series
from flexcell.readers.measured.columns import conditions
from flexcell.readers.tables import Table, read_table
from flexcell.readers.weather import is_weather
from flexcell.scenario.section import problems_in
from flexcell.scenario.sources import FileSource
from flexcell.sizing.wording import ROLES, SOURCE_KEYS
from flexcell.textfile import MOST_DATA_MB, read_bytes
from flexcell.times import DAY_S, span_text

HOW_TO_NAME = (
    "Name the series with --import and --export, with --load and --pv, or with --net for one that "
    "has both signs. Repeat an option to sum columns."
)
NEEDS_LOAD = (
    "A battery's saving also depends on what the home draws. Give the export of that, and add this "
    "one as in --export file=NAME. If it is what the home draws, name it with --import."
)

_FORMS = ({"import", "export"}, {"import"}, {"load", "pv"}, {"load"}, {"net"})
_TITLES = {"import": "Import", "export": "Export", "load": "Load", "pv": "PV"}
_USUAL_STEP_S = 900


class Export:
    """`reading` names series by their roles, and has the keys of a file source for all of them."""

    def __init__(self, path: Path, reading: Mapping[str, Any]) -> None:
        for key in reading.keys() - {*ROLES, *SOURCE_KEYS}:
            raise InputError(f'reading: has no key "{key}". {suggest(key, ROLES + SOURCE_KEYS)}')
        if not path.is_file():
            raise InputError(f"{path}: is no file. Check the path.")
        self._path, self._keys = path, {k: reading[k] for k in SOURCE_KEYS if k in reading}
        self.facts: list[str] = []
        """How the file was read, in words."""
        self.alerts: list[str] = []
        self.sources: dict[str, dict[str, Any]] = {}
        """By their roles. What the home draws comes first."""
        self._readings: dict[str, Reading] = {}
        self._tables: dict[Hashable, Table] = {}
        try:
            self._read({role: reading[role] for role in ROLES if role in reading})
        except ValidationError as error:
            raise InputError(*(worded(problem, path) for problem in problems_in(error))) from None
        except KeyProblemError as problem:
            raise InputError(worded(problem, path)) from None
        zones = [own.zone for own in self._readings.values() if own.zone]
        self.timezone: str = self._keys.get("timezone") or next(iter(zones), "UTC")
        self.has_timezone = "timezone" in self._keys or self.timezone != "UTC"
        if zones and not self.has_timezone:
            self.facts.append("The stamps have no zone, and are read as UTC. --timezone sets one.")

    def period(self) -> dict[str, str]:
        """The scenario's keys for the time that all series cover."""
        series = [own.series for own in self._readings.values()]
        steps_s = [own.step_s or 0 for own in series]
        is_even = all(step_s >= 1 and step_s % 1 == 0 for step_s in steps_s)
        step_s = int(min(steps_s)) if is_even else _USUAL_STEP_S
        if max(steps_s) > DAY_S / 4:
            raise InputError(
                f"{self._path}: has one value for each {span_text(max(steps_s))}, which does not "
                "tell day from night. Export quarter hours or hours."
            )
        known = [(own, np.flatnonzero(own.known)) for own in series]
        start_s = math.ceil(max(own.edges_s[at[0]] for own, at in known))
        start_s += 0 if is_even else -start_s % step_s
        steps = int(min(own.edges_s[at[-1] + 1] for own, at in known) - start_s) // step_s
        if steps < 1:
            raise InputError(f"{self._path}: its series share no time. {HOW_TO_NAME}")
        extent_s = max(own.edges_s[-1] for own in series) - min(own.edges_s[0] for own in series)
        if is_even and (lost_s := extent_s - steps * step_s) >= step_s:
            self.facts.append(f"Left out: {span_text(lost_s)} at the ends, where values lack.")
        if not is_even:
            self.facts.append(f"The intervals are uneven, so the step is {span_text(step_s)}.")
        start = datetime.fromtimestamp(start_s, ZoneInfo(self.timezone)).isoformat(" ")
        spans = {"step": f"{step_s}s", "duration": f"{steps * step_s}s"}
        return {"timezone": self.timezone, "start": start, **spans}

    def _read(self, named: Mapping[str, Any]) -> None:
        for given, taken in (("export", "import"), ("pv", "load")):
            if list(named) == [given] and "file" in named_series(named[given]).keys:
                named = {taken: f"file={self._path}", **named}
        if named and set(named) not in _FORMS:
            given = " with ".join(f"--{role}" for role in named)
            raise InputError(f"{given}: does not describe a home's exchange. {HOW_TO_NAME}")
        picks = {role: named_series(own) for role, own in named.items()}
        if not picks:
            common = FileSource.model_validate({"file": self._path, **self._keys})
            picks, others = _find_roles(self._table(common), common)
            self.facts += [f"Not used: {listed(others)}."] * bool(others)
        for role, pick in picks.items():
            if role == "net":
                self._add_signed(pick)
            else:
                self._add(role, pick)
        for key, value in self._keys.items():
            used = (source[key] for source in self.sources.values())
            if key not in ("where", "negative") and value not in used:
                why = "each series is read with its own"
                self.alerts.append(f"{flag_of(key)} has no effect: {why}.")
        first, *rest = self.sources.values()
        if first in rest:
            raise InputError(f"{self._path}: one series is named for both ways. {HOW_TO_NAME}")
        if "export" in self.sources:
            self.alerts += _netting(*(own.series for own in self._readings.values()))

    def _table(self, source: FileSource) -> Table:
        if (key := (source.file, source.sheet, source.table)) not in self._tables:
            if is_weather(data := read_bytes(source.file, MOST_DATA_MB)):
                remedy = "Give it as --weather, beside a meter export."
                raise InputError(f"{source.file}: holds weather. {remedy}")
            self._tables[key] = read_table(source.file, data, source.sheet, source.table)
        return self._tables[key]

    def _source(self, pick: Candidate, **keys: Any) -> tuple[dict[str, Any], Reading]:
        source = {"file": str(self._path), **self._keys, **pick.keys, **keys}
        if "where" in pick.keys:
            source["where"] = [*conditions(self._keys.get("where")), *pick.keys["where"]]
        checked = FileSource.model_validate(source)
        reading = read_series(self._table(checked), checked, "UTC")
        if other := reading.unit.instead_of_power:
            problem = f"holds {other}, and no power or energy"
            raise InputError(f"{self._path}: {problem}. Give a meter export.")
        return source, reading

    def _add(self, role: str, pick: Candidate, part: str = "", **keys: Any) -> None:
        """A series of feed-in that has no positive value is taken by its size."""
        if role in ("export", "pv") and not keys and "negative" not in self._keys:
            values = self._source(pick)[1].series.values
            if np.nanmax(values) <= 0 > np.nanmin(values):
                part, keys = "the negative values of ", {"negative": True}
        self.sources[role], reading = self._source(pick, **keys)
        self._readings[role], facts = reading, reading.notes.facts
        stamps = f", with stamps that {facts['Stamps']}" if "Stamps" in facts else ""
        self.facts.append(
            f"{_TITLES[role]}: {energy_kwh(reading.series):,.1f} kWh, from {part}{pick.title}, "
            f"read in {facts['Unit']}{stamps}."
        )

    def _add_signed(self, pick: Candidate) -> None:
        _, reading = self._source(pick, negative=False)
        series, is_reversed = reading.series, bool(self._keys.get("negative"))
        at_night_kwh = night_kwh(series, reading.zone or self._keys.get("timezone"))
        if np.nanmin(series.values) >= 0 and not is_reversed:
            if not pick.role and at_night_kwh < NO_NIGHT_LOAD * energy_kwh(series):
                raise InputError(
                    f"{self._path}: {pick.title} has no power at night, as PV has. {NEEDS_LOAD}"
                )
            self._add("import", pick)
            return
        if "negative" not in self._keys and at_night_kwh <= 0:
            raise InputError(
                f"{self._path}: {pick.title} is not positive at night, when a home draws power. "
                "Add --negative if import is negative in this file, and --no-negative if it is not."
            )
        for role, is_negative in (("import", is_reversed), ("export", not is_reversed)):
            part = f"the {'negative' if is_negative else 'positive'} values of "
            self._add(role, pick, part, negative=is_negative, clip=True)


def _find_roles(table: Table, source: FileSource) -> tuple[dict[str, Candidate], list[str]]:
    """The series by their roles, and the titles of the others. A lone series is `net`."""
    if len(found := candidates(table, source)) == 1:
        if found[0].role in ("export", "pv"):
            problem = f"by its name, {found[0].title} is generated or fed in."
            raise InputError(f"{table.path}: {problem} {NEEDS_LOAD}")
        return {"net": found[0]}, []
    if len(chosen := paired(found)) == 2:
        roles = ("load", "pv") if chosen[1].role == "pv" else ("import", "export")
        others = [own.title for own in found if own not in chosen]
        return dict(zip(roles, chosen, strict=True)), others
    titles = listed(own.title for own in found) or "no numbers"
    several = " For several homes, write a scenario with the key columns." * bool(chosen)
    raise InputError(
        f"{table.path}: has {titles}, and it is not clear which is drawn and which is fed in. "
        f"{HOW_TO_NAME}{several}"
    )


def _netting(taken: Series, given: Series) -> Iterator[str]:
    if np.array_equal(taken.edges_s, given.edges_s):
        both_kwh = energy_kwh(replace(given, values=np.minimum(taken.values, given.values)))
        if both_kwh > max(0.03 * energy_kwh(given), 0):
            yield (
                f"{both_kwh:,.1f} kWh are fed in and drawn within the same interval, and cancel "
                "out in the run. A battery would catch some of that too, so it may save a bit more."
            )
