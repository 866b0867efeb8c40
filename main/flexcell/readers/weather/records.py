"""What a weather file says, by its own clock. Each format's reader ends here."""

from dataclasses import dataclass, fields

import numpy as np

from flexcell.readers.faults import fault
from flexcell.readers.measured.zones import Zone
from flexcell.readers.weather.weather import SiteRows, Weather
from flexcell.times import HOUR_S, offset_text
from flexcell_sims.arrays import Floats, Ints

NO_ROWS = "the file has a header, but no rows of weather. Download it again."

_RANGES = {"temp_air": (-90, 70), "wind_speed": (0, 75)}
_IRRADIANCE = (-10, 2000)
"""Beyond these lie the formats' marks for a missing value, such as 9999."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Records(SiteRows):
    """Its `starts_s` are by the file's clock."""

    utc_offset_s: float
    """That clock's lead over UTC, by the file's header or its format."""
    own_clock: str | Floats | None = None
    """In place of `utc_offset_s`: the name of a time zone, or each row's lead over UTC."""
    stamped_s: float = 0.0
    """How far into its interval each of `starts_s` lies, if that is not its start."""
    site_from: str = "the file"
    """Where the latitude and longitude are given, as messages call it."""

    def __post_init__(self) -> None:
        if not (abs(self.latitude) <= 90 and abs(self.longitude) <= 180):
            raise fault(self.path, 1, "the site is missing or wrong. Keep the file's first lines.")
        if not abs(self.utc_offset_s) <= 14 * HOUR_S:
            problem = "the time zone is missing or wrong. Give it in hours from UTC, such as -7."
            raise fault(self.path, 1, problem)
        if not self.values:
            problem = "there is no irradiance, temperature or wind speed. Use another file."
            raise fault(self.path, int(self.lines[0]), problem)

    def weather(self, timezone: str | None = None) -> Weather:
        """By the file's own clock, or else by that of `timezone`. Rows may still overlap."""
        own = self.own_clock
        timezone = timezone or (own if isinstance(own, str) else None)
        starts_s = self.starts_s - (own if isinstance(own, np.ndarray) else self.utc_offset_s)
        rows = np.arange(len(starts_s))
        if timezone:
            starts_s, rows = _in_zone(self.starts_s, Zone.named(timezone))
        keys = {field.name: getattr(self, field.name) for field in fields(SiteRows)}
        keys["values"] = {name: column[rows] for name, column in self.values.items()}
        keys |= {"starts_s": starts_s - self.stamped_s, "lines": self.lines[rows]}
        return Weather(
            **keys, clock=timezone or offset_text(self.utc_offset_s), is_local=isinstance(own, str)
        )


def _in_zone(wall_s: Floats, zone: Zone) -> tuple[Floats, Ints]:
    """The starts in UTC, and their rows. A row for an hour that the clocks skip is left out."""
    starts_s = zone.to_utc(wall_s)
    exists = starts_s + zone.offset_s(starts_s) == wall_s
    is_repeat = np.ones(len(wall_s), np.bool_)
    is_repeat[np.unique(wall_s, return_index=True)[1]] = False
    later_s = wall_s - zone.offset_s(starts_s + 2 * HOUR_S)
    is_repeat &= later_s + zone.offset_s(later_s) == wall_s
    rows = np.flatnonzero(exists) if exists.any() else np.arange(len(wall_s))
    return np.where(is_repeat, later_s, starts_s)[rows], rows


def step_of(stamps_s: Floats) -> float:
    """The usual time from row to row, which is an hour at most."""
    gaps_s, counts = np.unique(np.diff(np.unique(stamps_s)), return_counts=True)
    return float(min(gaps_s[counts.argmax()], HOUR_S)) if len(counts) else float(HOUR_S)


def usable(values: dict[str, Floats]) -> dict[str, Floats]:
    """With NaN for the marks of a missing value, and without a quantity that has nothing else."""
    found = {}
    for name, column in values.items():
        low, high = _RANGES.get(name, _IRRADIANCE)
        if (is_known := (column >= low) & (column <= high)).any():
            found[name] = np.where(is_known, column, np.nan)
    lit = {name for name in ("ghi", "dni", "dhi") if name in found and np.nanmax(found[name]) > 0}
    if lit == {"dni", "dhi"}:
        found.pop("ghi", None)  # Building simulators do not read it, so some files leave it at 0.
    elif lit == {"ghi"}:
        found = {name: column for name, column in found.items() if name not in ("dni", "dhi")}
    return found
