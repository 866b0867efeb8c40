"""Every query of Grafana's dashboards and of influxdb/, on a real database."""

import io
import json
import os
import re
import subprocess
import sys
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest
import yaml

from flexcell.report.assets import limits_of
from flexcell.results.export import export
from flexcell.wiring import Influx
from flexcell_sims.collector.model import slug
from tests.builders import ROOT, feeder, file_source, home, scenario, street
from tests.cells import FLATS, PUMP, TANK
from tests.influx import assert_whole, with_volts
from tests.main.wiring.test_power_measures import ALL, village
from tests.sites import ODD, everything

BOARDS = [json.loads(path.read_text()) for path in (ROOT / "grafana/dashboards").glob("*.json")]
CHOSEN = {"bus": "bus-2", "branch": "line-0"}


def expected_lines(result, home, bus, kvar_per_kw):
    """What each chart must show, from the run folder."""
    total, pool, grid = (
        t.set_index("time") for t in (result.total, result.coordination, result.grid)
    )
    mine, plan = (t[t.home == home].set_index("time") for t in (result.homes, result.plans))
    at_bus, none = (
        with_volts(result).query("bus == @bus").set_index("time"),
        pd.Series(np.nan, grid.index),
    )
    steady = none.fillna(1)
    line = result.branches.query("element == 'line' and index == 0").set_index("time")
    limits = {key: value * steady for key, value in limits_of(result).items()}
    return {
        "The plan of $home": {
            "Plan": plan.plan_kw,
            "Lowest": plan.plan_kw + plan.flex_min_kw,
            "Highest": plan.plan_kw + plan.flex_max_kw,
            "Set point": plan.net_setpoint_kw,
            "Planned charge": plan.plan_soc_kwh,
        },
        "Coordinator": {
            "Forecast": pool.total_plan_kw,
            "Request": pool.total_request_kw,
            "Result": pool.total_plan_kw + pool.total_request_kw,
            "Planned charge": pool.total_plan_soc_kwh,
        },
        "Power of $home": {
            "Net": mine.net_kw,
            "Load": mine.load_kw,
            "PV": mine.pv_kw,
            "Reactive (kvar)": mine.load_kw * kvar_per_kw,
            "Charge": mine.soc_kwh,
        },
        "Power of the neighbourhood": {
            "Net": total.net_kw,
            "No batteries": total.net_kw - total.battery_kw,
            "Load": total.load_kw,
            "Battery losses": total.get("battery_loss_kw", none),
            "Reactive (kvar)": total.load_kw * kvar_per_kw,
            "Charge": total.soc_kwh,
        },
        "Voltage": {
            "Highest": grid.vm_max_pu,
            "Lowest": grid.vm_min_pu,
            "Upper limit": limits.get("vm_max_pu", none),
            "Lower limit": 0.9 * steady,
        },
        "Voltage at the homes": {
            "Highest": grid.voltage_max_v,
            "Lowest": grid.voltage_min_v,
            "Upper limit": limits.get("voltage_max_v", none),
            "Lower limit": none,
        },
        "Voltage rise": {
            "Highest": grid.get("voltage_rise_max_pct", none),
            "Chosen bus": at_bus.get("rise_pct", none),
            "Limit": limits.get("voltage_rise_pct", none),
        },
        "Currents of $branch": {phase: line.get(f"current_{phase}_a", none) for phase in "abcn"}
        | {"Loading": line.loading_pct},
        "Loading": {
            "Line": grid.line_loading_max_pct,
            "Transformer": grid.trafo_loading_max_pct,
            "Switch": grid.get("switch_loading_max_pct", steady * float("nan")),
            "Limit": 100 * steady,
        },
        "Violations": {
            "Buses": grid.buses_violated,
            "Too low": grid.buses_too_low,
            "Too high": grid.buses_too_high,
            "Lines and transformers": grid.branches_violated,
        },
        "Volts of $bus by phase": {p: at_bus.get(f"voltage_{p}_v", none) for p in "abc"},
        "Phases of $bus": {phase: at_bus.get(f"vm_{phase}_pu", none) for phase in "abc"}
        | {
            "Positive sequence": at_bus.vm_pu,
            "Highest unbalance": grid.get("unbalance_max_pct", none),
        },
        "Inverters": {"Reactive": total.get("inverter_kvar", none)},
        "Taps": {
            "$tag_entity": {}
            if result.taps is None
            else {"trafo-0": result.taps.set_index("time").tap_pos}
        },
        "Supply": {"Active": grid.p_kw, "Reactive (kvar)": grid.q_kvar, "Losses": grid.loss_kw},
        "Failed power flows": {"Failed": 1 - grid.converged},
    }


