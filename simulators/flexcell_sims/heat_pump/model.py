"""Heat pumps: one compressor and a backup heater serve a building's thermal mass and a tank."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.arrays import Floats, records
from flexcell_sims.flexible import Flexibility
from flexcell_sims.heat_pump import offers, outlook, stepping
from flexcell_sims.heat_pump.ratings import REHEAT_BELOW, pump_table
from flexcell_sims.heat_pump.water import HotWater
from flexcell_sims.solvers.stores import Stores

_OWN_STEPS = 48
"""How far a pump looks ahead to share its power between building and tank, if nothing plans."""


class HeatPumps:
    """A `FlexibleModel`. `air_c` and `local_s` have a value for each step, horizon included.

    `names`, `seed`, `start_s` and `local_s` are those of `HotWater`, and `ratings` those of
    `pump_table`.
    """

    changing = ("states", "_twins")

    def __init__(
        self,
        step_h: float,
        *,
        homes: ArrayLike,
        air_c: ArrayLike,
        local_s: ArrayLike,
        names: Sequence[str],
        start_s: float = 0.0,
        seed: int = 0,
        horizon_steps: int = 0,
        foresight: bool = False,
        **ratings: Any,
    ) -> None:
        self.homes = np.array(homes, np.int64, ndmin=1)
        size = len(self.homes)
        self.pumps = pump_table(step_h, size, **ratings)
        self.air_c = np.array(air_c, np.float64, ndmin=1)
        if len(names) != size or not size:
            raise ValueError("names must have a name for each of homes, and at least one.")
        if np.size(local_s) != self.air_c.size or not np.isfinite(self.air_c).all():
            raise ValueError("air_c and local_s must each have a number for every step.")
        if not self.air_c.size:
            raise ValueError("air_c is empty. Give the air temperature of every step.")
        self.water = HotWater(seed, names, start_s, round(step_h * 3600, 6), local_s)
        tank_kw = (REHEAT_BELOW + (1 - REHEAT_BELOW) * self.water.luck) * self.pumps["tank_kw"]
        building_kw = self.pumps["initial_kw"]
        self.states = records(stepping.State, size, building_kw=building_kw, tank_kw=tank_kw)
        self._twins = self.states.copy()
        self._step_h, self._horizon = float(step_h), horizon_steps
        self._foresight = bool(foresight and horizon_steps)
        self._expected = np.empty((outlook.ROWS, horizon_steps or _OWN_STEPS))
        self._backup_kw = np.empty((size, horizon_steps))
        self._no_kw, self._power_kw = np.zeros((size, 1)), self.pumps["power_kw"][:, None].copy()
        self._tick: int | None = None
        """The step that is prepared."""

    def flexibility(self, tick: int) -> Flexibility:
        if tick != self._tick:
            self._prepare(tick)
        return self._flexibility

    def step(self, tick: int, setpoint_kw: Floats, limit_kw: Floats) -> Mapping[str, Floats]:
        if tick != self._tick:
            self._prepare(tick)
        outputs, self._tick = np.empty((len(stepping.OUTPUTS), len(self.homes))), None
        present = self.pumps, self.states, self._twins, *self._outlook, self._offers
        stepping.advance(*present, setpoint_kw, limit_kw, outputs)
        return {name: outputs[row] for row, name in enumerate(stepping.OUTPUTS)}

    def _prepare(self, tick: int) -> None:
        size, foresight, step_h = len(self.homes), self._foresight, self._step_h
        outlook.look_ahead(self.air_c, self.water.expected, tick, step_h, foresight, self._expected)
        drawn, column = self.water.drawn(tick, self._horizon if foresight else 1)
        self._tick, self._outlook = tick, (self._expected, drawn[:, column:], foresight)
        self._offers = now = np.empty((4, size))
        tables = np.empty((3, size, self._horizon))
        has_backup = offers.offer(
            self.pumps, self.states, *self._outlook, step_h, now, tables, self._backup_kw
        )
        stores = None
        if self._horizon:
            min_kw, max_kw, gain = self._no_kw, self._power_kw, tables[2]
            if has_backup:
                min_kw, max_kw = self._backup_kw.copy(), self._backup_kw + max_kw
            stores = Stores(min_kw, max_kw, tables[0], tables[1], gain, gain)
        self._flexibility = Flexibility(
            self.homes, now[stepping.WANTED], now[stepping.LEAST], now[stepping.MOST], stores
        )
