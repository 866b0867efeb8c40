"""The table `signals`: the recorded outputs of the scenario's own simulators."""

import pyarrow as pa

from flexcell.results.ledger import Block, Ledger, stamps
from flexcell.wiring.blueprint import Signal
from flexcell_sims.arrays import Ints
from flexcell_sims.collector.model import flatten

_COLUMNS = pa.schema(
    [
        *((name, pa.string()) for name in ("simulator", "entity", "field")),
        ("value", pa.float64()),
        ("text", pa.string()),
    ]
)


class SignalsLedger(Ledger):
    def __init__(self, signals: dict[str, Signal]) -> None:
        self._signals = signals

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        ticks, rows = [], []
        for tick, step in enumerate(block.steps):
            for name, signal in self._signals.items():
                sender = {"simulator": signal.part.simulator, "entity": signal.entities[0]}
                for field, value in flatten(signal.attr, step.get(name)).items():
                    kind = "text" if isinstance(value, str) else "value"
                    rows.append({**sender, "field": field, kind: value})
                    ticks.append(tick)
        table = pa.Table.from_pylist(rows, _COLUMNS)
        return {"signals": table.add_column(0, "time", stamps(times_s[ticks]))}
