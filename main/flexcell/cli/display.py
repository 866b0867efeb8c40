"""What the commands print. Users' text is never read as markup."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from flexcell.errors import shell_text
from flexcell.inputs import Inputs
from flexcell.report import GEOJSON, SIZES, answer
from flexcell.report.carbon import CARBON_ROWS, carbon_price_note, carbon_table, kilograms
from flexcell.report.conclusion import conclusion
from flexcell.report.congestion import congestion_cells
from flexcell.report.costs import COSTS, OF_DEVICES, bearers, beyond_bound, cost_table, shown_costs
from flexcell.report.grid import breach_table, grid_cells, grid_table
from flexcell.report.listings import in_short
from flexcell.report.offer import OF_PLANS, Offer
from flexcell.report.page import labelled_warnings
from flexcell.report.prices import price_notes
from flexcell.report.seeds import Seeds
from flexcell.report.shown import Shown, shown_runs
from flexcell.report.sizes import Sizes
from flexcell.report.studies import study_of
from flexcell.report.systems import System, system_kinds, systems_of
from flexcell.report.verdict import is_amiss, verdict
from flexcell.report.words import counted
from flexcell.result import Result
from flexcell.results.folder import PAGES, REPORT, WORKBOOK
from flexcell.scenario import Scenario
from flexcell.scenario.dialect import to_line
from flexcell.sweep import Outcome, Variant
from flexcell.sweep.table import PAGE, curves_of, named_warnings
from flexcell.sweep.variants import as_text
from flexcell.times import duration_text

if TYPE_CHECKING:
    import pandas as pd

    from flexcell.inputs.inspection import Inspection

_MOST_WARNINGS = _MOST_VARIANTS = 30
_MOST_WORKS = 12
_WIDEST_LOG = 120
_HEADLINES = (
    "peak_import_kw",
    "peak_export_kw",
    "cost",
    "co2_kg",
    "vm_min_pu",
    "violation_h",
    "lines_unchecked",
    "en50160_failed_buses",
)
_IN_FULL = {
    "Rise": "Voltage rise",
    "Line": "Line loading",
    "Switch": "Switch loading",
    "Transformer": "Transformer loading",
    "Losses": "Grid losses",
}
_ROWS = {
    "Peak import": ("{:,.1f} kW", "peak_import_kw"),
    "Peak export": ("{:,.1f} kW", "peak_export_kw"),
    "Daily swing": ("{:,.1f} kW", "daily_swing_kw"),
    "Import": ("{:,.1f} kWh", "import_kwh"),
    "Export": ("{:,.1f} kWh", "export_kwh"),
    "Load": ("{:,.1f} kWh", "load_kwh"),
    "PV": ("{:,.1f} kWh", "pv_kwh"),
    "Other generation": ("{:,.1f} kWh", "other_generation_kwh"),
    "Self-consumption": ("{:.1f} %", "self_consumption_pct"),
    "Self-sufficiency": ("{:.1f} %", "self_sufficiency_pct"),
    "Battery cycles": ("{:,.2f}", "battery_cycles"),
    **OF_DEVICES,
    "Messages lost": ("{:,} of {:,}", "messages_lost", "messages_sent"),
}


def result(run: Result) -> None:
    timing, shown = run.summary["timing"], Shown(run, "")
    print(
        f"{run.summary['name']}: {run.summary['steps']:,} steps in {timing['run_s']:.2f} s, "
        f"after {timing['setup_s']:.1f} s of set-up"
    )
    said = _print_verdict([shown])
    for line in in_short(run):
        print(line)
    if shown.has_homes or {"sites", "grid"} & {*run.summary["tables"]}:
        Console().print(_kpis(run, shown.has_homes and answer.has_baseline(run)))
    for kpi, cost in COSTS.items():
        if who := bearers(run.kpis, kpi):
            print(f"{cost.title}: {cost.amount(run.kpis[kpi])} {who}.")
    if hours := run.kpis.get("congestion_h"):
        cells = congestion_cells(run.kpis).items()
        print(f"Limits bind for {hours:,.4g} h.", *(f"{n}: {own.line(', ')}." for n, own in cells))
    for system in systems_of(shown):
        _print_system(system)
    _warn(run.warnings)
    _conclude(conclusion([shown]), said)
    here = Path.cwd()
    folder = run.path.relative_to(here) if here in run.path.parents else run.path
    if (run.path / GEOJSON).exists():
        print(f"Map: {folder / GEOJSON}")
    if (run.path / WORKBOOK).exists():
        print(f"Statements: {folder / WORKBOOK}, and a page for each member in {folder / PAGES}")
    print(f"Report: {folder / REPORT}\nRun folder: {folder}")


def _print_system(system: System) -> None:
    _print_figures(system.figures())
    for line in system.printed():
        print(line)


def _print_verdict(runs: list[Shown], *, always: bool = False) -> list[str]:
    """The sentences that it has printed. A grid that holds can wait for the conclusion."""
    by_label = {run.label: run.result for run in runs}
    said = verdict(by_label) if always or is_amiss(by_label) else []
    for sentence in said:
        print(sentence)
    if (broken := breach_table(runs, with_first=False)).rows:
        _print_figures(broken)
    return said


def _conclude(sentences: Sequence[str], said: Sequence[str]) -> None:
    """The answer is the first, and is printed last. Only paths may follow it."""
    headline, *others = sentences
    print("", *(sentence for sentence in others if sentence not in said), headline, sep="\n")


def _kpis(run: Result, has_baseline: bool) -> Table:
    kpis, table = run.kpis, Table(box=box.SIMPLE_HEAD, pad_edge=False)
    table.add_column("")
    for title in ("result", answer.baseline([run]), "reduction")[: 3 if has_baseline else 1]:
        table.add_column(title, justify="right")
    for label, (template, *keys) in _ROWS.items():
        if all(kpis.get(key) is not None for key in keys):
            cells = [template.format(*(kpis[key] for key in keys))]
            stem = keys[0].removesuffix("_kw")
            if has_baseline and (reduction_pct := kpis.get(f"{stem}_reduction_pct")) is not None:
                without_kw = kpis[f"{stem}_without_battery_kw"]
                cells += [template.format(without_kw), f"{reduction_pct:z.1f} %"]
            table.add_row(label, *cells)
    for title, cell in grid_cells(run).items() if run.grid is not None else ():
        table.add_row(_IN_FULL.get(title, title), cell.line("\n"))
    for kpi, cost in shown_costs([kpis]).items():
        table.add_row(cost.title, cost.amount(kpis[kpi]))
    if costs := [
        kpis[key] for key in ("cost", "cost_without_battery")[: 1 + has_baseline] if key in kpis
    ]:
        table.add_row("Cost", *(Text(answer.amount(run, "cost", cost)) for cost in costs))
    if standing := kpis.get("standing_cost"):
        charge = Text(answer.amount(run, "cost", standing))
        table.add_row("  of it, standing charge", *[charge] * len(costs))
    if kpis.get("charge_left_kwh"):
        table.add_row("Charge left", Text(str(answer.charge_left(run))))
    for title, stem in CARBON_ROWS.items() if "co2_kg" in kpis else ():
        ends = ("_kg", "_without_battery_kg")[: 1 + has_baseline]
        table.add_row(title, *(kilograms(kpis[stem + end]) for end in ends))
    return table


def _print_figures(figures: answer.Answer) -> None:
    """A cell's note gets a line of its own if the table would be wider than the terminal."""
    columns = (Column(Text(title), justify="right") for title in figures.titles)
    table = Table("", *columns, box=box.SIMPLE_HEAD, pad_edge=False)
    texts = [["", *figures.titles], *([n, *map(str, cells)] for n, cells in figures.rows.items())]
    width = sum(3 + max(map(len, column)) for column in zip(*texts, strict=True))
    gap = "\n" if width > (Console().width if sys.stdout.isatty() else _WIDEST_LOG) else " "
    for label, cells in figures.rows.items():
        table.add_row(Text(label), *(Text(cell.line(gap)) for cell in cells))
    Console(width=1000).print(table)  # No figure is cut short for a narrow terminal.


