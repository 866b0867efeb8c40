"""The KPIs of the heat pumps, and the table `weather`."""

from typing import Any

import numpy as np
import pyarrow as pa

from flexcell.errors import listed
from flexcell.inputs import Inputs
from flexcell.results.ledger import Block, Ledger, running_sums, stamps
from flexcell_sims.arrays import Bools, Ints

_SUMMED = {
    "power": "heat_pump_kw",
    "heat": "heat_pump.heat_kw",
    "backup": "heat_pump.backup_kw",
    "unserved": "heat_pump.unserved_kw",
    "indoor": "indoor_c",
}
_ROUNDING_K = 1e-9
_NOTABLE_KH, _NOTABLE_KWH, _NOTABLE_BACKUP_SHARE = 0.01, 0.01, 0.2


class HeatPumpsLedger(Ledger):
    changing = ("_steps", "_sums")

    def __init__(self, inputs: Inputs) -> None:
        loads = inputs.flexible["heat_pump"]
        self._homes, self._params, self._clock = loads.homes, loads.params, inputs.clock
        self._width, self._steps = len(inputs.homes.names), 0
        self._names = np.array(loads.params["names"], object)
        self._sums = {key: np.zeros(len(self._homes)) for key in (*_SUMMED, "cold")}
        """For each pump, the integrals over the hours so far."""

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        found = {key: block(name, self._width)[:, self._homes] for key, name in _SUMMED.items()}
        below_k = self._params["lowest_c"] - found["indoor"]
        found["cold"] = np.where(below_k > _ROUNDING_K, below_k, 0.0)
        for key, values in found.items():
            self._sums[key] = running_sums(self._sums[key], values * (self._clock.step_s / 3600))
        self._steps += len(times_s)
        air_c = self._params["air_c"][(times_s - self._clock.start_s) // self._clock.step_s]
        return {"weather": pa.table({"time": stamps(times_s), "air_c": air_c})}

    def kpis(self) -> dict[str, Any]:
        total = {key: float(values.sum()) for key, values in self._sums.items()}
        home_hours = len(self._homes) * self._steps * self._clock.step_s / 3600
        by_home = zip(self._names, self._sums["cold"].tolist(), strict=True)
        return {
            "heat_pump_kwh": total["power"],
            "heat_kwh": total["heat"],
            "heat_pump_backup_kwh": total["backup"],
            "hot_water_unmet_kwh": total["unserved"],
            "seasonal_performance_factor": total["heat"] / total["power"]
            if total["power"]
            else None,
            "indoor_mean_c": total["indoor"] / home_hours if home_hours else None,
            "discomfort_kh": total["cold"],
            "discomfort_kh_by_home": {name: cold_kh for name, cold_kh in by_home if cold_kh > 0},
        }

    def warnings(self) -> list[str]:
        sums, found = self._sums, []
        remedy = "Raise heat_pump.power_kw or backup_kw, or ease any limit on their power."
        if (is_cold := sums["cold"] > _NOTABLE_KH).any():
            started_cold = (self._params["initial_c"] < self._params["lowest_c"])[is_cold].any()
            note = " An initial_c below comfort_c counts too." if started_cold else ""
            found.append(
                f"It was colder than comfort_c in {self._named(is_cold, 'cold')}, by up to "
                f"{sums['cold'].max():,.2f} Kh. {remedy}{note}"
            )
        if (lacks := sums["unserved"] > _NOTABLE_KWH).any():
            found.append(
                f"Hot water ran out in {self._named(lacks, 'unserved')}, which lacked up to "
                f"{sums['unserved'].max():,.2f} kWh. {remedy} A larger tank_kwh helps too."
            )
        if (leans := sums["backup"] > _NOTABLE_BACKUP_SHARE * sums["power"]).any():
            found.append(
                f"The backup heater drew over {100 * _NOTABLE_BACKUP_SHARE:g} % of the heat pump's "
                f"energy in {self._named(leans, 'backup')}. Raise heat_pump.power_kw."
            )
        return found

    def _named(self, chosen: Bools, key: str) -> str:
        """The worst first."""
        return listed(self._names[chosen][np.argsort(-self._sums[key][chosen], kind="stable")])
