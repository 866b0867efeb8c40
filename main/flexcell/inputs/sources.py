"""Turn sources into series on the run's clock. Sources of the same shape share one column."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.inputs.clock import Clock
from flexcell.inputs.findings import Findings
from flexcell.inputs.profiles import Profile
from flexcell.inputs.recorded import Recorded
from flexcell.inputs.table import Table
from flexcell.inputs.units import KW_PER, unit_of
from flexcell.scenario.sources import ConstantSource, FileSource, SimulatorSource, Source
from flexcell_sims.arrays import Floats

_NOT_SHAPE = {"scale": 1.0, "peak_kw": None, "annual_kwh": None, "noise_kw": 0.0}


@dataclass(frozen=True)
class Feed:
    """A simulator's output as a series."""

    endpoint: str
    to_kw: float


@dataclass(frozen=True, eq=False)
class Shape:
    """A series before it is scaled, for the run and its last horizon."""

    real_kw: Floats
    expected_kw: Floats | None
    """What can be known ahead. Of a file or a simulator, nothing can."""
    peak_kw: float
    annual_kwh: float
    feed: Feed | None = None
    """What takes the place of `real_kw` as the run goes."""

    def factor(self, source: Source) -> float:
        """What brings this shape to the size that `source` asks for."""
        for key in ("peak_kw", "annual_kwh"):
            if (wanted := getattr(source, key)) is not None:
                if getattr(self, key) <= 0:
                    raise KeyProblemError((key,), "cannot scale a series of zeros. Remove it.")
                return float(source.scale * wanted / getattr(self, key))
        return source.scale


class Shapes:
    """Reads each file once, and lays each shape on the clock once."""

    def __init__(self, clock: Clock, year: int, findings: Findings) -> None:
        self._clock = clock
        self._edges_s = clock.edges_s()
        self._year = year
        self._findings = findings
        self._tables: dict[Path, Table] = {}
        self._shapes: dict[Source, Shape] = {}

    def of(self, source: Source) -> Shape:
        key = source.model_copy(update=_NOT_SHAPE)
        if key not in self._shapes:
            self._shapes[key] = self._make(source)
        return self._shapes[key]

    def _make(self, source: Source) -> Shape:
        clock = self._clock
        shifted_s = self._edges_s - source.shift.total_seconds()
        if isinstance(source, ConstantSource):
            power_kw = np.full(len(shifted_s) - 1, source.constant_kw)
            return Shape(power_kw, power_kw, source.constant_kw, source.constant_kw * 8760)
        if isinstance(source, SimulatorSource):
            unit = unit_of("output", source.simulator, source.unit, list(KW_PER))
            feed = Feed(source.simulator, KW_PER[unit] * (-1 if source.negative else 1))
            return Shape(np.zeros(len(shifted_s) - 1), None, np.nan, np.nan, feed)
        if isinstance(source, FileSource):
            recorded = Recorded.read(self._table(source.file), source, clock.timezone)
            real_kw = recorded.mean_kw(clock, shifted_s, source.interpolation)
            return Shape(real_kw, None, *recorded.size())
        profile = Profile(source.profile, source.day)
        expected_kw = profile.mean_kw(clock, self._edges_s)
        real_kw = profile.mean_kw(clock, shifted_s) if source.shift else expected_kw
        return Shape(real_kw, expected_kw, *profile.size(self._year))

    def _table(self, path: Path) -> Table:
        if path not in self._tables:
            self._tables[path] = Table.parse(path, self._findings.read(path))
        return self._tables[path]
