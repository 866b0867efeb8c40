"""The table `signals`: what the scenario's own simulators and strategy record."""

from typing import Any

import pyarrow as pa

from flexcell.results.ledger import Block, Ledger, stamps
from flexcell.wiring.blueprint import Signal
from flexcell_sims.arrays import Ints
from flexcell_sims.collector.model import event_fields, flatten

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
                for entity, fields in _fields(signal, step.get(name)):
                    sender = {"simulator": signal.part.simulator, "entity": entity}
                    for field, value in fields.items():
                        kind = "text" if isinstance(value, str) else "value"
                        rows.append({**sender, "field": field, kind: value})
                        ticks.append(tick)
        if not rows and all(signal.is_events for signal in self._signals.values()):
            return {}  # Most strategies record nothing.
        table = pa.Table.from_pylist(rows, _COLUMNS)
        return {"signals": table.add_column(0, "time", stamps(times_s[ticks]))}


def _fields(signal: Signal, value: Any) -> list[tuple[str, dict[str, float | str]]]:
    if signal.is_events:
        return [(event["entity"], event_fields(event)) for event in value]
    return [(signal.entities[0], flatten(signal.attr, value))]
