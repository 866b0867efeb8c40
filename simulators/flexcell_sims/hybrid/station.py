"""One station over one step: equations (4) and (5) of Chatziagorakis et al."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from flexcell_sims.hybrid.graph import RENEWABLES, SURPLUS, carrier
from flexcell_sims.hybrid.routes import RECEIVED, SENT, Budgets, Routes
from flexcell_sims.hybrid.rules import Rule, holds


def terminal_v(open_circuit_v: float, resistance_ohm: float, battery_kw: float) -> float:
    """From U = E + R·I and P = U·I. Beyond the most that the battery could give, it is E / 2."""
    square = open_circuit_v**2 + 4000 * resistance_ohm * battery_kw
    return (open_circuit_v + math.sqrt(max(square, 0.0))) / 2


class Station:
    """`devices` have a `name`, a `kind` and its keys. A load, PV or wind has the position of its
    series as `member`. `edges` have `from` and `to`, and may have `when` and `max_kw`."""

    changing = (
        "tanks_kwh",
        "is_on",
        "requesting",
        "offering",
        "offering_steps",
        "soc_kwh",
        "soc_pct",
        "voltage_v",
    )

    def __init__(
        self,
        step_h: float,
        devices: Sequence[Mapping[str, Any]],
        edges: Sequence[Mapping[str, Any]],
        request: Rule | None = None,
        surplus: Rule | None = None,
    ) -> None:
        self._step_h, self._edges, self._zones = step_h, edges, (request, surplus)
        self._devices = {device["name"]: device for device in devices}
        self._kinds: dict[str, str] = {name: d["kind"] for name, d in self._devices.items()}
        ends = [(edge["from"], edge["to"]) for edge in edges]
        self.routes = Routes(self._kinds, ends)
        self._pipes = [
            (position, source, target)
            for position, (source, target) in enumerate(ends)
            if carrier(self._kinds[source], self._kinds[target]) == "hydrogen"
        ]
        self.battery = next((d for d in devices if d["kind"] == "battery"), {})
        self.tanks_kwh = {n: self._devices[n]["initial_kwh"] for n in self._named("hydrogen")}
        self.is_on = [False] * len(edges)
        self.requesting = self.offering = False
        self.offering_steps = 0
        self.budgets = Budgets({})
        self.settle(0.0, self.battery.get("initial_kwh", 0.0))

    def switch(self, load_kw: Sequence[float], renewable_kw: Sequence[float]) -> None:
        """Rules read the stores as the last step left them, and the present load, PV and wind."""
        self._power_kw = {
            name: (load_kw if device["kind"] == "load" else renewable_kw)[device["member"]]
            for name, device in self._devices.items()
            if "member" in device
        }
        self.surplus_kw = self._available(*RENEWABLES) - self._available("load")
        readings = {f"{name}.power_kw": power_kw for name, power_kw in self._power_kw.items()}
        readings[SURPLUS] = self.surplus_kw
        stores = self.tanks_kwh | ({self.battery["name"]: self.soc_kwh} if self.battery else {})
        for name, soc_kwh in stores.items():
            readings[f"{name}.soc_kwh"] = soc_kwh
            readings[f"{name}.soc_pct"] = _percent(soc_kwh, self._devices[name]["capacity_kwh"])
            readings[f"{name}.voltage_v"] = self.voltage_v
        self.is_on = [
            "when" not in edge or holds(edge["when"], readings, was_on)
            for edge, was_on in zip(self._edges, self.is_on, strict=True)
        ]
        request, surplus = self._zones
        self.requesting = request is not None and holds(request, readings, self.requesting)
        offers = surplus is not None and holds(surplus, readings, self.offering)
        self.offering = offers and not self.requesting
        self.offering_steps = (self.offering_steps + 1) * self.offering

    def open(self, lowest_kw: float, highest_kw: float) -> None:
        """Set the step's budgets, given the battery's range."""
        limits: dict[Hashable, float] = {
            position: edge.get("max_kw", math.inf) if is_on else 0.0
            for position, (edge, is_on) in enumerate(zip(self._edges, self.is_on, strict=True))
        }
        limits[RECEIVED] = limits[SENT] = 0.0
        for name, device in self._devices.items():
            power_kw = self._power_kw.get(name, device.get("max_kw", 0.0))
            limits["gives", name] = limits["takes", name] = power_kw
        if self.battery:
            name = self.battery["name"]
            limits["gives", name], limits["takes", name] = -lowest_kw, highest_kw
        self.budgets = Budgets(limits)
        self._reserve_hydrogen()

    def _reserve_hydrogen(self) -> None:
        """A stack can run as far as its tanks allow. Those listed first have the first claim."""
        limits, step_h = self.budgets.left_kw, self._step_h
        self._claims_kw: dict[int, float] = {}
        for kind, side in (("electrolyser", "takes"), ("fuel_cell", "gives")):
            free_kw = {
                name: (self._room_kwh(name) if kind == "electrolyser" else kwh) / step_h
                for name, kwh in self.tanks_kwh.items()
            }
            for stack in self._named(kind):
                per_kw, claimed_kw = self._hydrogen_per_kw(stack), 0.0
                for position, tank in self._tanks_of(stack):
                    wanted_kw = max(limits[side, stack] * per_kw - claimed_kw, 0.0)
                    claim_kw = min(wanted_kw, free_kw[tank], limits[position])
                    self._claims_kw[position] = claim_kw
                    free_kw[tank] -= claim_kw
                    claimed_kw += claim_kw
                limits[side, stack] = min(limits[side, stack], claimed_kw / per_kw)

    def close(self) -> dict[str, float]:
        """Serve what is left, move the hydrogen, and return the station's powers."""
        self.budgets.push(self.routes.all)
        made_kw, burnt_kw = self._move_hydrogen()
        used = self.budgets.used_kw

        def summed(side: str, *kinds: str) -> float:
            return sum(used[side, name] for name in self._named(*kinds))

        def left(side: str, *kinds: str) -> float:
            return sum(self.budgets.left_kw[side, name] for name in self._named(*kinds))

        return {
            **{f"{kind}_kw": self._available(kind) for kind in ("load", *RENEWABLES)},
            "diesel_kw": summed("gives", "diesel"),
            "fuel_cell_kw": summed("gives", "fuel_cell"),
            "electrolyser_kw": summed("takes", "electrolyser"),
            "battery_kw": summed("takes", "battery") - summed("gives", "battery"),
            "exchange_kw": used[RECEIVED] - used[SENT],
            "net_kw": summed("gives", "grid") - summed("takes", "grid"),
            "unused_kw": left("gives", *RENEWABLES),
            "unserved_kw": left("takes", "load"),
            "hydrogen_made_kw": made_kw,
            "hydrogen_used_kw": burnt_kw,
        }

    def _move_hydrogen(self) -> tuple[float, float]:
        used, totals_kw = self.budgets.used_kw, []
        for kind, side, sign in (("electrolyser", "takes", 1), ("fuel_cell", "gives", -1)):
            totals_kw.append(0.0)
            for stack in self._named(kind):
                left_kw = used[side, stack] * self._hydrogen_per_kw(stack)
                totals_kw[-1] += left_kw
                for position, tank in self._tanks_of(stack):
                    used[position] = min(left_kw, self._claims_kw[position])
                    left_kw -= used[position]
                    self._fill(tank, sign * used[position])
        for position, source, target in self._pipes:
            if source in self.tanks_kwh and target in self.tanks_kwh:
                most_kw = min(self.tanks_kwh[source], self._room_kwh(target)) / self._step_h
                used[position] = min(most_kw, self.budgets.left_kw[position])
                self._fill(source, -used[position])
                self._fill(target, used[position])
        return totals_kw[0], totals_kw[1]

    def settle(self, battery_kw: float, soc_kwh: float) -> None:
        """Take the battery's state at the end of the step."""
        battery = self.battery
        self.soc_kwh = soc_kwh
        self.soc_pct = _percent(soc_kwh, battery["capacity_kwh"]) if battery else math.nan
        self.voltage_v = math.nan
        if curve := battery.get("open_circuit_v"):
            resting_v = float(np.interp(self.soc_pct, *curve))
            self.voltage_v = terminal_v(resting_v, battery["resistance_ohm"], battery_kw)

    def _named(self, *kinds: str) -> list[str]:
        return [name for name, kind in self._kinds.items() if kind in kinds]

    def _available(self, *kinds: str) -> float:
        return sum(self._power_kw[name] for name in self._named(*kinds))

    def _tanks_of(self, stack: str) -> Iterator[tuple[int, str]]:
        for position, source, target in self._pipes:
            if stack in (source, target):
                yield position, target if source == stack else source

    def _hydrogen_per_kw(self, stack: str) -> float:
        efficiency: float = self._devices[stack]["efficiency"]
        return efficiency if self._kinds[stack] == "electrolyser" else 1 / efficiency

    def _room_kwh(self, tank: str) -> float:
        return float(self._devices[tank]["capacity_kwh"] - self.tanks_kwh[tank])

    def _fill(self, tank: str, power_kw: float) -> None:
        soc_kwh = self.tanks_kwh[tank] + power_kw * self._step_h
        self.tanks_kwh[tank] = min(max(soc_kwh, 0.0), self._devices[tank]["capacity_kwh"])


def _percent(part: float, whole: float) -> float:
    return 100 * part / whole if whole else 0.0
