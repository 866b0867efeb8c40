"""A real influxd, and what a run's points must be."""

import os
import socket
import subprocess
import time
from contextlib import suppress

import numpy as np
import pandas as pd
import requests

from flexcell.results.settings import Settings
from flexcell_sims.hub.machines import STATES


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return found


class Database:
    def __init__(self, url):
        self.url = url
        self.auth = None

    def is_up(self):
        with suppress(requests.ConnectionError):
            return requests.get(f"{self.url}/ping").ok

    def query(self, text, bucket="flexcell"):
        params = {"db": bucket, "q": text, "epoch": "s"}
        answer = requests.post(f"{self.url}/query", params=params, auth=self.auth).json()
        result = answer["results"][0]
        assert "database not found" in result.get("error", "database not found"), result
        return pd.DataFrame(
            series.get("tags", {}) | dict(zip(series["columns"], row, strict=True))
            for series in result.get("series", [])
            for row in series["values"]
        )

    def points(self, run, bucket="flexcell"):
        """Each value by measurement, entity, field and time."""
        found = {}
        for measurement in self.query("SHOW MEASUREMENTS", bucket).get("name", []):
            rows = self.query(f"SELECT * FROM \"{measurement}\" WHERE run = '{run}'", bucket)
            for row in rows.to_dict("records"):
                time_s, entity, _, _ = (row.pop(key) for key in ("time", "entity", "run", "slug"))
                for field, value in row.items():
                    if not pd.isna(value):
                        found[measurement, entity, field, time_s] = value
        return found


class Influxd(Database):
    def __init__(self, folder, **settings):
        port = free_port()
        super().__init__(f"http://127.0.0.1:{port}")
        (folder / "influxdb.conf").write_text("reporting-enabled = false\n")
        self._command = ["influxd", "-config", folder / "influxdb.conf"]
        self._env = os.environ | {
            "INFLUXDB_REPORTING_DISABLED": "true",
            "INFLUXDB_MONITOR_STORE_ENABLED": "false",
            "INFLUXDB_BIND_ADDRESS": f"127.0.0.1:{free_port()}",
            "INFLUXDB_HTTP_BIND_ADDRESS": f"127.0.0.1:{port}",
            "INFLUXDB_META_DIR": str(folder / "meta"),
            "INFLUXDB_DATA_DIR": str(folder / "data"),
            "INFLUXDB_DATA_WAL_DIR": str(folder / "wal"),
            **settings,
        }

    def start(self):
        quiet = subprocess.DEVNULL
        self._process = subprocess.Popen(self._command, env=self._env, stdout=quiet, stderr=quiet)
        wait_until(self.is_up)
        return self

    def stop(self, *error):
        self._process.kill()
        self._process.wait()

    __enter__, __exit__ = start, stop


def with_volts(result):
    """The table `buses`, with each phase's voltage in volts too."""
    buses = result.buses.copy()
    if "vm_a_pu" in buses:
        kv = result.network.query("element == 'bus'").set_index("index").vn_kv
        for phase in "abc":
            buses[f"voltage_{phase}_v"] = buses[f"vm_{phase}_pu"] * (
                buses.bus.map(kv) * (1000 / np.sqrt(3))
            )
    return buses


