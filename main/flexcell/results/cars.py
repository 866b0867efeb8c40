"""The table `sessions` and the KPIs of the cars."""

from typing import Any

import numpy as np
import pyarrow as pa

from flexcell.errors import listed
from flexcell.inputs import Inputs
from flexcell.inputs.cars.sessions import ROUNDING_KWH, Sessions
from flexcell.results.ledger import Block, Ledger, running_sum, running_sums, stamps
from flexcell_sims.arrays import Floats, Ints


class CarsLedger(Ledger):
    changing = ("_drawn_kwh", "_deferred_kwh", "_unmet_kwh")

    def __init__(self, inputs: Inputs) -> None:
        self._cars, self._clock, self._names = (
            inputs.flexible["car"],
            inputs.clock,
            inputs.homes.names,
        )
        self._drawn_kwh = self._deferred_kwh = 0.0
        self._unmet_kwh = np.zeros(len(self._cars.homes))

    def fixed_tables(self) -> dict[str, pa.Table]:
        params, clock = self._cars.params, self._clock
        homes = self._cars.homes.repeat(params["session_counts"])
        times = {
            name: stamps(np.rint(params[f"{name}_s"]).astype(np.int64) + clock.start_s)
            for name in ("plug_in", "plug_out")
        }
        names = pa.array(self._names, pa.string()).take(homes)
        table = pa.table({"home": names, **times, "energy_kwh": params["energy_kwh"]})
        return {"sessions": table.filter(params["plug_in_s"] < clock.steps * clock.step_s)}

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
        lost_kwh = self._unmet_kwh - self._excess_kwh()
        homes = [self._names[home] for home in self._cars.homes[lost_kwh > ROUNDING_KWH]]
        if not homes:
            return []
        return [
            f"Limits on their power cost the cars {lost_kwh.clip(0).sum():,.2f} kWh of charge, "
            f"which count in car_unmet_kwh. They are those of {listed(homes)}."
        ]

    def _excess_kwh(self) -> Floats:
        """For each car, what its sessions in the run ask beyond its charger's reach."""
        params, clock = self._cars.params, self._clock
        cars = np.arange(len(self._cars.homes)).repeat(params["session_counts"])
        found = Sessions(cars, params["plug_in_s"], params["plug_out_s"], params["energy_kwh"])
        found = found.take(found.touching(0, clock.steps * clock.step_s))
        excess_kwh = (found.energy_kwh - found.reach_kwh(params["power_kw"])).clip(0)
        return np.asarray(np.bincount(found.cars, excess_kwh, len(self._cars.homes)), np.float64)
