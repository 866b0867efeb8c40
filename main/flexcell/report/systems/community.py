"""A community in the report: what sharing saves, and who gains."""

from collections.abc import Iterator

import numpy as np

from flexcell.control import declared
from flexcell.errors import listed
from flexcell.inputs.community import Members
from flexcell.report.answer import Answer, Cell, amount, baseline
from flexcell.report.charts import COLORS, GRAY, MOST_BARS, Chart
from flexcell.report.shown import Shown
from flexcell.report.statements.terms import rule_text
from flexcell.report.systems.system import System
from flexcell.report.words import counted, joined
from flexcell.results.folder import PAGES, WORKBOOK
from flexcell.scenario import Scenario

_CENT = 0.005
"""A smaller change of a bill is shown as none."""
_ON_TOP = {"fee": "fees", "network_fee": "network fees", "levy": "levies", "vat": "VAT"}


def _names(run: Shown) -> list[str]:
    assert run.result.members is not None
    return list(run.result.members.home)


def _gains(run: Shown) -> dict[str, float]:
    """Each member's bill alone less its bill, from the highest down. An asset's is its owners'."""
    kpis, members = run.result.kpis, run.result.members
    assert members is not None
    names = members.home[~members.has_owners] if "has_owners" in members else members.home
    gains = {name: kpis["bills_alone"][name] - kpis["bills"][name] for name in names}
    return dict(sorted(gains.items(), key=lambda pair: -pair[1]))


def _bills(run: Shown, kind: str) -> float:
    """The members' sum of the KPI bills with this ending, as it is printed."""
    bills = run.result.kpis[f"bills{kind}"]
    return round(float(sum(bills[name] for name in _names(run))), 2)


def _is_controlled(run: Shown) -> bool:
    """Whether that changes the members' bills, in a run that has the bills with neither."""
    return "bills_alone_without_battery" in run.result.kpis and any(
        _bills(run, kind) != _bills(run, f"{kind}_without_battery") for kind in ("", "_alone")
    )


def _those(gains: dict[str, float], sign: int) -> Cell:
    """How many gain or lose, and who does so most."""
    own = {name: sign * gain for name, gain in gains.items() if sign * gain >= _CENT}
    if not own:
        return Cell("none")
    name = max(own, key=lambda name: own[name])
    return Cell(counted(len(own), "home") + ",", note=f"up to {own[name]:,.2f} at {name}")


