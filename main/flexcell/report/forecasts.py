"""How far off the forecasts were."""

from typing import get_args

from flexcell.report.answer import Answer, Cell
from flexcell.report.shown import Shown
from flexcell_sims.predictor.model import Method

_QUANTITIES = {"load": "Load", "pv": "PV", "hub_load": "Hubs' demand", "hub_pv": "Hubs' PV"}
_TRUE_WITHIN_KW = 1e-6


def forecast_table(runs: list[Shown]) -> Answer:
    """A row for each forecast. Runs that share one have one row."""
    rows: dict[str, dict[str, Cell]] = {}
    leads: set[float] = set()
    tables = [(run, run.result.forecast_errors) for run in runs]
    for quantity, title in _QUANTITIES.items():
        for run, table in tables:
            if table is None:
                continue
            scored = table[(table.quantity == quantity) & (table.forecast != "perfect")]
            for label, own in scored.groupby("forecast", sort=False):
                leads |= set(own.lead_h)
                cells = {"Mean power": Cell(f"{own.mean_kw.iloc[0]:,.2f} kW")} | {
                    _title(lead_h): Cell(f"{mae_kw:,.2f} kW", note=f"against {naive_kw:,.2f}")
                    for lead_h, mae_kw, naive_kw in own[
                        ["lead_h", "mae_kw", "persistence_mae_kw"]
                    ].to_numpy()
                }
                name = f"{title}: {label}"
                rows[name if rows.get(name, cells) == cells else f"{name} ({run.label})"] = cells
    return Answer.of(rows, ["Mean power", *map(_title, sorted(leads))])


def _title(lead_h: float) -> str:
    return f"{lead_h:g} h ahead"


def own_forecasts(run: Shown) -> str:
    """What a run knew, if some home's source had a forecast of its own."""
    if (table := run.result.forecast_errors) is None:
        return ""
    table = table[table.quantity.isin(["load", "pv"])]
    own = table[~table.forecast.isin(get_args(Method))]
    if own.empty:
        return ""
    if (own.mae_kw <= _TRUE_WITHIN_KW).all():
        return "uses the sources' own forecasts, which were true. No real forecast is."
    method = run.settings.control["forecast"]
    others = f", and {method} for the others" * bool(table.forecast.str.endswith(method).any())
    return f"uses the sources' own forecasts{others}."
