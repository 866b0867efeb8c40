"""Representative days: a few real days that stand for all, with the days of peak demand."""

from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Floats, Ints

TYPICAL_DAYS = 24


class Days(NamedTuple):
    steps: Ints
    """A row for each representative day, with its steps."""
    order: Ints
    """For each day of the period, the row that stands for it."""


def representative_days(demand_kw: Floats, others: Floats, day_steps: int) -> Days:
    """Both have a row for each series. A last part of a day is left out.

    Ward's method clusters the days, and the one nearest to a cluster's mean stands for it. The
    day of each demand's peak stands for itself.
    """
    from scipy.cluster.hierarchy import fcluster, linkage

    count = demand_kw.shape[1] // day_steps
    series = np.vstack([demand_kw, others])[:, : count * day_steps]
    scaled = series / np.where((spread := np.ptp(series, axis=1)) > 1e-9, spread, np.inf)[:, None]
    points = scaled.reshape(len(series), count, day_steps).swapaxes(0, 1).reshape(count, -1)
    clusters = fcluster(linkage(points, "ward"), TYPICAL_DAYS, "maxclust")
    peaks = series[: len(demand_kw)].argmax(axis=1) // day_steps
    clusters[peaks] = -1 - peaks
    _, order = np.unique(clusters, return_inverse=True)
    picked = []
    for row in range(order.max() + 1):
        days = np.flatnonzero(order == row)
        picked.append(days[((points[days] - points[days].mean(axis=0)) ** 2).sum(axis=1).argmin()])
    return Days(day_steps * np.array(picked)[:, None] + np.arange(day_steps), order)
