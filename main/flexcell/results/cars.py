"""The table `sessions` and the KPIs of the cars."""

from typing import Any

import numpy as np
import pyarrow as pa

from flexcell.errors import listed
from flexcell.inputs import Inputs
from flexcell.inputs.cars.sessions import ROUNDING_KWH, Sessions
from flexcell.results.ledger import Block, Ledger, running_sum, running_sums, stamps
from flexcell_sims.arrays import Ints


class CarsLedger(Ledger):
    changing = ("_drawn_kwh", "_deferred_kwh", "_unmet_kwh")

    def __init__(self, inputs: Inputs) -> None:
        self._cars, self._clock = inputs.flexible["car"], inputs.clock
        self._names, params, step_s = inputs.homes.names, self._cars.params, self._clock.step_s
        cars = np.arange(len(self._cars.homes)).repeat(params["session_counts"])
        every = Sessions(cars, params["plug_in_s"], params["plug_out_s"], params["energy_kwh"])
        span_s = self._clock.warmup_steps * step_s, self._clock.steps * step_s
        self._sessions = every.take(every.touching(*span_s))
        self._drawn_kwh = self._deferred_kwh = 0.0
        self._unmet_kwh = np.zeros(len(self._cars.homes))

    def fixed_tables(self) -> dict[str, pa.Table]:
        cars, *times_s, energy_kwh = self._sessions
        names = pa.array(self._names, pa.string()).take(self._cars.homes[cars])
        plug_in, plug_out = map(stamps, np.rint(times_s).astype(np.int64) + self._clock.start_s)
        columns = {"plug_in": plug_in, "plug_out": plug_out, "energy_kwh": energy_kwh}
        return {"sessions": pa.table({"home": names, **columns})}

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        power_kw, unmet_kwh = (block(n, len(self._names)) for n in ("car_kw", "car.unmet_kwh"))
        drawn_kwh = power_kw.sum(axis=1) * (self._clock.step_s / 3600)
        self._drawn_kwh = running_sum(self._drawn_kwh, drawn_kwh)
        self._unmet_kwh = running_sums(self._unmet_kwh, unmet_kwh[:, self._cars.homes])
        if block.steps:
            self._deferred_kwh = float(np.sum(block.steps[-1]["car.deferred_kwh"]))
        return {}

    def kpis(self) -> dict[str, Any]:
        unmet = zip(self._cars.homes.tolist(), self._unmet_kwh.tolist(), strict=True)
        return {
            "car_kwh": self._drawn_kwh,
            "car_deferred_kwh": self._deferred_kwh,
            "car_unmet_kwh": float(self._unmet_kwh.sum()),
            "car_unmet_kwh_by_home": {self._names[home]: kwh for home, kwh in unmet if kwh > 0},
        }

    def warnings(self) -> list[str]:
        """Sessions that ask too much have had theirs when they were read."""
        sessions, power_kw = self._sessions, self._cars.params["power_kw"]
        excess_kwh = (sessions.energy_kwh - sessions.reach_kwh(power_kw)).clip(0)
        lost_kwh = self._unmet_kwh - np.bincount(sessions.cars, excess_kwh, len(self._unmet_kwh))
        homes = [self._names[home] for home in self._cars.homes[lost_kwh > ROUNDING_KWH]]
        if not homes:
            return []
        return [
            f"Limits on their power cost the cars {lost_kwh.clip(0).sum():,.2f} kWh of charge, "
            f"which count in car_unmet_kwh. They are those of {listed(homes)}."
        ]
