"""The periods that stand for a year, and how much of it each stands for."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from flexcell.errors import InputError
from flexcell.planning.runs import Runs
from flexcell.scenario.plan import Period
from flexcell.simulation import Simulation
from flexcell.times import YEAR_DAYS, duration_text
from flexcell_sims import devices
from flexcell_sims.arrays import Floats

WEEKS, WEEK = 52, timedelta(days=7)

_MOST_WEEKS, _MOST_APART_DAYS, _HOUR = 4, 135, timedelta(hours=1)
_WORTH = 0.02
"""A typical week must bring the year's weeks so much closer, in shares of the largest."""


class Weighted(NamedTuple):
    start: str
    duration: str
    days: float
    """Of the year, that it stands for."""
    role: str

    @property
    def keys(self) -> dict[str, Any]:
        return {"start": self.start, "duration": self.duration}


class Periods(NamedTuple):
    weighted: list[Weighted]
    warnings: list[str]


def of_scenario(periods: Sequence[Period]) -> Periods:
    """With a warning if they leave out a season."""
    if _apart_days(periods).min(axis=1).max() <= _MOST_APART_DAYS:
        return Periods(by_season(periods), [])
    warning = (
        "The periods leave out a season. Its limits are not checked, and a year's costs of "
        "flexibility are those of the other seasons. Give plan.periods a winter and a summer week."
    )
    return Periods(by_season(periods), [warning])


def of_a_year(runs: Runs, keys: dict[str, Any]) -> Periods:
    """From the scenario's start, or else from New Year. Without a year of data, its own period."""
    scenario, problem = runs.scenario, ""
    keys = keys | {"control": {"strategy": "none"}, "grid.measures": {}}
    keys["duration"], start = duration_text(WEEKS * WEEK), scenario.start.replace(tzinfo=None)
    steps = dict.fromkeys([max(scenario.step, _HOUR), scenario.step])
    for step, own in product(steps, dict.fromkeys([start, datetime(start.year, 1, 1)])):
        try:
            prepared = runs.prepared(keys | {"start": str(own), "step": duration_text(step)})
        except InputError as error:
            problem = problem or str(error).splitlines()[0]
        else:
            return Periods(hardest_weeks(Simulation(prepared, tables=False)), [])
    own_period = Period.model_construct(start=start.isoformat(" "), duration=scenario.duration)
    weighted, warnings = of_scenario([own_period])
    if scenario.duration >= WEEKS * WEEK:
        return Periods(weighted, [])
    warning = f"The scenario's own period stands for the year, as no year can be run. {problem}"
    return Periods(weighted, [warning, *warnings])


def _apart_days(periods: Sequence[Period]) -> Floats:
    """From each day of the year to each period's nearest day, in the calendar."""
    middles = [datetime.fromisoformat(own.start) + own.duration / 2 for own in periods]
    days = np.array([own.timetuple().tm_yday + own.hour / 24 for own in middles])
    after = np.arange(YEAR_DAYS)[:, None] + 1.5 - days
    apart = abs((after + YEAR_DAYS / 2) % YEAR_DAYS - YEAR_DAYS / 2)
    return np.asarray(apart - [own.duration / timedelta(days=2) for own in periods])


def by_season(periods: Sequence[Period]) -> list[Weighted]:
    """Each day of the year goes to the period that is nearest in the calendar."""
    apart = _apart_days(periods)
    is_nearest = apart <= apart.min(axis=1, keepdims=True) + 1e-9
    shares = (is_nearest / is_nearest.sum(axis=1, keepdims=True)).sum(axis=0).tolist()
    return [
        Weighted(own.start, duration_text(own.duration), share, "given")
        for own, share in zip(periods, shares, strict=True)
    ]


def hardest_weeks(simulation: Simulation) -> list[Weighted]:
    """From a year: the weeks of the highest import and export, and up to two typical ones.

    Each week of the year goes to the one that is most like it in those peaks and in its energies.
    """
    net_kw: list[float] = []
    simulation.sinks.append(lambda values: net_kw.append(devices.net_kw(values).sum()))
    with simulation:
        simulation.run()
    both_kw = (np.reshape(net_kw, (WEEKS, -1)) * [[[1]], [[-1]]]).clip(0)
    peaks_kw, means_kw = both_kw.max(axis=2), both_kw.mean(axis=2)
    marks = np.vstack([own / (own.max() or 1) for own in (peaks_kw, means_kw)])
    apart: Floats = np.linalg.norm(marks[:, :, None] - marks[:, None], axis=0)
    roles = {int(peaks_kw[0].argmax()): "highest import"}
    if peaks_kw[1].max():
        week = int(peaks_kw[1].argmax())
        roles[week] = "highest import and export" if week in roles else "highest export"
    while len(roles) < _MOST_WEEKS:
        nearest = apart[list(roles)].min(axis=0)
        gains = (nearest - apart).clip(0).mean(axis=1)
        if gains.max() < _WORTH:
            break
        roles[int(gains.argmax())] = "typical"
    weeks = sorted(roles)
    counts = np.bincount(apart[weeks].argmin(axis=0), minlength=len(weeks)).tolist()
    start = simulation.prepared.scenario.start.replace(tzinfo=None)
    return [
        Weighted((start + week * WEEK).isoformat(" "), "7d", count * YEAR_DAYS / WEEKS, roles[week])
        for week, count in zip(weeks, counts, strict=True)
    ]