def compared(folder: Path, runs: Mapping[str, Result]) -> None:
    shown, seeds = shown_runs(runs), Seeds.of(folder)
    if seeds:
        print(f"Under the seed {seeds.seeds[0]}:")
    said = _print_verdict(shown, always=bool(seeds))
    if shown[0].result.grid is not None:
        _print_figures(grid_table(shown))
    if (costs := cost_table(shown)).titles:
        _print_figures(costs)
    if (carbon := carbon_table(shown)).titles:
        _print_figures(carbon)
    _print_figures(answer.table(runs))
    print("In brackets is the share of the best possible gain.")
    for noted in (answer.loose_cost, answer.within_limits, answer.own_start):
        if note := noted(shown[0].result):
            print(note)
    if (shown[0].result.bound or {}).get("pooled"):
        pooled = answer.pooled_devices(shown[0].result)
        print(f"For the peaks, that pools {pooled}, as the run is large.")
    for note in filter(None, (beyond_bound(runs.values()), carbon_price_note(shown))):
        print(note)
    for system in systems_of(shown[0], shown[1:]):
        if system.is_compared_in_terminal:
            _print_system(system)
    if seeds:
        print(f"\n{seeds.about()}")
        _print_figures(seeds.figures())
    _warn(labelled_warnings(shown))
    _conclude(conclusion(shown, seeds), said)
    print(f"Report: {folder / REPORT}")


