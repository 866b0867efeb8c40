"""All stations over one step, with their exchange."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.ess.model import RATINGS, Batteries
from flexcell_sims.hybrid.routes import RECEIVED, SENT
from flexcell_sims.hybrid.station import Station

READINGS = (
    "load_kw", "pv_kw", "wind_kw", "diesel_kw", "fuel_cell_kw", "electrolyser_kw", "battery_kw",
    "exchange_kw", "net_kw", "unused_kw", "unserved_kw", "hydrogen_made_kw", "hydrogen_used_kw",
    "soc_kwh", "soc_pct", "voltage_v", "hydrogen_kwh", "requesting", "offering",
)  # fmt: skip
OF_EDGES = ("is_on", "power_kw")


class Stations:
    changing = ("_stations", "_batteries")

    def __init__(
        self,
        stations: Sequence[Mapping[str, Any]],
        step_h: float,
        exchange_kw: float = 0.0,
        exchange_efficiency: float = 1.0,
    ) -> None:
        self._stations = [Station(step_h, **keys) for keys in stations]
        self._link_kw, self._efficiency = exchange_kw, exchange_efficiency
        ratings = {
            key: [station.battery.get(key, key == "efficiency") for station in self._stations]
            for key in (*RATINGS, "initial_kwh", "self_discharge_pct_per_day")
        }
        self._batteries = Batteries(len(stations), step_h, **ratings)

    def step(
        self, load_kw: Sequence[float], renewable_kw: Sequence[float], rank: Floats | None = None
    ) -> dict[str, dict[str, Floats] | Floats]:
        """Requests are served from the lowest `rank` up, and then from the emptiest battery."""
        stations = self._stations
        ranges = (side.tolist() for side in self._batteries.power_range())
        for station, lowest_kw, highest_kw in zip(stations, *ranges, strict=True):
            station.switch(load_kw, renewable_kw)
            station.open(lowest_kw, highest_kw)
        if self._link_kw:
            self._exchange([0.0] * len(stations) if rank is None else rank.tolist())
        rows = [station.close() for station in stations]
        battery_kw = self._batteries.step(np.array([row["battery_kw"] for row in rows]))
        soc_kwh = self._batteries.soc_kwh
        ends = zip(stations, rows, battery_kw.tolist(), soc_kwh.tolist(), strict=True)
        for station, row, power_kw, charge_kwh in ends:
            station.settle(power_kw, charge_kwh)
            row |= {"battery_kw": power_kw, "hydrogen_kwh": sum(station.tanks_kwh.values())}
            row |= {name: getattr(station, name) for name in READINGS if name not in row}
        edges = [
            (is_on, station.budgets.used_kw[position])
            for station in stations
            for position, is_on in enumerate(station.is_on)
        ]
        readings = _columns(READINGS, [[row[name] for name in READINGS] for row in rows])
        return {
            "readings": readings,
            "edges": _columns(OF_EDGES, edges),
            "net_kw": readings["net_kw"],
            "surplus_kw": np.array([station.surplus_kw for station in stations]),
        }

    def _exchange(self, ranks: list[float]) -> None:
        """A giver's loads come first, and so do a taker's PV and wind.

        Who has offered longest gives first. By their charge, givers would swap at every step.
        """
        ranked = sorted(zip(ranks, self._stations, strict=True), key=lambda r: (r[0], r[1].soc_pct))
        takers = [station for _, station in ranked if station.requesting]
        givers = sorted((s for s in self._stations if s.offering), key=lambda s: -s.offering_steps)
        if not takers:
            return
        for giver in givers:
            giver.budgets.push(giver.routes.to_loads)
        for taker in takers if givers else ():
            taker.budgets.push(taker.routes.renewable)
            for giver in givers:
                self._hand_over(giver, taker)

    def _hand_over(self, giver: Station, taker: Station) -> None:
        given, taken = giver.budgets, taker.budgets
        taken.left_kw[RECEIVED] = self._link_kw - taken.used_kw[RECEIVED]
        wanted_kw = taken.trial(taker.routes.receiving) / self._efficiency
        given.left_kw[SENT] = min(wanted_kw, self._link_kw - given.used_kw[SENT])
        taken.left_kw[RECEIVED] = given.push(giver.routes.sending) * self._efficiency
        taken.push(taker.routes.receiving)


def _columns(names: Sequence[str], rows: Sequence[Sequence[float]]) -> dict[str, Floats]:
    return dict(zip(names, np.array(rows, np.float64).T, strict=True))
