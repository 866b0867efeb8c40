"""Every query of Grafana's dashboards and of influxdb/, on a real database."""

import io
import json
import os
import subprocess
import sys
from urllib.parse import parse_qs, urlsplit

import pandas as pd
import pytest
import yaml

from flexcell_sims.collector.model import slug
from tests.builders import ROOT, feeder, file_source, street

BOARDS = [json.loads(path.read_text()) for path in (ROOT / "grafana/dashboards").glob("*.json")]


def expected_lines(result, home, bus, kvar_per_kw):
    """What each chart must show, from the run folder."""
    total, pool, grid = (
        t.set_index("time") for t in (result.total, result.coordination, result.grid)
    )
    mine, plan = (t[t.home == home].set_index("time") for t in (result.homes, result.plans))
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
            "Reactive (kvar)": total.load_kw * kvar_per_kw,
            "Charge": total.soc_kwh,
        },
        "Voltage": {
            "Highest": grid.vm_max_pu,
            "Lowest": grid.vm_min_pu,
            "Chosen bus": result.buses[result.buses.bus == bus].set_index("time").vm_pu,
        },
        "Loading": {"Line": grid.line_loading_max_pct, "Transformer": grid.trafo_loading_max_pct},
        "Supply": {"Active": grid.p_kw, "Reactive (kvar)": grid.q_kvar, "Losses": grid.loss_kw},
        "Failed power flows": {"Failed": 1 - grid.converged},
    }


def assert_dashboards_right(database, result, home, kvar_per_kw=0):
    link = parse_qs(urlsplit(result.summary["influx"]["dashboard"]).query)
    (run_id,), (from_ms,), (to_ms,) = link["var-run"], link["from"], link["to"]
    macros = {"$run": run_id, "$home": slug(home), "$bus": "bus-2"}
    macros["$timeFilter"] = f"time >= {from_ms}ms and time <= {to_ms}ms"

    def ask(query):
        for macro, value in macros.items():
            query = query.replace(macro, value)
        return database.query(query)

    options = {
        "home": {slug(name) for name in result.homes.home},
        "bus": {f"bus-{bus}" for bus in result.buses.bus},
    }
    lines = expected_lines(result, home, 2, kvar_per_kw)
    for board in BOARDS:
        for variable in board["templating"]["list"]:
            found = set(ask(variable["query"]).value)
            assert (
                run_id in found if variable["name"] == "run" else found == options[variable["name"]]
            )
        for panel in board["panels"]:
            for target in panel["targets"]:
                rows = ask(target["query"])
                if panel["type"] == "bargauge":
                    assert rows["max"].tolist() == [100]
                elif panel["type"] == "table":
                    row = rows.set_index("run").loc[run_id]
                    assert row.tolist() == [0, 100, int(from_ms), int(to_ms)]
                else:
                    line = lines[panel["title"]].pop(target["alias"]).dropna()
                    line = line[: pd.Timestamp(int(to_ms), unit="ms", tz="UTC")]
                    assert rows.time.tolist() == [time.timestamp() for time in line.index]
                    assert rows.iloc[:, 1].tolist() == pytest.approx(line.tolist(), abs=1e-9)
    assert not any(lines.values())


@pytest.fixture
def result(run, influx):
    study = street(grid=feeder())
    study["homes"][0]["name"] = "o'dd\", \\ /name"
    study["homes"][1]["load"] = file_source([2, 5000, *range(22)])
    for home in study["homes"]:
        home["power_factor"] = 0.8
    return run(study, influx=influx.url, grafana="http://localhost:3000")


@pytest.mark.influxd
def test_every_panel_and_variable_gives_the_right_numbers(influx, result, run):
    run(street(), influx=influx.url)
    assert_dashboards_right(influx, result, result.homes.home[1], kvar_per_kw=0.75)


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
