"""The emissions: their table, how they are counted, and their charts."""

from collections.abc import Iterator

from flexcell.control import declared
from flexcell.report.answer import Answer, Cell, baseline
from flexcell.report.charts import COLORS, GRAY, Chart
from flexcell.report.shown import Shown

CARBON_ROWS = {"CO₂ of import": "co2", "CO₂ displaced by export": "co2_export"}
"""The stems of their KPIs."""


def kilograms(value: float) -> str:
    return f"{value:z,.1f} kg"


def carbon_table(runs: list[Shown]) -> Answer:
    """It has no titles without the key `carbon`."""
    if "co2_kg" not in runs[0].result.kpis:
        return Answer([], {})
    rows = [(run.label, run, "_kg") for run in runs]
    if runs[0].has_homes:
        rows.insert(0, (baseline(run.result for run in runs), runs[0], "_without_battery_kg"))
    return Answer(
        list(CARBON_ROWS),
        {
            label: [Cell(kilograms(run.result.kpis[stem + end])) for stem in CARBON_ROWS.values()]
            for label, run, end in rows
        },
    )


def carbon_note(runs: list[Shown]) -> str:
    text = (
        "What all homes and sites import together counts at the grid's intensity of that step. "
        "Export is valued in the same way, and is not subtracted."
    )
    return text + " Fuels that a site burns are not counted." * (runs[0].result.sites is not None)


def carbon_price_note(runs: list[Shown]) -> str:
    """For the cost and its bound."""
    for run in runs:
        control = run.settings.control
        is_told = declared(control["strategy"]).minds_prices or run.is_own
        if is_told and control.get("carbon_price_per_t") and "cost" in run.result.kpis:
            price = f"{control['carbon_price_per_t']:,g} {run.result.kpis['currency']}"
            return (
                f"The carbon price of {price} a tonne is in no cost and no bound. A plan that "
                "gives up money for less CO₂ reaches less of the best possible cost."
            )
    return ""


def carbon_charts(runs: list[Shown]) -> Iterator[Chart]:
    first = runs[0]
    if (table := first.result.carbon) is None:
        return
    if table.carbon_g_per_kwh.nunique() > 1:
        chart = Chart("Carbon intensity", "Of a kWh from the grid.", "g per kWh")
        chart.line("intensity", first.times, table.carbon_g_per_kwh, COLORS[0])
        yield chart
    chart = Chart("Emissions", "Of the import, added up from the start.", "kg of CO₂")
    if first.has_homes:
        without = baseline(run.result for run in runs)
        chart.line(without, first.times, table.co2_without_battery_kg.cumsum(), GRAY)
    for run in runs:
        if (own := run.result.carbon) is not None:
            chart.line(run.label, run.times, own.co2_kg.cumsum(), run.color)
    yield chart
