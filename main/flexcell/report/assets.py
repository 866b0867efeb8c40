"""A run's buses, lines and transformers: their names, their limits, and their worst values."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from flexcell.inputs.layout import Element
from flexcell.report.feeder import Feeder
from flexcell.results.settings import Settings
from flexcell.results.stored import StoredRun
from flexcell.scenario.limits import Limits
from flexcell_sims.grid.limits import DECLARED_V, Bounds

if TYPE_CHECKING:
    import pandas as pd

Row = Mapping[Any, Any]

VOLTAGES = tuple(f"voltage_{p}{end}_v" for end in ("min", "max") for p in ("", "a_", "b_", "c_"))
CURRENTS = tuple(f"current_{phase}max_a" for phase in ("", "a_", "b_", "c_", "n_"))
DEVICES = {"pv": "PV", "battery": "battery", "car": "car", "heat_pump": "heat pump"}
"""By their columns `has_NAME` in the table `customers`."""

HIGHEST_LOW_VOLTAGE_V = 700
"""From a phase to the neutral. It leaves room above the 577 V of a 1 kV network."""

_OF_RUNS: WeakKeyDictionary[StoredRun, Assets] = WeakKeyDictionary()


class Band(NamedTuple):
    """A bus's limits, with its nominal voltage between them."""

    low: float
    middle: float
    high: float


class Assets:
    """Of the tables `network` and `customers`. Older folders lack some of their columns."""

    def __init__(
        self,
        network: pd.DataFrame,
        customers: pd.DataFrame,
        limits: Mapping[str, float],
        declared_v: float,
    ) -> None:
        self.customers, self.limits, self.declared_v = customers, limits, declared_v
        self.is_by_phase = "voltage_a_min_v" in network
        lacking = (*VOLTAGES, *CURRENTS, "rise_max_pct", "rated_a", "type", "phases", "customers")
        table = network.assign(**{name: np.nan for name in lacking if name not in network})
        table["label"] = labels(table)
        is_rated = table.element.isin(["line", "trafo", "trafo3w"]) & ("rated_a" in network)
        table["is_unchecked"] = is_rated & table.rated_a.isna()
        self.links = table[table.element != "bus"]
        self.feeder = Feeder(table)
        buses = table[table.element == "bus"].set_index("index", drop=False).rename_axis(None)
        rated_v = buses.vn_kv.to_numpy() * (1000 / 3**0.5)
        self.bounds = bounds = Bounds(rated_v, declared_v, **limits)
        low, high, nominal = bounds.lowest_pu, bounds.highest_pu, bounds.nominal_pu
        self.buses = buses.assign(
            rated_v=rated_v,
            voltage_min_v=buses.vm_min_pu * rated_v,
            voltage_max_v=buses.vm_max_pu * rated_v,
            low_pu=low,
            middle_pu=np.where((low < nominal) & (nominal < high), nominal, (low + high) / 2),
            high_pu=high,
            is_declared=bounds.is_declared,
        )
        at_homes = self.buses.loc[customers.bus]
        self.is_in_volts = bool(
            len(at_homes)
            and (at_homes.rated_v <= HIGHEST_LOW_VOLTAGE_V).all()
            and (at_homes.is_declared.all() or at_homes.rated_v.nunique() == 1)
        )
        """Whether all homes are on one level of low voltage."""
        self.unit = "V" if self.is_in_volts else "pu"
        self.bands = self._bands(at_homes if len(at_homes) else self.buses)
        """In that unit, those of the buses with homes. The most frequent is first."""

    def _bands(self, buses: pd.DataFrame) -> list[Band]:
        edges = buses[["low_pu", "middle_pu", "high_pu"]].to_numpy()
        edges = edges * (buses[["rated_v"]].to_numpy() if self.is_in_volts else 1)
        counts = Counter(map(tuple, edges.round(4).tolist()))
        return [Band(*band) for band, _ in counts.most_common()]

    def voltage(self, bus: Row, *values_pu: float) -> str:
        """A value or a range: in volts at a bus of low voltage, and in pu at any other."""
        if bus["rated_v"] <= HIGHEST_LOW_VOLTAGE_V:
            return " to ".join(f"{pu * bus['rated_v']:.1f}" for pu in values_pu) + " V"
        return " to ".join(f"{pu:.3f}" for pu in values_pu) + " pu"

    def phases(self, row: Row) -> str:
        """The letters of a bus's phases, or of those that both ends of a link have."""
        if not self.is_by_phase:
            return ""
        if row["element"] == "bus":
            return str(row["phases"])
        ends = [self.bus_rows[row[end]]["phases"] for end in ("from_bus", "to_bus")]
        return "".join(p for p in ends[1] if p in ends[0] or row["element"] != "line")

    @cached_property
    def bus_rows(self) -> dict[int, Row]:
        return {row["index"]: row for row in records(self.buses)}

    @cached_property
    def link_rows(self) -> list[Row]:
        return records(self.links)

    @cached_property
    def homes_at(self) -> dict[int, list[Row]]:
        homes = defaultdict(list)
        for home in records(self.customers):
            homes[home["bus"]].append(home)
        return dict(homes)

    @cached_property
    def label_of(self) -> dict[tuple[str, int], str]:
        rows = (*self.bus_rows.values(), *self.link_rows)
        return {(row["element"], row["index"]): row["label"] for row in rows}

    def behind(self, elements: Iterable[tuple[str, int]]) -> set[int]:
        """The buses whose shortest way to a supply passes one of these links."""
        chosen, parent = set(elements), self.feeder.parent
        pairs = {
            frozenset((link["from_bus"], link["to_bus"]))
            for link in self.link_rows
            if (link["element"], link["index"]) in chosen
        }
        found: set[int] = set()
        for bus, before in parent.items():
            if before in found or frozenset((bus, before)) in pairs:
                found.add(bus)
        return found


