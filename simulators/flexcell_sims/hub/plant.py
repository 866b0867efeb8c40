"""The object layer: a hub's devices, and the matrix that couples them to its carriers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.devices import ELECTRICITY
from flexcell_sims.ess.model import RATINGS, WITH_LOSSES, Battery, above_reserve, retention

PV = "pv"

OF_CARRIERS = (
    "demand_kw", "net_kw", "pv_kw", "converted_kw", "storage_kw", "unmet_kw", "surplus_kw",
    "soc_kwh", "buy", "sell", "cost",
)  # fmt: skip
OF_PORTS = ("power_kw", "soc_kwh", "state")
"""What a hub reports for each carrier, and for each device on each of its carriers."""


def supply_name(carrier: str) -> str:
    return f"{carrier} supply"


@dataclass(frozen=True)
class Device:
    """It has one power, between `low_kw` and `high_kw`. That is a converter's first output, what
    PV gives, what a supply buys, or what a store charges."""

    name: str
    kind: str
    factors: Mapping[str, float]
    """By carrier, what 1 kW of that power adds to its bus."""
    low_kw: float = 0.0
    high_kw: float = math.inf
    min_kw: float = 0.0
    """The least of a converter that gives any."""
    response_s: float = 0.0


class Plant:
    def __init__(
        self,
        demand: Mapping[str, Any],
        supply: Mapping[str, Mapping[str, Any]],
        converters: Sequence[Mapping[str, Any]] = (),
        storages: Sequence[Mapping[str, Any]] = (),
        response_s: Mapping[str, float] | None = None,
        pv: int | None = None,
    ) -> None:
        """From a scenario's keys."""
        devices = [_supply(carrier, keys) for carrier, keys in supply.items()]
        devices += [] if pv is None else [Device(PV, "pv", {ELECTRICITY: 1.0})]
        devices += [_converter(keys, response_s or {}) for keys in converters]
        devices += [
            Device(s["name"], "store", {s["carrier"]: -1.0}, -s["discharge_kw"], s["charge_kw"])
            for s in storages
        ]
        self.devices, self.stores = devices, list(map(above_reserve, storages))
        self.reserve_kwh = np.array([store.get("reserve_kwh", 0.0) for store in storages])
        self.carriers = list(dict.fromkeys([*demand, *(c for d in devices for c in d.factors)]))
        rows = [[device.factors.get(c, 0.0) for device in devices] for c in self.carriers]
        self.coupling: Floats = np.array(rows, np.float64)
        """A row for each carrier and a column for each device: demands = coupling · powers."""
        self.ports = [(int(row), int(column)) for row, column in np.argwhere(self.coupling)]
        """The row and the column of each factor that is not 0."""
        self.cops = {
            column: {name: np.asarray(values) for name, values in keys["cop"].items()}
            for column, keys in zip(self.having("converter"), converters, strict=True)
            if "cop" in keys
        }
        """By its column, a heat pump's `values` for all steps, and how many are `known` at each.
        `coupling` has their mean."""

    def coupling_at(self, cops: Mapping[int, Floats], steps: int) -> Floats:
        """`coupling` with a third axis for these steps."""
        coupling = self.coupling[..., None].repeat(steps, axis=2)
        for column, values in cops.items():
            coupling[self.coupling[:, column].argmin(), column] = -1 / values
        return coupling

    @cached_property
    def battery(self) -> Battery:
        keys = (key for key in WITH_LOSSES if key in RATINGS or any(key in s for s in self.stores))
        return Battery.fleet(len(self.stores), **{key: self.of_stores(key) for key in keys})

    def kept(self, step_h: float) -> Floats:
        return retention(self.of_stores("self_discharge_pct_per_day"), step_h)

    def of_stores(self, key: str) -> Floats:
        return np.array([store.get(key, 0.0) for store in self.stores], np.float64)

    def having(self, kind: str) -> list[int]:
        return [column for column, device in enumerate(self.devices) if device.kind == kind]


def _supply(carrier: str, keys: Mapping[str, Any]) -> Device:
    most_kw = keys.get("max_kw", math.inf)
    sell_kw = keys.get("max_sell_kw", most_kw) if "sell" in keys else 0.0
    buy_kw = most_kw if "buy" in keys else 0.0
    return Device(supply_name(carrier), "supply", {carrier: 1.0}, -sell_kw, buy_kw)


def _converter(keys: Mapping[str, Any], response_s: Mapping[str, float]) -> Device:
    first = next(iter(keys["to"].values()))
    factors = {keys["from"]: -1 / first} | {c: factor / first for c, factor in keys["to"].items()}
    slowest_s = max(response_s.get(carrier, 0.0) for carrier in keys["to"])
    return Device(
        keys["name"], "converter", factors, 0.0, keys["max_kw"], keys.get("min_kw", 0.0), slowest_s
    )
