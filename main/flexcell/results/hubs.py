"""The tables `hubs`, `dispatch`, `transitions` and `coupling`, and the hubs' KPIs."""

from typing import Any

import numpy as np
import pyarrow as pa

from flexcell.inputs import Clock, Hubs
from flexcell.results.ledger import Block, Ledger, labelled, long_table, running_sums, stamps
from flexcell.results.system import Measurement, SystemResults, SystemTable
from flexcell.wiring import Blueprint
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.devices import ELECTRICITY
from flexcell_sims.hub.machines import STATES
from flexcell_sims.hub.plant import OF_CARRIERS, OF_PORTS

_TRANSITIONS = pa.schema(
    (name, pa.string()) for name in ("hub", "device", "before", "after", "trigger", "cause")
)
_MISSES = {
    "unmet": ("cannot meet its demand for", "short", "Raise a limit, or add a device."),
    "surplus": ("cannot use all of its", "left over", "Add a supply with sell: 0 to shed it."),
}


class HubsLedger(Ledger):
    changing = ("_sums", "_misses")

    def __init__(self, hubs: Hubs, clock: Clock) -> None:
        self._currency, self._clock = hubs.currency, clock
        plants = hubs.plants().items()
        self._carriers = [(name, carrier) for name, plant in plants for carrier in plant.carriers]
        ports = [
            (name, plant.carriers[row], device.name, device.kind, plant.coupling[row, column])
            for name, plant in plants
            for row, column in plant.ports
            for device in [plant.devices[column]]
        ]
        self._coupling = pa.table(labelled(("hub", "carrier", "device", "kind", "factor"), ports))
        self._ports = labelled(("hub", "carrier", "device"), (port[:3] for port in ports))
        self.rows_per_step = len(ports)
        sites = {(site.name, ELECTRICITY) for site in hubs.sites}
        self._is_on_grid = np.array([pair in sites for pair in self._carriers])
        self._sums: dict[str, Floats] = {}
        self._misses = {name: [_Miss() for _ in self._carriers] for name in _MISSES}

    def fixed_tables(self) -> dict[str, pa.Table]:
        return {"coupling": self._coupling}

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        carriers = block.columns("hub.carriers", OF_CARRIERS, len(self._carriers))
        powers_kw = {name: carriers[f"{name}_kw"] for name in ("demand", *_MISSES)}
        powers_kw |= {"bought": carriers["net_kw"].clip(0), "sold": (-carriers["net_kw"]).clip(0)}
        amounts = {
            f"{name}_kwh": kw * (self._clock.step_s / 3600) for name, kw in powers_kw.items()
        }
        for name, values in (amounts | {"cost": carriers["cost"]}).items():
            self._sums[name] = running_sums(self._sums.get(name, 0.0), values)
        for name, misses in self._misses.items():
            for miss, power_kw in zip(misses, powers_kw[name].T, strict=True):
                miss.add(times_s, power_kw)
        ports: dict[str, Any] = block.columns("hub.ports", OF_PORTS, self.rows_per_step)
        states = pa.array(STATES).take(ports.pop("state").ravel().astype(np.int64))
        return {
            "hubs": long_table(times_s, labelled(("hub", "carrier"), self._carriers), carriers),
            "dispatch": long_table(times_s, self._ports, ports).append_column("state", states),
            "transitions": _transitions(times_s, block),
        }

    def behind_meters(self, block: Block) -> tuple[Floats, Floats, Floats]:
        """What its converters draw beyond what they give counts as load."""
        own = block.columns("hub.carriers", OF_CARRIERS, len(self._carriers))
        powers_kw = own["pv_kw"], own["converted_kw"].clip(0), own["storage_kw"]
        pv_kw, other_kw, storage_kw = (kw[:, self._is_on_grid].sum(axis=1) for kw in powers_kw)
        return pv_kw, other_kw, storage_kw

    def cost(self) -> float:
        return float(np.sum(self._sums.get("cost", 0.0)))

    def kpis(self) -> dict[str, Any]:
        each: dict[str, dict[str, dict[str, float]]] = {}
        for column, (hub, carrier) in enumerate(self._carriers):
            figures = {name: float(values[column]) for name, values in self._sums.items()}
            each.setdefault(hub, {})[carrier] = figures
        return {
            "hub_cost": self.cost(),
            "currency": self._currency,
            "unmet_kwh": float(np.sum(self._sums.get("unmet_kwh", 0.0))),
            "hubs": each,
        }

    def warnings(self) -> list[str]:
        text = self._clock.text
        return [
            f'The hub "{hub}" {fault} {carrier}: {miss.first[0]:,.4g} kW {lack} at '
            f"{text(miss.first[1])}, and {self._sums[f'{name}_kwh'][column]:,.6g} kWh in "
            f"{miss.steps:,} of the steps. The most is {miss.most[0]:,.4g} kW, at "
            f"{text(miss.most[1])}. {remedy}"
            for name, (fault, lack, remedy) in _MISSES.items()
            for column, (hub, carrier) in enumerate(self._carriers)
            if (miss := self._misses[name][column]).steps
        ]


class _Miss:
    """The first and the largest power above 0, each with its time."""

    changing = ("steps", "first", "most")

    def __init__(self) -> None:
        self.steps = 0
        self.first = self.most = (0.0, 0)

    def add(self, times_s: Ints, power_kw: Floats) -> None:
        for step in np.flatnonzero(power_kw):
            now = float(power_kw[step]), int(times_s[step])
            self.first = self.first if self.steps else now
            self.most = now if now[0] > self.most[0] * (1 + 1e-6) else self.most
            self.steps += 1


def _transitions(times_s: Ints, block: Block) -> pa.Table:
    rows = [
        {"time_s": time_s + change["after_s"], "hub": hub, "device": device, **change}
        for time_s, step in zip(times_s.tolist(), block.steps, strict=True)
        for change in step["hub.transitions"]
        for hub, device in [change["entity"].split("/")]
    ]
    times = stamps(np.array([row["time_s"] for row in rows], np.int64))
    return pa.Table.from_pylist(rows, _TRANSITIONS).add_column(0, "time", times)


class _Results(SystemResults[Hubs]):
    dashboard = "flexcell-hubs"
    selector = ("carrier", "hub.carriers")
    tables = (
        SystemTable(
            "hubs",
            "One row for each step, hub and carrier.",
            Measurement("hub", ("hub", "carrier")),
        ),
        SystemTable(
            "dispatch",
            "One row for each step, and each of a hub's devices on each of its carriers.",
            Measurement("hub.dispatch", ("hub", "carrier", "device"), numbered={"state": STATES}),
        ),
        SystemTable(
            "transitions",
            "Each change of state of a hub's device, with its cause.",
            Measurement("hub.transitions", ("hub", "device"), is_events=True),
        ),
        SystemTable("coupling", "The factors of the hubs' coupling matrices that are not 0."),
    )

    def ledger(self, hubs: Hubs, blueprint: Blueprint, clock: Clock) -> Ledger:
        return HubsLedger(hubs, clock)


SYSTEM = _Results()
