"""Load and PV of the missing days: those of their stand-ins, moved to the right season."""

import numpy as np

from flexcell.sizing.year.climate import Climate, coldness
from flexcell.sizing.year.days import Days
from flexcell.sizing.year.roof import Roof
from flexcell.times import DAY_S
from flexcell_sims.arrays import Bools, Floats, Ints

_LOAD_SWING = 0.2
"""A usual home uses so much more in its peak season than on average."""
_COOLING_SHIFT, _HOTTEST_H = 0.4, 14
"""Where homes cool, midsummer's use is so much higher at that hour, and lower at night."""
_LOAD_DOUBT = 0.15
"""The variance of the measured seasons at which a home's own swing counts as much as that one."""
_CLOUD_SWINGS = ([25, 52], [0, 0.8])
"""By latitude, how much lower the log odds of clearness are in midwinter than on average. The
line fits ten German reference years and three typical years of the USA."""
_CLEAREST = 1.1
"""No day yields more than this share of what the fitted clear sky gives."""


class Seasons:
    """All series take the same stand-ins, so that what coincided still does."""

    def __init__(self, days: Days, is_usable: Bools, climate: Climate) -> None:
        self._days, self._is_usable, self._climate = days, is_usable, climate
        self._stand_ins = days.stand_ins(is_usable)
        self._same_time = days.same_time(self._stand_ins)

    def roof(self, pv_kw: Floats) -> Roof:
        clock = self._days.clock
        return Roof.fitted(clock.start_s, clock.step_s, pv_kw, self._climate.latitude)

    def load_kw(self, known_kw: Floats, latitude_deg: float | None) -> Floats:
        """Use peaks in winter where that is cold, and in both winter and summer where it is mild.

        Without a latitude, the stand-ins stay as they are.
        """
        days, daily = self._days, self._days.sums(known_kw)[self._is_usable]
        if latitude_deg is None or not daily.any():
            return self.repeated_kw(known_kw)
        logs, level = np.log(daily + 0.1 * daily.mean()), np.zeros(len(days.dates))
        cold, winter = coldness(latitude_deg), days.winter * np.sign(latitude_deg)
        for share, wave in ((cold, winter), (1 - cold, days.extreme)):
            level += share * wave * _swing(wave[self._is_usable], logs)
        cooling = (1 - cold) * (winter < 0) * (1 + days.extreme) / 2
        of_step, hours = days.of_step[days.known_steps :], days.hours[days.known_steps :]
        higher, hotter = ((one - one[self._stand_ins])[of_step] for one in (level, cooling))
        higher += hotter * _COOLING_SHIFT * np.cos((hours - _HOTTEST_H) * np.pi / 12)
        return np.append(known_kw, known_kw[self._same_time] * np.exp(higher))

    def pv_kw(self, known_kw: Floats, roof: Roof) -> Floats:
        """A day has its own clear sky, and its stand-in's clouds, made thicker or thinner."""
        days, known = self._days, self._days.known_steps
        clear_kw = roof.clear_kw(days.starts_s, days.clock.step_s)
        of_step, then = self._same_sun(roof)

        def sums(kw: Floats) -> Floats:
            return np.asarray(np.bincount(of_step[: len(kw)], kw, len(days.dates)) + 1e-9, float)

        clearness = sums(known_kw) / sums(clear_kw[:known])
        odds = _log_odds(clearness)
        if self._climate.pv_kw:
            usual = _log_odds_by_season(sums(self._climate.pv_kw(roof)), sums(clear_kw))
        else:
            swing = np.interp(abs(roof.latitude_deg), *_CLOUD_SWINGS)
            usual = -swing * days.winter * np.sign(roof.latitude_deg)
        wanted = _CLEAREST / (1 + np.exp(-(odds - usual)[self._stand_ins] - usual))
        dim_kw = 0.03 * roof.size_kw  # Below this, a step's own clearness says little.
        passing = (known_kw + dim_kw * clearness[of_step[:known]]) / (clear_kw[:known] + dim_kw)
        shape_kw = clear_kw * passing[then]
        factors = wanted * sums(clear_kw) / sums(shape_kw)
        most_kw = clear_kw * np.maximum(passing[then], _CLEAREST)
        return np.append(known_kw, np.minimum(shape_kw * factors[of_step], most_kw)[known:])

    def meter_kw(self, import_kw: Floats, export_kw: Floats, roof: Roof) -> tuple[Floats, Floats]:
        """The exchange is split into a likely load and PV, which are completed and netted again.

        By day, the home is taken to use what it does in the dark, as far as the clear sky allows.
        """
        days, net_kw = self._days, import_kw - export_kw
        clear_kw = roof.clear_kw(days.starts_s[: days.known_steps], days.clock.step_s)
        is_dark = clear_kw == 0
        usual_kw = float(import_kw[is_dark].mean() if is_dark.any() else import_kw.mean())
        seen_kw = (usual_kw - net_kw).clip(0, _CLEAREST * clear_kw)
        pv_kw = np.maximum(seen_kw, base_kw(import_kw) * (clear_kw > 0) - net_kw)
        pv_kw = np.maximum(pv_kw, -net_kw)
        year_kw = self.load_kw(net_kw + pv_kw, roof.latitude_deg) - self.pv_kw(pv_kw, roof)
        missing_kw = year_kw[days.known_steps :]
        return np.append(import_kw, missing_kw.clip(0)), np.append(export_kw, (-missing_kw).clip(0))

    def repeated_kw(self, known_kw: Floats) -> Floats:
        return np.append(known_kw, known_kw[self._same_time])

    def _same_sun(self, roof: Roof) -> tuple[Ints, Ints]:
        """For each step: its day by the sun, and the step as far into its stand-in's daylight."""
        days, step_s = self._days, self._days.clock.step_s
        noon_s = DAY_S / 2 - roof.longitude_deg / 360 * DAY_S
        second_day_s = days.starts_s[np.searchsorted(days.of_step, 1)]
        noons_s = second_day_s + (noon_s - second_day_s) % DAY_S
        noons_s = noons_s + (np.arange(len(days.dates)) - 1) * DAY_S
        middles_s = days.starts_s + step_s / 2
        of_step = np.rint((middles_s - noons_s[0]) / DAY_S).astype(int).clip(0, len(noons_s) - 1)
        half_s, stand_ins = roof.half_day_s(noons_s), self._stand_ins[of_step]
        after_noon_s = (middles_s - noons_s[of_step]) * half_s[stand_ins] / half_s[of_step]
        then = (noons_s[stand_ins] + after_noon_s - days.clock.start_s) // step_s
        return of_step, then.astype(int).clip(0, days.known_steps - 1)