def expected_points(result, power_factor=1):
    """As docs/influxdb.md describes them, from the run folder."""
    points = {}

    def add(measurement, table, entity, fields=None):
        entities = [entity] * len(table) if isinstance(entity, str) else entity
        times_s = [round(time.timestamp()) for time in table.time]
        for field in fields or table.columns.difference(["time", "home", "bus", "cell"]):
            for name, time_s, value in zip(entities, times_s, table[field], strict=True):
                if not pd.isna(value):
                    points[measurement, name, field, time_s] = float(value)

    kvar_per_kw = np.sqrt(1 / power_factor**2 - 1)
    homes, total = (
        table.assign(q_kvar=table.load_kw * kvar_per_kw + table.get("inverter_kvar", 0))
        for table in (result.homes, result.total)
    )
    if of_inverters := list(homes.filter(["curtailed_kw", "inverter_kvar"])):
        add("timeseries", homes, homes.home, of_inverters)
    add(
        "timeseries",
        homes,
        homes.home,
        [n for n in ("load_kw", "pv_kw", "curtailed_kw") if n in homes],
    )
    for key, fields in (("car", ["car_kw"]), ("heat_pump", ["heat_pump_kw", "indoor_c"])):
        if fields[0] in homes:
            add(key, homes, homes.home, fields)
    add("ess", homes, homes.home, ["battery_kw", "soc_kwh"])
    add("meter", homes, homes.home, ["net_kw", "q_kvar"])
    if len(homes):
        add("meter", total.set_index("time").add_prefix("total_").reset_index(), "neighborhood")
    planned, step = result.summary["steps_planned"], total.time[1] - total.time[0]
    progress = total[["time"]].assign(
        progress_pct=100 * (total.index + 1) / planned,
        from_ms=1000 * total.time[0].timestamp(),
        to_ms=1000 * (total.time[0] + planned * step).timestamp(),
    )
    add("progress", progress, "run")
    if result.plans is not None:
        add("optimizer", result.plans, result.plans.home)
    if result.home_limits is not None:
        add("operator", result.home_limits, result.home_limits.home)
    if result.congestion is not None:
        add("opf", result.congestion, result.congestion.home)
    if result.messages is not None:
        add("channel", result.messages, "neighborhood")
        add("channel", result.home_messages, result.home_messages.home)
    if result.coordination is not None:
        add("coordinator", result.coordination, "neighborhood")
    if result.cells is not None:
        add("cells", result.cells, result.cells.cell)
    if result.carriers is not None:
        add("cells.carriers", result.carriers.drop(columns="carrier"), result.carriers.carrier)
    if result.grid is not None:
        add("grid", result.grid, "grid")
        add("grid", with_volts(result), "bus-" + result.buses.bus.astype(str))
        branches = result.branches
        add(
            "grid",
            branches,
            branches.element + "-" + branches["index"].astype(str),
            list(branches.filter(regex="^(loading|current)_")),
        )
        if result.taps is not None:
            add("grid", result.taps, "trafo-" + result.taps["index"].astype(str), ["tap_pos"])
        limits = {"vm_min_pu": 0.9, "vm_max_pu": 1.1, "loading_pct": 100}
        limits |= Settings(result.path).scenario["grid"]["limits"]
        for end in ("min", "max"):
            if f"voltage_{end}_v" in limits:
                del limits[f"vm_{end}_pu"]
        add("grid", result.grid[["time"]].assign(**limits), "limits")
    for name, measurement, keys, others in (
        ("stations", "hybrid", ["station"], []),
        ("edges", "hybrid.edges", ["station", "source", "target"], ["carrier"]),
        ("game", "game", ["player"], ["row", "column"]),
        ("hubs", "hub", ["hub", "carrier"], []),
        ("dispatch", "hub.dispatch", ["hub", "carrier", "device"], []),
    ):
        if (table := getattr(result, name)) is not None:
            numbers = table.drop(columns=keys + others)
            if name == "dispatch":
                numbers["state"] = list(map(STATES.index, table.state))
            add(measurement, numbers, list(map("/".join, table[keys].to_numpy())))
    for row in [] if result.transitions is None else result.transitions.itertuples():
        for field in ("before", "after", "trigger", "cause"):
            place = (f"{row.hub}/{row.device}", f"{field}_text", round(row.time.timestamp()))
            points["hub.transitions", *place] = getattr(row, field)
    for row in [] if result.signals is None else result.signals.itertuples():
        place = (row.simulator, row.entity, row.field, round(row.time.timestamp()))
        if not pd.isna(value := row.value if pd.isna(row.text) else row.text):
            points[place] = value
    return points


def assert_whole(database, result, power_factor=1):
    found = database.points(result.summary["run_id"])
    expected = expected_points(result, power_factor)
    assert sorted(found.keys() ^ expected.keys())[:5] == []
    wrong = {
        place: (found[place], value)
        for place, value in expected.items()
        if found[place] != value and not ("q_kvar" in place[2] and np.isclose(found[place], value))
    }
    assert not wrong
