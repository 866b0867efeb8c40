"""The tables `plans` and `coordination`: what the controllers expected and asked for."""

import pyarrow as pa

from flexcell.inputs import Homes, Recorded
from flexcell.results.ledger import Block, Ledger, long_table, stamps
from flexcell_sims.arrays import Ints
from flexcell_sims.coordinator.model import CURVES, OUTLOOK

PLANNED = (*CURVES, "net_setpoint_kw")


class PlansLedger(Ledger):
    def __init__(self, homes: Homes, recorded: Recorded) -> None:
        self._size, self._members = len(homes.names), recorded.homes
        self._names = pa.array(recorded.names, pa.string())
        self._columns = recorded.of(PLANNED)
        self.curves = tuple(recorded.of(CURVES))

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        columns = {name: block(name, self._size)[:, self._members] for name in self._columns}
        return {"plans": long_table(times_s, {"home": self._names}, columns)}


class CoordinationLedger(Ledger):
    curves = OUTLOOK

    def __init__(self, lead_s: int) -> None:
        self._lead_s = lead_s

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        columns = {name: block(name, 1)[:, 0] for name in OUTLOOK}
        return {"coordination": pa.table({"time": stamps(times_s + self._lead_s), **columns})}
