"""The two kinds of network, as `grid.changes` needs them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from flexcell.inputs.grid_changes.names import fitting_type, spelt
from flexcell_sims.grid import feeder_changes, feeder_lines, feeder_trafos
from flexcell_sims.grid.feeder import Element, Feeder
from flexcell_sims.grid.std_types import TAP_STEP_PCT, TAP_STEPS, rated_kv, std_types


class Branch(NamedTuple):
    """A line or a transformer, as it is at the moment."""

    buses_kv: list[float]
    is_closed: bool
    has_length: bool
    data: dict[str, Any]
    """All that a change may alter."""
    sn_mva: float = 0.0
    rated_kv: Sequence[float] = ()
    tap_ratio: float = 1.0
    """These three are a transformer's."""

    def is_like(self, other: "Branch") -> bool:
        pairs: Any = (
            (self.data.get(key), other.data.get(key)) for key in {*self.data, *other.data}
        )
        return self.is_closed == other.is_closed and all(
            one == two if np.isscalar(one) or one is None else np.allclose(one, two, 1e-9, 0)
            for one, two in pairs
        )


class Conductors:
    """A `Feeder`."""

    def __init__(self, feeder: Feeder) -> None:
        self.net, self._first = feeder, feeder._replace(elements=list(feeder.elements))

    def change(self, table: str, column: str, values: Mapping[int, Any]) -> None:
        feeder_changes.change(self.net, table, column, values)

    def bus_kv(self, bus: int) -> float:
        return float(self.net.vn_kv[bus])

    def line_types(self) -> dict[int, str]:
        return dict(enumerate(line.type for line in self.net.of_kind("line")))

    def branches(self, table: str, indices: Sequence[int]) -> list[Branch]:
        elements = self.net.of_kind(table)
        return [self._branch(elements[index]) for index in indices]

    def _branch(self, own: Element) -> Branch:
        data = {"siemens": own.siemens, "rated_a": round(sum(own.rated_a), 6)}
        buses_kv = list(map(self.bus_kv, own.buses))
        kva = feeder_trafos.rated_kva(own) if own.kind == "trafo" else 0
        return Branch(buses_kv, own.is_closed, own.length_km > 0, data, kva / 1000, own.rated_kv)

    def types(self, table: str) -> Mapping[str, Any]:
        return std_types(table)

    def type_for(self, table: str, wanted: str, buses_kv: Sequence[float]) -> str | Element:
        """A line code counts also if earlier changes have replaced all its lines."""
        codes = feeder_lines.own_types(self._first) if table == "line" else {}
        if code := spelt(wanted, list(codes)):
            return feeder_lines.own_types(self.net).get(code, codes[code])
        return fitting_type(
            table, wanted, {code: {} for code in codes} | std_types(table), buses_kv
        )

    def complete_taps(self, index: int) -> tuple[float, float]:
        """Returns the lowest and the highest position."""
        return -TAP_STEPS, TAP_STEPS


class Tables:
    """A pandapower network."""

    def __init__(self, net: Any) -> None:
        self.net = net

    def change(self, table: str, column: str, values: Mapping[int, Any]) -> None:
        from flexcell_sims.grid.table_changes import change

        change(self.net, table, column, values)

    def bus_kv(self, bus: int) -> float:
        return float(self.net.bus.vn_kv.get(bus, math.nan))

    def line_types(self) -> dict[int, str]:
        kinds = self.net.line.get("std_type", {}).items()
        return {index: name for index, name in kinds if isinstance(name, str)}

    def branches(self, table: str, indices: Sequence[int]) -> list[Branch]:
        import pandas as pd

        from flexcell_sims.grid.table_changes import tap_ratio

        switches, rows, found = self.net.switch, self.net[table].loc[indices], []
        cut = set(switches.element[(switches.et == table[0]) & ~switches.closed.astype(bool)])
        ends = ("from_bus", "to_bus") if table == "line" else ("hv_bus", "lv_bus")
        for index, row in rows.to_dict("index").items():
            data = {key: own for key, own in row.items() if np.isscalar(own) and pd.notna(own)}
            is_closed = bool(row["in_service"]) and index not in cut
            own = Branch([self.bus_kv(row[end]) for end in ends], is_closed, True, data)
            if table == "trafo":
                own = Branch(*own[:4], row["sn_mva"], rated_kv(row), tap_ratio(self.net, row))
            found.append(own)
        return found

    def types(self, table: str) -> Mapping[str, Any]:
        return std_types(table, self.net)

    def type_for(self, table: str, wanted: str, buses_kv: Sequence[float]) -> str | Element:
        return fitting_type(table, wanted, self.types(table), buses_kv)

    def complete_taps(self, index: int) -> tuple[float, float]:
        from flexcell_sims.grid.tap_data import taps_of

        taps = taps_of(self.net, TAP_STEP_PCT, TAP_STEPS)
        for (table, column), values in taps.changes.items():
            self.change(table, column, {index: values[index]})
        return taps.lowest[row := taps.indices.index(index)], taps.highest[row]


Network = Conductors | Tables