def expected_cell_lines(result, cell):
    """From the flows alone."""
    flows, tree = result.flows.query("carrier == 'electricity'"), result.tree.set_index("cell")
    times = result.total.time
    is_down = flows.source.to_numpy() == tree.parent.reindex(flows.target).to_numpy()
    is_up = flows.target.to_numpy() == tree.parent.reindex(flows.source).to_numpy()

    def summed(rows, end):
        table = flows[rows].pivot_table("power_kw", "time", end, "sum")
        return table.reindex(index=times, columns=tree.index).fillna(0)

    down, up = summed(is_down, "target"), summed(is_up, "source")
    given, taken = (summed(~is_down & ~is_up, end) for end in ("source", "target"))
    over = summed(is_down | is_up, "target").loc[:, tree.kind == "hierarchical"]
    linked = tree.neighbors.map(len) > 0
    only = float("nan") if not linked[cell] else 1
    return {
        "Power over hierarchical controllers": {
            "Mean": over.mean(axis=1),
            "Chosen cell": over.reindex(columns=tree.index)[cell],
        },
        "Settled with neighbours": {
            "Import": (100 * taken / (taken + down)).loc[:, linked].mean(axis=1),
            "Export": (100 * given / (given + up)).loc[:, linked].mean(axis=1),
        },
        "Unresolved power": {
            "Unresolved": (down - up).iloc[:, 0],
            "Charge": result.total.set_index("time").soc_kwh,
        },
        "Flows of $cell": {
            "From its parent": (down - up)[cell],
            "From neighbours": only * taken[cell],
            "To neighbours": -only * given[cell],
        },
    }


def expected_site_lines(result, station, carrier):
    def own(table, key, name):
        return table[table[key] == name].set_index("time")

    def each(table, keys, column):
        groups = table.set_index("time").groupby(keys)[column]
        return {"$tag_entity": {"/".join(names): line.dropna() for names, line in groups}}

    at, player = own(result.stations, "station", station), own(result.game, "player", station)
    hub, means = own(result.hubs, "carrier", carrier), result.game.groupby("time")
    feeds = {"PV": at.pv_kw, "Wind": at.wind_kw, "Diesel": at.diesel_kw, "Grid": at.net_kw}
    feeds |= {"Fuel cell": at.fuel_cell_kw, "Unserved": at.unserved_kw}
    draws = ("Load", "Battery", "Electrolyser", "Unused")
    return {
        "Battery voltage": each(result.stations, ["station"], "voltage_v"),
        "Exchange": each(result.stations, ["station"], "exchange_kw"),
        "Power at $station": feeds | {name: -at[f"{name.lower()}_kw"] for name in draws},
        "Stores of $station": {"Battery": at.soc_pct, "Hydrogen": at.hydrogen_kwh},
        **{
            name.capitalize(): {"Mean": means[name].mean(), "Chosen player": player[name]}
            for name in ("payoff", "investment")
        },
        "Balance of $carrier": {
            "Bought": hub.net_kw,
            "PV": hub.pv_kw,
            "Converted": hub.converted_kw,
            "Stores": -hub.storage_kw,
            "Unmet": hub.unmet_kw,
            "Demand": -hub.demand_kw,
        },
        "Prices and stores of $carrier": {"Buy": hub.buy, "Sell": hub.sell, "Stored": hub.soc_kwh},
        "Devices": each(result.dispatch, ["hub", "carrier", "device"], "power_kw"),
    }


