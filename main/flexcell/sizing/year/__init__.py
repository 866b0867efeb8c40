"""Less than a year of measured load and PV, completed to a year."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from flexcell.errors import InputError
from flexcell.inputs import Inputs, read_inputs
from flexcell.inputs.findings import Findings
from flexcell.inputs.sources import Sources
from flexcell.scenario import Document, Scenario, load_scenario, to_data
from flexcell.scenario.sources import WeatherSource
from flexcell.sizing.year.days import Days
from flexcell.sizing.year.measured import Measured, file_sources, over_a_year, read_measured
from flexcell.sizing.year.roof import Roof
from flexcell.sizing.year.seasons import Climate, Seasons, base_kw
from flexcell.sizing.year.spread import Spread
from flexcell.times import DAY_S
from flexcell_sims.arrays import Floats

YEAR_FILE = "year.parquet"
LEAST_DAYS = 89
_NEARLY_A_YEAR_DAYS = 345
_STEPS_S = (60, DAY_S // 4)
"""A year of shorter steps is too long to run, and longer ones do not tell day from night."""
_MOST_AT_NIGHT = 0.05
"""The share of its energy in its 6 weakest hours of the day above which a generator is no PV."""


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
    spread: Spread = field(default=Spread(0.0, 0.0))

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
    climate = _climate(scenario, days)
    year_kw, roofs = _filled(series, Seasons(days, is_usable, climate), climate, days)
    _write(folder / YEAR_FILE, days, year_kw)
    return Year(
        over_a_year(scenario, document, days, (folder / YEAR_FILE).absolute()),
        list(_facts(days, series, roofs, climate)),
        days.measured_share(),
        Spread.of(days),
    )


def _runs_for_a_year(scenario: Scenario, document: Document, days: Days) -> bool:
    if scenario.simulators or scenario.cells or scenario.hybrids or scenario.hubs or scenario.game:
        return False
    if any(home.car and home.car.sessions for home in scenario.homes):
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


def _climate(scenario: Scenario, days: Days) -> Climate | None:
    if not scenario.weather:
        return None
    from flexcell.inputs.weather.site import read_site_weather

    site = scenario.weather.model_copy(update={"align": "date"})
    weather = read_site_weather(site, scenario.timezone, Findings())
    sources = Sources(days.clock, scenario.start.year, Findings(), site)

    def pv_kw(roof: Roof) -> Floats:
        plane = {"tilt_deg": float(roof.tilt_deg), "azimuth_deg": float(roof.azimuth_deg)}
        return sources.scaled(WeatherSource(**({} if weather.plane else plane))).shape.real_kw

    return Climate(weather.latitude, pv_kw)


def _filled(
    series: Sequence[Measured], seasons: Seasons, climate: Climate | None, days: Days
) -> tuple[dict[str, Floats], list[Roof]]:
    """Each series over the year, by its column, and the PV systems that were found."""
    year_kw, roofs = {}, []
    imports = {(one.path[1], one.part): one for one in series if one.role == "import"}
    for one in (one for one in series if one.role in ("pv", "export")):
        taken = imports.get((one.path[1], one.part))
        if not one.kw.any():
            year_kw[one.column] = seasons.repeated_kw(one.kw)
        elif taken:
            roofs.append(seasons.roof(one.kw, base_kw(taken.kw)))
            both_kw = seasons.meter_kw(taken.kw, one.kw, roofs[-1])
            year_kw[taken.column], year_kw[one.column] = both_kw
        else:
            roofs.append(seasons.roof(one.kw))
            year_kw[one.column] = seasons.pv_kw(one.kw, roofs[-1])
    latitudes_deg = [climate.latitude_deg] if climate else [roof.latitude_deg for roof in roofs]
    latitude_deg = float(np.median(latitudes_deg or [0]))
    for one in series:
        if one.column not in year_kw:
            year_kw[one.column] = seasons.load_kw(one.kw, latitude_deg)
    return {one.column: year_kw[one.column] for one in series}, roofs


def _write(path: Path, days: Days, year_kw: Mapping[str, Floats]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    times = pa.array(days.starts_s.astype(np.int64), pa.timestamp("s", "UTC"))
    pq.write_table(pa.table({"time": times, **year_kw}), path)


def _facts(
    days: Days, series: Sequence[Measured], roofs: Sequence[Roof], climate: Climate | None
) -> Iterator[str]:
    first, last = days.dates[days.of_step[[days.clock.warmup_steps, days.known_steps - 1]]]
    missing = round((days.clock.steps - days.known_steps) * days.clock.step_s / DAY_S)
    yield (
        f"{first} to {last} is measured. The other {missing} days of the year are estimated from "
        "measured days of the same weekday and the nearest season."
    )
