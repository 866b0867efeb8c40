"""The tables `flows`, `cells` and `tree`, and the paper's measures as KPIs."""

from typing import Any

import numpy as np
import pyarrow as pa

from flexcell.inputs import CellTree, Clock
from flexcell.results.ledger import Block, Ledger, long_table, running_sum, stamps
from flexcell.results.system import Measurement, SystemResults, SystemTable
from flexcell.wiring import Blueprint
from flexcell_sims.arrays import Ints
from flexcell_sims.cells.metrics import READINGS, controller_names
from flexcell_sims.cells.tree import edges

_TREE = pa.schema(
    [
        *((name, pa.string()) for name in ("cell", "kind", "parent", "strategy")),
        ("neighbors", pa.list_(pa.string())),
    ]
)


class CellsLedger(Ledger):
    changing = ("_sums",)

    def __init__(self, tree: CellTree) -> None:
        self._tree = tree
        self.rows_per_step = 2 * len(tree.nodes)
        self._ends = pa.array([name for edge in edges(tree.nodes) for name in edge])
        self._controllers = pa.array(controller_names(tree.nodes))
        self._sums: dict[str, tuple[float, int]] = {}

    def fixed_tables(self) -> dict[str, pa.Table]:
        rows = [{"cell": node.name, **vars(node)} for node in self._tree.nodes]
        return {"tree": pa.Table.from_pylist(rows, _TREE)}

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        readings = {name: block(name, len(self._controllers)) for name in READINGS}
        measures = {
            "hc_power_kw": readings["hc_power_kw"],
            "local_import_pct": readings["local_import_pct"],
            "local_export_pct": readings["local_export_pct"],
            "unresolved_import_kw": readings["unresolved_kw"].clip(0),
            "unresolved_export_kw": (-readings["unresolved_kw"]).clip(0),
        }
        for name, values in measures.items():
            (total, count), known = self._sums.get(name, (0.0, 0)), values[~np.isnan(values)]
            self._sums[name] = running_sum(total, known), count + len(known)
        flows_kw = block("flow_kw", len(self._ends) // 2)
        steps, edge = np.nonzero(flows_kw)
        power_kw = flows_kw[steps, edge]
        flows = {
            "time": stamps(times_s[steps]),
            "source": self._ends.take(2 * edge + (power_kw < 0)),
            "target": self._ends.take(2 * edge + (power_kw > 0)),
            "power_kw": np.abs(power_kw),
            "carrier": pa.repeat(self._tree.carrier, len(power_kw)),
        }
        return {
            "flows": pa.table(flows),
            "cells": long_table(times_s, {"cell": self._controllers}, readings),
        }

    def kpis(self) -> dict[str, Any]:
        return {name: total / n if n else None for name, (total, n) in self._sums.items()}


class _Results(SystemResults[CellTree]):
    dashboard = "flexcell-cells"
    selector = ("cell", "hc_power_kw")
    tables = (
        SystemTable("flows", "What flows between cells, one row for each step and flow above 0."),
        SystemTable(
            "cells",
            "What passes the cells' controllers, one row for each step and controller.",
            Measurement("cells", ("cell",)),
        ),
        SystemTable("tree", "Each cell's kind, parent, strategy and neighbours."),
    )

    def ledger(self, tree: CellTree, blueprint: Blueprint, clock: Clock) -> Ledger:
        return CellsLedger(tree)


SYSTEM = _Results()
