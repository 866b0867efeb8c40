"""Write the dashboards to dashboards/. Change them here, and run `make generate`.

Queries compare tags with `$run` and slugs only, which never need escaping.
"""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from grafana_foundation_sdk.builders import bargauge, common, dashboard, table, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import common as kinds
from grafana_foundation_sdk.models import dashboard as models

FOLDER = Path(__file__).parent / "dashboards"
INFLUXDB = kinds.DataSourceRef("influxdb", "flexcell-influxdb")
OF_RUN = "\"run\" = '$run'"


@dataclass(frozen=True)
class Line:
    label: str
    expression: str
    measurement: str
    entity: str | None
    """None for the mean over all entities."""
    color: str
    unit: str = "kW"
    dashed: bool = False

    def query(self) -> str:
        if self.entity is None:
            rows = f'FROM "{self.measurement}" WHERE {OF_RUN} AND $timeFilter'
            return f"SELECT mean({self.expression}) {rows} GROUP BY time($__interval) fill(none)"
        where = f"{OF_RUN} AND \"slug\" = '{self.entity}' AND $timeFilter"
        return f'SELECT {self.expression} FROM "{self.measurement}" WHERE {where}'


def neighborhood() -> Any:
    home, pool = "$home", "neighborhood"
    board = _board("flexcell", "Neighbourhood", _selector("home", "ess", OF_RUN))
    board.with_panel(
        _chart(
            "The plan of $home",
            "What the home meant to do at each step. Ahead of the run, its latest plan.",
            Line("Plan", "plan_kw", "optimizer", home, "green"),
            Line("Lowest", "plan_kw + flex_min_kw", "optimizer", home, "blue", dashed=True),
            Line("Highest", "plan_kw + flex_max_kw", "optimizer", home, "red", dashed=True),
            Line("Set point", "net_setpoint_kw", "optimizer", home, "orange"),
            Line("Planned charge", "plan_soc_kwh", "optimizer", home, "purple", "kWh"),
        )
    )
    board.with_panel(
        _chart(
            "Coordinator",
            "The sum of all plans, the change that was asked for, and what both add up to.",
            Line("Forecast", "total_plan_kw", "coordinator", pool, "blue"),
            Line("Request", "total_request_kw", "coordinator", pool, "orange"),
            Line("Result", "total_plan_kw + total_request_kw", "coordinator", pool, "green"),
            Line("Planned charge", "total_plan_soc_kwh", "coordinator", pool, "purple", "kWh"),
        )
    )
    board.with_panel(
        _chart(
            "Power of $home",
            "Net power is positive when importing.",
            Line("Net", "net_kw", "meter", home, "green"),
            Line("Load", "load_kw", "timeseries", home, "blue"),
            Line("PV", "pv_kw", "timeseries", home, "yellow"),
            Line("Reactive (kvar)", "q_kvar", "meter", home, "orange"),
            Line("Charge", "soc_kwh", "ess", home, "purple", "kWh"),
        )
    )
    return board.with_panel(
        _chart(
            "Power of the neighbourhood",
            "The sum over all homes, without grid losses.",
            Line("Net", "total_net_kw", "meter", pool, "green"),
            Line("No batteries", "total_load_kw - total_pv_kw", "meter", pool, "gray", dashed=True),
            Line("Load", "total_load_kw", "meter", pool, "blue"),
            Line("Reactive (kvar)", "total_q_kvar", "meter", pool, "orange"),
            Line("Charge", "total_soc_kwh", "meter", pool, "purple", "kWh"),
        )
    )


def grid() -> Any:
    buses = _selector("bus", "grid", f'{OF_RUN} AND "slug" =~ /^bus-/')
    board = _board("flexcell-grid", "Grid", buses)
    for panel in (
        _chart(
            "Voltage",
            "The extremes over all buses, and the chosen bus.",
            Line("Highest", "vm_max_pu", "grid", "grid", "red", "pu"),
            Line("Lowest", "vm_min_pu", "grid", "grid", "blue", "pu"),
            Line("Chosen bus", "vm_pu", "grid", "$bus", "green", "pu"),
        ),
        _chart(
            "Loading",
            "Of the most loaded line and transformer.",
            Line("Line", "line_loading_max_pct", "grid", "grid", "blue", "%"),
            Line("Transformer", "trafo_loading_max_pct", "grid", "grid", "orange", "%"),
        ),
        _chart(
            "Supply",
            "Drawn from the upstream grid.",
            Line("Active", "p_kw", "grid", "grid", "green"),
            Line("Reactive (kvar)", "q_kvar", "grid", "grid", "orange"),
            Line("Losses", "loss_kw", "grid", "grid", "red"),
        ),
        _chart(
            "Failed power flows",
            "1 where a step did not converge. The other panels have no value there.",
            Line("Failed", "1 - converged", "grid", "grid", "red", ""),
        ),
    ):
        board.with_panel(panel)
    return board


def cells() -> Any:
    board = _board("flexcell-cells", "Energy cells", _selector("cell", "cells", OF_RUN))
    for panel in (
        _chart(
            "Power over hierarchical controllers",
            "Measure (a). The less, the more is settled nearby.",
            Line("Mean", "hc_power_kw", "cells", None, "blue"),
            Line("Chosen cell", "hc_power_kw", "cells", "$cell", "green"),
        ),
        _chart(
            "Settled with neighbours",
            "Measure (b): the mean share of a local controller's flow.",
            Line("Import", "local_import_pct", "cells", None, "blue", "%"),
            Line("Export", "local_export_pct", "cells", None, "orange", "%"),
        ),
        _chart(
            "Unresolved power",
            "Measure (c): what the root imports, and the charge of all stores.",
            Line("Unresolved", "unresolved_kw", "cells", None, "green"),
            Line("Charge", "total_soc_kwh", "meter", "neighborhood", "purple", "kWh"),
        ),
        _chart(
            "Flows of $cell",
            "Positive into the cell.",
            Line("From its parent", "from_parent_kw", "cells", "$cell", "green"),
            Line("From neighbours", "from_neighbors_kw", "cells", "$cell", "blue"),
            Line("To neighbours", "0 - to_neighbors_kw", "cells", "$cell", "orange"),
        ),
    ):
        board.with_panel(panel)
    return board


