"""Turn sources into series on the run's clock. Only a run with files waits for the readers."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.inputs.clock import Clock
from flexcell.inputs.findings import Findings
from flexcell.inputs.local_steps import LocalSteps
from flexcell.inputs.profiles import HOUSEHOLD_MEAN, Profile
from flexcell.inputs.shapes import Feed, Scaled, Shape
from flexcell.scenario.draws import highest
from flexcell.scenario.series_file import Align, SeriesFile
from flexcell.scenario.sources import (
    ConstantSource,
    FileSource,
    ProfileSource,
    SimulatorSource,
    Source,
    WeatherSource,
)
from flexcell.scenario.weather import SiteWeather
from flexcell_sims.arrays import Floats

if TYPE_CHECKING:
    from flexcell.readers.customers import LoadShape
    from flexcell.readers.measured import Series
    from flexcell.readers.tables import Table
    from flexcell.readers.weather import Weather
    from flexcell.scenario.wind import WeatherWind

T = TypeVar("T")

NO_WEATHER = (
    "needs weather, but there is none. Add a line such as weather: {reference: potsdam} to the "
    "scenario."
)

_NOT_SHAPE = {
    "share": None,
    "phase": None,
    "scale": 1.0,
    "peak_kw": None,
    "annual_kwh": None,
    "noise_kw": 0.0,
    "kwp": 1.0,
    "inverter_kw": None,
    "forecast": None,
}


class Sources:
    """Reads each file once, and lays each shape on the clock once."""

    def __init__(
        self, clock: Clock, year: int, findings: Findings, site: SiteWeather | None = None
    ) -> None:
        self.clock = clock
        self._edges_s = clock.edges_s()
        self._year = year
        self._findings = findings
        self._made: dict[Hashable, Any] = {}
        self._site = site
        self._site_weather: Weather | None = None
        """None also once it has shown a fault, so that this is reported only once."""
        if site:
            from flexcell.inputs.weather.site import read_site_weather

            with findings.at("weather"):
                self._site_weather = read_site_weather(site, clock.timezone, findings)

    def scaled(self, source: Source, *, of_home: bool = True) -> Scaled:
        neutral = {key: value for key, value in _NOT_SHAPE.items() if hasattr(source, key)}
        shape, doubt = self.once(source.model_copy(update=neutral), lambda: self._make(source))
        factor = shape.factor(source)
        if doubt and of_home and source.peak_kw is None and source.annual_kwh is None:
            from flexcell.readers.measured import doubts

            self._findings.warnings += doubts.of_size(shape.peak_kw * factor, *doubt)
        return Scaled(shape, factor, source.noise_kw)

    def single(self, source: Source) -> Scaled:
        """For what is no home: it may have any size, and has room for one series only."""
        if isinstance(source, FileSource) and source.columns:
            raise KeyProblemError(("columns",), "is for homes only. Use column.")
        return self.scaled(source, of_home=False)

    def nothing(self) -> Scaled:
        return self.once("nothing", lambda: self.scaled(ConstantSource(constant_kw=0)))

    def repeating(self, given: LoadShape | None, *, is_signed: bool) -> Shape:
        """One of a grid's load shapes, or the constant 1."""

        def make() -> Shape:
            if given is None:
                return replace(self._modelled(ConstantSource(constant_kw=1)), is_signed=is_signed)
            steps = self.once("local steps", lambda: LocalSteps(self.clock))
            real = steps.means(given.interval_s, factors)
            return Shape(real, None, factors.max(), factors.mean() * 8760, is_signed=is_signed)

        factors = np.asarray(given.factors if given else (), np.float64)
        return self.once((given and given.interval_s, factors.tobytes(), is_signed), make)

    def by_column(self, source: FileSource) -> dict[str, FileSource]:
        """A source for each column that fits `columns`, by what stands for its `*`."""
        from flexcell.readers.measured.columns import matching_columns

        assert source.columns
        found = matching_columns(self.table(source), source.columns, source.time_column)
        return {
            part: source.model_copy(update={"columns": None, "column": column + 1})
            for part, column in found.items()
        }

    def _make(self, source: Source) -> tuple[Shape, tuple[str, str] | None]:
        """For a file, also what a message calls it, and its unit."""
        if isinstance(source, FileSource):
            from flexcell.readers.measured import read_series

            reading = read_series(self.table(source), source, self.clock.timezone)
            if other := reading.unit.instead_of_power:
                problem = f"holds {other}. Name a column of power or energy."
                raise KeyProblemError(("file",), problem)
            self._findings.warnings += reading.notes.warnings
            return self._measured(reading.series, source), (reading.series.name, reading.unit.name)
        if isinstance(source, WeatherSource):
            if source.weather is None:
                return self._pv_at_site(source), None
            with as_weather():
                return self._pv(self.weather(source.weather, source), source), None
        return self._modelled(source), None

    def _modelled(self, source: ConstantSource | ProfileSource | SimulatorSource) -> Shape:
        steps = len(self._edges_s) - 1
        if isinstance(source, ConstantSource):
            constant_kw = highest(source.constant_kw)
            power_kw = np.full(steps, constant_kw)
            return Shape(power_kw, power_kw, constant_kw, constant_kw * 8760)
        if isinstance(source, SimulatorSource):
            feed = Feed(source.simulator, source.unit, -1 if source.negative else 1)
            return Shape(np.zeros(steps), None, np.nan, np.nan, feed)
        is_household = source.profile == "household"
        profile = Profile(HOUSEHOLD_MEAN if is_household else source.profile, source.day)
        expected_kw = real_kw = profile.mean_kw(self.clock, self._edges_s)
        if source.shift:
            real_kw = profile.mean_kw(self.clock, self._edges_s - source.shift.total_seconds())
        return Shape(real_kw, expected_kw, *profile.size(self._year), is_household=is_household)

    def _measured(self, series: Series, source: FileSource | WeatherSource) -> Shape:
        from flexcell.inputs.measured import on_clock

        edges_s = self._edges_s - source.shift.total_seconds()
        keys, is_metered = (
            (source.align, source.gaps, source.interpolation),
            isinstance(source, FileSource),
        )
        real_kw, warnings = on_clock(series, self.clock, edges_s, *keys, is_metered=is_metered)
        self._findings.warnings += warnings
        end_s = np.inf if source.align else series.end_s + source.shift.total_seconds()
        size = float(np.nanmax(series.values)), series.mean() * 8760
        return Shape(real_kw, None, *size, end_s=end_s)

    def _pv(self, weather: Weather, source: WeatherSource) -> Shape:
        from flexcell.inputs.weather.pv import pv_series

        series, warnings = pv_series(weather, source)
        self._findings.warnings += warnings
        return self._measured(series, source)

    def _pv_at_site(self, source: WeatherSource) -> Shape:
        """A fault of the scenario's weather leaves no power here."""
        if not (site := self._site):
            raise KeyProblemError(("kwp",), NO_WEATHER)
        keys = {"align": source.align or _align(site), "gaps": source.gaps or site.gaps}
        with self._at_site(site):
            if self._site_weather:
                return self._pv(self._site_weather, source.model_copy(update=keys))
        return Shape(np.zeros(len(self._edges_s) - 1), None, np.nan, np.nan)

    def air(self) -> tuple[Floats, Series] | None:
        """The site's air temperature in °C: for each step, and as the whole file has it.

        None if the scenario has no weather, or that has a fault.
        """
        if (site := self._site) and (weather := self._site_weather):
            from flexcell.inputs.measured import on_clock

            align = _align(site)
            series = weather.series(weather.values["temp_air"], align is not None)
            with self._findings.at("weather"), self._at_site(site):
                air_c, warnings = on_clock(
                    series, self.clock, self._edges_s, align, site.gaps, least=-np.inf
                )
                self._findings.warnings += warnings
                return air_c, series
        return None

    @contextmanager
    def _at_site(self, site: SiteWeather) -> Iterator[None]:
        """Note a fault of the scenario's weather at that key."""
        try:
            yield
        except KeyProblemError as problem:
            if problem.path not in (("file",), ("weather",)):
                raise
            key = ("weather", "file" if site.file else "reference")
            self._findings.problems.append(KeyProblemError(key, problem.text))
            self._site_weather = None

    def weather(self, path: Path, source: WeatherSource | WeatherWind) -> Weather:
        from flexcell.readers.weather import Site, read_weather

        keys = source.timezone, Site(*(getattr(source, key, None) for key in Site._fields))
        return self.once(
            ("weather", path, *keys),
            lambda: read_weather(path, self._findings.read(path), *keys, self.clock.timezone),
        )

    def table(self, source: SeriesFile) -> Table:
        from flexcell.readers.tables import read_table

        path, part = source.file, (source.sheet, source.table)
        return self.once((path, *part), lambda: read_table(path, self._findings.read(path), *part))

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """A refusal is remembered too."""
        if key not in self._made:
            try:
                self._made[key] = make()
            except KeyProblemError as problem:
                self._made[key] = problem
        if isinstance(self._made[key], KeyProblemError):
            raise self._made[key]
        made: T = self._made[key]
        return made


def _align(site: SiteWeather) -> Align | None:
    return site.align or ("date" if site.reference else None)


@contextmanager
def as_weather() -> Iterator[None]:
    """The key that names this file is not `file`."""
    try:
        yield
    except KeyProblemError as problem:
        path = ("weather",) if problem.path == ("file",) else problem.path
        raise KeyProblemError(path, problem.text) from None