def elements(result):
    branches = result.branches.element + "-" + result.branches["index"].astype(str)
    return {"bus": "bus-" + result.buses.bus.astype(str), "branch": branches}


def assert_dashboards_right(database, result, home, kvar_per_kw=0):
    """Those of the homes and the grid."""
    options, chosen = {"home": result.homes.home} | elements(result), {"home": home} | CHOSEN
    lines = expected_lines(result, home, 2, kvar_per_kw)
    assert_boards(database, result, ("", "-grid"), options, chosen, lines)


def label_of(target):
    named = [*re.findall('AS "(.*?)"', target["query"]), "all"][0]
    return named if target["alias"] == "$col" else target["alias"].removesuffix(" $col")


def assert_boards(database, result, suffixes, options, chosen, lines):
    link = parse_qs(urlsplit(result.summary["influx"]["dashboard"]).query)
    (run_id,), (from_ms,), (to_ms,) = link["var-run"], link["from"], link["to"]
    macros = {"$run": run_id, "$__interval": "1m"} | {f"${k}": slug(v) for k, v in chosen.items()}
    macros["$timeFilter"] = f"time >= {from_ms}ms and time <= {to_ms}ms"

    def ask(query):
        for macro, value in macros.items():
            query = query.replace(macro, value)
        return database.query(query)

    def assert_line(rows, line):
        line = line.dropna()[: pd.Timestamp(int(to_ms), unit="ms", tz="UTC")]
        assert list(rows.get("time", [])) == [time.timestamp() for time in line.index]
        if len(line):
            for end in rows.columns.drop(["time", "entity"], errors="ignore"):  # highest, lowest
                assert rows[end].tolist() == pytest.approx(line.tolist(), abs=1e-9)

    for board in (board for board in BOARDS if board["uid"].removeprefix("flexcell") in suffixes):
        for variable in (own for own in board["templating"]["list"] if own["type"] == "query"):
            found, name = set(ask(variable["query"]).value), variable["name"]
            assert run_id in found if name == "run" else found == set(map(slug, options[name]))
            assert link[f"var-{name}"][0] in found
        for panel, target in ((p, target) for p in board["panels"] for target in p["targets"]):
            rows = ask(target["query"])
            if "allIsNull" in str(panel.get("fieldConfig")):  # It hides its empty lines.
                rows = rows.dropna(axis="columns", how="all")
            if panel["type"] == "bargauge":
                assert rows["max"].tolist() == [100]
            elif panel["title"] == "Transitions":
                columns = ["before", "after", "trigger", "cause"]
                shown, kept = (t[columns].to_numpy().tolist() for t in (rows, result.transitions))
                assert sorted(shown) == sorted(kept)
            elif panel["type"] == "table":
                row = rows.set_index("run").loc[run_id]
                assert row.tolist() == [0, 100, int(from_ms), int(to_ms)]
            elif isinstance(line := lines[panel["title"]].pop(label_of(target)), dict):
                for entity, own in line.items():
                    assert_line(rows[rows.entity == entity], own)
            else:
                assert_line(rows, line)
    assert not any(lines.values())


def assert_exported_alike(database, result, measurement):
    runs = result.summary["run_id"], f"{result.summary['run_id']}-again"
    export(result, Influx(database.url, "flexcell", runs[1]))
    live, again = (
        {key: value for key, value in database.points(run).items() if key[0] == measurement}
        for run in runs
    )
    assert live
    assert live == again


@pytest.fixture
def result(run, influx):
    study = street(grid=feeder())
    study["homes"][0]["name"] = "o'dd\", \\ /name"
    study["homes"][1]["load"] = file_source([2, 5000, *range(22)])
    for entry in study["homes"]:
        entry["power_factor"] = 0.8
    return run(study, influx=influx.url, grafana="http://localhost:3000")


