"""A PV system's site, plane and size, as its own clearest hours show them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flexcell.readers.weather.sun import Sun
from flexcell.times import DAY_S, HOUR_S
from flexcell_sims.arrays import Floats

_BLOCK_DAYS = 14
"""Within so many days, each hour of the day is taken to be clear once."""
_SAMPLE_S = 900
_HORIZON = 0.25
"""Below this sine of the sun's elevation, trees and houses hide more and more of its light."""
_DIFFUSE = 0.13
"""A clear sky's light on the ground, over that of the sun's beam."""
_USUAL_TILT_DEG, _TILT_DOUBT_DEG, _TURN_DOUBT_DEG = 30.0, 10.0, 30.0
_MISFIT = 0.03
"""What is usual, in roots of the share of the peak power. Larger ones count only linearly."""
_WEIGHT = 0.4
"""Of an hour's misfit beside the doubts. It is below 1, as neighbouring hours err alike."""
_SOUTH_MARGIN = 0.8
"""The south is taken only if it fits clearly better, as shade can look like the other season."""


class Latitude(NamedTuple):
    """What is known of it before the fit."""

    degrees: float
    doubt_deg: float


_NORTH, _SOUTH = Latitude(45, 8), Latitude(-32, 8)
"""Where most homes with PV are."""


@dataclass(frozen=True)
class Roof:
    latitude_deg: float
    longitude_deg: float
    """By the data's clock. It is the true one only if the stamps have the right zone."""
    tilt_deg: float
    turn_deg: float
    """From facing the equator, clockwise."""
    size_kw: float

    @property
    def azimuth_deg(self) -> float:
        return (180 * (self.latitude_deg >= 0) + self.turn_deg) % 360

    def clear_kw(self, starts_s: Floats, step_s: float) -> Floats:
        """The mean power of these steps under a clear sky.

        The beam is Meinel's (1976), and the glass reflects as in ASHRAE's model.
        """
        sun = Sun.at(starts_s, self.latitude_deg, self.longitude_deg)
        samples = max(round(step_s / _SAMPLE_S), 1)
        later_s = (np.arange(samples) + 0.5) * step_s / samples
        height = sun.on_plane(later_s).clip(0)
        air_mass = 1 / (height + 0.025 * np.exp(-11 * height))
        beam = 1.353 * 0.7 ** (air_mass**0.678) * (height / _HORIZON).clip(max=1)
        passing = (1.05 * sun.on_plane(later_s, self.tilt_deg, self.azimuth_deg) - 0.05).clip(0)
        diffuse = _DIFFUSE * np.sqrt(height) * (1 + np.cos(np.radians(self.tilt_deg))) / 2
        return np.asarray(self.size_kw * (beam * passing + diffuse).mean(axis=1))

    def half_day_s(self, noons_s: Floats) -> Floats:
        """From noon to sunset."""
        sun = Sun.at(noons_s, self.latitude_deg, self.longitude_deg)
        cosine = -np.tan(sun.latitude) * np.tan(sun.declination)
        return np.asarray(np.arccos(cosine.clip(-0.98, 0.98)) / (2 * np.pi) * DAY_S)

    @classmethod
    def fitted(cls, start_s: float, step_s: int, pv_kw: Floats, guess: Latitude | None) -> "Roof":
        """By least squares, drawn towards a usual roof at the guessed latitude."""
        from scipy.optimize import least_squares

        starts_s, span_s, best_kw = _clearest(start_s, step_s, pv_kw)
        peak_kw = float(best_kw.max())
        noon = np.angle(np.sum(best_kw * np.exp(2j * np.pi * (starts_s + span_s / 2) / DAY_S)))
        longitude_deg = float(-np.degrees(noon) % 360 - 180)

        def roof(x: Floats) -> "Roof":
            return cls(x[0], longitude_deg + x[1], x[2], x[3], x[4] * peak_kw / 100)

        def root(kw: Floats) -> Floats:
            """It gives weight to dawn and dusk, which tell the latitude."""
            return np.sqrt(kw / peak_kw + 0.01)

        def misfit(x: Floats, latitude: Latitude) -> Floats:
            unusual = [(x[2] - _USUAL_TILT_DEG) / _TILT_DOUBT_DEG, x[3] / _TURN_DOUBT_DEG]
            unusual.append((x[0] - latitude.degrees) / latitude.doubt_deg)
            misfits = (root(roof(x).clear_kw(starts_s, span_s)) - root(best_kw)) / _MISFIT
            return np.append(misfits / (1 + misfits**2) ** 0.25 * _WEIGHT, unusual)

        def fit(latitude: Latitude) -> tuple[float, Roof]:
            first = [np.clip(latitude.degrees, -70, 70), 0, _USUAL_TILT_DEG, 0, 100]
            bounds = [-71, -45, 0, -120, 30], [71, 45, 70, 120, 500]
            found = least_squares(misfit, first, bounds=bounds, ftol=1e-4, args=[latitude])
            return found.cost, roof(found.x)

        if guess:
            return fit(guess)[1]
        (north_cost, north), (south_cost, south) = fit(_NORTH), fit(_SOUTH)
        return south if south_cost < _SOUTH_MARGIN * north_cost else north


def _clearest(start_s: float, step_s: int, pv_kw: Floats) -> tuple[Floats, int, Floats]:
    """For each hour of the day in each block of days: the start, length and power of the best."""
    joined = max(HOUR_S // step_s, 1)
    span_s = joined * step_s
    hourly_kw = pv_kw[: len(pv_kw) // joined * joined].reshape(-1, joined).mean(axis=1)
    since_s = np.arange(len(hourly_kw)) * span_s
    days = since_s[-1] // DAY_S + 1
    blocks = since_s // DAY_S * max(days // _BLOCK_DAYS, 1) // days
    cells = blocks * DAY_S + since_s % DAY_S // span_s
    order = np.lexsort((-hourly_kw, cells))
    best = order[np.unique(cells[order], return_index=True)[1]]
    return start_s + since_s[best].astype(float), span_s, hourly_kw[best]
