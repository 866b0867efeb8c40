"""Less than a year of measured load and PV, completed to a year."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from flexcell.errors import InputError
from flexcell.inputs import Inputs, read_inputs
from flexcell.inputs.findings import Findings
from flexcell.inputs.sources import Sources
from flexcell.scenario import Document, Scenario, load_scenario, to_data
from flexcell.scenario.schema import SYSTEMS
from flexcell.sizing.year.climate import read_climate
from flexcell.sizing.year.days import Days
from flexcell.sizing.year.filling import filled
from flexcell.sizing.year.measured import file_sources, over_a_year, read_measured
from flexcell.sizing.year.spread import Spread, spread
from flexcell.sizing.year.wording import facts
from flexcell.times import DAY_S
from flexcell_sims.arrays import Floats

YEAR_FILE = "year.parquet"
LEAST_DAYS = 89
"""The shortest three months. With these, the range can already be a third either way."""
_NEARLY_A_YEAR_DAYS = 345
_STEPS_S = (60, DAY_S // 4)
"""A year of shorter steps is too long to run, and longer ones do not tell day from night."""


class TooLittleError(Exception):
    """Its text says what is measured, and how much is needed."""


@dataclass(frozen=True)
class Year:
    document: Document
    """The scenario over 365 days, whose measured series come from `YEAR_FILE`."""
    facts: list[str]
    """Which dates are measured, and how the rest was estimated."""
    measured_share: dict[int, float]
    """By calendar month, from 1 to 12."""
    spread: Spread

    def range_of(self, saving: float, of_battery: float) -> tuple[float, float]:
        """Where the true yearly saving lies nine times in ten.

        `of_battery` is the battery's part of it. The rest is due to planned PV or another tariff.
        """
        either_way = self.spread.of_battery * abs(of_battery)
        either_way += self.spread.of_rest * abs(saving - of_battery)
        return saving - either_way, saving + either_way


def completed(scenario: Scenario, document: Document, inputs: Inputs, folder: Path) -> Year | None:
    """Writes `YEAR_FILE` into `folder`. Raises `TooLittleError`.

    None if the period is nearly a year or more, if no home has measured series, or if something
    else in the scenario cannot run for a year.
    """
    clock = inputs.clock
    is_short = clock.counted().steps * clock.step_s < _NEARLY_A_YEAR_DAYS * DAY_S
    if not (is_short and file_sources(scenario) and _STEPS_S[0] <= clock.step_s <= _STEPS_S[1]):
        return None
    days = Days(clock)
    if not _runs_for_a_year(scenario, document, days):
        return None
    series = list(read_measured(scenario, Sources(clock, scenario.start.year, Findings())))
    is_usable = days.is_whole & (sum(days.sums(one.kw) for one in series) > 0)
    if (usable := int(is_usable.sum())) < LEAST_DAYS - 2:  # The first and last may be parts.
        raise TooLittleError(
            f"The data has {usable} whole day{'s' * (usable != 1)}, which is too little to tell a "
            f"year's saving: at least three months ({LEAST_DAYS} days) are needed."
        )
    climate = read_climate(scenario, days.clock)
    year = filled(series, days, is_usable, climate)
    _write(folder / YEAR_FILE, days, year.kw)
    return Year(
        over_a_year(scenario, document, days, (folder / YEAR_FILE).absolute()),
        list(facts(days, year, climate, has_meter=any(home.meter for home in scenario.homes))),
        days.measured_share(),
        spread(days, climate, has_pv=bool(year.roofs or year.repeated)),
    )


def _runs_for_a_year(scenario: Scenario, document: Document, days: Days) -> bool:
    systems = (getattr(scenario, system.key) for system in SYSTEMS if system.key != "community")
    if scenario.simulators or any(systems) or any(home.meters for home in scenario.homes):
        return False
    if any(h.car and h.car.sessions and not h.car.sessions.align for h in scenario.homes):
        return False
    if _count_files(scenario) > len(file_sources(scenario)):
        try:
            read_inputs(*load_scenario(over_a_year(scenario, document, days, None)))
        except InputError:
            return False
    return True


def _count_files(scenario: Scenario) -> int:
    files = []

    def note(path: Path) -> str:
        files.append(path)
        return str(path)

    to_data(scenario, note)
    return len(files)


def _write(path: Path, days: Days, year_kw: Mapping[str, Floats]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    times = pa.array(days.starts_s.astype(np.int64), pa.timestamp("s", "UTC"))
    pq.write_table(pa.table({"time": times, **year_kw}), path)
