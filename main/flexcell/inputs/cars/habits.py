"""When people plug in at home, for how long, and how much they charge.

`NORWAY` is fitted by benchmarks/cars.py to half the users in Sørensen et al. 2024,
doi:10.1016/j.dib.2024.110883 (CC BY 4.0).
"""

from typing import NamedTuple

DAY_STARTS_H = 4
"""A driver's day runs from 04:00 to 04:00, so its hours count from 4 to 28."""
LEVELS = (0, 0.01, 0.03, 0.06, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.94, 0.97, 0.99, 1)
"""The probabilities at which a distribution's quantiles are given."""
HOURS = (6, 10, 13, 15, 17, 19, 21, 23, 26)
"""The hours of arrival at which `same_day` is given."""

Values = tuple[float, ...]


class Habits(NamedTuple):
    rate: Values
    """The log of the share of days with a session: at 2,500 kWh a year and 7 kW, its slopes in
    the logs of these two, and its standard deviation between drivers."""
    weekdays: Values
    """A factor on that share, from Monday to Sunday."""
    regularity: float
    """The share of the variance in the time of arrival that lies between drivers."""
    arrival_h: tuple[Values, Values]
    """Quantiles, from Monday to Friday and on weekends."""
    same_day: Values
    """The share of sessions that end on the day on which they began."""
    short_stay_h: Values
    """Quantiles of their length."""
    nights: Values
    """Of the other sessions, the shares that last one night, two nights and so on."""
    departure_h: tuple[Values, Values]
    """Quantiles of their end, from Monday to Friday and on weekends."""
    energy: tuple[Values, Values]
    """Quantiles as a multiple of the driver's mean, within one day and overnight."""


NORWAY = Habits(
    rate=(-0.97, 0.93, -0.85, 0.51),
    weekdays=(1.03, 1.03, 1.05, 1.05, 1.03, 0.92, 0.89),
    regularity=0.14,
    arrival_h=(
        (4.86, 7.09, 8.83, 10.58, 12.35, 14.68, 15.73, 16.52, 17.37, 18.65, 19.8, 20.95, 22.52,
         23.32, 24.42, 26.1, 27.43),
        (4.27, 5.23, 8.35, 10.53, 11.71, 13.68, 15, 16.15, 17.27, 18.43, 19.7, 21.03, 22.8, 24,
         25.3, 26.89, 27.62),
    ),
    same_day=(0.95, 0.88, 0.72, 0.47, 0.42, 0.26, 0.13, 0.08, 0.05),
    short_stay_h=(0.05, 0.08, 0.22, 0.38, 0.56, 0.97, 1.37, 1.77, 2.22, 2.72, 3.38, 4.32, 5.85,
                  7.22, 9.3, 11.97, 15.15),
    nights=(0.91, 0.06, 0.02, 0.01),
    departure_h=(
        (4.75, 5.1, 5.2, 6.02, 6.47, 6.83, 7.32, 7.67, 8.12, 8.75, 10.13, 11.95, 14.75, 16.77,
         18.4, 20.4, 22.94),
        (4.85, 6.06, 7.1, 8.03, 8.75, 9.72, 10.6, 11.45, 12.13, 12.95, 13.83, 14.92, 16.73,
         17.83, 19.62, 21.52, 24.43),
    ),
    energy=(
        (0.01, 0.02, 0.06, 0.12, 0.18, 0.31, 0.43, 0.55, 0.67, 0.81, 0.95, 1.15, 1.42, 1.58,
         1.78, 2.36, 3.27),
        (0.02, 0.12, 0.27, 0.38, 0.51, 0.71, 0.86, 0.98, 1.1, 1.22, 1.35, 1.52, 1.8, 2.03, 2.36,
         3.1, 3.88),
    ),
)  # fmt: skip
