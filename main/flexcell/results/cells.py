"""The tables `flows`, `cells`, `carriers` and `tree`, and the paper's measures as KPIs."""

from typing import Any

import numpy as np
import pyarrow as pa

from flexcell.inputs import CellTree, Clock
from flexcell.results.ledger import Block, Ledger, long_table, running_sum, running_sums, stamps
from flexcell.results.system import Measurement, SystemResults, SystemTable
from flexcell.wiring import Blueprint
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.cells.metrics import READINGS, controller_names
from flexcell_sims.cells.plant import TOTALS
from flexcell_sims.cells.tree import carriers, edges, of_carrier
from flexcell_sims.devices import ELECTRICITY

_TREE = pa.schema(
    [
        *((name, pa.string()) for name in ("cell", "kind", "parent", "strategy")),
        ("neighbors", pa.list_(pa.string())),
    ]
)


class CellsLedger(Ledger):
    changing = ("_sums", "_unresolved_kw")

    def __init__(self, tree: CellTree, step_h: float) -> None:
        self._tree, self._step_h = tree, step_h
        self.rows_per_step = 2 * len(tree.nodes)
        self._carriers = [tree.carrier, *carriers(tree.nodes)]
        trees = [of_carrier(tree.nodes, name) for name in (ELECTRICITY, *self._carriers[1:])]
        counts = [len(edges(nodes)) for nodes in trees]
        self._ends = pa.array([name for nodes in trees for edge in edges(nodes) for name in edge])
        self._carried = pa.array(np.repeat(self._carriers, counts).tolist())
        self._roots = np.cumsum([0, *counts[:-1]])
        self._controllers = pa.array(controller_names(trees[0]))
        self._unresolved_kw = np.zeros(2 * len(trees))
        """Summed over the steps: each carrier's import, and then each one's export."""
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
        roots_kw = flows_kw[:, self._roots]
        sides_kw = np.hstack([roots_kw, -roots_kw]).clip(0)
        self._unresolved_kw = running_sums(self._unresolved_kw, sides_kw)
        steps, edge = np.nonzero(flows_kw)
        power_kw = flows_kw[steps, edge]
        flows = {
            "time": stamps(times_s[steps]),
            "source": self._ends.take(2 * edge + (power_kw < 0)),
            "target": self._ends.take(2 * edge + (power_kw > 0)),
            "power_kw": np.abs(power_kw),
            "carrier": self._carried.take(edge),
        }
        tables = {
            "flows": pa.table(flows),
            "cells": long_table(times_s, {"cell": self._controllers}, readings),
        }
        if self._tree.plant:
            labels = {"carrier": pa.array(self._carriers)}
            tables["carriers"] = long_table(times_s, labels, self._totals(block))
        return tables

    def behind_meters(self, block: Block) -> tuple[Floats, Floats, Floats] | None:
        """The electricity that converters give is generation, but no PV."""
        if not self._tree.plant:
            return None
        given_kw = self._totals(block)["from_converters_kw"][:, 0]
        return 0 * given_kw, given_kw, 0 * given_kw

    def _totals(self, block: Block) -> dict[str, Floats]:
        return block.columns("cells.carriers", TOTALS, len(self._carriers))

    def kpis(self) -> dict[str, Any]:
        means = {name: total / n if n else None for name, (total, n) in self._sums.items()}
        return means | {"unresolved_kwh": self._unresolved_kwh()}

    def warnings(self) -> list[str]:
        """Electricity and fuels come from outside, but a consumer of heat goes without."""
        plant = self._tree.plant
        needed = plant.needed if plant else ()
        return [
            f"The cells lack {sides['import']:,.2f} kWh of {carrier}. "
            "Give them a larger converter, producer or store."
            for carrier, sides in self._unresolved_kwh().items()
            if carrier in needed and sides["import"] > 0.005
        ]

    def _unresolved_kwh(self) -> dict[str, dict[str, float]]:
        sides_kwh = (self._unresolved_kw * self._step_h).reshape(2, -1).T.tolist()
        return {
            carrier: {"import": taken, "export": given}
            for carrier, (taken, given) in zip(self._carriers, sides_kwh, strict=True)
        }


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
        SystemTable(
            "carriers",
            "The sums of a tree of cells with several carriers, one row for each step and carrier.",
            Measurement("cells.carriers", ("carrier",)),
        ),
        SystemTable("tree", "Each cell's kind, parent, strategy and neighbours."),
    )

    def ledger(self, tree: CellTree, blueprint: Blueprint, clock: Clock) -> Ledger:
        return CellsLedger(tree, clock.step_s / 3600)


SYSTEM = _Results()
