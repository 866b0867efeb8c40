"""The energy cells in the report."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from flexcell.inputs import CellTree
from flexcell.report.answer import Answer, Cell
from flexcell.report.charts import MOST_BARS, Chart
from flexcell.report.shown import Shown
from flexcell.report.systems.system import System, counted
from flexcell.scenario import Scenario

_MEASURES = {
    "Hierarchical power": ("hc_power_kw", "{:,.3f} kW"),
    "Import from neighbours": ("local_import_pct", "{:.1f} %"),
    "Export to neighbours": ("local_export_pct", "{:.1f} %"),
    "Unresolved import": ("unresolved_import_kw", "{:,.3f} kW"),
    "Unresolved export": ("unresolved_export_kw", "{:,.3f} kW"),
}


class Cells(System):
    title, table, shows_all_runs = "Energy cells", "tree", True

    @staticmethod
    def size(own: CellTree, scenario: Scenario) -> str:
        return "" if scenario.homes else counted(len(own.nodes), "cell")

    def about(self) -> str:
        count = 0 if self.run.settings.has_homes else len(self.run.result.ratings)
        return f"{count:,} {'leaf' if count == 1 else 'leaves'}" if count else ""

    def sentence(self) -> str:
        return ""

    def figures(self) -> Answer:
        rows = {}
        for title, (key, template) in _MEASURES.items():
            values = [run.result.kpis[key] for run in self.runs]
            if any(value is not None for value in values):
                rows[title] = [Cell("" if v is None else template.format(v)) for v in values]
        return Answer([run.given_label or "mean" for run in self.runs], rows)

    def notes(self) -> list[str]:
        return ["Each measure is a mean over the steps."]

    def charts(self) -> Iterator[Chart]:
        return map(_flows, self.runs)


def _flows(run: Shown) -> Chart:
    energy_kwh: Counter[Any] = Counter()
    for part in run.result.parts("flows"):
        sums_kw = part.groupby(["source", "target"]).power_kw.sum()
        energy_kwh.update((sums_kw * run.settings.step_s / 3600).to_dict())
    largest = energy_kwh.most_common(MOST_BARS)
    note = f"The largest {len(largest)} of {len(energy_kwh):,}, over the whole run."
    whose = f" ({run.given_label})" * bool(run.given_label)
    chart = Chart(f"Flows between cells{whose}", note, "kWh")
    labels = [f"{source} → {target}" for (source, target), _ in largest]
    chart.bars("energy", labels, [kwh for _, kwh in largest], run.color)
    return chart


SYSTEM = Cells