def assets_of(run: StoredRun) -> Assets | None:
    """None for a folder without the table `network`."""
    if run not in _OF_RUNS and run.network is not None:
        customers = run.placement if run.customers is None else run.customers
        assert customers is not None
        declared_v = Settings(run.path).scenario["grid"].get("declared_voltage_v", DECLARED_V)
        _OF_RUNS[run] = Assets(run.network, customers, limits_of(run), declared_v)
    return _OF_RUNS.get(run)


def study_assets(attrs: Mapping[Any, Any]) -> Assets:
    """Of a study's side tables `network` and `customers`."""
    import pandas as pd

    network, customers = (pd.DataFrame(attrs[name]) for name in ("network", "customers"))
    empty = dict.fromkeys(network.columns[network.isna().all()], float)
    return Assets(network.astype(empty), customers, attrs["limits"], attrs["declared_voltage_v"])


def limits_of(run: StoredRun) -> dict[str, float]:
    """Those in force."""
    return Limits.model_construct(**Settings(run.path).scenario["grid"].get("limits", {})).in_force


def labels(network: pd.DataFrame) -> list[str]:
    """What each row is called. Those that share a name are told apart by their indices."""
    keys = zip(network.element, network["index"], network.name, strict=True)
    elements = [Element(kind, n, name if isinstance(name, str) else None) for kind, n, name in keys]
    counts = Counter(map(str, set(elements)))
    return [f"{own}" + f" (index {own.number})" * (counts[str(own)] > 1) for own in elements]


def devices_of(home: Row) -> list[str]:
    return [noun for device, noun in DEVICES.items() if home.get(f"has_{device}")]


def records(table: pd.DataFrame) -> list[Row]:
    """Each row, as plain values."""
    columns = (table[name].tolist() for name in table)
    return [dict(zip(table, values, strict=True)) for values in zip(*columns, strict=True)]
