"""The energies, bills and backup times of all copies in a fleet, worked out at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from flexcell.inputs import Inputs, Rates
from flexcell.results.homes import drained_kw, rest_pct
from flexcell.results.ledger import Block, Ledger, running_sums
from flexcell.sizing.backup import backup_h
from flexcell.sizing.fading import HEALTHS, delivered_kwh
from flexcell_sims import devices
from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.ess.model import drain_of
from flexcell_sims.tariff import PARTS, Billing

_FLOWS = ("import_kwh", "export_kwh", "load_kwh", "pv_kwh", "car_kwh", "heat_pump_kwh", "drained")
_COLUMNS = (*devices.POWERS, "curtailed_kw", "battery_loss_kw")
_MOST_WATCHED = 5_000_000
"""The steps of all homes whose outages are tried. Beyond that, a sample of the homes is taken."""


class Totals(Ledger):
    """A ledger for each copy would take longer than the simulation."""

    changing = ("_kwh", "_costs", "_billings", "_first_kwh", "_last_kwh", "_series")

    def __init__(
        self,
        fleet: Inputs,
        columns: list[str],
        is_watched: Sequence[bool],
        rates: Sequence[Rates],
        is_sized: Bools | None = None,
        is_shared: bool = False,
    ) -> None:
        """A copy that `is_watched` gets its backup time. All are billed under each of `rates`.

        Only the batteries of a copy that are sized count as such. Shared ones back up no home.
        """
        self._is_sized = np.resize(True if is_sized is None else is_sized, len(fleet.homes.names))
        self._is_shared = is_shared
        self._clock, self._battery = fleet.clock, fleet.homes.battery
        self._columns = [name for name in columns if name in _COLUMNS]
        self._width, self._copies = len(fleet.homes.names), len(is_watched)
        self._step_h, self._months = fleet.clock.step_s / 3600, fleet.clock.months()
        shape = int(self._months[fleet.clock.steps - 1]) + 1, self._copies
        self._kwh = {name: np.zeros(shape) for name in _FLOWS}
        self._billings = [Billing(own.records, own.tariff_of, self._step_h) for own in rates]
        self._costs = [{name: np.zeros(shape) for name in PARTS} for _ in rates]
        """Like the energies, these have a row for each month and a column for each copy."""
        self._first_kwh = self._last_kwh = self._battery["initial_kwh"]
        self._watched = self._sample(is_watched)
        self._series = np.zeros((3, len(self._watched), fleet.clock.counted().steps))
        """Of the watched homes in each step: the net load in an outage, the PV and the charge."""

    def _sample(self, is_watched: Sequence[bool]) -> Ints:
        has_battery = (self._battery["capacity_kwh"] * self._is_sized).reshape(self._copies, -1) > 0
        copies = np.flatnonzero(has_battery.any(axis=1) & np.array(is_watched))
        owners = np.flatnonzero(has_battery.any(axis=0))
        most = max(_MOST_WATCHED // max(self._clock.steps * len(copies), 1), 1)
        owners = owners[:: max(-(-len(owners) // most), 1)]
        return np.asarray(copies[:, None] * has_battery.shape[1] + owners).ravel()

    def start_after(self, block: Block) -> None:
        self._first_kwh = block("soc_kwh", self._width)[0]

    def tables(self, times_s: Ints, block: Block) -> dict[str, Any]:
        if not len(times_s):
            return {}
        ticks = (times_s - self._clock.start_s) // self._clock.step_s
        months, firsts = np.unique(self._months[ticks], return_index=True)
        powers = {name: block(name, self._width) for name in self._columns}
        net_kw, battery_kw = devices.net_kw(powers), powers["battery_kw"]

        def add(sums: Floats, values: Floats) -> None:
            for month, part in zip(months, np.split(values, firsts[1:]), strict=True):
                sums[month] = running_sums(sums[month], self._by_copy(part))

        total_kw = self._by_copy(net_kw)
        flows_kw = {
            "import_kwh": total_kw,
            "export_kwh": -total_kw,
            "load_kwh": self._by_copy(devices.net_kw(powers, devices.CONSUMERS)),
            "pv_kwh": self._by_copy(powers["pv_kw"]),
            "drained": drained_kw(powers, drain_of(self._battery["efficiency"])) * self._is_sized,
            **{f"{name}h": powers[name] for name in ("car_kw", "heat_pump_kw") if name in powers},
        }
        for name, power_kw in flows_kw.items():
            add(self._kwh[name], np.maximum(power_kw, 0) * self._step_h)
        for billing, costs in zip(self._billings, self._costs, strict=True):
            for name, values in billing.bill(ticks, net_kw, battery_kw).items():
                add(costs[name], values)
        self._watch(ticks - self._clock.warmup_steps, powers, block("soc_kwh", self._width))
        return {}

    def _watch(self, steps: Ints, powers: dict[str, Floats], soc_kwh: Floats) -> None:
        """In an outage no car is charged, and no limit on the feed-in holds the PV back."""
        own = {name: values[:, self._watched] for name, values in powers.items()}
        demand_kw = devices.fixed_kw(own) + own.get("heat_pump_kw", 0.0)
        series = demand_kw, own["pv_kw"] + own.get("curtailed_kw", 0.0), soc_kwh[:, self._watched]
        self._series[..., steps[0] : steps[-1] + 1] = np.transpose(series, (0, 2, 1))
        self._last_kwh = soc_kwh[-1].copy()

    def _by_copy(self, values: Floats) -> Floats:
        """The sums over each copy's homes, along the last axis."""
        if values.shape[-1] == self._copies:
            return values
        return np.asarray(values.reshape(*values.shape[:-1], self._copies, -1).sum(axis=-1))

    def of_copy(self, copy: int) -> list[dict[str, Any]]:
        """For each of the `rates`, the KPIs that a run of it has, and some more."""
        homes = slice(*(n * self._width // self._copies for n in (copy, copy + 1)))
        months = {name: kwh[:, copy] for name, kwh in self._kwh.items()}
        kwh = {name: float(values.sum()) for name, values in months.items()}
        capacity_kwh = float((self._battery["capacity_kwh"] * self._is_sized)[homes].sum())
        gained_kwh = self._last_kwh - self._first_kwh
        made_kwh, used_kwh = kwh["pv_kwh"], kwh["load_kwh"]
        kpis = kwh | {
            "self_consumption_pct": rest_pct(min(kwh["export_kwh"], made_kwh), made_kwh),
            "self_sufficiency_pct": rest_pct(min(kwh["import_kwh"], used_kwh), used_kwh),
            "battery_cycles": kwh["drained"] / capacity_kwh if capacity_kwh else None,
            "charge_gained_kwh": float(np.sum((gained_kwh * self._is_sized)[homes])),
            **(self._faded() if self._is_shared else self._backup(homes)),
        }
        found = []
        for costs in self._costs or [{}]:
            parts = {name: float(values[:, copy].sum()) for name, values in costs.items()}
            if costs:
                months["cost"] = np.sum([values[:, copy] for values in costs.values()], axis=0)
            by_month = {name: values.tolist() for name, values in months.items()}
            found.append(kpis | parts | {"cost": sum(parts.values()), "months": by_month})
        return found

    def _faded(self) -> dict[str, Any]:
        """A community is a single copy."""
        capacities_kwh = self._battery["capacity_kwh"]
        reserves_kwh = self._battery.get("reserve_kwh", 0 * capacities_kwh)
        given_kwh = 0 * HEALTHS
        for home, soc_kwh in zip(self._watched, self._series[2], strict=True):
            soc_kwh = np.append(self._first_kwh[home], soc_kwh)
            given_kwh += delivered_kwh(soc_kwh, capacities_kwh[home], reserves_kwh[home])
        kept = given_kwh / given_kwh[-1] if given_kwh[-1] else np.sign(HEALTHS)
        return {"kept_when_faded": kept.tolist(), "backup_h": None, "backup_worst_tenth_h": None}

    def _backup(self, homes: slice) -> dict[str, float]:
        rows = np.flatnonzero((self._watched >= homes.start) & (self._watched < homes.stop))
        hours = [self._outages_h(row) for row in rows.tolist()] or [np.zeros(1)]
        median, tenth = np.quantile(hours, [0.5, 0.1]).round(6).tolist()
        return {"backup_h": median, "backup_worst_tenth_h": tenth}

    def _outages_h(self, row: int) -> Floats:
        home, (demand_kw, pv_kw, soc_kwh) = self._watched[row], self._series[:, row]
        ratings = {key: float(values[home]) for key, values in self._battery.items()}
        start_kwh = np.append(self._first_kwh[home], soc_kwh[:-1])
        return backup_h(ratings, demand_kw, pv_kw, start_kwh, self._step_h)
