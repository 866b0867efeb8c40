"""Which model completes which series."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flexcell.sizing.year.climate import Climate
from flexcell.sizing.year.days import Days
from flexcell.sizing.year.measured import Measured
from flexcell.sizing.year.roof import Roof
from flexcell.sizing.year.seasons import Seasons, base_kw
from flexcell.times import DAY_S, HOUR_S
from flexcell_sims.arrays import Bools, Floats

_NOISE = 1e-3
"""A feed-in below this share of the import is no sign of PV."""
_MOST_AT_NIGHT = 0.03
"""PV yields less than this share of its energy in its six weakest hours of the day."""


@dataclass(frozen=True)
class Filled:
    kw: dict[str, Floats]
    """Each series over the year, by its column."""
    roofs: list[Roof]
    latitude_deg: float | None
    repeated: list[str]
    """The columns of generators that do not follow the sun."""


def filled(series: Sequence[Measured], days: Days, is_usable: Bools, climate: Climate) -> Filled:
    seasons = Seasons(days, is_usable, climate)
    year_kw, roofs, repeated = {}, [], []
    imports = {(one.path[1], one.part): one for one in series if one.role == "import"}
    for given in (one for one in series if one.role in ("pv", "export")):
        taken = imports.get((given.path[1], given.part))
        if given.kw.sum() <= (_NOISE * taken.kw.sum() if taken else 0):
            year_kw[given.column] = seasons.repeated_kw(given.kw)
        elif not _is_dark_at_night(given.kw, days):
            year_kw[given.column] = seasons.repeated_kw(given.kw)
            repeated.append(given.column)
        elif taken:
            roofs.append(seasons.roof((given.kw - taken.kw + base_kw(taken.kw)).clip(0)))
            both_kw = seasons.meter_kw(taken.kw, given.kw, roofs[-1])
            year_kw[taken.column], year_kw[given.column] = both_kw
        else:
            roofs.append(seasons.roof(given.kw))
            year_kw[given.column] = seasons.pv_kw(given.kw, roofs[-1])
    latitude_deg = climate.latitude.degrees if climate.latitude else None
    if roofs:
        latitude_deg = float(sorted(roof.latitude_deg for roof in roofs)[len(roofs) // 2])
    for one in series:
        if one.column not in year_kw:
            year_kw[one.column] = seasons.load_kw(one.kw, latitude_deg)
    in_order = {one.column: year_kw[one.column] for one in series}
    return Filled(in_order, roofs, latitude_deg, repeated)


def _is_dark_at_night(kw: Floats, days: Days) -> bool:
    span_s = max(days.clock.step_s, HOUR_S)
    by_time = np.bincount((days.starts_s[: len(kw)] % DAY_S // span_s).astype(int), kw)
    return bool(np.sort(by_time)[: 6 * HOUR_S // span_s].sum() < _MOST_AT_NIGHT * kw.sum())
