"""The tables `community`, `members` and `statements`, and the bills after sharing."""

from typing import Any

import numpy as np
import pyarrow as pa

from flexcell.inputs import Clock
from flexcell.inputs.community import Members
from flexcell.results.bills import BillsLedger
from flexcell.results.ledger import Block, Ledger, running_sum, stamps
from flexcell.results.statements import TWO_WAY, Account
from flexcell.results.system import Measurement, SystemResults, SystemTable
from flexcell.wiring import Blueprint
from flexcell_sims.arrays import Floats, Ints
from flexcell_sims.community.settlement import ALLOTTED, OF_SHARING, OF_THE_GRID


class CommunityLedger(Ledger):
    rows_per_step = 1
    changing = ("_accounts", "_rest_kwh")

    def __init__(self, members: Members, clock: Clock, has_market: bool) -> None:
        self._members, self._clock, self._has_market = members, clock, has_market
        self._accounts = [Account(members, clock, is_itemised=is_so) for is_so in (True, False)]
        """With control, and without."""
        self._rest_kwh = dict.fromkeys(("import", "export"), 0.0)

    def follow(self, bills: BillsLedger) -> None:
        self._bills = bills

    def fixed_tables(self) -> dict[str, pa.Table]:
        terms, clock = self._members.terms, self._clock
        columns: dict[str, Any] = {"is_asset": terms.key.is_asset}
        if terms.charges.price_vat.any():
            columns["vat_pct"] = (100 * terms.charges.price_vat[0, terms.tariff_of]).round(9)
        if self._members.owned:
            columns["has_owners"] = [n in self._members.owned for n in range(len(terms.tariff_of))]
        if terms.shares is not None:
            columns |= {"share": self._shares(), "share_max": terms.shares.max(axis=0)}
        if terms.two_way_kw is not None:
            columns["two_way_kwh"] = kwh = np.zeros(len(terms.tariff_of))
            kwh[terms.two_way] = terms.two_way_kw[clock.warmup_steps :].sum(0) * clock.step_s / 3600
        if terms.periods is not None:
            times_s = clock.start_s + clock.step_s * terms.periods.clip(clock.warmup_steps)
            columns |= {"joins": stamps(times_s[0]), "leaves": stamps(times_s[1])}
        return {
            "members": pa.table({"home": pa.array(self._members.names, pa.string()), **columns})
        }

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        market = {"clearing_price": block("clearing_price", 1)[:, 0]} if self._has_market else {}
        readings = self._accounts[0].add(self._bills.last[0], market.get("clearing_price")).readings
        self._accounts[1].add(self._bills.last[1], None)
        for name, kwh in self._rest_kwh.items():
            step_kwh = readings[f"{name}_kw"] * self._clock.step_s / 3600
            self._rest_kwh[name] = running_sum(kwh, step_kwh)
        return {"community": pa.table({"time": stamps(times_s), **readings, **market})}

    def summed_up(self) -> dict[str, pa.Table]:
        return {"statements": self._accounts[0].statements()}

    def kpis(self) -> dict[str, Any]:
        account, members = self._accounts[0], self._members
        shared_kwh = account.total("shared_in_kwh")
        bought_kwh = shared_kwh + account.total(ALLOTTED)

        def shared_pct(rest_kwh: float) -> float | None:
            whole_kwh = shared_kwh + rest_kwh
            return 100 * shared_kwh / whole_kwh if whole_kwh > 1e-9 else None

        kpis = self._after_sharing() | {
            "sharing_cost": sum(map(account.total, OF_SHARING)),
            "shared_kwh": shared_kwh,
            "deficit_shared_pct": shared_pct(self._rest_kwh["import"]),
            "surplus_shared_pct": shared_pct(self._rest_kwh["export"]),
            "shared_price": account.total("purchase") / bought_kwh if bought_kwh > 1e-9 else None,
        }
        if members.terms.incentive is not None:
            kpis["incentive"] = 0.0 - account.total("incentive")
        if members.terms.shares is not None:
            kpis["shares"] = dict(zip(members.names, self._shares().tolist(), strict=True))
        for key, figures in members.other_keys.items():
            kpis |= {f"{name}_{key}": value for name, value in figures.items()}
        return kpis

    def _after_sharing(self) -> dict[str, Any]:
        """The KPIs of the bills. An asset's bill is its owners', also alone."""
        before, members, total = self._bills.kpis(), self._members, self._accounts[0].total
        kpis: dict[str, Any] = {n: before[n] + total(n) + total(TWO_WAY + n) for n in OF_THE_GRID}
        for suffix, account in zip(("", "_without_battery"), self._accounts, strict=True):
            alone = before[f"bills{suffix}"]
            for kind, with_sharing in ((suffix, True), (f"_alone{suffix}", False)):
                bills = np.array(list(alone.values()))
                own = bills[members.homes] + account.added(with_sharing=with_sharing)
                bills[members.homes] = own + members.from_assets(own)
                kpis[f"cost{kind}"] = float(bills.sum())
                kpis[f"bills{kind}"] = dict(zip(alone, bills.tolist(), strict=True))
        return kpis

    def _shares(self) -> Floats:
        """Each member's mean over the run."""
        terms, clock = self._members.terms, self._clock
        assert terms.shares is not None
        if terms.share_rows is None:
            return np.asarray(terms.shares[0])
        rows = terms.share_rows[clock.warmup_steps : clock.steps]
        return np.asarray(np.bincount(rows, minlength=len(terms.shares)) @ terms.shares / len(rows))


class _Results(SystemResults[Members]):
    dashboard = "flexcell-community"
    tables = (
        SystemTable(
            "community",
            "What the members share and at what price, one row for each step.",
            Measurement("community", ()),
        ),
        SystemTable("members", "One row for each home in the community."),
        SystemTable("statements", "Each member's energies and costs, one row for each month."),
    )

    def ledger(self, members: Members, blueprint: Blueprint, clock: Clock) -> Ledger:
        has_market = "clearing_price" in blueprint.signals
        return CommunityLedger(members, clock, has_market)


SYSTEM = _Results()
