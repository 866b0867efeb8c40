"""How long a home lasts on its PV and battery, in an outage that starts at any step."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.ess.model import WITH_LOSSES, Battery, retention

_ROUNDING_KWH = 1e-9


def backup_h(
    ratings: Mapping[str, float], demand_kw: Floats, pv_kw: Floats, start_kwh: Floats, step_h: float
) -> Floats:
    """For an outage from each step on. `demand_kw` is the load less the PV, and `start_kwh` the
    charge before each step, of which the reserve is a part."""
    capacity_kwh = ratings["capacity_kwh"]
    # Half full, this battery has room and charge for any step.
    half_kwh = np.array([1 + 4 * step_h * (ratings["charge_kw"] + ratings["discharge_kw"])])
    own: dict[str, Any] = {key: ratings[key] for key in WITH_LOSSES if key in ratings}
    battery, setpoint_kw = Battery.fleet(1, **own | {"capacity_kwh": 2 * half_kwh}), -demand_kw
    if losses := battery.losses:
        # There is no grid to cover its standby, or a load too small for its converter.
        lacking_kw = demand_kw + battery.leeway(half_kwh, step_h).standby_kw
        is_short = (losses.running_kw(setpoint_kw) == 0) & (lacking_kw > 0)
        least_kw = np.maximum(lacking_kw, np.nextafter(losses.least_kw[1], np.inf))
        setpoint_kw = np.where(is_short, -least_kw, setpoint_kw)
    gain_kwh = battery.step(setpoint_kw, half_kwh, step_h, pv_kw)[1] - half_kwh
    kept = retention(np.array(ratings["self_discharge_pct_per_day"]), step_h)
    gain_kwh -= capacity_kwh * (1 - kept)  # That of a full battery, so never too little.
    is_overloaded = demand_kw > ratings["discharge_kw"]
    return outage_steps(gain_kwh, is_overloaded, start_kwh, capacity_kwh) * step_h


def outage_steps(
    gain_kwh: Floats, is_overloaded: Bools, start_kwh: Floats, capacity_kwh: float
) -> Floats:
    """For an outage from each step on, the steps until the battery is empty or too weak.

    `gain_kwh` is what each step of an outage adds to the charge, if it fits, and `start_kwh` the
    charge before each step. The period repeats after its end, and no outage counts for longer.

    An outage ends when the sum of the gains has fallen by the first charge, or by the capacity
    since any later step. That is exact, as a full battery has forgotten all before it.
    """
    steps = len(gain_kwh)
    level_kwh = np.concatenate([[0.0], np.cumsum(np.tile(gain_kwh, 2))])
    lows = _running_lows(level_kwh, steps)
    starts, ticks = np.arange(steps), np.arange(2 * steps)
    from_start = _first_below(lows, starts, level_kwh[:steps] - start_kwh)
    # Only where the charge turns from rising to falling can a full battery start to empty.
    turns = np.flatnonzero((gain_kwh < 0) & (np.roll(gain_kwh, 1) >= 0))
    from_full = np.full(steps, np.inf)
    from_full[turns] = _first_below(lows, turns, level_kwh[turns] - capacity_kwh)
    ends = np.concatenate([from_full, from_full + steps])
    ends = np.where(np.tile(is_overloaded, 2), ticks, ends)
    from_later = np.minimum.accumulate(ends[::-1])[::-1][:steps]
    return np.asarray(np.minimum(np.minimum(from_start, from_later) - starts, steps))


def _running_lows(values: Floats, longest: int) -> list[Floats]:
    """For each power of two up to `longest`, the lowest of so many values from each one on."""
    lows = [np.concatenate([values, np.full(longest + 1, values[-1])])]
    for width in 2 ** np.arange(longest.bit_length() - 1):
        lows.append(lows[-1].copy())
        np.minimum(lows[-2][:-width], lows[-2][width:], out=lows[-1][:-width])
    return lows


def _first_below(lows: list[Floats], starts: Ints, floors: Floats) -> Floats:
    """When the values first fall below each floor after its start, with a step's fraction."""
    values, floors, at = lows[0], floors - _ROUNDING_KWH, starts + 1
    for power in reversed(range(len(lows))):
        at += (lows[power].take(at) >= floors) << power
    before, after = values.take(at - 1), values.take(at)
    falls = after < floors
    return np.where(falls, at - 1 + (before - floors) / np.where(falls, before - after, 1), np.inf)
