"""Reinforcement by fixed rules, as eDisGo describes them, with an ordinary run as the power flow.

Each year mends the overloads, then the voltages, then the overloads again. The prices are
flexcell's defaults: every cable laid costs as the standard one, and so does every transformer.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from tempfile import TemporaryDirectory
from typing import Any

import networkx as nx
import pandas as pd
import yaml

import flexcell
from benchmarks.measure import MeasuringError
from flexcell.scenario import ScenarioLike

CABLE, CABLE_A, COST_PER_KM = "NAYY 4x150 SE", 270, 100_000
TRANSFORMER_KVA, TRANSFORMER_COST = 630, 10_000
MOST_ROUNDS = 30

Work = tuple[dict[str, Any], float]
"""An entry of `grid.changes`, and its cost."""


def keys_of(settings: str) -> dict[str, Any]:
    """The overrides that a plan's column `settings` names."""
    pairs = (word.split("=") for word in settings.split() if word != "--set")
    return {key: yaml.safe_load(value) for key, value in pairs}


@contextmanager
def run(scenario: ScenarioLike, keys: Mapping[str, Any]) -> Iterator[flexcell.Result]:
    with TemporaryDirectory() as folder:
        yield flexcell.run(scenario, folder, overrides=keys, overwrite=True, report=False)


def investments(
    scenario: ScenarioLike, years: Sequence[Sequence[Mapping[str, Any]]]
) -> list[float]:
    """Of each year, which is given as the overrides of each of its periods."""
    works: list[Work] = []
    costs = []
    for periods in years:
        earlier = len(works)
        for _ in range(MOST_ROUNDS):
            flow = Flow(scenario, periods, [change for change, _ in works])
            if not (more := list(flow.overloads()) or list(flow.voltages())):
                break
            works += more
        else:
            raise MeasuringError(f"The rules keep no limits within {MOST_ROUNDS} rounds.")
        costs.append(sum(cost for _, cost in works[earlier:]))
    return costs


class Flow:
    """The extremes of a year's periods, and what the rules do about them."""

    def __init__(
        self, scenario: ScenarioLike, periods: Sequence[Mapping[str, Any]], changes: list[Any]
    ) -> None:
        networks, violations = [], []
        for keys in periods:
            with run(scenario, {**keys, "grid.changes": changes}) as result:
                assert result.network is not None
                networks.append(result.network)
                violations.append(result.violations)
        loading_pct = pd.concat(networks).groupby(level=0).loading_max_pct.max()
        network = networks[0].assign(loading=loading_pct / 100)
        self.broken = pd.concat(violations)
        if not set(self.broken.element) <= {"bus", "line", "trafo"}:
            raise MeasuringError("The rules need a flow that converges, and no overloaded switch.")
        rows = network.rename(columns={"index": "number"}).to_dict("records")
        self.buses = {row["number"]: row for row in rows if row["element"] == "bus"}
        self.branches = [row for row in rows if row["element"] != "bus" and row["is_closed"]]
        self.graph = nx.Graph()
        for row in self.branches:
            km = row["length_km"] if row["element"] == "line" else 0
            self.graph.add_edge(row["from_bus"], row["to_bus"], row=row, km=km)

    def overloads(self) -> Iterator[Work]:
        """One more of its type if that is enough, or else as many standard ones as it takes."""
        broken = set(zip(self.broken.element, self.broken["index"], strict=True))
        for row in self.branches:
            if (row["element"], row["number"]) not in broken:
                continue
            needed, current_a = math.ceil(row["loading"] * row["parallel"]), _current_a(row)
            if needed == row["parallel"] + 1 or row["type"] == CABLE:
                yield _more(row, needed)
            elif row["element"] == "line":
                yield _standard_cables(row, math.ceil(current_a / CABLE_A))
            else:
                high_kv, low_kv = (self.buses[row[end]]["vn_kv"] for end in ("from_bus", "to_bus"))
                count = math.ceil(3**0.5 * low_kv * current_a / TRANSFORMER_KVA)
                kind = f"0.63 MVA {10 if high_kv < 15 else 20}/0.4 kV"
                change = {"trafo": row["number"], "std_type": kind, "parallel": count}
                yield change, count * TRANSFORMER_COST

    def voltages(self) -> Iterator[Work]:
        """One more transformer if a busbar breaks a limit. Or else, relief for each feeder."""
        buses = self.broken[self.broken.element == "bus"]
        stations = {row["to_bus"]: row for row in self.branches if row["element"] == "trafo"}
        if at_stations := set(stations) & set(buses["index"]):
            yield from (_more(stations[bus], stations[bus]["parallel"] + 1) for bus in at_stations)
            return
        starts = set(stations) or {bus for bus, row in self.buses.items() if row["is_supply"]}
        ways = nx.multi_source_dijkstra_path(self.graph, starts, weight="km")
        worst_of_feeder: dict[int, list[int]] = {}
        for _, bus in sorted(zip(abs(buses.voltage_v - 230), buses["index"], strict=True)):
            worst_of_feeder[ways[bus][1]] = ways[bus]
        for way in worst_of_feeder.values():
            yield from self._relief(way)

    def _relief(self, way: list[int]) -> Iterator[Work]:
        """Cut at two thirds of the way from the station, and feed the far part by a new cable.

        The cut moves back from a service line. At the feeder's first line, that is reinforced.
        """
        reach_km = [nx.path_weight(self.graph, way[: end + 1], "km") for end in range(len(way))]
        cut = next(end for end, km in enumerate(reach_km) if km >= 2 / 3 * reach_km[-1])
        while cut > 1 and (self.buses[way[cut]]["phases"] != "abc" or self._is_house(way[cut])):
            cut -= 1
        line = self.graph.edges[way[cut - 1], way[cut]]["row"]
        if cut == 1:
            is_standard = line["type"] == CABLE or line["rated_a"] >= CABLE_A * line["parallel"]
            yield _more(line, line["parallel"] + 1) if is_standard else _standard_cables(line, 1)
        else:
            new = {"from_bus": way[0], "to_bus": way[cut], "length_km": reach_km[cut]}
            yield new | {"std_type": CABLE}, COST_PER_KM * reach_km[cut]
            yield {"line": line["number"], "in_service": False}, 0

    def _is_house(self, bus: int) -> bool:
        return bool(self.graph.degree[bus] == 1 and self.buses[bus]["customers"])


def _current_a(row: Mapping[Any, Any]) -> float:
    return float(row["loading"] * row["rated_a"])


def _more(row: Mapping[Any, Any], count: int) -> Work:
    each = COST_PER_KM * row["length_km"] if row["element"] == "line" else TRANSFORMER_COST
    return {row["element"]: row["number"], "parallel": count}, (count - row["parallel"]) * each


def _standard_cables(line: Mapping[Any, Any], count: int) -> Work:
    change = {"line": line["number"], "std_type": CABLE, "parallel": count}
    return change, count * COST_PER_KM * line["length_km"]