@pytest.mark.influxd
def test_every_panel_and_variable_gives_the_right_numbers(influx, result, run):
    run(street(), influx=influx.url)
    assert_dashboards_right(influx, result, result.homes.home[1], kvar_per_kw=0.75)


@pytest.mark.influxd
def test_the_grids_dashboard_shows_volts_phases_inverters_and_taps(influx, run):
    grid = feeder() | {"three_phase": True, "measures": {"volt_var": True, "tap_changer": True}}
    grid["limits"] = {"voltage_max_v": 250, "voltage_rise_pct": 3}
    study = street(grid=grid, step="3h")
    study["homes"][0]["phase"] = "a"
    result = run(study, influx=influx.url, grafana="http://localhost:3000", report=False)
    lines = expected_lines(result, "fixed-1", 2, 0)
    (board,) = (board for board in BOARDS if board["uid"] == "flexcell-grid")
    lines = {p["title"]: lines[p["title"]] for p in board["panels"] if p["title"] in lines}
    volts = pd.DataFrame(lines["Volts of $bus by phase"])
    assert volts.stack().between(207, 253).all()
    assert (volts.a - volts.b).abs().max() > 0.1
    assert_boards(influx, result, ["-grid"], elements(result), CHOSEN, lines)
    assert_exported_alike(influx, result, "grid")


@pytest.mark.influxd
def test_the_dashboard_of_messages_shows_their_losses_and_ages(influx, run):
    study = street(communication={"delay": "1h", "loss": 0.3}, duration="8h")
    result = run(study, influx=influx.url, grafana="http://localhost:3000", report=False)
    assert_whole(influx, result)
    counts = result.messages.set_index("time")
    assert counts.messages_lost.sum() > 0
    mine = result.home_messages.query("home == 'fixed-1'").set_index("time")
    lines = {
        "Messages": {"Sent": counts.messages_sent, "Lost": counts.messages_lost},
        "Age of the messages of $home": {"Report": mine.report_age_h, "Order": mine.order_age_h},
    }
    homes = {"home": result.homes.home}
    assert_boards(influx, result, ["-messages"], homes, {"home": "fixed-1"}, lines)


@pytest.mark.influxd
def test_the_dashboard_of_measures_shows_each_limit_while_it_is_set(influx, run):
    study = village(ALL, duration="20h")
    study["homes"][0]["inverter_kw"] = 18
    result = run(study, influx=influx.url, grafana="http://localhost:3000", report=False)
    name = next(iter(result.kpis["curtailed_kwh_by_home"]))
    mine = result.homes.merge(result.home_limits).query("home == @name").set_index("time")
    total = result.total.set_index("time")
    lines = {
        "Limits of $home": {
            "Net": mine.net_kw,
            "Import limit": mine.import_limit_kw,
            "Export limit": -mine.export_limit_kw,
            "Dimmed to": mine.dimming_limit_kw,
            "Curtailed": mine.curtailed_kw,
        },
        "Curtailment": {
            "Delivered": total.pv_kw,
            "Curtailed": total.curtailed_kw,
            "Clipped": total.clipped_kw,
        },
    }
    assert_boards(influx, result, ["-measures"], {"home": result.homes.home}, {"home": name}, lines)


@pytest.mark.influxd
def test_the_dashboard_of_a_strategy_shows_what_it_records(influx, run):
    def noting(now):
        now.record("twice_kw", 2 * now.load_kw)
        now.record("number", now.step)
        return 0

    study = street(control={"strategy": noting})
    result = run(study, influx=influx.url, grafana="http://localhost:3000", report=False)
    name = result.homes.home[1]
    mine = result.homes.query("home == @name").set_index("time")
    lines = {
        "Signals of $home": {"all": 2 * mine.load_kw},
        "Signals of the neighbourhood": {"all": pd.Series(range(len(mine)), mine.index)},
    }
    assert_boards(
        influx, result, ["-controller"], {"home": result.homes.home}, {"home": name}, lines
    )


