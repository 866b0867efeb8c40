"""Fit the cars' habits to measured sessions. `python -m benchmarks.car_fit FILE` prints them."""

import sys
from collections.abc import Iterable
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd

from flexcell.inputs.cars.habits import DAY_STARTS_H, HOURS, LEVELS, Habits, Values

LEAST_DAYS = 90
"""A user with a shorter record tells too little about how often they charge."""
MOST_NIGHTS = 4


def read(path: Path) -> pd.DataFrame:
    """The sessions at private chargers. `is_fitted` marks every other user, by name."""
    sessions = pd.read_csv(path, parse_dates=["plug_in", "plug_out"]).dropna()
    sessions = sessions[sessions.shared == 0].sort_values(["user", "plug_in"], ignore_index=True)
    return sessions.assign(is_fitted=sessions.groupby("user").ngroup() % 2 == 0)


def fit(sessions: pd.DataFrame) -> Habits:
    day, hour = _on_drivers_day(sessions.plug_in)
    last_day, last_hour = _on_drivers_day(sessions.plug_out)
    nights = (last_day - day).dt.days
    stay_h = (sessions.plug_out - sessions.plug_in).dt.total_seconds() / 3600
    energy = sessions.energy_kwh / sessions.groupby("user").energy_kwh.transform("mean")
    is_weekend, ends_on_weekend, overnight = (
        day.dt.weekday >= 5,
        last_day.dt.weekday >= 5,
        nights > 0,
    )
    score = (hour.rank() / (len(hour) + 1)).map(NormalDist().inv_cdf)
    nearest = np.abs(hour.to_numpy()[:, None] - np.array(HOURS)).argmin(axis=1)
    return Habits(
        rate=_rate(sessions.assign(day=day)),
        weekdays=_rounded(7 * day.dt.weekday.value_counts(normalize=True).sort_index()),
        regularity=round(float(score.groupby(sessions.user).transform("mean").var()), 2),
        arrival_h=(_quantiles(hour[~is_weekend]), _quantiles(hour[is_weekend])),
        same_day=_rounded((~overnight).groupby(nearest).mean()),
        short_stay_h=_quantiles(stay_h[~overnight]),
        nights=_rounded(
            nights[overnight].clip(upper=MOST_NIGHTS).value_counts(normalize=True).sort_index()
        ),
        departure_h=(
            _quantiles(last_hour[overnight & ~ends_on_weekend]),
            _quantiles(last_hour[overnight & ends_on_weekend]),
        ),
        energy=(_quantiles(energy[~overnight]), _quantiles(energy[overnight])),
    )


def _on_drivers_day(times: pd.Series) -> tuple[pd.Series, pd.Series]:
    day = (times - pd.Timedelta(hours=DAY_STARTS_H)).dt.normalize()
    return day, (times - day).dt.total_seconds() / 3600


def _rate(sessions: pd.DataFrame) -> Values:
    users = sessions.groupby("user")
    days = (users.day.max() - users.day.min()).dt.days + 1
    rate = np.log(users.size() / days)[days >= LEAST_DAYS]
    sizes = users.energy_kwh.sum() / days * 365 / 2500, users.est_power_kw.first() / 7
    terms = np.column_stack([np.ones(len(rate)), *(np.log(x[days >= LEAST_DAYS]) for x in sizes)])
    slopes = np.linalg.lstsq(terms, rate)[0]
    return _rounded([*slopes, np.std(rate - terms @ slopes)])


def _quantiles(values: pd.Series) -> Values:
    """The two ends leave out the rarest values."""
    return _rounded(values.quantile(np.clip(LEVELS, 0.002, 0.998)))


def _rounded(values: Iterable[float]) -> Values:
    return tuple(round(float(value), 2) for value in values)


if __name__ == "__main__":
    measured = read(Path(sys.argv[1]))
    print(fit(measured[measured.is_fitted]))
