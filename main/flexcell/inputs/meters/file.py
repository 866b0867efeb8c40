"""What one meter's file says that its home draws and feeds in."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from flexcell.errors import listed
from flexcell.inputs.findings import Findings
from flexcell.inputs.roles import (
    NO_NIGHT_LOAD,
    Candidate,
    candidates,
    energy_kwh,
    named_series,
    night_kwh,
    paired,
    role_of,
)
from flexcell.readers.faults import fault
from flexcell.readers.measured import Series, doubts, read_series
from flexcell.readers.measured.columns import conditions
from flexcell.readers.tables import Table, read_table
from flexcell.readers.tables.cells import distinct
from flexcell.scenario.sources import FileSource

_ROLES = {"imported": "import", "export": "export"}
"""By their keys' attributes."""


class MeterFile:
    """`keys` are `MeterKeys`. Raises `KeyProblemError`."""

    def __init__(
        self, path: Path, keys: Mapping[str, Any], timezone: str, findings: Findings
    ) -> None:
        self._path, self._timezone, self._findings = path, timezone, findings
        self.series: dict[str, Series] = {}
        """That of `import`, that of `export`, or both."""
        self.origins: dict[str, str] = {}
        """Where each is from, in words."""
        common = {key: value for key, value in keys.items() if key not in (*_ROLES, "negative")}
        self._source = FileSource.model_construct(file=path, **common)
        self._table = cache(partial(read_table, path, findings.read(path)))
        """By its sheet and its position."""
        picks = {role: named_series(keys[key]) for key, role in _ROLES.items() if key in keys}
        if not picks:
            table = self._table(keys.get("sheet"), keys.get("table"))
            if len(found := candidates(table, self._source)) == 1:
                self._warn_of_empty_columns(table)
                self._add_only(found[0], keys.get("negative"))
                return
            if len(chosen := paired(found)) != 2:
                titles = listed(own.title for own in found) or "no numbers"
                self._refuse(
                    f"it has {titles}, and it is not clear which is drawn and which is fed in. "
                    "Name them with the keys import and export."
                )
            picks = dict(zip(_ROLES.values(), chosen, strict=True))
        if len(picks) == 2 and picks["import"].keys == picks["export"].keys:
            self._add_signed(picks["import"], self._read(picks["import"]), keys.get("negative"))
            return
        for role, pick in picks.items():
            self._add(role, pick, self._read(pick))

    def _read(self, pick: Candidate) -> Series:
        if "file" in pick.keys:
            self._refuse(f"{pick.title} names another file, but each makes a home of its own.")
        where = (*conditions(self._source.where), *pick.keys.get("where", ()))
        column = pick.keys.get("column")
        own = {"where": where or None, "column": tuple(column) if type(column) is list else column}
        source = self._source.model_copy(update=pick.keys | own)
        reading = read_series(self._table(source.sheet, source.table), source, self._timezone)
        series, unit = reading.series, reading.unit
        if other := unit.instead_of_power:
            self._refuse(f"it holds {other}. Move it out of the folder.")
        peak_kw = float(np.nanmax(np.abs(series.values)))
        self._findings.warnings += reading.notes.warnings
        self._findings.warnings += doubts.of_size(peak_kw, series.name, unit.name)
        return series

    def _warn_of_empty_columns(self, table: Table) -> None:
        """Portals give a consumer such a column of feed-in, but so does a failed export."""
        for column in range(table.width):
            has_role = role_of(" ".join(table.labels(column)))
            if has_role and not any(distinct(table.cells(column), 2)):
                lacks = f"has no value under {table.title(column)}"
                self._findings.warnings.append(f"{self._path.name} {lacks}, which counts as 0.")

    def _add(self, role: str, pick: Candidate, series: Series) -> None:
        """A series that has no positive value is taken by its size."""
        if np.nanmax(series.values) <= 0:
            series = replace(series, values=np.abs(series.values))
        if (is_negative := series.values < 0).any():
            problem = f"{pick.title} is negative. Correct it, or if it holds both directions"
            raise series.fault(
                int(is_negative.argmax()), f"{problem}, name it as both import and export."
            )
        self.series[role], self.origins[role] = series, pick.title

    def _add_only(self, pick: Candidate, is_reversed: bool | None) -> None:
        series = self._read(pick)
        if pick.role in ("export", "pv"):
            self._add("export", pick, series)
        elif is_reversed or np.nanmin(series.values) < 0:
            self._add_signed(pick, series, is_reversed)
        elif night_kwh(series, self._timezone) >= NO_NIGHT_LOAD * energy_kwh(series):
            self._add("import", pick, series)
        else:
            self._refuse(
                f"{pick.title} has no power at night, as a plant has. If it is fed in, name it "
                "with the key export, and otherwise with import."
            )

    def _add_signed(self, pick: Candidate, series: Series, is_reversed: bool | None) -> None:
        if is_reversed is None and night_kwh(series, self._timezone) <= 0:
            self._refuse(
                f"{pick.title} is not positive at night, when a home draws power. Set negative to "
                "true if what is drawn is negative in this file, and to false if it is not."
            )
        for role, sign in zip(_ROLES.values(), (-1, 1) if is_reversed else (1, -1), strict=True):
            self.series[role] = replace(series, values=(sign * series.values).clip(0))
            self.origins[role] = f"{pick.title}, where {'positive' if sign > 0 else 'negative'}"

    def _refuse(self, problem: str) -> NoReturn:
        raise fault(self._path, None, problem)