@pytest.mark.influxd
def test_the_dashboard_of_congestion_shows_a_homes_price(influx, run):
    study = village({}, "opf", duration="15h")
    result = run(study, influx=influx.url, grafana="http://localhost:3000", report=False)
    name = next(iter(result.kpis["congestion_rent_by_home"]))
    prices = result.congestion.query("home == @name").set_index("time").congestion_price
    assert prices.abs().max() > 0
    lines = {"Congestion price of $home": {"Congestion price": prices}}
    homes = {"home": result.homes.home}
    assert_boards(influx, result, ["-congestion"], homes, {"home": name}, lines)


@pytest.mark.influxd
def test_the_dashboard_of_carbon_shows_the_emissions_of_homes_and_sites(influx, run):
    result = run(everything(carbon=400), influx=influx.url, grafana="http://localhost:3000")
    table = result.carbon.set_index("time")
    lines = {
        "Carbon intensity": {"Intensity": table.carbon_g_per_kwh},
        "Emissions": {"Import": table.co2_kg, "Displaced by export": table.co2_export_kg},
    }
    assert_boards(influx, result, ["-carbon"], {}, {}, lines)
    assert_exported_alike(influx, result, "meter")


@pytest.mark.influxd
def test_the_dashboard_of_cells_gives_the_right_numbers(influx, run):
    drawn = {"name": "o'dd", "random": {"height": 2, "fan_out": 2, "neighbors": 2}}
    study = {"start": "2025-01-15", "step": "1h", "cells": {"children": [drawn, FLATS, TANK, PUMP]}}
    result = run(study, influx=influx.url, grafana="http://localhost:3000")
    assert "/d/flexcell-cells?" in result.summary["influx"]["dashboard"]
    for cell in ("o'dd-lc2.2", "o'dd-hc1.1"):
        options, lines = {"cell": result.cells.cell}, expected_cell_lines(result, cell)
        of = {name: rows.set_index("time") for name, rows in result.carriers.groupby("carrier")}
        net_kw = {name: own.from_converters_kw - own.to_converters_kw for name, own in of.items()}
        for title, by_carrier in (
            ("Unresolved power of further carriers", {"heat": of["heat"].unresolved_kw}),
            ("Converters by carrier", net_kw),
            ("Stores of further carriers", {"heat": of["heat"].soc_kwh}),
        ):
            lines[title] = {"$tag_entity": by_carrier}
        assert_boards(influx, result, ["-cells"], options, {"cell": cell}, lines)
    assert_exported_alike(influx, result, "cells.carriers")


@pytest.mark.influxd
def test_the_dashboards_of_stations_game_and_hubs_give_the_right_numbers(influx, run):
    result = run(everything(homes=[]), influx=influx.url, grafana="http://localhost:3000")
    assert "/d/flexcell-hybrids?" in result.summary["influx"]["dashboard"]
    options = dict.fromkeys(("station", "player"), result.stations.station)
    options["carrier"] = "campus/" + result.hubs.carrier
    for station, carrier in ((ODD, "heat"), ("tied", "electricity")):
        chosen = {"station": station, "player": station, "carrier": f"campus/{carrier}"}
        lines = expected_site_lines(result, station, carrier)
        assert_boards(influx, result, ("-hybrids", "-game", "-hubs"), options, chosen, lines)


@pytest.mark.influxd
@pytest.mark.parametrize("tool", [[sys.executable, "influxdb/query.py"], ["influxdb/query.sh"]])
def test_every_example_query_gives_the_right_numbers(influx, result, tool):
    homes, buses = result.homes.groupby("home").net_kw, result.buses.groupby("bus").vm_pu
    expected = {
        "peaks": {f"{way}_kw": [result.kpis[f"peak_{way}_kw"]] for way in ("import", "export")},
        "homes": {"mean_kw": homes.mean(), "peak_kw": homes.max()},
        "total": {"total_net_kw": result.total.net_kw, "total_soc_kwh": result.total.soc_kwh},
        "voltages": {"lowest_pu": buses.min(), "highest_pu": buses.max()},
    }
    env = os.environ | {"INFLUX_URL": influx.url}
    for path in (ROOT / "influxdb/queries").iterdir():
        text = subprocess.check_output([*tool, path, result.summary["run_id"]], cwd=ROOT, env=env)
        rows = pd.read_csv(io.BytesIO(text))
        for column, values in expected.pop(path.stem).items():
            assert rows[column].tolist() == pytest.approx(list(values))
    assert not expected


