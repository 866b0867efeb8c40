"""A community in the report: what sharing saves, and who gains."""

from collections.abc import Iterator

import numpy as np

from flexcell.control import declared
from flexcell.inputs.community import Members
from flexcell.report.answer import Answer, Cell, amount
from flexcell.report.charts import COLORS, GRAY, MOST_BARS, Chart
from flexcell.report.shown import Shown
from flexcell.report.systems.system import System, counted
from flexcell.scenario import Scenario

_CENT = 0.005
"""A smaller change of a bill is shown as none."""


def _gains(run: Shown) -> dict[str, float]:
    """Each member's bill alone less its bill, from the highest down."""
    kpis, members = run.result.kpis, run.result.members
    assert members is not None
    gains = {name: kpis["bills_alone"][name] - kpis["bills"][name] for name in members.home}
    return dict(sorted(gains.items(), key=lambda pair: -pair[1]))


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
        return f"a community of {len(_gains(self.run)):,}"

    def sentence(self) -> str:
        if len(self.runs) > 1:
            return ""
        if self.kpis["shared_price"] is None:
            return "The members share nothing."
        gains = _gains(self.run).values()
        saved, losers = sum(gains), sum(gain <= -_CENT for gain in gains)
        who = f"{counted(losers, 'member')} pay{'s' * (losers == 1)}" if losers else "nobody pays"
        verb, by = (
            "saves" if saved > -_CENT else "costs",
            amount(self.run.result, "cost", abs(saved)),
        )
        return f"Sharing {verb} {by}, and {who} more than alone."

    def figures(self) -> Answer:
        rows = {}
        for run in self.runs:
            kpis, gains = run.result.kpis, _gains(run)
            alone = sum(kpis["bills_alone"][name] for name in gains)
            rows[run.label] = [
                Cell(amount(run.result, "cost", alone)),
                Cell(amount(run.result, "cost", round(alone, 2) - round(sum(gains.values()), 2))),
                Cell(f"{kpis['shared_kwh']:z,.1f} kWh"),
                _those(gains, 1),
                _those(gains, -1),
            ]
        return Answer(["Bills alone", "With sharing", "Shared", "Gain", "Lose"], rows)

    def notes(self) -> list[str]:
        rules = dict.fromkeys(run.settings.scenario["community"]["sharing"] for run in self.runs)
        text = (
            f"These are the members' bills, settled by {' and '.join(rules)}. A bill alone is for "
            "the same powers, with nothing shared."
        )
        if any(declared(run.settings.control["strategy"]).trades for run in self.runs):
            text += " Under market a home on its own would act otherwise, as under price."
        return [text]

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
            rule = run.settings.scenario["community"]["sharing"]
            if "clearing_price" in table and rule != "clearing_price":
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