class Community(System):
    title, table = "Community", "community"
    headlines = ("cost_alone",)
    shows_all_runs = is_compared_in_terminal = True

    @staticmethod
    def size(own: Members, scenario: Scenario) -> str:
        return f"a community of {len(own.homes):,}"

    def about(self) -> str:
        return f"a community of {counted(len(_names(self.run)), 'member')}"

    def _money(self, value: float) -> str:
        return amount(self.run.result, "cost", value)

    def _saves(self, saving: float, ending: str = "s") -> str:
        return f"{'save' if saving > -_CENT else 'cost'}{ending} {self._money(abs(saving))}"

    def sentence(self) -> str:
        """Control's saving is that on top of sharing, as in the sentence before this one."""
        if len(self.runs) > 1:
            return ""
        if self.kpis["shared_price"] is None:
            return "The members share nothing."
        run, losers = self.run, sum(gain <= -_CENT for gain in _gains(self.run).values())
        who = f"{counted(losers, 'member')} pay{'s' * (losers == 1)}" if losers else "nobody pays"
        if not _is_controlled(run):
            saving = _bills(run, "_alone") - _bills(run, "")
            return f"Sharing {self._saves(saving)}, and {who} more than alone."
        kinds = "_alone_without_battery", "_without_battery", ""
        neither, shared, both = (_bills(run, kind) for kind in kinds)
        return (
            f"With neither sharing nor control, the members would pay {self._money(neither)}. "
            f"Sharing {self._saves(neither - shared)} and control then "
            f"{self._saves(shared - both)}, so both {self._saves(neither - both, '')}. "
            f"{who.capitalize()} more than alone."
        )

    def figures(self) -> Answer:
        def bills(run: Shown, ending: str = "") -> list[Cell]:
            return [Cell(self._money(_bills(run, kind + ending))) for kind in ("_alone", "")]

        rows = {}
        if any(map(_is_controlled, self.runs)):
            label = baseline(run.result for run in self.runs)
            rows[label] = [*bills(self.run, "_without_battery"), *[Cell("")] * 3]
        for run in self.runs:
            shared, gains = Cell(f"{run.result.kpis['shared_kwh']:z,.1f} kWh"), _gains(run)
            rows[run.label] = [*bills(run), shared, _those(gains, 1), _those(gains, -1)]
        return Answer(["Bills alone", "With sharing", "Shared", "Gain", "Lose"], rows)

    def printed(self) -> list[str]:
        return list(self._terms())

    def notes(self) -> list[str]:
        text = "These are the members' bills. A bill alone is for the same powers, unshared."
        if any(declared(run.settings.control["strategy"]).trades for run in self.runs):
            text += " Under market a home on its own would act otherwise, as under price."
        if len(self.runs) == 1 and "statements" in self.run.result.summary["tables"]:
            text += f" Beside this page are {WORKBOOK}, and each member's page in {PAGES}/."
        return [*self._terms(), text]

    def _terms(self) -> Iterator[str]:
        yield from dict.fromkeys(map(rule_text, self.runs))
        for run in self.runs:
            for text in (*self._on_top(run), *self._best(run)):
                yield f"{run.label}: {text}" if self.runs[1:] else text

    def _on_top(self, run: Shown) -> Iterator[str]:
        if (table := run.result.statements) is None:
            return
        sums = {title: float(table[name].sum()) for name, title in _ON_TOP.items()}
        sums["the community's margin"] = float((table.purchase + table.sale).sum())
        if parts := [f"{self._money(x)} of {n}" for n, x in sums.items() if abs(x) >= _CENT]:
            yield f"The bills with sharing include, for shared energy, {joined(parts)}."
        if incentive := run.result.kpis.get("incentive"):
            yield f"The members get an incentive of {self._money(incentive)}."

    def _best(self, run: Shown) -> Iterator[str]:
        kpis = run.result.kpis
        if "sharing_saving_best" not in kpis:
            return
        best = round(kpis["sharing_saving_best"], 2)

        def against(key: str, title: str) -> str:
            more = best - round(kpis[f"sharing_saving_{key}"], 2)
            by = f"{self._money(abs(more))} {'more' if more > -_CENT else 'less'}"
            return f"{by} than {title} ({kpis[f'shared_kwh_{key}']:,.1f} kWh)"

        yield (
            f"In the trial run, the best shares {self._saves(best, '')} with "
            f"{kpis['shared_kwh_best']:,.1f} kWh shared: {against('equal', 'equal shares')}, and "
            f"{against('dynamic', 'the dynamic key')}."
        )
        shares = sorted(kpis["shares"].items(), key=lambda pair: -pair[1])
        if texts := [f"{name} {100 * share:.2f} %" for name, share in shares if round(share, 4)]:
            yield f"Shares: {listed(texts)}."

    def charts(self) -> Iterator[Chart]:
        yield self._gains_chart()
        volume = Chart("Shared power", "What members give to other members.", "kW")
        unit = f"{self.kpis['currency']} per kWh"
        price = Chart("Price in the community", "Of a shared kWh, beside the grid's prices.", unit)
        for run in self.runs:
            table = run.result.community
            assert table is not None
            if run is self.run:
                price.line("buy", run.times, table.buy, GRAY, "dash")
                price.line("sell", run.times, table.sell, GRAY, "dot")
            volume.line(run.label, run.times, table.shared_kw, run.color)
            price.line(run.label, run.times, table.price, run.color)
            if "incentive" in table:
                price.line(f"{run.label}: incentive", run.times, table.incentive, run.color, "dot")
            keys = run.settings.scenario["community"]
            is_settled_so = keys["sharing"] == "clearing_price" and "price" not in keys
            if "clearing_price" in table and not is_settled_so:
                label = f"{run.label}: clearing price"
                price.line(label, run.times, table.clearing_price, COLORS[-1])
        yield from (volume, price)

    def _gains_chart(self) -> Chart:
        note = "Each member's bill alone, less its bill with sharing."
        chart = Chart("Who gains", note, self.kpis["currency"])
        sets = [(run, _gains(run)) for run in self.runs]
        if len(names := list(sets[0][1])) * len(sets) <= 3 * MOST_BARS:
            for run, gains in sets:
                chart.bars(run.label, names, [gains[name] for name in names], run.color)
            return chart
        chart.note += " From the highest down. summary.json has both bills by name."
        chart.layout["xaxis"] = {"title": {"text": "members"}}
        for run, gains in sets:
            chart.line(run.label, np.arange(len(gains) + 1.0), list(gains.values()), run.color)
        return chart


SYSTEM = Community
