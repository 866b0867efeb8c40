"""The tables `messages` and `home_messages`, and the KPIs that count messages."""

from collections.abc import Container
from typing import Any

import pyarrow as pa

from flexcell.inputs import Inputs
from flexcell.results.ledger import Block, Ledger, long_table, stamps
from flexcell_sims.arrays import Ints
from flexcell_sims.channel import COUNTS, OF_HOMES
from flexcell_sims.channel.model import DIRECTIONS


class MessagesLedger(Ledger):
    """A channel without delay, loss and outages is not simulated, and has no tables."""

    changing = ("_sent", "_lost")

    def __init__(self, inputs: Inputs, signals: Container[str]) -> None:
        self._homes, self._recorded = len(inputs.homes.names), inputs.recorded
        self._is_simulated = "messages_lost" in signals
        self._kept = inputs.recorded.of(name for name in OF_HOMES if name in signals)
        self._kept_homes = pa.array(inputs.recorded.names, pa.string())
        self.rows_per_step = len(self._kept_homes) * bool(self._kept)
        self._sent = self._lost = 0

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        self._sent += len(DIRECTIONS) * self._homes * len(times_s)
        if not self._is_simulated:
            return {}
        counts = {name: block(name, 1)[:, 0] for name in COUNTS}
        self._lost += int(counts["messages_lost"].sum())
        tables = {"messages": pa.table({"time": stamps(times_s), **counts})}
        if self._kept:
            kept = {name: block(name, self._homes)[:, self._recorded.homes] for name in self._kept}
            tables["home_messages"] = long_table(times_s, {"home": self._kept_homes}, kept)
        return tables

    def kpis(self) -> dict[str, Any]:
        return {"messages_sent": self._sent, "messages_lost": self._lost}
