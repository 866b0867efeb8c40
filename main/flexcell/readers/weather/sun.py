"""The sun's path, to about a tenth of a degree and without refraction.

The formulas are the Astronomical Almanac's of low precision. They need no pvlib.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from flexcell.times import DAY_S
from flexcell_sims.arrays import Floats

_NOON_OF_2000_S = 946_728_000


@dataclass(frozen=True)
class Sun:
    """Where it stands at some times, seen from one site. Angles are in radians."""

    latitude: float
    declination: Floats
    hour_angle: Floats

    @classmethod
    def at(cls, utc_s: Floats, latitude_deg: float, longitude_deg: float) -> Self:
        days = (utc_s - _NOON_OF_2000_S) / DAY_S
        anomaly = np.radians(357.528 + 0.9856003 * days)
        centre_deg = 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
        ecliptic = np.radians(280.460 + 0.9856474 * days + centre_deg)
        obliquity = np.radians(23.439)
        right_ascension = np.arctan2(np.cos(obliquity) * np.sin(ecliptic), np.cos(ecliptic))
        sidereal = np.radians(280.46062 + 360.98564737 * days + longitude_deg)
        declination = np.arcsin(np.sin(obliquity) * np.sin(ecliptic))
        return cls(np.radians(latitude_deg), declination, sidereal - right_ascension)

    def on_plane(self, later_s: Floats, tilt_deg: float = 0, azimuth_deg: float = 180) -> Floats:
        """The cosine of its angle to a plane's normal, by time (rows) and delay (columns).

        For the ground, that is the sine of its elevation. A delay leaves the declination as it is.
        """
        tilt, azimuth = np.radians([tilt_deg, azimuth_deg])
        up = np.cos(tilt)
        north, east = np.sin(tilt) * np.cos(azimuth), np.sin(tilt) * np.sin(azimuth)
        to_pole = up * np.sin(self.latitude) + north * np.cos(self.latitude)
        to_meridian = up * np.cos(self.latitude) - north * np.sin(self.latitude)
        daily = np.cos(self.declination) * np.exp(1j * self.hour_angle) * (to_meridian + 1j * east)
        turn = 2 * np.pi * later_s / DAY_S
        cosine: Floats = np.outer(daily.real, np.cos(turn)) - np.outer(daily.imag, np.sin(turn))
        cosine += to_pole * np.sin(self.declination)[:, None]
        return cosine
