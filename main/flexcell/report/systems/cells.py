"""The energy cells in the report."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from flexcell.inputs import CellTree
from flexcell.report.answer import Answer, Cell
from flexcell.report.cell_tree import Energies, tree_chart
from flexcell.report.charts import MOST_BARS, Chart
from flexcell.report.shown import Shown
from flexcell.report.systems.system import System
from flexcell.report.words import counted
from flexcell.scenario import Scenario

_MEASURES = {
    "Hierarchical power": ("hc_power_kw", "{:,.3f} kW"),
    "Import from neighbours": ("local_import_pct", "{:.1f} %"),
    "Export to neighbours": ("local_export_pct", "{:.1f} %"),
    "Unresolved import": ("unresolved_import_kw", "{:,.3f} kW"),
    "Unresolved export": ("unresolved_export_kw", "{:,.3f} kW"),
}
_ROLES = {"converter": "converter", "storage": "store", "consumer": "consumer"}
_SIDES = {"import": "From outside", "export": "To outside"}


class Cells(System):
    title, table, shows_all_runs = "Energy cells", "tree", True

    @staticmethod
    def size(own: CellTree, scenario: Scenario) -> str:
        return "" if scenario.homes else counted(len(own.nodes), "cell")

    def about(self) -> str:
        tree = self.run.result.tree
        count = 0 if self.run.settings.has_homes or tree is None else sum(tree.kind == "leaf")
        return counted(count, "leaf", "leaves") if count else ""

    def sentence(self) -> str:
        if len(self.runs) > 1:
            return ""
        taken, given = (f"{_unresolved_kwh(self.run, side):,.1f} kWh" for side in _SIDES)
        taken += " of electricity" * bool(_further(self.run))
        return f"The cells take {taken} from outside, and give {given} to it."

    def figures(self) -> Answer:
        rows = {}
        for title, (key, template) in _MEASURES.items():
            values = [run.result.kpis[key] for run in self.runs]
            if any(value is not None for value in values):
                rows[title] = [Cell("" if v is None else template.format(v)) for v in values]
        further = _further(self.run)
        for side, title in _SIDES.items():
            title += ", electricity" * bool(further)
            rows[title] = [Cell(f"{_unresolved_kwh(run, side):,.1f} kWh") for run in self.runs]
        for carrier in further:
            found = [_further(run).get(carrier) for run in self.runs]
            for side in _SIDES:
                cells = [Cell(f"{own[side]:,.1f} kWh" if own else "") for own in found]
                rows[f"Unresolved {side}, {carrier}"] = cells
        return Answer([run.given_label or "result" for run in self.runs], rows)

    def notes(self) -> list[str]:
        return [
            "Powers and shares are means over the steps. Hierarchical power is all that flows into "
            "a hierarchical controller. The neighbours' shares are of what a local controller "
            "exchanges with them and its parent. Unresolved is what the whole tree cannot balance."
            + " Powers and shares are those of electricity. The import of a further carrier is "
            "unmet demand, or a converter's fuel." * bool(_further(self.run))
        ]

    def charts(self) -> Iterator[Chart]:
        for run in self.runs:
            by_carrier, tree = _energies(run), run.result.tree
            roles = _roles(run, sum(by_carrier.values(), Counter()))
            for carrier, energy_kwh in (by_carrier or {"": Counter()}).items():
                which = f": {carrier}" * bool(carrier and _further(run))
                which += f" ({run.given_label})" * bool(run.given_label)
                yield tree_chart(f"The tree of cells{which}", tree, roles, energy_kwh)
                if energy_kwh:
                    yield _flows(f"Flows between cells{which}", energy_kwh, run.color)


def _further(run: Shown) -> dict[str, dict[str, float]]:
    """What is unresolved of the carriers besides the first. Older runs lack that KPI."""
    return dict([*run.result.kpis.get("unresolved_kwh", {}).items()][1:])


def _unresolved_kwh(run: Shown, side: str) -> float:
    hours = run.result.summary["steps"] * run.settings.step_s / 3600
    return float(hours * (run.result.kpis[f"unresolved_{side}_kw"] or 0))


def _energies(run: Shown) -> dict[str, Counter[Any]]:
    energy_kwh: dict[str, Counter[Any]] = {}
    for part in run.result.parts("flows", ["carrier", "source", "target", "power_kw"]):
        for carrier, rows in part.groupby("carrier"):
            sums_kwh = (
                rows.groupby(["source", "target"]).power_kw.sum() * run.settings.step_s / 3600
            )
            energy_kwh.setdefault(str(carrier), Counter()).update(sums_kwh.to_dict())
    return energy_kwh


def _roles(run: Shown, energy_kwh: Energies) -> dict[str, str]:
    """What each leaf is. The table `tree` does not say, but its battery and its flows do."""
    ratings, listed = run.result.ratings, dict(_listed(run.settings.scenario.get("cells") or {}))
    roles = {target: "consumer" for _, target in energy_kwh}
    roles |= {source: "producer" for source, _ in energy_kwh}
    if ratings is None:
        return roles | listed
    roles |= dict.fromkeys(ratings.home[ratings.capacity_kwh > 0], "store")
    if run.settings.control["strategy"] == "cells":
        entries = {entry.get("name") for entry in run.settings.scenario.get("homes", [])}
        roles |= {
            name: "home" for name in ratings.home if {name, name.rpartition("-")[0]} & entries
        }
    return roles | listed


def _listed(cell: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The roles that the scenario shows."""
    for key, role in _ROLES.items():
        if cell.get(key):
            yield cell["name"], role
    for below in filter(None, [*(cell.get("children") or ()), cell.get("child")]):
        yield from _listed(below)


def _flows(title: str, energy_kwh: Counter[Any], color: str) -> Chart:
    largest = energy_kwh.most_common(MOST_BARS)
    which = f" The largest {len(largest)} of {len(energy_kwh):,}."
    chart = Chart(title, "Over the whole run." + which * (len(largest) < len(energy_kwh)), "kWh")
    labels = [f"{source} → {target}" for (source, target), _ in largest]
    chart.bars("energy", labels, [kwh for _, kwh in largest], color)
    chart.layout["showlegend"] = False
    return chart


SYSTEM = Cells
