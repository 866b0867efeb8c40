"""Cars that charge in sessions: on arrival, or as a controller says while time allows."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.arrays import Floats, Ints, per_member, records
from flexcell_sims.car import compiled
from flexcell_sims.flexible import Flexibility
from flexcell_sims.solvers.stores import Stores

RATINGS = ("power_kw", "min_power_kw", "discharge_kw", "depth_kwh", "round_trip_efficiency")
OUTPUTS = ("car_kw", "uncontrolled_kw", "unmet_kwh", "deferred_kwh")


class Cars:
    """Each of `RATINGS` has a value for each of `homes`, or one for all. The first is required.

    The sessions are listed car by car, each car's in the order of time, and `session_counts` says
    how many each car has. Their times count from the start of step 0. A session that began before
    then has charged at full power since. Its `energy_kwh` is measured at the meter.

    With `discharge_kw`, a car may fall `depth_kwh` below the charge that it came with. Of each kWh
    that it draws to make up for this, it has given the share `round_trip_efficiency`.
    """

    changing = ("_sessions", "_twins", "_cars")

    def __init__(
        self,
        step_h: float,
        *,
        homes: ArrayLike,
        session_counts: ArrayLike,
        plug_in_s: ArrayLike,
        plug_out_s: ArrayLike,
        energy_kwh: ArrayLike,
        horizon_steps: int = 0,
        foresight: bool = False,
        **ratings: ArrayLike,
    ) -> None:
        self.homes: Ints = np.array(homes, np.int64, ndmin=1)
        self._step_s = round(step_h * 3600, 6)
        self._horizon_steps, self._foresight = horizon_steps, foresight
        self._cars = cars = _cars(len(self.homes), **ratings)
        counts = per_member("session_counts", session_counts, len(cars)).astype(np.int64)
        owners = np.repeat(np.arange(len(cars)), counts)
        given = (np.array(x, np.float64, ndmin=1) for x in (plug_in_s, plug_out_s, energy_kwh))
        self._sessions = _sessions(owners, cars["power_kw"][owners], *given)
        self._twins = self._sessions.copy()
        is_ahead = self._sessions["plug_out_s"] > 0
        cars["end"] = counts.cumsum()
        cars["first"] = cars["end"] - np.bincount(owners[is_ahead], minlength=len(cars))
        self._discharges = bool(cars["discharge_kw"].any())
        self._zeros, self._gain = np.zeros((len(cars), 1)), np.ones((len(cars), 1))
        self._drain = cars["drain"][:, None].copy()

    def defer(self, energy_kwh: Floats) -> None:
        """Let each car's present session lack so much more than it would without control."""
        is_behind = energy_kwh > 0
        self._sessions["level_kwh"][self._cars["first"][is_behind]] -= energy_kwh[is_behind]

    def flexibility(self, tick: int) -> Flexibility:
        count, steps, step_s = len(self._cars), self._horizon_steps, self._step_s
        range_kw, tables = np.empty((2, count)), np.zeros((3 + self._discharges, count, steps))
        when = tick * step_s, step_s, self._foresight
        compiled.limits(self._cars, self._sessions, *when, range_kw, tables)
        stores, highest_kw = None, range_kw[1]
        if steps:
            min_kw = tables[3] if self._discharges else self._zeros
            stores = Stores(min_kw, tables[0], tables[1], tables[2], self._gain, self._drain)
        return Flexibility(self.homes, highest_kw, range_kw[0], highest_kw, stores)

    def step(self, tick: int, setpoint_kw: Floats, limit_kw: Floats) -> dict[str, Floats]:
        """`unmet_kwh` counts missing charge once, in the step in which it becomes certain.

        `deferred_kwh` is how much more a car has yet to draw than its uncontrolled twin.
        """
        found = np.empty((len(OUTPUTS), len(self._cars)))
        state, when = (self._cars, self._sessions, self._twins), (tick * self._step_s, self._step_s)
        compiled.step(*state, *when, setpoint_kw, limit_kw, found)
        return {name: found[row] for row, name in enumerate(OUTPUTS)}


def _cars(count: int, **ratings: ArrayLike) -> Any:
    if "power_kw" not in ratings or ratings.keys() - RATINGS:
        raise ValueError(f"A car needs power_kw, and may have {', '.join(RATINGS[1:])}.")
    ratings = {"round_trip_efficiency": 1.0} | ratings
    columns = {name: per_member(name, ratings.get(name, 0.0), count) for name in RATINGS}
    for name, values in columns.items():
        if not np.all(np.isfinite(values) & (values >= 0)):
            raise ValueError(f"{name} must be a number of 0 or more.")
    efficiency = columns.pop("round_trip_efficiency")
    if np.any(columns["min_power_kw"] > columns["power_kw"]):
        raise ValueError("min_power_kw must not exceed power_kw.")
    if np.any((efficiency <= 0) | (efficiency > 1)):
        raise ValueError("round_trip_efficiency must lie above 0, and at most at 1.")
    return records(compiled.Car, count, **columns, drain=1 / efficiency)


def _sessions(
    owners: Ints, power_kw: Floats, plug_in_s: Floats, plug_out_s: Floats, energy_kwh: Floats
) -> Any:
    if not owners.shape == plug_in_s.shape == plug_out_s.shape == energy_kwh.shape:
        raise ValueError("plug_in_s, plug_out_s and energy_kwh must each have all the sessions.")
    if not np.all(np.isfinite(plug_out_s - plug_in_s + energy_kwh) & (energy_kwh >= 0)):
        raise ValueError("Each session needs finite times, and an energy_kwh of 0 or more.")
    overlaps = (plug_in_s[1:] < plug_out_s[:-1]) & (owners[1:] == owners[:-1])
    if overlaps.any() or np.any(plug_out_s <= plug_in_s):
        raise ValueError("Each session must end after it starts, and by the start of the next.")
    target_kwh = np.minimum(energy_kwh, power_kw * (plug_out_s - plug_in_s) / 3600)
    level_kwh = np.clip(power_kw * -plug_in_s / 3600, 0, target_kwh)
    excess_kwh = energy_kwh - target_kwh
    excess_kwh[excess_kwh <= compiled.ROUNDING_KWH] = 0
    times_s = {"plug_in_s": plug_in_s, "plug_out_s": plug_out_s}
    energy = {"level_kwh": level_kwh, "target_kwh": target_kwh, "excess_kwh": excess_kwh}
    return records(compiled.Session, len(owners), **times_s, **energy)
