"""SimBench's grids, and the profiles of their loads and generators."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from flexcell.errors import KeyProblemError, suggest
from flexcell.inputs.clock import Clock
from flexcell.inputs.shapes import Scaled, Shape
from flexcell.scenario.series_file import Align
from flexcell_sims.arrays import Floats

_FIRST_S = datetime.fromisoformat("2016-01-01 00:00+01:00").timestamp()
_STEP_S = 900
_ALIGN: dict[str, Align] = {"load": "weekday", "pv": "date"}

_Mix = tuple[tuple[str, float], ...]
"""Profiles, each with its share of a bus's rated power."""


def load_simbench(code: str) -> Any:
    try:
        import simbench
    except ImportError:
        raise KeyProblemError(("simbench",), "needs simbench. Run: pip install simbench") from None
    codes = sorted(simbench.collect_all_simbench_codes(), key=lambda known: "1-LV" not in known)
    if code not in codes:
        problem = f'is "{code}", which SimBench lacks. {suggest(code, codes)}'
        raise KeyProblemError(("simbench",), problem)
    return simbench.get_simbench_net(code)


def take_profiles(net: Any) -> tuple[Any, ...]:
    """The fields of `Profiles`. They leave the network, as the grid simulator gets all of it."""
    tables = net.pop("profiles")
    columns = {
        name: table[name].to_numpy(float)
        for table in tables.values()
        for name in table.columns.drop("time", errors="ignore")
    }
    means = {name: column.mean() for name, column in columns.items()}
    rated_kw: dict[str, dict[int, dict[str, float]]] = {"load": {}, "pv": {}}
    mean_kva: dict[int, complex] = defaultdict(np.complex128)
    for quantity, table, suffix in (("load", net.load, "_pload"), ("pv", net.sgen, "")):
        for row in table[table.in_service & (table.p_mw > 0)].itertuples():
            at_bus = rated_kw[quantity].setdefault(int(row.bus), defaultdict(float))
            at_bus[row.profile + suffix] += 1000 * row.p_mw
            if quantity == "load":
                p, q = (means[f"{row.profile}_{part}load"] for part in "pq")
                mean_kva[int(row.bus)] += 1000 * np.complex128(row.p_mw * p, row.q_mvar * q)
    return columns, rated_kw, mean_kva


@dataclass
class Profiles:
    columns: dict[str, Floats]
    """Each for the quarter hours of 2016, as a share of the rated power."""
    rated_kw: dict[str, dict[int, dict[str, float]]]
    """By quantity, bus and profile."""
    mean_kva: dict[int, complex]
    """Of each bus's loads, over the year."""
    _shapes: dict[tuple[_Mix, Clock], Shape] = field(default_factory=dict)

    def buses(self, which: str) -> list[int]:
        loads, pv = (set(self.rated_kw[quantity]) for quantity in ("load", "pv"))
        return sorted({"all": loads | pv, "with_pv": pv, "without_pv": loads - pv}[which])

    def power_factor(self, bus: int) -> float:
        kva = self.mean_kva.get(bus, 0j)
        return kva.real / math.hypot(kva.real, kva.imag) if min(kva.real, kva.imag) > 0 else 1.0

    def scaled(self, quantity: str, bus: int, clock: Clock) -> Scaled | None:
        if not (rated_kw := self.rated_kw[quantity].get(bus)):
            return None
        total_kw = sum(rated_kw.values())
        mix = tuple(sorted((name, power_kw / total_kw) for name, power_kw in rated_kw.items()))
        if (mix, clock) not in self._shapes:
            from flexcell.inputs.measured import on_clock
            from flexcell.readers.measured import Series

            values = np.sum([self.columns[name] * share for name, share in mix], axis=0).clip(0)
            edges_s = _FIRST_S + np.arange(len(values) + 1.0) * _STEP_S
            lines = np.zeros(len(values), np.int64)
            series = Series(Path("SimBench"), "SimBench", edges_s, values, lines, _STEP_S)
            real_kw, _ = on_clock(series, clock, clock.edges_s(), _ALIGN[quantity])
            self._shapes[mix, clock] = Shape(real_kw, None, values.max(), values.mean() * 8760)
        return Scaled(self._shapes[mix, clock], total_kw)
