"""The tables `stations` and `edges`, and the stations' KPIs."""

from typing import Any

import numpy as np
import pyarrow as pa

from flexcell.inputs import Clock, Stations
from flexcell.results.ledger import Block, Ledger, labelled, long_table, running_sums
from flexcell.results.system import Measurement, SystemResults, SystemTable
from flexcell.wiring import Blueprint
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.hybrid.graph import carrier
from flexcell_sims.hybrid.model import OF_EDGES, READINGS

_RUNNING_KW = 1e-9
_FLAGS = ("requesting", "offering", "is_on")


class StationsLedger(Ledger):
    changing = ("_sums", "_depth_pct", "_hydrogen_kwh", "_first_unserved_s")

    def __init__(self, stations: Stations, clock: Clock) -> None:
        self._names, self._clock = list(stations.keys), clock
        edges = [
            (name, edge["from"], edge["to"], carrier(kinds[edge["from"]], kinds[edge["to"]]))
            for name, keys in stations.keys.items()
            for kinds in [{device["name"]: device["kind"] for device in keys["devices"]}]
            for edge in keys["edges"]
        ]
        self._edges = labelled(("station", "source", "target", "carrier"), edges)
        self.rows_per_step = len(edges)
        self._on_grid = [site.member for site in stations.sites]
        self._sums: dict[str, Floats] = {}
        self._depth_pct = np.full(len(self._names), np.nan)
        self._hydrogen_kwh = np.zeros(len(self._names))
        self._first_unserved_s: dict[str, int] = {}

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        readings = block.columns("hybrid.readings", READINGS, len(self._names))
        edges = block.columns("hybrid.edges", OF_EDGES, self.rows_per_step)
        energies = ("diesel", "unused", "unserved", "hydrogen_made", "hydrogen_used")
        per_hour = {
            "diesel_h": readings["diesel_kw"] > _RUNNING_KW,
            "electrolyser_h": readings["electrolyser_kw"] > _RUNNING_KW,
            **{f"{name}_kwh": readings[f"{name}_kw"] for name in energies},
            "exchanged_kwh": readings["exchange_kw"].clip(0),
        }
        amounts = {name: values * (self._clock.step_s / 3600) for name, values in per_hour.items()}
        for name, values in (amounts | {"request_steps": readings["requesting"]}).items():
            self._sums[name] = running_sums(self._sums.get(name, 0.0), values)
        self._depth_pct = np.fmax.reduce(np.vstack([self._depth_pct, 100 - readings["soc_pct"]]))
        self._hydrogen_kwh = np.vstack([self._hydrogen_kwh, readings["hydrogen_kwh"]])[-1]
        for name, lacks in zip(self._names, readings["unserved_kw"].T > _RUNNING_KW, strict=True):
            if lacks.any():
                self._first_unserved_s.setdefault(name, int(times_s[lacks.argmax()]))
        return {
            "stations": long_table(times_s, {"station": pa.array(self._names)}, _typed(readings)),
            "edges": long_table(times_s, self._edges, _typed(edges)),
        }

    def behind_meters(self, block: Block) -> tuple[Floats, Floats, Floats]:
        """PV and wind share what is unused. What arrives by exchange counts as generation."""
        readings = block.columns("hybrid.readings", READINGS, len(self._names))
        own = {name: values[:, self._on_grid] for name, values in readings.items()}
        offered_kw = own["pv_kw"] + own["wind_kw"]
        used = 1 - own["unused_kw"] / np.where(offered_kw > 0, offered_kw, 1)
        other_kw = used * own["wind_kw"] + own["diesel_kw"] + own["fuel_cell_kw"]
        other_kw += own["exchange_kw"].clip(0)
        return (
            (used * own["pv_kw"]).sum(axis=1),
            other_kw.sum(axis=1),
            own["battery_kw"].sum(axis=1),
        )

    def kpis(self) -> dict[str, Any]:
        sums = self._sums | {"hydrogen_kwh": self._hydrogen_kwh}

        def figures(rows: slice) -> dict[str, float | None]:
            depth_pct = float(np.fmax.reduce(self._depth_pct[rows]))
            return {
                **{name: float(values[rows].sum()) for name, values in sums.items()},
                "depth_of_discharge_pct": None if np.isnan(depth_pct) else depth_pct,
            }

        each = {name: figures(np.s_[n : n + 1]) for n, name in enumerate(self._names)}
        return {**figures(np.s_[:]), "stations": each}

    def warnings(self) -> list[str]:
        return [
            f'The station "{name}" leaves {self._sums["unserved_kwh"][position]:,.4g} kWh of its '
            f"load unserved, first at {self._clock.text(self._first_unserved_s[name])}."
            for position, name in enumerate(self._names)
            if name in self._first_unserved_s
        ]


def _typed(columns: dict[str, Floats]) -> dict[str, Any]:
    return {name: values > 0 if name in _FLAGS else values for name, values in columns.items()}


class _Results(SystemResults[Stations]):
    dashboard = "flexcell-hybrids"
    selector = ("station", "hybrid.readings")
    tables = (
        SystemTable(
            "stations",
            "One row for each step and hybrid station.",
            Measurement("hybrid", ("station",)),
        ),
        SystemTable(
            "edges",
            "One row for each step and edge of a station's graph.",
            Measurement("hybrid.edges", ("station", "source", "target"), left_out=("carrier",)),
        ),
    )

    def ledger(self, stations: Stations, blueprint: Blueprint, clock: Clock) -> Ledger:
        return StationsLedger(stations, clock)


SYSTEM = _Results()