def base_kw(import_kw: Floats) -> float:
    """What a home nearly always uses."""
    return float(np.quantile(import_kw[import_kw > 0], 0.15)) if import_kw.any() else 0.0


def _swing(wave: Floats, logs: Floats) -> float:
    """The slope of a ridge regression: the fewer seasons are measured, the nearer to the usual."""
    covariance = np.mean((wave - wave.mean()) * logs)
    return float((covariance + _LOAD_DOUBT * _LOAD_SWING) / (wave.var() + _LOAD_DOUBT))


def _log_odds(clearness: Floats) -> Floats:
    """On this scale, a shift changes mixed days most, and hardly clear or dark ones."""
    share = (clearness / _CLEAREST).clip(0.005, 0.97)
    return np.asarray(np.log(share / (1 - share)))


def _log_odds_by_season(daily: Floats, clear: Floats) -> Floats:
    """The mean for the weeks around each day, from a weather's daily yields at any scale."""
    clearness = daily / clear
    odds = _log_odds(clearness / np.quantile(clearness, 0.95))
    numbers = np.arange(len(daily))
    apart = np.abs((numbers[:, None] - numbers + 182) % 365 - 182)
    weights = np.exp(-0.5 * (apart / 25) ** 2)
    return np.asarray(weights @ odds / weights.sum(axis=1))