def study(folder: Path, file: str, table: pd.DataFrame) -> None:
    _, found = study_of(file, table)
    print(f"{table.attrs['name']}: {found.about()}")
    _print_figures(found.figures())
    print(*(said := list(found.sentences())), *found.alerts(), sep="\n")
    for listing in found.budgets(_MOST_WORKS):
        print(f"\n{listing.title}")
        _print_figures(listing.table)
    for note in price_notes(table.attrs):
        print(note)
    _warn(table.attrs["warnings"], "The report")
    _conclude(said, said)
    print(f"Report: {folder / REPORT}\nTable: {folder / file}")


def sizes(folder: Path, table: pd.DataFrame) -> None:
    found = Sizes(table)
    said = list(found.sentences())
    if found.refusal:
        print(*said, sep="\n")
    print(f"{table.attrs['name']}: {found.about()}", *table.attrs["facts"], found.terms(), sep="\n")
    for title, text in table.attrs.get("offer", {}).get("assumptions", ()):
        if title in OF_PLANS:
            print(f"{title}: {text}")
    if found.is_combined:
        tariff = found.best["tariff"]
        print(f'Net present value in {found.currency}, on the tariff "{tariff}":')
        _print_figures(found.values(tariff))
        print("Today, and the best on each tariff:")
    _print_figures(found.figures())
    if not found.refusal:
        print(*said, sep="\n")
    if owners := found.owners():
        print(found.about_owners())
        _print_figures(owners)
    if "offer" in table.attrs:
        print(*Offer(table).what_if(), sep="\n")
    _warn(table.attrs["warnings"])
    _conclude(said, said)
    print(f"Report: {folder / REPORT}\nTable: {folder / SIZES}")


def swept(path: Path, outcomes: Mapping[Variant, Outcome]) -> None:
    keys = list(next(iter(outcomes)).values)
    headlines = [*_HEADLINES, *(kpi for kind in system_kinds().values() for kpi in kind.headlines)]
    kpis = [kpi for kpi in headlines if any(o.kpis.get(kpi) for o in outcomes.values())]
    columns = (Column(Text(title), justify="right") for title in (*keys, "status", *kpis))
    table = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False)
    for variant, outcome in list(outcomes.items())[:_MOST_VARIANTS]:
        figures = ("" if (v := outcome.kpis.get(kpi)) is None else f"{v:z,.3f}" for kpi in kpis)
        table.add_row(
            *map(Text, (*map(as_text, variant.values.values()), outcome.status, *figures))
        )
    Console(width=1000).print(table)
    failed = {variant: outcome.error for variant, outcome in outcomes.items() if outcome.error}
    _warn(named_warnings(outcomes), "The table")
    for variant, message in list(failed.items())[:_MOST_VARIANTS]:
        print(f"Variant {variant.number} ({variant}): {message}", file=sys.stderr)
    if curves := curves_of(outcomes):
        print(curves.sentence())
    if (page := path.parent / PAGE).exists():
        print(f"Report: {page}")
    finished = len(outcomes) - len(failed)
    print(f"Finished {finished:,} of {counted(len(outcomes), 'variant')}. The whole table: {path}")


def checked(path: Path, scenario: Scenario, inputs: Inputs) -> None:
    _warn(inputs.warnings)
    homes = counted(len(inputs.homes.names), "home") if scenario.homes else ""
    systems = inputs.systems(scenario, "flexcell.report.systems")
    sizes = ", ".join(filter(None, [homes, *(kind.size(own, scenario) for kind, own in systems)]))
    strategy = f", strategy {scenario.control.strategy}" * bool(inputs.homes.names)
    grid = f"{len(inputs.network.buses):,} buses" if inputs.network else "no grid"
    clock = inputs.clock.counted()
    warmup = f" after a warm-up of {duration_text(scenario.warmup)}" if scenario.warmup else ""
    print(
        f"{path} is valid: {sizes}, {grid}, "
        f"{clock.steps:,} steps of {duration_text(scenario.step)} "
        f"from {clock.text(clock.start_s)}{warmup}{strategy}."
    )


def inspected(inspection: Inspection) -> None:
    in_two_columns(inspection.facts)
    print(f"\nAs {inspection.role}, for a scenario in this folder:\n{to_line(inspection.source)}")
    _warn(inspection.warnings)


def in_two_columns(texts: Mapping[str, str]) -> None:
    width = max(map(len, texts))
    for label, text in texts.items():
        print(f"{label:{width}}  {text}")


def copied(scenario: Path, commands: Sequence[str] = ()) -> None:
    if not commands:
        print(f"Wrote {scenario}. Run it with: flexcell run {shell_text(scenario)}")
        return
    where = "Try" if scenario.parent == Path() else f"In {scenario.parent}, try"
    print(f"Wrote {scenario}. {where}:", *commands, sep="\n  ")


def _warn(warnings: Sequence[str], whole: str = "A run's summary.json") -> None:
    sys.stdout.flush()
    for warning in warnings[:_MOST_WARNINGS]:
        print(f"Warning: {warning}", file=sys.stderr)
    if more := len(warnings[_MOST_WARNINGS:]):
        print(f"{whole} has these warnings and {more:,} more.", file=sys.stderr)
    sys.stderr.flush()