def test_the_dashboards_use_the_provisioned_data_source():
    provisioned = (ROOT / "grafana/provisioning/datasources/influxdb.yaml").read_text()
    uids = {panel["datasource"]["uid"] for board in BOARDS for panel in board["panels"]}
    assert uids == {yaml.safe_load(provisioned)["datasources"][0]["uid"]}


@pytest.mark.influxd
def test_a_year_gives_few_points_a_line_and_keeps_its_peaks(influx, run):
    rng = np.random.default_rng(0)
    mine = home(load=file_source(rng.gamma(1, 1, 8760)), battery=None)
    result = run(
        scenario(mine, duration="1y", grid=feeder()),
        report=False,
        influx=influx.url,
        grafana="http://localhost:3000",
    )
    link = {
        k: v for k, (v,) in parse_qs(urlsplit(result.summary["influx"]["dashboard"]).query).items()
    }
    macros = {f"${name}": link[f"var-{name}"] for name in ("run", "home", "bus")}
    macros["$timeFilter"] = f"time >= {link['from']}ms and time <= {link['to']}ms"
    found = {}
    for panel in (p for board in BOARDS for p in board["panels"] if p["type"] == "timeseries"):
        interval_ms = (int(link["to"]) - int(link["from"])) // panel["maxDataPoints"]
        for target in panel["targets"]:
            query = target["query"].replace("$__interval", f"{interval_ms}ms")
            for macro, value in macros.items():
                query = query.replace(macro, value)
            found[panel["title"], label_of(target)] = rows = influx.query(query)
            assert len(rows) <= 1001
    total = result.total
    for key, line in {
        ("Power of $home", "Net"): total.net_kw,
        ("Power of the neighbourhood", "No batteries"): total.load_kw - total.pv_kw,
        ("Voltage", "Lowest"): result.grid.vm_min_pu,
    }.items():
        highest, lowest = (found[key].iloc[:, end] for end in (-2, -1))
        assert [highest.max(), lowest.min()] == pytest.approx([line.max(), line.min()])


def test_every_dashboard_leads_to_its_runs_page_on_the_port_that_compose_publishes():
    main = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]["main"]
    for board in BOARDS:
        (link,) = (own for own in board["links"] if own["title"] == "Pause or stop")
        (port,) = (own for own in board["templating"]["list"] if own["name"] == "page_port")
        assert (
            link["url"] == "http://127.0.0.1:${page_port:percentencode}/?run=${run:percentencode}"
        )
        assert f"--page=0.0.0.0:${{RUN_PAGE_PORT:-{port['current']['value']}}}" in main["command"]


def test_the_links_between_dashboards_are_in_plain_sight():
    assert not any("placement" in link for board in BOARDS for link in board["links"])


@pytest.mark.influxd
@pytest.mark.parametrize("tool", [[sys.executable, "influxdb/query.py"], ["influxdb/query.sh"]])
def test_a_name_in_a_querys_csv_is_no_formula(influx, run, tool, tmp_path):
    names = ["=1+1", '@a,-b"c', "-x", "plain"]
    result = run(scenario(*(home(name=name) for name in names)), influx=influx.url, report=False)
    query = tmp_path / "names.influxql"
    query.write_text('SELECT "entity", net_kw FROM meter WHERE "run" = $run')
    env = os.environ | {"INFLUX_URL": influx.url}
    text = subprocess.check_output([*tool, query, result.summary["run_id"]], cwd=ROOT, env=env)
    rows = pd.read_csv(io.BytesIO(text))
    assert set(rows.entity) == {"'=1+1", "'@a,-b\"c", "'-x", "plain"}
    assert rows.net_kw.min() == pytest.approx(result.homes.net_kw.min())