def dashboards() -> dict[str, str]:
    """The text of each file."""
    files = {}
    for builder in (neighborhood(), grid(), cells()):
        board = builder.build()
        board.panels.append(_runs(board.uid, top=21).build())
        for number, panel in enumerate(board.panels):
            panel.id_val = number + 1
        files[f"{board.uid}.json"] = json.dumps(board, cls=JSONEncoder, indent=1) + "\n"
    return files


class _Query:
    """The SDK has no builder for InfluxQL."""

    def __init__(self, ref_id: str, text: str, **more: str) -> None:
        self._json = {"refId": ref_id, "query": text, "rawQuery": True, **more}

    def build(self) -> Self:
        return self

    def to_json(self) -> dict[str, Any]:
        return {"datasource": INFLUXDB, "resultFormat": "time_series", **self._json}


def _board(uid: str, title: str, selector: Any) -> Any:
    others = dashboard.DashboardLink("Dashboards").type(models.DashboardLinkType.DASHBOARDS)
    runs = _variable("run", 'SHOW TAG VALUES FROM "progress" WITH KEY = "run"')
    progress = _Query("A", f'SELECT max(progress_pct) FROM "progress" WHERE {OF_RUN}')
    return (
        dashboard.Dashboard(title)
        .uid(uid)
        .tags(["flexcell"])
        .refresh("5s")
        .timepicker(dashboard.TimePicker().refresh_intervals(["1s", "5s", "30s"]))
        .tooltip(models.DashboardCursorSync.CROSSHAIR)
        .link(others.tags(["flexcell"]).include_vars(True).keep_time(True))
        .with_variable(runs)
        .with_variable(selector)
        .with_panel(
            bargauge.Panel()
            .title("Progress")
            .datasource(INFLUXDB)
            .with_target(progress)
            .unit("percent")
            .min(0)
            .max(100)
            .color_scheme(dashboard.FieldColor().mode("fixed").fixed_color("green"))
            .orientation(kinds.VizOrientation.HORIZONTAL)
            .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
            .span(24)
            .height(3)
        )
    )


def _selector(name: str, measurement: str, where: str) -> Any:
    return _variable(name, f'SHOW TAG VALUES FROM "{measurement}" WITH KEY = "slug" WHERE {where}')


def _variable(name: str, query: str) -> Any:
    return (
        dashboard.QueryVariable(name)
        .label(name.capitalize())
        .datasource(INFLUXDB)
        .query(query)
        .refresh(models.VariableRefresh.ON_DASHBOARD_LOAD)
        .sort(models.VariableSort.NATURAL_ASC)
    )


def _chart(title: str, description: str, *lines: Line) -> Any:
    """Steps, since a value holds for its interval. A second unit gets the right axis."""
    legend = common.VizLegendOptions().show_legend(True).placement(kinds.LegendPlacement.BOTTOM)
    panel = (
        timeseries.Panel()
        .title(title)
        .description(description)
        .datasource(INFLUXDB)
        .legend(legend.display_mode(kinds.LegendDisplayMode.LIST))
        .tooltip(common.VizTooltipOptions().mode(kinds.TooltipDisplayMode.MULTI))
        .line_interpolation(kinds.LineInterpolation.STEP_AFTER)
        .show_points(kinds.VisibilityMode.NEVER)
        .span(12)
        .height(9)
    )
    for ref_id, line in zip("ABCDEFGH", lines, strict=False):
        style: dict[str, Any] = {
            "color": {"mode": "fixed", "fixedColor": line.color},
            "custom.axisLabel": line.unit,
            "custom.axisPlacement": "left" if line.unit == lines[0].unit else "right",
        }
        if line.unit != lines[0].unit:
            style["unit"] = f"suffix: {line.unit}"  # Grafana gives each unit its own scale
        if line.dashed:
            style["custom.lineStyle"] = {"fill": "dash", "dash": [6, 6]}
        panel.with_target(_Query(ref_id, line.query(), alias=line.label))
        panel.override_by_query(ref_id, [models.DynamicConfigValue(*s) for s in style.items()])
    return panel


def _runs(uid: str, top: int) -> Any:
    """A variable cannot set the time range, so each run gets a link that does."""
    fields = ", ".join(f"max({name}) AS {name}" for name in ("progress_pct", "from_ms", "to_ms"))
    query = _Query("A", f'SELECT {fields} FROM "progress" GROUP BY "run"', resultFormat="table")
    url = f"/d/{uid}?var-run=${{__data.fields.run}}"
    url += "&from=${__data.fields.from_ms.numeric}&to=${__data.fields.to_ms.numeric}"
    link = models.DynamicConfigValue("links", [{"title": "Show this run", "url": url}])
    return (
        table.Panel()
        .title("Runs: click one to go to its simulated time")
        .datasource(INFLUXDB)
        .with_target(query)
        .override_by_name("run", [link])
        .override_by_name("Time", [models.DynamicConfigValue("custom.hidden", True)])
        .override_by_regexp(".*_ms", [models.DynamicConfigValue("unit", "dateTimeAsIso")])
        .grid_pos(models.GridPos(h=7, w=24, x=0, y=top))
    )


if __name__ == "__main__":
    for file_name, text in dashboards().items():
        (FOLDER / file_name).write_text(text, encoding="utf-8")
