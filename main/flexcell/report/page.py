"""All that the page's template shows."""

from collections.abc import Mapping
from typing import Any

from flexcell.control import declared
from flexcell.report import answer
from flexcell.report.assets import assets_of, limits_of
from flexcell.report.carbon import carbon_note, carbon_price_note, carbon_table
from flexcell.report.conclusion import conclusion
from flexcell.report.costs import beyond_bound, cost_table
from flexcell.report.figures import charts
from flexcell.report.forecasts import forecast_table, own_forecasts
from flexcell.report.geojson import coordinates_note, packed
from flexcell.report.grid import breach_table, grid_table
from flexcell.report.limits import limits_text
from flexcell.report.listings import listings
from flexcell.report.maps import TITLE
from flexcell.report.seeds import Seeds
from flexcell.report.shown import Shown, shown_runs
from flexcell.report.systems import systems_of
from flexcell.report.verdict import is_amiss, verdict
from flexcell.report.words import counted
from flexcell.results.bound import is_possible
from flexcell.results.stored import StoredRun
from flexcell.times import parse_duration, span_text

MOST_WARNINGS = 100


def page(results: Mapping[str, StoredRun], seeds: Seeds | None = None) -> dict[str, Any]:
    runs = shown_runs(results)
    by_label, first = {run.label: run.result for run in runs}, runs[0]
    summary, systems = first.result.summary, systems_of(first, runs[1:])
    sizes = [counted(len(first.result.ratings), "home")] * first.settings.has_homes
    sizes += filter(None, (system.about() for system in systems))
    headline, *lead = conclusion(runs, seeds)
    warmup = first.settings.scenario.get("warmup")
    warnings, has_grid = labelled_warnings(runs), first.result.grid is not None
    drawn = [*charts(runs), *(chart for system in systems for chart in system.charts())]
    return {
        "name": summary["name"],
        "headline": headline,
        "lead": seeds.about() if seeds else " ".join(lead),
        "verdict": " ".join(verdict(by_label)),
        "seeds": seeds,
        "grid": grid_table(runs) if has_grid else None,
        "limits": limits_text(limits_of(first.result), assets_of(first.result)) if has_grid else "",
        "by_run": {run.label: _of_assets(run.result) for run in runs if assets_of(run.result)},
        "breaches": breach_table(runs),
        "costs": cost_table(runs),
        "forecasts": forecast_table(runs),
        "carbon": carbon_table(runs),
        "carbon_note": carbon_note(runs),
        "carbon_price": carbon_price_note(runs),
        "about": (
            f"{', '.join(sizes)}, {summary['steps']:,} steps of "
            f"{span_text(first.settings.step_s)} from {first.times[0].item():%Y-%m-%d %H:%M}"
            f"{f', after a warm-up of {warmup}' if warmup else ''}. "
            f"Times are in {first.settings.timezone}."
        ),
        "table": answer.table(by_label) if first.has_homes else None,
        "is_idle": first.has_homes and answer.is_idle(results.values()),
        "grid_leads": len(runs) == 1 or is_amiss(by_label),
        "systems": systems,
        "is_comparison": len(runs) > 1,
        "bound": first.result.bound,
        "beyond_bound": beyond_bound(results.values()),
        "bound_terms": answer.bound_terms(first.result),
        "standing_charge": answer.standing_charge(first.result),
        "can_have_bound": is_possible(first.result),
        "knowledge": {run.label: _knowledge(run) + _messages(run) for run in runs},
        "unfinished": {r.label: r.result.status for r in runs if r.result.status != "finished"},
        "charts": drawn,
        "maps": sum(chart.title.startswith(TITLE) and chart.kind == "map" for chart in drawn),
        "warnings": warnings[:MOST_WARNINGS],
        "more_warnings": len(warnings[MOST_WARNINGS:]),
        "version": summary["versions"]["flexcell"],
    }


def _of_assets(run: StoredRun) -> dict[str, Any]:
    return {"listings": listings(run), "geojson": packed(run), "note": coordinates_note(run)}


def _knowledge(run: Shown) -> str:
    control, tariff = run.settings.control, run.settings.tariff
    is_own, own = run.is_own, own_forecasts(run)
    if is_own and own:
        return f"is your own, and {own}"
    if is_own and control["forecast"] != "perfect":
        return f"is your own. It saw the past, the present and the forecast {control['forecast']}."
    strategy = declared(control["strategy"])
    if not strategy.plans and not is_own:
        return "uses no forecast, and does not know the future."
    if control["forecast"] == "perfect":
        return "uses the forecast perfect, which knew the future. No real controller does."
    text = own or f"uses the forecast {control['forecast']}, which did not know the future."
    prices = (tariff[side] for side in ("buy", "sell") if strategy.minds_prices)
    times = {p["published"]: None for p in prices if isinstance(p, dict) and "published" in p}
    return text + "".join(f" It knew the next day's prices from {time}." for time in times)


def _messages(run: Shown) -> str:
    if "messages_sent" not in (kpis := run.result.kpis):
        return ""
    delay = run.settings.scenario["communication"]["delay"]
    took = " to ".join(delay["between"]) if isinstance(delay, dict) else delay
    lost = f" Of {kpis['messages_sent']:,} messages, {kpis['messages_lost']:,} were lost"
    return (
        f"{lost}, and the others took {took}." if parse_duration(took.split()[-1]) else f"{lost}."
    )


def labelled_warnings(runs: list[Shown]) -> list[str]:
    """One that not all runs have names its runs."""
    labels: dict[str, list[str]] = {}
    for run in runs:
        for text in run.result.warnings:
            labels.setdefault(text, []).append(run.label)
    return [f"{', '.join(own)}: " * (len(own) < len(runs)) + text for text, own in labels.items()]
