"""A result in a notebook: the report's table, and its charts as Plotly figures."""

from collections.abc import Iterable
from html import escape
from typing import Any

from flexcell.errors import InputError, suggest
from flexcell.report import answer
from flexcell.report.charts import Chart
from flexcell.report.figures import charts
from flexcell.report.shown import Shown, shown_runs
from flexcell.report.systems import systems_of
from flexcell.report.verdict import verdict
from flexcell.results.stored import StoredRun


def as_html(result: StoredRun) -> str:
    """Its goals beside the best possible, then all single KPIs folded away, then its warnings."""
    summary, (run,) = result.summary, _shown([result])
    parts = [
        f"<p><b>{escape(summary['name'])}</b>: {escape(result.status)}, {summary['steps']:,} steps"
    ]
    parts.append(f" in <code>{escape(str(result.path))}</code></p>")
    if summary["steps"] and (said := verdict({run.label: result})):
        parts.append(f"<p>{escape(' '.join(said))}</p>")
    has_goals = bool(summary["steps"]) and run.has_homes
    if has_goals:
        goals = answer.table({run.label: result})
        parts.append(_table(goals.titles, goals.rows.items()))
    figures = [
        (name, [f"{kpi:,.6g}" if isinstance(kpi, float) else "" if kpi is None else kpi])
        for name, kpi in result.kpis.items()
        if not isinstance(kpi, dict)
    ]
    parts.append(f"<details{'' if has_goals else ' open'}><summary>All KPIs</summary>")
    parts.append(f"{_table([run.label], figures)}</details>")
    return "".join(parts + [f"<p>Warning: {escape(text)}</p>" for text in result.warnings])


def all_charts(results: list[StoredRun]) -> dict[str, Chart]:
    """By their titles."""
    if empty := [result for result in results if not result.summary["steps"]]:
        raise InputError(f"{empty[0].path}: holds no steps yet. Run its scenario again.")
    runs, found = _shown(results), dict[str, Chart]()
    of_systems = (chart for own in systems_of(runs[0], runs[1:]) for chart in own.charts())
    for chart in (*charts(runs), *of_systems):
        found[_unique(chart.title, found)] = chart
    return found


def figure(results: list[StoredRun], title: str) -> Any:
    from plotly.graph_objects import Figure

    if title not in (found := all_charts(results)):
        raise InputError(f'There is no chart "{title}" of this run. {suggest(title, found)}')
    drawn = Figure(found[title].figure())
    heading = {"text": escape(title, quote=False), "y": 1, "yanchor": "top", "pad": {"t": 12}}
    height = drawn.layout.height + 40
    return drawn.update_layout(title=heading, margin_t=70, height=height, template="plotly_white")


def _shown(results: list[StoredRun]) -> list[Shown]:
    labelled: dict[str, StoredRun] = {}
    for result in results:
        labelled[_unique(Shown(result, "").label, labelled)] = result
    return shown_runs(labelled)


def _unique(name: str, taken: Iterable[str]) -> str:
    count = sum(other == name or other.startswith(f"{name} (") for other in taken)
    return f"{name} ({count + 1})" if count else name


def _table(titles: list[str], rows: Iterable[tuple[str, Iterable[object]]]) -> str:
    head = "".join(f"<th>{escape(title)}</th>" for title in ["", *titles])
    body = "".join(
        f"<tr><th>{escape(name)}</th>{''.join(f'<td>{escape(str(c))}</td>' for c in cells)}</tr>"
        for name, cells in rows
    )
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
