"""A series on the run's clock, apart from its size. Homes with the same shape share it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from flexcell.errors import KeyProblemError
from flexcell.scenario.draws import highest
from flexcell.scenario.sources import Source, WeatherSource
from flexcell_sims.arrays import Floats, Ints


@dataclass(frozen=True)
class Feed:
    """A simulator's output as a series."""

    endpoint: str
    unit: str | None
    """As the source states it."""
    sign: int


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
    is_household: bool = False
    """Whether `real_kw` is only a mean, around which each home draws its own load."""
    is_signed: bool = False
    """Whether a home's power may be below 0. Otherwise it is clipped there."""
    end_s: float = math.inf
    """Where its data ends. That is after the run, and its last day repeats from there."""

    def factor(self, source: Source) -> float:
        """What brings this shape to the size that `source` asks for, at the top of its ranges."""
        scale = highest(source.scale)
        for key in ("peak_kw", "annual_kwh"):
            if (wanted := getattr(source, key)) is not None:
                if getattr(self, key) <= 0:
                    raise KeyProblemError((key,), "cannot scale a series of zeros. Remove it.")
                return float(scale * highest(wanted) / getattr(self, key))
        return scale * (highest(source.kwp) if isinstance(source, WeatherSource) else 1)


@dataclass(frozen=True, eq=False)
class Issues:
    """A file's forecasts. The one that is known at the step t starts at `kw[starts[t]]`."""

    kw: Floats
    starts: Ints


class OwnForecast(NamedTuple):
    """From a file's `issues`, or else the truth with a drawn error."""

    label: str
    issues: Issues | None
    ratio: float
    """What brings the issues to the size of the source's shape."""
    error_share: float = 0.0
    lasts_h: float = 1.0
    is_shared: bool | None = None


class Scaled(NamedTuple):
    shape: Shape
    factor: float
    noise_kw: float = 0.0
    forecast: OwnForecast | None = None
