"""What the page shows of a run while it goes. Its size depends on neither steps nor homes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from flexcell.inputs import Inputs
from flexcell.results.ledger import Block
from flexcell.serve.feeder_map import FeederMap, plain
from flexcell.wiring import Blueprint
from flexcell_sims import devices
from flexcell_sims.arrays import Floats

OnStep = Callable[[dict[str, Any]], None]

_BINS = 700
"""A longer run keeps the lowest and the highest value of so many bins of time."""
_MOST_WAITING_VALUES = 100_000


class LiveView:
    def __init__(self, inputs: Inputs, blueprint: Blueprint) -> None:
        self._inputs, self._clock = inputs, inputs.clock.counted()
        self._homes = len(inputs.homes.names)
        wired = devices.recorded_columns(blueprint.signals) if self._homes else []
        self._columns = [name for name in wired if name not in devices.UNSUMMED]
        self._capacity_kwh = float(inputs.homes.battery["capacity_kwh"].sum())
        self._steps_each = -(-self._clock.steps // _BINS)
        self._most_waiting = _MOST_WAITING_VALUES // max(self._homes, 100)
        self._waiting: list[dict[str, Any]] = []
        self._last: dict[str, Any] = {}
        self._steps = 0
        self._extremes: dict[str, Floats] = {}
        network = inputs.network
        self._map = FeederMap(network, inputs.homes.names, self._clock) if network else None

    def frame(self) -> dict[str, Any]:
        """What stays the same: when each bin starts on the local clock, and the map."""
        return {
            "times": self._local(np.arange(0, self._clock.steps, self._steps_each)),
            "end": self._local(np.array([self._clock.steps]))[0],
            "steps_each": self._steps_each,
            "map": self._map.frame() if self._map else None,
        }

    def add(self, values: dict[str, Any]) -> None:
        self._waiting.append(values)
        if len(self._waiting) >= self._most_waiting:
            self._take_in()

    def snapshot(self) -> dict[str, Any]:
        """Each series has its lowest values and its highest. The grid is that of the last step."""
        self._take_in()
        count = -(-self._steps // self._steps_each)
        snapshot = {
            "time": self._local(np.array([self._steps - 1]))[0],
            "series": {n: plain(own[:, :count], 3) for n, own in self._extremes.items()},
        }
        return snapshot | (self._map.step(self._last) if self._map else {})

    def _take_in(self) -> None:
        steps, self._waiting = self._waiting, []
        if not steps:
            return
        bins = (self._steps + np.arange(len(steps))) // self._steps_each
        for name, values in self._series(Block(steps)).items():
            lowest, highest = self._extremes.setdefault(name, np.full((2, _BINS), np.nan))
            np.fmin.at(lowest, bins, values)
            np.fmax.at(highest, bins, values)
        self._steps, self._last = self._steps + len(steps), steps[-1]

    def _series(self, block: Block) -> dict[str, Floats]:
        sums = {n: block(n, self._homes).sum(axis=1) for n in self._columns}
        series = {name: sums[name] for name in devices.POWERS if name in sums}
        if self._homes or self._inputs.sites:
            series["net_kw"] = devices.net_kw(sums) + block.of_sites(self._inputs.sites).sum(axis=1)
        if self._capacity_kwh:
            series["soc_pct"] = 100 * sums["soc_kwh"] / self._capacity_kwh
        else:
            series.pop("battery_kw", None)
        return series

    def _local(self, ticks: Any) -> list[str]:
        local_s = self._clock.local_s(
            self._clock.start_s + self._clock.step_s * ticks.astype(float)
        )
        return [str(time).replace("T", " ") for time in local_s.astype("datetime64[s]")]
