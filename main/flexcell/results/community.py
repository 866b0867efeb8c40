"""The tables `community` and `members`, and how much was shared. The bills are in bills.py."""

from typing import Any

import pyarrow as pa

from flexcell.inputs import Clock
from flexcell.inputs.community import Members
from flexcell.results.ledger import Block, Ledger, running_sum, stamps
from flexcell.results.system import Measurement, SystemResults, SystemTable
from flexcell.wiring import Blueprint
from flexcell_sims.arrays import Ints
from flexcell_sims.community.model import READINGS


class CommunityLedger(Ledger):
    rows_per_step = 1
    changing = ("_sums",)

    def __init__(self, names: list[str], step_h: float, has_market: bool) -> None:
        self._names, self._step_h, self._has_market = names, step_h, has_market
        self._sums = dict.fromkeys(("shared", "import", "export", "paid"), 0.0)

    def fixed_tables(self) -> dict[str, pa.Table]:
        return {"members": pa.table({"home": pa.array(self._names, pa.string())})}

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        columns = {n: values[:, 0] for n, values in block.columns("community", READINGS, 1).items()}
        if self._has_market:
            columns["clearing_price"] = block("clearing_price", 1)[:, 0]
        per_hour = columns | {"paid_kw": columns["shared_kw"] * columns["price"]}
        for name, total in self._sums.items():
            self._sums[name] = running_sum(total, per_hour[f"{name}_kw"] * self._step_h)
        return {"community": pa.table({"time": stamps(times_s), **columns})}

    def kpis(self) -> dict[str, Any]:
        sums, shared_kwh = self._sums, self._sums["shared"]

        def shared_pct(rest_kwh: float) -> float | None:
            whole_kwh = shared_kwh + rest_kwh
            return 100 * shared_kwh / whole_kwh if whole_kwh > 1e-9 else None

        return {
            "shared_kwh": shared_kwh,
            "deficit_shared_pct": shared_pct(sums["import"]),
            "surplus_shared_pct": shared_pct(sums["export"]),
            "shared_price": sums["paid"] / shared_kwh if shared_kwh > 1e-9 else None,
        }


class _Results(SystemResults[Members]):
    dashboard = "flexcell-community"
    tables = (
        SystemTable(
            "community",
            "What the members share and at what price, one row for each step.",
            Measurement("community", ()),
        ),
        SystemTable("members", "One row for each home in the community."),
    )

    def ledger(self, members: Members, blueprint: Blueprint, clock: Clock) -> Ledger:
        has_market = "clearing_price" in blueprint.signals
        return CommunityLedger(members.names, clock.step_s / 3600, has_market)


SYSTEM = _Results()
