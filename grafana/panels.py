"""What the dashboards are built from.

Queries compare tags with `$run` and slugs only, which never need escaping.
"""

import re
from dataclasses import dataclass
from string import ascii_uppercase
from typing import Any, Self

from grafana_foundation_sdk.builders import bargauge, common, dashboard, table, timeseries
from grafana_foundation_sdk.models import common as kinds
from grafana_foundation_sdk.models import dashboard as models

from flexcell.results.live import PAGE_PORT
from flexcell.serve import LOOPBACK, PORT

INFLUXDB = kinds.DataSourceRef("influxdb", "flexcell-influxdb")
OF_RUN = "\"run\" = '$run'"
EACH = "*"
LOWEST = "(lowest)"
MOST_STRETCHES = 1000
PAGE = f"http://{LOOPBACK}:{PORT}/"
RUN_PAGE = f"http://{LOOPBACK}:${{page_port:percentencode}}/?run=${{run:percentencode}}"
"""It holds no token, since anyone on the machine can read a dashboard."""


@dataclass(frozen=True)
class Line:
    label: str
    expression: str
    measurement: str
    entity: str | None
    """None for the mean over all entities, and `EACH` for a line for each."""
    color: str = ""
    unit: str = "kW"
    dashed: bool = False
    points: bool = False
    """For a value that only some steps have, which a line would carry on."""

    def query(self) -> str:
        """The highest and the lowest value in each stretch of time, so that no peak is lost.

        In a short run a stretch holds one step at most, and the two lines coincide.
        """
        value, where, groups = self.expression, f"{OF_RUN} AND $timeFilter", ""
        if self.entity is None:
            value, groups = f"mean({value})", " GROUP BY time(1s) fill(none)"
        elif self.entity == EACH:
            groups = ' GROUP BY "entity"'
        else:
            where += f" AND \"slug\" = '{self.entity}'"
        steps = f'SELECT {value} AS "value" FROM "{self.measurement}" WHERE {where}{groups}'
        name, tags = ("(highest)", ', "entity"') if self.entity == EACH else (self.label, "")
        lowest = LOWEST if self.entity == EACH else f"{name} {LOWEST}"
        return (
            f'SELECT max("value") AS "{name}", min("value") AS "{lowest}" FROM ({steps}) '
            f"WHERE $timeFilter GROUP BY time($__interval){tags} fill(none)"
        )

    @property
    def alias(self) -> str:
        return f"{self.label} $col" if self.entity == EACH else "$col"


class _Query:
    """The SDK has no builder for InfluxQL."""

    def __init__(self, ref_id: str, text: str, **more: str) -> None:
        self._json = {"refId": ref_id, "query": text, "rawQuery": True, **more}

    def build(self) -> Self:
        return self

    def to_json(self) -> dict[str, Any]:
        return {"datasource": INFLUXDB, "resultFormat": "time_series", **self._json}


def new_board(uid: str, title: str, *selectors: Any) -> Any:
    others = dashboard.DashboardLink("Dashboards").type(models.DashboardLinkType.DASHBOARDS)
    page = dashboard.DashboardLink("Start a run").type(models.DashboardLinkType.LINK)
    buttons = dashboard.DashboardLink("Pause or stop").type(models.DashboardLinkType.LINK)
    usual = models.VariableOption(text=str(PAGE_PORT), value=str(PAGE_PORT))
    port = dashboard.TextBoxVariable("page_port").default_value(str(PAGE_PORT)).current(usual)
    runs = _variable("run", 'SHOW TAG VALUES FROM "progress" WITH KEY = "run"')
    progress = _Query("A", f'SELECT max(progress_pct) FROM "progress" WHERE {OF_RUN}')
    board = (
        dashboard.Dashboard(title)
        .uid(uid)
        .tags(["flexcell"])
        .refresh("5s")
        .timepicker(dashboard.TimePicker().refresh_intervals(["1s", "5s", "30s"]))
        .tooltip(models.DashboardCursorSync.CROSSHAIR)
        .link(others.tags(["flexcell"]).include_vars(True).keep_time(True))
        .link(buttons.url(RUN_PAGE).tooltip("While this run is under way").target_blank(True))
        .link(page.url(PAGE).tooltip("The page of flexcell serve").target_blank(True))
        .with_variable(runs)
        .with_variable(port.hide(models.VariableHide.HIDE_VARIABLE))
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
    for variable in selectors:
        board.with_variable(variable)
    return board


def selector(name: str, measurement: str, where: str) -> Any:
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


def chart(title: str, description: str, *lines: Line) -> Any:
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
        .max_data_points(MOST_STRETCHES)
        .span(12)
        .height(9)
    )
    for ref_id, line in zip(ascii_uppercase, lines, strict=False):
        style: dict[str, Any] = {
            "color": {"mode": "fixed", "fixedColor": line.color}
            if line.color
            else {"mode": "palette-classic"},
            "custom.axisLabel": line.unit,
            "custom.axisPlacement": "left" if line.unit == lines[0].unit else "right",
        }
        if line.unit != lines[0].unit:
            style["unit"] = f"suffix: {line.unit}"  # Grafana gives each unit its own scale
        if line.dashed:
            style["custom.lineStyle"] = {"fill": "dash", "dash": [6, 6]}
        if line.points:
            style["custom.drawStyle"] = "points"
        panel.with_target(_Query(ref_id, line.query(), alias=line.alias))
        panel.override_by_query(ref_id, [models.DynamicConfigValue(*s) for s in style.items()])
    hidden = models.DynamicConfigValue(
        "custom.hideFrom", {"legend": True, "tooltip": False, "viz": False}
    )
    return panel.override_by_regexp(f".*{re.escape(LOWEST)}", [hidden])


def all_fields(title: str, description: str, measurement: str, entity: str) -> Any:
    """A line for each of an entity's numbers, whatever their names."""
    where = f"{OF_RUN} AND $timeFilter AND \"slug\" = '{entity}'"
    text = (
        f'SELECT mean(*) FROM "{measurement}" WHERE {where} GROUP BY time($__interval) fill(none)'
    )
    # The query also gives the fields of other runs and entities, as empty lines.
    empty = models.MatcherConfig("byValue", {"reducer": "allIsNull", "op": "gte", "value": 0})
    hidden = {"legend": True, "tooltip": True, "viz": False}
    panel = chart(title, description).with_target(_Query("A", text, alias="$col"))
    return panel.with_override(empty, [models.DynamicConfigValue("custom.hideFrom", hidden)])


def log(title: str, measurement: str, *fields: str) -> Any:
    """A table of texts, the newest first."""
    columns = ", ".join(f'"{field}_text" AS "{field}"' for field in fields)
    rows = f'FROM "{measurement}" WHERE {OF_RUN} AND $timeFilter ORDER BY time DESC LIMIT 500'
    query = _Query("A", f'SELECT "entity", {columns} {rows}', resultFormat="table")
    return table.Panel().title(title).datasource(INFLUXDB).with_target(query).span(12).height(9)


def runs_table(uid: str, top: int) -> Any:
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
