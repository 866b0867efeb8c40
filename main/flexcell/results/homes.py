"""The tables `homes`, `total` and `ratings`, and the KPIs of power and energy."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa

from flexcell.inputs import Inputs
from flexcell.results.cold_start import ColdStart
from flexcell.results.days import Days
from flexcell.results.ledger import Block, Ledger, long_table, running_sum, stamps
from flexcell_sims import devices
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.ess.model import drain_of

_NOTHING = 1e-9
"""A power or an energy this small is only rounding."""

_FLOWS = (
    "import", "export", "import_without", "export_without", "load", "pv", "other",
    "drained", "lost",
)  # fmt: skip
_STATES = {
    "initial_kwh": "soc_kwh",
    "car_initial_deferred_kwh": "car.deferred_kwh",
    "heat_pump_initial_c": "indoor_c",
    "heat_pump_initial_tank_share": "heat_pump.tank_share",
}
"""The ratings that are a store's first state, each with the value that a step ends with."""


_days_of = lru_cache(maxsize=1)(Days)
"""An environment opens a ledger for each of its episodes."""


class HomesLedger(Ledger):
    changing = ("_steps", "_daily_kw", "_peak_kw", "_energy_kwh", "_started", "_cold_start")

    def __init__(self, inputs: Inputs, columns: list[str], systems: Sequence[Ledger]) -> None:
        """`columns` are those of the homes' devices. `systems` tell what is behind their sites."""
        self._systems = systems if inputs.sites else ()
        homes, clock, recorded = inputs.homes, inputs.clock.counted(), inputs.recorded
        self._sites, self._recorded, self._columns = inputs.sites, recorded, columns
        self.rows_per_step, self._feed_in_kw = len(homes.names), homes.feed_in_limit_kw
        kept = recorded.names if recorded.of([*columns, "net_kw"]) else []
        self._kept = pa.array(kept, pa.string())
        # What the meters' sum needs cannot be worked out later from some of the homes.
        self._is_partial = len(kept) < len(homes.names) or not recorded.has_reactive(columns)
        self._names = pa.array(homes.names, pa.string())
        self._ratings = {"power_factor": homes.power_factor, **homes.battery, **homes.drawn}
        for loads in inputs.flexible.values():
            self._ratings |= loads.ratings_of_all(len(homes.names))
        self._step_h = clock.step_s / 3600
        self._clock, self._days, self._steps = clock, _days_of(clock), 0
        self._daily_kw = np.zeros((self._days.of_step[-1] + 1, 4))
        """Each local day's peaks of import and export, with and without batteries."""
        self._capacity_kwh = float(homes.battery["capacity_kwh"].sum())
        self._drain = drain_of(homes.battery["efficiency"])
        self._peak_kw = dict.fromkeys(_FLOWS, 0.0)
        self._energy_kwh = dict.fromkeys(_FLOWS, 0.0)
        self._started: dict[str, Floats] = {}
        """The ratings that a warm-up has changed."""
        self._cold_start = ColdStart(inputs)

    def start_after(self, block: Block) -> None:
        self._started = {
            rating: block(name, len(self._names))[0]
            for rating, name in _STATES.items()
            if name in block.steps[0]
        }

    def fixed_tables(self) -> dict[str, pa.Table]:
        return {"ratings": pa.table({"home": self._names, **self._ratings, **self._started})}

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        homes = block.of_homes(self._columns, len(self._names), self._feed_in_kw)
        homes["net_kw"] = devices.net_kw(homes)
        total = {n: values.sum(axis=1) for n, values in homes.items() if n not in devices.UNSUMMED}
        sites_kw = block.of_sites(self._sites).sum(axis=1)
        without_kw = devices.uncontrolled_kw(homes).sum(axis=1) + sites_kw
        behind = (found for system in self._systems if (found := system.behind_meters(block)))
        pv_kw, other_kw, storage_kw = sum(map(np.array, behind), np.zeros((3, len(times_s))))
        flows_kw = {
            "import": total["net_kw"] + sites_kw,
            "export": -total["net_kw"] - sites_kw,
            "import_without": without_kw,
            "export_without": -without_kw,
            "load": sum(total[name] for name in devices.CONSUMERS if name in total)
            + (sites_kw + pv_kw + other_kw - storage_kw),
            "pv": total["pv_kw"] + pv_kw,
            "other": other_kw,
            "drained": drained_kw(homes, self._drain).sum(axis=1),
            "lost": total.get("battery_loss_kw", 0 * sites_kw),
        }
        for name, power_kw in flows_kw.items():
            self._peak_kw[name] = max(self._peak_kw[name], float(power_kw.max(initial=0)))
            energy_kwh = np.maximum(power_kw, 0) * self._step_h
            self._energy_kwh[name] = running_sum(self._energy_kwh[name], energy_kwh)
        days = self._days.of_step[(times_s - self._clock.start_s) // self._clock.step_s]
        peaks_kw = np.transpose(list(flows_kw.values())[:4])
        np.maximum.at(self._daily_kw, days, peaks_kw)
        self._cold_start.add(times_s, peaks_kw)
        self._steps += len(times_s)
        if self._is_partial and len(self._names):
            kvar_per_kw = devices.kvar_per_kw(self._ratings["power_factor"])
            total["q_kvar"] = devices.q_kvar(homes, kvar_per_kw).sum(axis=1)
        members = self._recorded.homes
        kept = {
            n: values[:, members] for n, values in homes.items() if n in self._recorded.quantities
        }
        if homes.keys() & devices.KVARS and self._recorded.has_reactive(homes):
            kvar_per_kw = devices.kvar_per_kw(self._ratings["power_factor"])
            kept["q_kvar"] = devices.q_kvar(homes, kvar_per_kw)[:, members]
        return {
            "homes": long_table(times_s, {"home": self._kept}, kept),
            "total": pa.table({"time": stamps(times_s), **total}),
        }

    def kpis(self) -> dict[str, Any]:
        peak, energy = self._peak_kw, self._energy_kwh
        whole = self._days.whole(self._steps)
        daily_kw = self._daily_kw[whole].mean(axis=0) if whole else self._daily_kw.max(axis=0)
        made_kwh = energy["pv"] + energy["other"]
        swing_kw, swing_without_kw = daily_kw.reshape(2, 2).sum(axis=1).tolist()
        charge_kwh = self._started.get("initial_kwh")
        started = {} if charge_kwh is None else {"charge_after_warmup_kwh": float(charge_kwh.sum())}
        return {
            "peak_import_kw": peak["import"],
            "peak_export_kw": peak["export"],
            "peak_import_without_battery_kw": peak["import_without"],
            "peak_export_without_battery_kw": peak["export_without"],
            "peak_import_reduction_pct": rest_pct(peak["import"], peak["import_without"]),
            "peak_export_reduction_pct": rest_pct(peak["export"], peak["export_without"]),
            "daily_swing_kw": swing_kw,
            "daily_swing_without_battery_kw": swing_without_kw,
            "daily_swing_reduction_pct": rest_pct(swing_kw, swing_without_kw),
            "import_kwh": energy["import"],
            "export_kwh": energy["export"],
            "load_kwh": energy["load"],
            "pv_kwh": energy["pv"],
            **({"other_generation_kwh": energy["other"]} if self._sites else {}),
            "self_consumption_pct": rest_pct(min(energy["export"], made_kwh), made_kwh),
            "self_sufficiency_pct": rest_pct(min(energy["import"], energy["load"]), energy["load"]),
            "battery_cycles": energy["drained"] / self._capacity_kwh
            if self._capacity_kwh
            else None,
            **({"battery_loss_kwh": energy["lost"]} if "battery_loss_kw" in self._columns else {}),
            **started,
        }

    def warnings(self) -> list[str]:
        return self._cold_start.warnings()


def drained_kw(homes: Mapping[str, Floats], drain: Floats) -> Floats:
    """What discharging takes out of each battery."""
    given_kw = np.maximum(-homes["battery_kw"], 0)
    if "battery_loss_kw" in homes:
        return given_kw + homes["battery_loss_kw"] * (given_kw > 0)
    return given_kw * drain


def rest_pct(part: float, whole: float) -> float | None:
    return 100 * (1 - part / whole) if whole > _NOTHING else None
